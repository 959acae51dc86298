"""What is reported of a steady state: aggregates, inequality and, on request, details."""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.inequality import gini, group_totals
from hasir.models.aiyagari import diagnostics
from hasir.models.aiyagari.firms import Prices, production
from hasir.models.aiyagari.household import SteadyState
from hasir.models.aiyagari.jacobians import PRICE_CHANGES, household_jacobians
from hasir.models.aiyagari.parameters import Parameters
from hasir.results.charts import Chart, Panel
from hasir.results.labels import Axis
from hasir.results.report import Report

RATE = "fraction per period"
WAGE = "goods per efficiency hour"
FLOW = "goods per period"
WEALTH_GROUPS = Axis.groups("wealth_group", ["bottom 50%", "50-90%", "90-99%", "top 1%"])
WEALTH_CUTS = np.array([0.0, 0.5, 0.9, 0.99, 1.0])
PERCENTILES = Axis("percentile", np.arange(1.0, 101), "%")
PERCENTILE_CUTS = np.arange(101) / 100

_DISTRIBUTION_CHART = Chart(
    "wealth",
    "The distribution of wealth",
    [
        Panel("Lorenz curve", ["lorenz_curve"], percent=True),
        Panel("Mean wealth", ["mean_wealth"]),
    ],
)


def add_aggregates(report: Report, parameters: Parameters, steady: SteadyState) -> None:
    """Add the steady state's prices, quantities and inequality."""
    report.outcome("interest_rate", steady.prices.interest_rate, "Interest rate", RATE)
    report.outcome("wage", steady.prices.wage, "Wage", WAGE)
    report.outcome("capital", steady.capital, "Capital (households' wealth)", "goods")
    report.outcome("consumption", steady.consumption, "Consumption", FLOW)
    report.outcome("labour", steady.labour, "Labour", "efficiency hours")
    if parameters.interest_rate is None:
        output = production(parameters, parameters.tfp, steady.capital, steady.labour)
        report.outcome("output", output, "Output", FLOW)
    people = steady.mass.sum(axis=0, keepdims=True)
    report.outcome("wealth_gini", gini(steady.grid, people), "Gini coefficient of wealth")
    if steady.capital > 0:
        shares = 100 * group_totals(people, people * steady.grid, WEALTH_CUTS)[0] / steady.capital
        report.outcome("wealth_pct_bottom_50", shares[0], "Wealth share, bottom 50%")
        report.outcome("wealth_pct_top_10", shares[2:].sum(), "Wealth share, top 10%")
        report.outcome("wealth_pct_top_1", shares[3], "Wealth share, top 1%")
    report.outcome("constrained_pct", 100 * people[0, 0], "People with no wealth")


def steady_report(parameters: Parameters, steady: SteadyState, tolerance: float) -> Report:
    """The result of ``hasir steady``."""
    report = Report()
    add_aggregates(report, parameters, steady)
    _add_lorenz_curve(report, steady)
    if parameters.interest_rate is None:
        wealth = np.array([np.vdot(steady.mass, steady.savings)])
        diagnostics.add_markets(
            report,
            parameters,
            Prices(*np.array([steady.prices]).T),
            wealth=wealth,
            labour=np.array([steady.labour]),
            output=np.array([report.outcomes["output"]]),
            spending=steady.consumption + parameters.depreciation * wealth,
            tolerance=tolerance,
        )
    diagnostics.check_households(report, steady, tolerance)
    return report


def state_axes(steady: SteadyState) -> list[Axis]:
    """The axes of a policy or a distribution."""
    productivity = Axis("productivity", steady.households.productivity.copy(), "ratio to the mean")
    return [productivity, Axis("wealth", steady.grid.copy(), "goods")]


def add_policies(
    report: Report,
    axes: list[Axis],
    *,
    mass: Floats,
    consumption: Floats,
    savings: Floats,
    hours: Floats,
) -> None:
    """Add the distribution and the policy functions in each state."""
    report.detail("distribution", mass, "People, at the start of the period", "fraction", axes)
    report.detail("consumption_policy", consumption, "Consumption", FLOW, axes)
    report.detail("savings_policy", savings, "Wealth at the end of the period", "goods", axes)
    report.detail("hours_policy", hours, "Hours", "hours", axes)


def add_jacobians(report: Report, steady: SteadyState, horizon: int) -> None:
    """Add the derivatives of households' aggregates in each price."""
    axes = [Axis.periods(horizon), Axis("price_date", np.arange(horizon), "periods")]
    by_price = household_jacobians(steady, PRICE_CHANGES, horizon)
    for price, jacobians in zip(("interest_rate", "wage"), by_price, strict=True):
        for aggregate, jacobian in jacobians._asdict().items():
            label = f"Derivative of {aggregate} in the {price.replace('_', ' ')}"
            report.detail(f"jacobian_{aggregate}_{price}", jacobian, label, axes=axes)


def _add_lorenz_curve(report: Report, steady: SteadyState) -> None:
    people, axes = steady.mass.sum(axis=0, keepdims=True), [PERCENTILES]
    held = group_totals(people, people * steady.grid, PERCENTILE_CUTS)[0]
    report.path("mean_wealth", 100 * held, "Mean wealth in the percentile", "goods", axes)
    below = np.cumsum(held) / max(steady.capital, 1e-300)
    report.path("lorenz_curve", below, "Wealth held up to the percentile", "fraction", axes)
    report.chart(_DISTRIBUTION_CHART)
