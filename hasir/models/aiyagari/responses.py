"""What is reported of a transition: aggregate paths, who responds, and whether it has ended."""

import math

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import Lottery, distribution_step
from hasir.kernels.inequality import ginis, group_totals
from hasir.models.aiyagari import diagnostics, outcomes
from hasir.models.aiyagari.firms import production
from hasir.models.aiyagari.household import SteadyState
from hasir.models.aiyagari.outcomes import FLOW, RATE, WAGE, WEALTH_CUTS, WEALTH_GROUPS
from hasir.models.aiyagari.passes import Census, take_census
from hasir.models.aiyagari.transition import Transition
from hasir.results.charts import Chart, Panel
from hasir.results.labels import Axis
from hasir.results.report import Report
from hasir.solve.equilibrium import Paths, Solution

_UNFINISHED = 1e-3
"""How much of its largest gap from the final steady state a path may have left at the horizon."""

_CHANGE = "Consumption, change from before the shock"
_AGGREGATES = {
    "capital": ("Capital, at the end of the period", "goods"),
    "consumption": ("Consumption", FLOW),
    "interest_rate": ("Interest rate", RATE),
    "wage": ("Wage", WAGE),
    "labour": ("Labour", "efficiency hours"),
    "output": ("Output", FLOW),
}


def exact_report(transition: Transition, solution: Solution, tolerance: float) -> Report:
    """The result of a nonlinear transition."""
    parameters, prices = transition.parameters, transition.prices(solution.beliefs)
    dates = np.append(0, 2 ** np.arange(math.log2(transition.horizon - 1))).astype(np.uint32)
    households = transition.after.households
    census = take_census(households, prices, solution.plans, transition.initial_mass, dates)
    paths = solution.paths | prices._asdict() | {"consumption": census.consumption.sum(axis=1)}
    installed = census.people @ households.grid
    if transition.markets_clear:
        paths["output"] = production(parameters, transition.tfp, installed, paths["labour"])
    report = _aggregate_report(transition, paths)
    _add_truncation(report, transition, paths["capital"], transition.after.capital)
    errors = []
    for date, mass in zip(dates.tolist(), census.masses, strict=True):
        savings, _, (today, tomorrow) = _policies(transition, solution, slice(date, date + 2))
        rate = prices.interest_rate[date + 1]
        errors.append(diagnostics.euler_error(households, mass, savings[0], today, tomorrow, rate))
    diagnostics.add_euler_error(report, max(errors), "at the worst of dates 0, 1, 2, 4, 8...")
    _add_inequality(report, transition, census)
    if transition.markets_clear:
        investment = paths["capital"] - (1 - parameters.depreciation) * installed
        diagnostics.add_markets(
            report,
            parameters,
            prices,
            wealth=installed,
            labour=paths["labour"],
            output=paths["output"],
            spending=paths["consumption"] + investment,
            tolerance=tolerance,
        )
    lost = np.abs(census.people.sum(axis=1) - 1).max()
    diagnostics.add_mass(report, lost, paths["mass_at_top"].max(), "at the worst date")
    return report


def linear_report(transition: Transition, paths: Paths, tolerance: float) -> Report:
    """The result of a first-order response, which has aggregates only."""
    parameters, steady = transition.parameters, transition.before
    if transition.markets_clear:
        share = 1 - parameters.capital_share  # labour's share is constant, so Y = w L / share
        growth = paths["wage"] / steady.prices.wage + paths["labour"] / steady.labour - 1
        paths = paths | {"output": growth * steady.prices.wage * steady.labour / share}
    report, capital = _aggregate_report(transition, paths), paths["capital"]
    if transition.shock.is_permanent:  # no second steady state is solved
        earlier = capital[3 * transition.horizon // 4 - 1]
        _add_truncation(report, transition, capital, earlier, "three quarters of the way")
    else:
        _add_truncation(report, transition, capital, steady.capital)
    diagnostics.check_households(report, steady, tolerance)
    report.note("The paths are the steady state plus the first-order response to the shock.")
    return report


def add_path_policies(report: Report, transition: Transition, solution: Solution) -> None:
    """Add the distribution and the policies at every date, and each percentile's response."""
    steady, policies = transition.after, solution.plans
    mass = np.empty(policies.weight.shape)
    mass[0] = transition.initial_mass
    for date in range(transition.horizon - 1):
        moves = Lottery(policies.lower[date], policies.weight[date])
        mass[date + 1] = distribution_step(mass[date], moves, steady.households.transition)
    savings, hours, consumption = _policies(transition, solution, slice(None))
    axes = [Axis.periods(transition.horizon), *outcomes.state_axes(steady)]
    outcomes.add_policies(
        report, axes, mass=mass, consumption=consumption, savings=savings, hours=hours
    )
    people, spending = mass.sum(axis=1), np.einsum("tei,tei->ti", mass, consumption)
    changes = _consumption_changes(transition.before, people, spending, outcomes.PERCENTILE_CUTS)
    axes = [axes[0], outcomes.PERCENTILES]
    report.detail("consumption_pct_by_percentile", changes, _CHANGE, axes=axes)


def _policies(
    transition: Transition, solution: Solution, dates: slice
) -> tuple[Floats, Floats, Floats]:
    """Savings, hours and the consumption that the budget leaves, by date, type and node."""
    steady, policies = transition.after, solution.plans
    rate, wage = (price[dates, None, None] for price in transition.prices(solution.beliefs))
    lower = policies.lower[dates]
    savings = steady.grid[lower] + policies.weight[dates] * np.diff(steady.grid)[lower]
    hours = np.broadcast_to(policies.hours, policies.weight.shape)[dates]
    earnings = wage * steady.households.productivity[:, None] * hours
    return savings, hours, (1 + rate) * steady.grid + earnings - savings


def _aggregate_report(transition: Transition, paths: Paths) -> Report:
    before, report = transition.before, Report(Axis.periods(transition.horizon))
    outcomes.add_aggregates(report, transition.parameters, before)
    impact = 100 * (paths["consumption"][0] / before.consumption - 1)
    report.outcome("consumption_impact_pct", impact, "Consumption, change on impact")
    if before.capital > 0:
        changes = 100 * (paths["capital"] / before.capital - 1)
        report.outcome(
            "capital_peak_pct", changes[np.abs(changes).argmax()], "Capital, largest change"
        )
        report.outcome("capital_final_pct", changes[-1], "Capital, change at the horizon")
    shown = [name for name in _AGGREGATES if name in paths]
    for name in shown:
        report.path(name, paths[name], *_AGGREGATES[name])
    until = _eventful_dates(paths["capital"])
    panels = [Panel(name.replace("_", " ").capitalize(), [name], until=until) for name in shown]
    report.chart(Chart("aggregates", "The economy after the shock", panels))
    report.note("Outcomes that are not changes describe the steady state before the shock.")
    return report


def _eventful_dates(capital: Floats) -> int:
    """The dates worth drawing: until capital has covered all but 1% of its way."""
    gaps = np.abs(capital - capital[-1])
    return min(int(np.flatnonzero(gaps >= 0.01 * gaps.max())[-1]) + 10, capital.size - 1)


def _add_truncation(
    report: Report,
    transition: Transition,
    capital: Floats,
    final: float,
    reference: str = "the steady state",
) -> None:
    """Measure how far from the steady state the path ends, and warn if the horizon is too short."""
    scale = max(final, transition.before.consumption)
    gaps, shock = np.abs(capital - final) / scale, transition.shock
    report.diagnostic("terminal_gap", gaps[-1], f"Capital's gap at the horizon from {reference}")
    lingers = bool(shock.tfp or shock.wage or shock.interest_rate) and not shock.is_permanent
    left = max(gaps[-1] / max(gaps.max(), 1e-4), lingers * transition.profile[-1])
    if left > _UNFINISHED:
        longer = transition.horizon * math.ceil(
            1.2 * math.log(_UNFINISHED) / math.log(min(left, 0.5))
        )
        report.warn(
            f"the horizon is too short: {100 * left:.3g}% of the shock or of capital's response is "
            f"left at solver.horizon = {transition.horizon}; try {longer:,}"
        )


def _add_inequality(report: Report, transition: Transition, census: Census) -> None:
    """Add responses by group. People are ranked anew at each date, by wealth at its start."""
    before, time = transition.before, Axis.periods(transition.horizon)
    report.path("wealth_gini", ginis(before.grid, census.people), "Gini coefficient of wealth")
    held = group_totals(census.people, census.people * before.grid, WEALTH_CUTS)
    shares = held / np.maximum(held.sum(axis=1, keepdims=True), 1e-300)
    report.path("wealth_share", shares, "Share of wealth", "fraction", [time, WEALTH_GROUPS])
    by_wealth = _consumption_changes(before, census.people, census.consumption, WEALTH_CUTS)
    report.path("consumption_pct_by_wealth", by_wealth, _CHANGE, axes=[time, WEALTH_GROUPS])
    by_type = census.consumption_by_type / (before.mass * before.consumption_policy).sum(axis=1)
    axes = [time, outcomes.state_axes(before)[0]]
    report.path("consumption_pct_by_productivity", 100 * (by_type - 1), _CHANGE, axes=axes)
    until = _eventful_dates(report.paths["capital"])
    panels = [
        Panel("Consumption, by wealth", ["consumption_pct_by_wealth"], until=until),
        Panel("Gini coefficient of wealth", ["wealth_gini"], until=until),
    ]
    report.chart(Chart("inequality", "Who responds", panels))


def _consumption_changes(
    before: SteadyState, people: Floats, spending: Floats, cuts: Floats
) -> Floats:
    """In percent, by date, for the groups between ``cuts`` of the ranking by wealth."""
    spent = before.mass * before.consumption_policy
    normal = group_totals(before.mass.sum(axis=0)[None], spent.sum(axis=0)[None], cuts)
    return 100 * (group_totals(people, spending, cuts) / normal - 1)
