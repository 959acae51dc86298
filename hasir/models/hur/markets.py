"""What general equilibrium adds to a result: prices, the long way back, and market clearing."""

import math

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.hur.parameters import PERIODS_A_YEAR, Solver
from hasir.models.hur.steady_state import SteadyState
from hasir.results.charts import Chart, Panel
from hasir.results.labels import Axis
from hasir.results.report import RATIO_TO_NORMAL, Report
from hasir.solve.equilibrium import Paths, Solution

_RETURNED = 1e-3
"""How near its steady state the economy must end."""

_PRICES = Chart(
    "prices",
    "Prices in the pandemic",
    [
        Panel("Wage", ["wage"], percent=True),
        Panel("Interest rate", ["interest_rate"], percent=True),
        Panel("Capital", ["capital"], percent=True),
        Panel("Government debt", ["debt"], percent=True),
    ],
)
_LONG_RUN = Chart(
    "long-run",
    "The return to the steady state",
    [
        Panel(name.replace("_", " ").capitalize(), [f"{name}_by_year"], percent=True)
        for name in ("population", "capital", "debt", "wage", "interest_rate", "labour_tax")
    ],
)


def add_markets(
    report: Report, steady: SteadyState, solution: Solution, periods: int, solver: Solver
) -> None:
    """Prices and stocks over the first ``periods`` and by year, with their diagnostics."""
    paths = solution.paths
    series = {
        "wage": (paths["wage"] / steady.terms.wage, RATIO_TO_NORMAL),
        "interest_rate": ((1 + paths["interest"]) ** PERIODS_A_YEAR - 1, "fraction a year"),
        "capital": (paths["capital"] / steady.capital, RATIO_TO_NORMAL),
        "debt": (paths["debt"] / (PERIODS_A_YEAR * steady.output), "fraction of a year's output"),
        "labour_tax": (paths["labour_tax"], "fraction"),
        "population": (paths["population"], RATIO_TO_NORMAL),
    }
    years = Axis("year", np.arange(1, paths["debt"].size // PERIODS_A_YEAR + 1), "years")
    for name, (path, unit) in series.items():
        label = name.replace("_", " ").capitalize()
        report.path(name, path[:periods], label, unit)
        yearly = path.reshape(-1, PERIODS_A_YEAR).mean(1)
        report.path(f"{name}_by_year", yearly, f"{label}, yearly mean", unit, [years])
    report.chart(_PRICES, _LONG_RUN)
    _check_clearing(report, steady, solution.paths, solver.tolerance)
    _check_horizon(report, [series[name][0] for name in ("capital", "population")])


def _check_clearing(report: Report, steady: SteadyState, paths: Paths, tolerance: float) -> None:
    """Firms hire the hours on offer, and the capital that suits the prices people faced."""
    economy, capital, labour = steady.economy, paths["capital"], paths["labour"]
    rental = paths["interest"] + economy.depreciation / PERIODS_A_YEAR
    demand = labour * economy.capital_share / (1 - economy.capital_share) * paths["wage"] / rental
    excess = np.abs(capital - demand).max() / steady.output
    label = "Wealth less debt and the capital that firms want, over a period's output"
    report.diagnostic("capital_market", excess, label, limit=100 * tolerance + 1e-6)
    output = capital**economy.capital_share * labour ** (1 - economy.capital_share)
    investment = capital[1:] - (1 - economy.depreciation / PERIODS_A_YEAR) * capital[:-1]
    excess = np.abs(paths["consumption"][:-1] + investment - output[:-1]).max() / steady.output
    label = "Largest gap in the goods market, over a period's output"
    advice = "a higher solver.wealth_max or a lower solver.tolerance"
    report.diagnostic("goods_market", excess, label, limit=1e-3, advice=advice)


def _check_horizon(report: Report, ratios: list[Floats]) -> None:
    gap = max(abs(ratio[-1] - 1) for ratio in ratios)
    report.diagnostic("terminal_gap", gap, "Distance from the steady state at the horizon")
    if gap > _RETURNED:
        years = ratios[0].size // PERIODS_A_YEAR
        report.warn(
            f"after {years} years the economy is still {100 * gap:.2g}% from its steady state; "
            f"try solver.horizon_years = {math.ceil(years / 50) * 100}"
        )
