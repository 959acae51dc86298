"""The rows of the paper's tables, and welfare in consumption equivalents."""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.brotherhood.economy import FEVER, HEALTHY, normal_choices
from hasir.models.brotherhood.history import History
from hasir.models.brotherhood.household import OLD, YOUNG
from hasir.models.brotherhood.parameters import AGES, HOURS, Parameters
from hasir.models.brotherhood.steady_state import HOURS_A_WEEK, discounted_weeks, normal_utility
from hasir.results.report import Report

YEAR = 52
COST_WEEKS = 78
"""The weeks over which the cost of a life saved is counted, with or without a vaccine."""

_NOISE = 1e-7
"""A relative difference from the benchmark below this is not counted as a gain."""


@np.errstate(over="ignore")  # the report refuses what is not finite
def add_outcomes(report: Report, run: History, benchmark: History, parameters: Parameters) -> None:
    """Add every outcome. ``benchmark`` is the equilibrium with no policy and no experiment."""
    dead = 100 * run.mass("dead")
    _by_age(report, "deaths_pct", dead[-1], "Deaths", "% of the group")
    infections = run.overall(run.new_infections).sum()
    report.outcome("ever_infected_pct", 100 * infections, "Ever infected")
    _with_mean(report, run, "immune_pct", 100 * run.mass("recovered")[-1], "Immune in the long run")
    _add_welfare(report, run, benchmark)
    _add_costs(report, run, benchmark, parameters.gdp_per_person)
    _with_mean(report, run, "deaths_year1_pct", dead[YEAR - 1], "Deaths in the first year")
    serious = run.mass("serious")
    _by_age(report, "peak_serious_pct", 100 * serious.max(axis=0), "Seriously ill at the peak")
    for age, path in zip(AGES, serious.T, strict=True):
        week = int(path.argmax()) + 1 if path.any() else None
        report.outcome(f"peak_serious_week_{age}", week, f"Peak of serious illness, {age}", "week")
    _add_time_use(report, run, parameters.outset_week)
    _with_mean(report, run, "value", run.perceived_values[0, :, 0], "Value of the healthy", "utils")
    _add_untargeted_moments(report, run)


def _add_welfare(report: Report, run: History, benchmark: History) -> None:
    """The lasting change in consumption c that is worth as much to someone healthy in week 1.

    Utility is logarithmic, so ln(1 + change) = (1 - beta(a)) (V - V0). The average is the one
    change for both ages that gives the same population-weighted value.
    """
    weeks = discounted_weeks(run.economy)
    references = (
        ("welfare_pct", normal_utility(run.economy) * weeks, "Welfare gain"),
        ("welfare_vs_benchmark_pct", benchmark.values[0, :, 0], "Gain over the benchmark"),
    )
    for name, reference, label in references:
        gain, unit = run.values[0, :, 0] - reference, "% of consumption"
        average = float(run.overall(gain) / run.overall(weeks))
        report.outcome(name, 100 * np.expm1(average), label, unit)
        _by_age(report, name, 100 * np.expm1(gain / weeks), label, unit)


def _add_costs(report: Report, run: History, benchmark: History, gdp: float) -> None:
    """Output and deaths against the benchmark, and what a life saved and a test are worth."""

    def output_ratio(weeks: int) -> float:
        return float(run.output[:weeks].sum() / benchmark.output[:weeks].sum())

    at_peak, in_year = run.output[run.peak] / benchmark.output[benchmark.peak], output_ratio(YEAR)
    report.outcome("gdp_year1", in_year, "GDP in the first year", "ratio to the benchmark")
    report.outcome("gdp_at_peak", at_peak, "GDP at the peak", "ratio to the benchmark")
    averted = benchmark.deaths[-1] - run.deaths[-1]
    report.outcome("lives_saved_pct", 100 * averted, "Lives saved", "% of the population")
    fall = _percent(averted, benchmark.deaths[-1])
    report.outcome("deaths_fall_pct", fall, "Fall in deaths", "% of the benchmark's")
    at_stake = benchmark.deaths[COST_WEEKS - 1]
    saved = at_stake - run.deaths[COST_WEEKS - 1]
    if saved > _NOISE * at_stake:
        cost, unit = gdp * (1 - output_ratio(COST_WEEKS)) / saved / 1e6, "million dollars"
        report.outcome("cost_per_life", cost * COST_WEEKS / YEAR, "Cost per life saved", unit)
        report.outcome("cost_per_life_paper", cost, "Cost per life saved, as in the paper", unit)
    report.outcome("peak_tests_pct", 100 * run.tests.max(), "Most people tested in a week")
    tests = run.tests[:YEAR].sum()
    if tests > 0 and in_year > 1 + _NOISE:
        gain = gdp * (in_year - 1) / tests
        report.outcome("gdp_gain_per_test", gain, "GDP gain per test, first year", "dollars")


def _add_time_use(report: Report, run: History, outset_week: int) -> None:
    home = HOURS * (1 - run.outside[:, :, HEALTHY])
    if run.simulation.load.any():
        report.outcome("peak_week", run.peak + 1, "Peak of the infectious load", "week")
    _by_age(report, "home_hours_peak", home[run.peak], "At home at the peak", HOURS_A_WEEK)
    _by_age(report, "home_hours_week26", home[25], "At home in week 26", HOURS_A_WEEK)
    fever = HOURS * (1 - run.outside[run.peak, :, FEVER])
    _by_age(
        report, "fever_home_hours_peak", fever, "At home with a fever at the peak", HOURS_A_WEEK
    )
    normal = normal_choices(run.economy.tastes)[YOUNG]
    rise = home[outset_week - 1, YOUNG] / (HOURS * (1 - normal.work - normal.leisure)) - 1
    report.outcome("outset_home_rise_pct", 100 * rise, "Rise in home time at the outset, young")
    outside = run.time_outside[run.peak] * run.economy.shares
    by_old = _percent(outside[OLD], outside.sum())
    report.outcome("old_outside_peak_pct", by_old, "Share of the old in time outside at the peak")


def _add_untargeted_moments(report: Report, run: History) -> None:
    """Tables 4 and 5. The first deaths show in week 3, which Table 5 calls week 1."""
    infections = run.overall(run.new_infections)
    fatality = _percent(run.deaths[-1], infections.sum())
    report.outcome("fatality_pct", fatality, "Deaths per infection")
    growth = 100 * ((infections[1] / infections[0]) ** (1 / 7) - 1) if infections[0] else None
    report.outcome("outset_growth_pct", growth, "Daily growth of infections at the outset")
    old_deaths, label = run.economy.shares[OLD] * run.mass("dead")[:, OLD], "Share of the old in"
    report.outcome("old_deaths_pct", _percent(old_deaths[-1], run.deaths[-1]), f"{label} deaths")
    for week in range(3, 11):
        share = _percent(old_deaths[week - 1], run.deaths[week - 1])
        report.outcome(f"old_deaths_week{week}_pct", share, f"{label} deaths by week {week}")


def _by_age(report: Report, name: str, values: Floats, label: str, unit: str = "") -> None:
    for age, value in zip(AGES, values.tolist(), strict=True):
        report.outcome(f"{name}_{age}", value, f"{label}, {age}", unit)


def _with_mean(
    report: Report, run: History, name: str, values: Floats, label: str, unit: str = ""
) -> None:
    report.outcome(name, float(run.overall(values)), label, unit)
    _by_age(report, name, values, label, unit)


def _percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole > 0 else None
