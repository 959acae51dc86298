"""The report on the steady state: Tables 1 and 2, with the moments that they target."""

import numpy as np

from hasir.kernels.inequality import gini
from hasir.models.hur.diagnostics import check_steady_state
from hasir.models.hur.groups import add_plans, mean_plans, state_axes
from hasir.models.hur.outbreak import Outbreak
from hasir.models.hur.outcomes import AGE_AXIS
from hasir.models.hur.parameters import AGES, CHANNELS, PERIODS_A_YEAR, WEEKLY_HOURS
from hasir.models.hur.records import INFECTED, SUSCEPTIBLE
from hasir.models.hur.steady_state import AGE_OF_TYPE, WORKERS
from hasir.results.charts import Chart, Line, Panel
from hasir.results.labels import Axis
from hasir.results.report import Report

_FLOW = "goods a period"


def steady_report(outbreak: Outbreak, details: bool) -> Report:
    """Parameters, moments, prices and the distribution of wealth."""
    report, steady = Report(), outbreak.steady
    _add_parameters(report, outbreak)
    _add_moments(report, outbreak)
    _add_aggregates(report, outbreak)
    _add_profiles(report, outbreak)
    check_steady_state(report, steady)
    if details:
        plans = mean_plans(steady.people, steady.terms, steady.choices)
        axes = state_axes(steady.people.grid)
        add_plans(report, steady.mass, {name: plan[0] for name, plan in plans.items()}, axes)
        report.detail("value", outbreak.normal_values.level[0], "Value", "utils", axes)
    return report


def _add_parameters(report: Report, outbreak: Outbreak) -> None:
    people, terms, add = outbreak.people, outbreak.steady.terms, report.outcome
    life = people.flow_utility[SUSCEPTIBLE]
    add("beta", people.beta**PERIODS_A_YEAR, "Discount factor", "a year")
    add("work_disutility", people.work_disutility, "Disutility of work")
    add("life_utility", life, "Flow value of life", "utils")
    add(
        "infected_utility", people.flow_utility[INFECTED] - life, "Flow value of infection", "utils"
    )
    add("pension", terms.pension, "Pension", _FLOW)
    add("labour_tax", terms.labour_tax, "Labour tax", "fraction")
    yearly = PERIODS_A_YEAR * outbreak.steady.consumption
    add("inheritance", terms.inheritance / yearly, "Inheritance", "years of mean consumption")
    for channel, rate in zip(CHANNELS, outbreak.virus[:3], strict=True):
        add(f"transmission_{channel}", rate, f"Transmission: {channel}")


def _add_moments(report: Report, outbreak: Outbreak) -> None:
    steady, add = outbreak.steady, report.outcome
    years = steady.capital / (PERIODS_A_YEAR * steady.output)
    add("wealth_to_gdp", years, "Wealth", "years of output")
    add("hours", WEEKLY_HOURS * steady.hours / WORKERS, "Workers' mean hours", "a week")
    earnings = steady.terms.wage * steady.labour / WORKERS
    add("replacement_rate", steady.terms.pension / earnings, "Replacement rate", "fraction")
    add("vsl", outbreak.vsl, "Value of a statistical life", "periods of mean consumption")
    flow, sickness = outbreak.mean_flow_utility, report.outcomes["infected_utility"]
    loss = -sickness / flow if flow > 0 else None
    add("infected_utility_loss", loss, "Utility lost while infected", "fraction")
    infections = outbreak.first_infections
    add("r0", infections.sum() / outbreak.virus.exit_rate, "Basic reproduction number")
    for channel, each in zip(CHANNELS, infections, strict=True):
        share = each / infections.sum() if infections.any() else None
        add(f"transmission_share_{channel}", share, f"First infections: {channel}", "fraction")


def _add_aggregates(report: Report, outbreak: Outbreak) -> None:
    steady, add = outbreak.steady, report.outcome
    yearly = (1 + steady.terms.interest) ** PERIODS_A_YEAR - 1
    add("interest_rate", yearly, "Interest rate", "fraction a year")
    add("wage", steady.terms.wage, "Wage", "goods per efficiency unit")
    add("output", steady.output, "Output", _FLOW)
    add("consumption", steady.consumption, "Consumption", _FLOW)
    add("capital", steady.capital, "Capital", "goods")
    add("labour", steady.labour, "Labour", "efficiency units")
    add("constrained_pct", 100 * steady.mass[:, 0].sum(), "People with no wealth")
    add("wealth_gini", gini(steady.people.grid, steady.mass), "Gini coefficient of wealth")


def _add_profiles(report: Report, outbreak: Outbreak) -> None:
    """Wealth, consumption and hours by age, at each percentile of that age's wealth."""
    steady, ranks = outbreak.steady, np.arange(1.0, 100.0)
    axes, ages = [Axis("wealth_percentile", ranks, "%"), AGE_AXIS], np.eye(len(AGES))[AGE_OF_TYPE].T
    mass, panels = ages @ steady.mass, []
    below = 100 * np.cumsum(mass, axis=1) / mass.sum(1, keepdims=True)
    for name, plan, unit in [
        ("wealth", steady.people.grid, "goods"),
        ("consumption", steady.choices.consumption[0, :, 0], _FLOW),
        ("hours", WEEKLY_HOURS * steady.choices.hours[0, :, 0], "hours a week"),
    ]:
        means = ages @ (steady.mass * plan) / np.maximum(mass, 1e-300)
        profiles = [np.interp(ranks, *each) for each in zip(below, means, strict=True)]
        report.path(f"{name}_profile", np.transpose(profiles), name.capitalize(), unit, axes)
        panels.append(Panel(name.capitalize(), [Line(f"{name}_profile")]))
    report.chart(Chart("profiles", "The steady state by age and wealth", panels))
