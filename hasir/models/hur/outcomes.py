"""The outcomes and paths of a transition: Tables 3 and 4, and Figures 1 to 4."""

from datetime import date

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.hur.history import TWO_YEARS, History
from hasir.models.hur.outbreak import Outbreak
from hasir.models.hur.parameters import AGES, PERIOD_DAYS, WEEKLY_HOURS
from hasir.models.hur.policy import Policy
from hasir.models.hur.records import (
    CONSUMPTION,
    HOURS,
    INFECTED,
    LEAVING,
    OUTSIDE_CONSUMPTION,
    OUTSIDE_HOURS,
    PEOPLE,
    RECOVERED,
    SUSCEPTIBLE,
    TAKERS,
    WEALTH,
)
from hasir.models.hur.steady_state import AGE_OF_TYPE
from hasir.results.labels import Axis
from hasir.results.report import POPULATION_SHARE, RATIO_TO_NORMAL, Report
from hasir.solve.welfare import consumption_equivalent, mean_over, share_below, support

AGE_AXIS = Axis.groups("age", AGES)
_FIRST_DAY = date(2020, 3, 27)
_TWO_MONTHS = 4
"""The index of the period that starts on 22 May 2020."""


def calendar(history: History) -> Axis:
    """The first day of each period."""
    return Axis.calendar(len(history.terms), _FIRST_DAY, step_days=PERIOD_DAYS)


def welfare(outbreak: Outbreak, first_values: Floats) -> Floats:
    """Each person's consumption equivalent of the transition against the steady state."""
    gain = first_values - outbreak.normal_values.level
    return consumption_equivalent(gain, outbreak.steady.stake, outbreak.people.risk_aversion)


def add_headlines(report: Report, history: History, equivalents: Floats, tax: float) -> None:
    """Table 4's columns and the tax, with the paths that all epidemic models share."""
    outbreak = history.outbreak
    output = history.output / outbreak.steady.output
    mean = mean_over(equivalents, outbreak.first_mass)
    report.outcome("welfare_pct", 100 * mean, "Welfare gain")
    report.outcome(
        "output_index", 100 * output[:TWO_YEARS].mean(), "Two-year output", "normal = 100"
    )
    deaths = history.total(LEAVING, INFECTED)
    report.epidemic(
        susceptible=history.total(PEOPLE, SUSCEPTIBLE),
        infected=history.total(PEOPLE, INFECTED),
        recovered=history.total(PEOPLE, RECOVERED),
        dead=np.cumsum(deaths) - deaths,
        output=output,
    )
    report.outcome("tax_pct", 100 * tax, "Tax that funds the subsidy")


def add_support(report: Report, outbreak: Outbreak, gain: Floats) -> None:
    """The share of people in period 1 whose ``gain`` over no policy is positive."""
    report.outcome(
        "support_pct", 100 * support(gain, outbreak.first_mass), "Support for the policy"
    )
    healthy = support(gain[SUSCEPTIBLE], outbreak.steady.mass)
    report.outcome("support_pct_susceptible", 100 * healthy, "Support among the susceptible")


def add_welfare_by_group(report: Report, outbreak: Outbreak, equivalents: Floats) -> None:
    """Table 3. The medians are of everyone's wealth and of all workers' wages."""
    steady, mass = outbreak.steady, outbreak.first_mass
    poor = share_below(steady.people.grid, steady.mass.sum(0), 0.5)
    wages = steady.people.efficiency[SUSCEPTIBLE, :-1]
    low_paid = np.append(share_below(wages, steady.mass.sum(1)[:-1], 0.5), 1.0)[:, None]
    halves = [
        {"low wealth": poor, "high wealth": 1 - poor},
        {"low wage": low_paid, "high wage": 1 - low_paid},
    ]
    ages = {age: mass * np.equal(AGE_OF_TYPE, at)[:, None] for at, age in enumerate(AGES)}
    groups = dict(ages)
    for age, people in ages.items():
        for wealth, owners in halves[0].items():
            for wage, earners in halves[1].items() if age != "old" else [("", 1.0)]:
                groups[f"{age}, {wealth}, {wage}".rstrip(", ")] = people * owners * earners
    for group, people in groups.items():
        name = group.replace(",", "").replace(" ", "_")
        mean = 100 * mean_over(equivalents, people) if people.sum() > 0 else None
        report.outcome(f"welfare_pct_{name}", mean, f"Welfare gain: {group}")


def add_aggregates(report: Report, history: History) -> None:
    """The paths of Figures 1 and 3, and those by age."""
    outbreak, steady, over_ages = (
        history.outbreak,
        history.outbreak.steady,
        [calendar(history), AGE_AXIS],
    )
    ending = outbreak.virus.exit_rate * history.total(PEOPLE, INFECTED)
    reproduction = history.total(LEAVING, SUSCEPTIBLE) / np.maximum(ending, 1e-300)
    report.path("reproduction_number", reproduction, "Reproduction number", "per infection")
    for name, which, normal in [
        ("consumption", CONSUMPTION, steady.consumption),
        ("outside_consumption", OUTSIDE_CONSUMPTION, steady.consumption),
        ("hours", HOURS, steady.hours),
        ("outside_hours", OUTSIDE_HOURS, steady.hours),
        ("wealth", WEALTH, steady.capital),
    ]:
        label = name.replace("_", " ").capitalize()
        report.path(name, history.total(which) / normal, label, RATIO_TO_NORMAL)
    report.path("labour", history.labour / steady.labour, "Efficiency hours", RATIO_TO_NORMAL)
    alive = np.maximum(history.by_age(PEOPLE), 1e-300)
    infected = history.by_age(PEOPLE, INFECTED) / alive
    report.path("infected_by_age", infected, "Infected", "fraction of the age group", over_ages)
    deaths = history.by_age(LEAVING, INFECTED)
    dead = np.cumsum(deaths, axis=0) - deaths
    report.path("dead_by_age", dead, "Dead of the virus", POPULATION_SHARE, over_ages)
    shopping = history.by_age(OUTSIDE_CONSUMPTION) / alive
    normal_shopping = (steady.mass * steady.choices.consumption[0, :, 0]).sum(1)
    shopping /= np.bincount(AGE_OF_TYPE, normal_shopping) / alive[0]
    label = "Outside consumption a head"
    report.path("outside_consumption_by_age", shopping, label, RATIO_TO_NORMAL, over_ages)
    report.outcome("peak_infected_pct_young", 100 * infected[:, 0].max(), "Young infected, peak")
    if outbreak.people.home_consumption > 0:
        for age, ratio in zip(AGES, shopping[_TWO_MONTHS], strict=True):
            label = f"Fall in outside consumption by 22 May 2020: {age}"
            report.outcome(f"outside_consumption_fall_pct_{age}", 100 * (1 - ratio), label)


def add_policy(report: Report, history: History, policy: Policy) -> None:
    """The instruments over time, and what a dollar of subsidy means."""
    outbreak = history.outbreak
    goods = history.term("subsidy") / outbreak.steady.consumption
    dollars = goods * outbreak.parameters.consumption_dollars / policy.weeks_paid
    report.path("subsidy", dollars, "Subsidy", "dollars a week")
    report.path("takers", history.total(TAKERS), "Paid the subsidy", POPULATION_SHARE)
    report.path("consumption_tax", history.term("consumption_tax"), "Consumption tax", "fraction")
    cap = WEEKLY_HOURS * history.term("outside_cap")
    report.path("outside_hours_cap", cap, "Cap on outside hours", "hours a week")
    if policy.subsidy > 0 and policy.weeks_paid != 2:
        paid = policy.subsidy * policy.weeks_paid
        report.note(
            f"A subsidy of ${policy.subsidy:,.0f} a week pays ${paid:,.0f} in each two-week period "
            f"({goods[0]:.0%} of mean consumption), so ${paid / 2:,.0f} a week on the paper's own "
            "dollar scale. This is reading B, inferred from the paper's tables; "
            "policy.weeks_paid = 2 follows its text."
        )
    elif policy.subsidy > 0:
        report.note(
            f"The subsidy pays ${2 * policy.subsidy:,.0f} in each two-week period ({goods[0]:.0%} "
            "of mean consumption), as in the paper's text. Its tables behave as if half that were "
            "paid: reading B, policy.weeks_paid = 1."
        )
