"""The economy with no virus, and the moments of Table 3 that need no epidemic."""

import math

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.brotherhood.economy import YOUNG, Course, Economy
from hasir.models.brotherhood.household import choose, normal_choices, utility
from hasir.models.brotherhood.parameters import AGES, HOURS
from hasir.results.labels import Axis
from hasir.results.report import Report

HOURS_A_WEEK = "hours a week"
AGE_AXIS = Axis.groups("age", AGES)


def normal_utility(economy: Economy) -> Floats:
    """Each age's weekly utility with no disease and no policy."""
    tastes = economy.tastes
    choices = enumerate(normal_choices(tastes))
    return np.array([utility(tastes, age, each, tastes.home_weight, 1.0) for age, each in choices])


def discounted_weeks(economy: Economy) -> Floats:
    """1 / (1 - beta(a)): the value to each age of one more util every week for life."""
    return np.array([1 / (1 - economy.beta * course.survival) for course in economy.actual])


def reproduction_number(economy: Economy, infectiousness: float) -> float:
    """R0 of Appendix B.2, in which the infected spend their normal time outside."""
    outside = [choice.work + choice.leisure for choice in normal_choices(economy.tastes)]
    contact = []
    for course, time in zip(economy.actual, outside, strict=True):
        unrecovered = course.survival * (1 - course.mild_recovery)
        mild_weeks = 1 / (1 - unrecovered * (1 - course.worsening))
        staying = course.survival * (1 - course.serious_recovery) * (1 - course.serious_death)
        serious_weeks = mild_weeks * unrecovered * course.worsening / (1 - staying)
        contact.append(time * mild_weeks + economy.serious_contact * serious_weeks)
    return float(infectiousness * np.dot(economy.shares, outside) * np.dot(economy.shares, contact))


def steady_report(economy: Economy, infectiousness: float, details: bool) -> Report:
    """Time use, values and the course of the disease."""
    report = Report()
    report.outcome("r0", reproduction_number(economy, infectiousness), "Reproduction number")
    _add_time_use(report, economy)
    values = normal_utility(economy) * discounted_weeks(economy)
    report.outcome("value", float(values @ economy.shares), "Value of the healthy", "utils")
    for age, value in zip(AGES, values, strict=True):
        report.outcome(f"value_{age}", value, f"Value of the healthy, {age}", "utils")
    for age, course in zip(AGES, economy.actual, strict=True):
        _add_course(report, age, course)
    contact = 24 * economy.serious_contact
    report.outcome("critical_contact_hours", contact, "Contact in critical care", "hours a day")
    if details:
        work, leisure, goods = np.array(normal_choices(economy.tastes)).T
        report.detail("work", work, "Work", "fraction of the week", [AGE_AXIS])
        report.detail("leisure", leisure, "Leisure outside", "fraction of the week", [AGE_AXIS])
        report.detail("goods", goods, "Leisure goods", "the wage's unit", [AGE_AXIS])
        report.detail("population", economy.shares, "Population", "fraction", [AGE_AXIS])
    return report


def _add_time_use(report: Report, economy: Economy) -> None:
    tastes = economy.tastes
    young, old = normal_choices(tastes)
    outside = np.array([young.work + young.leisure, old.leisure])
    report.outcome("work_hours", HOURS * young.work, "Work, young", HOURS_A_WEEK)
    for age, choice, time in zip(AGES, (young, old), outside, strict=True):
        leisure = HOURS * choice.leisure
        report.outcome(f"leisure_hours_{age}", leisure, f"Leisure outside, {age}", HOURS_A_WEEK)
        report.outcome(f"home_hours_{age}", HOURS * (1 - time), f"At home, {age}", HOURS_A_WEEK)
    earnings = tastes.wage * young.work
    report.outcome("goods_spending_pct", 100 * young.goods / earnings, "Pay spent on leisure goods")
    report.outcome("replacement_rate_pct", 100 * tastes.pension / earnings, "Pension over pay")
    careful = choose(tastes, YOUNG, tastes.home_weight + tastes.altruism, 0.0, 1.0)
    home = 1 - careful.work - careful.leisure
    rise = 100 * (home / (1 - outside[YOUNG]) - 1)
    report.outcome("infected_home_hours", HOURS * home, "At home, infected young", HOURS_A_WEEK)
    report.outcome("infected_home_rise_pct", rise, "Rise in home time, infected young")
    by_old = 100 * economy.shares[1] * outside[1] / (outside @ economy.shares)
    report.outcome("old_outside_pct", by_old, "Share of the old in time outside")
    # The calibration treats Pi* as a weekly hazard, so this exceeds 52 s Pi* by about 6%.
    colds = -52 * outside[YOUNG] * math.log1p(-economy.cold_risk)
    report.outcome("colds_per_year", colds, "Colds a year, young")


def _add_course(report: Report, age: str, course: Course) -> None:
    """Appendix B.1, which leaves out other causes of death."""
    worsening = (1 - course.mild_recovery) * course.worsening
    dying = (1 - course.serious_recovery) * course.serious_death
    critical = 100 * worsening / (worsening + course.mild_recovery)
    fatal = 100 * dying / (dying + course.serious_recovery)
    stay = 1 / course.serious_recovery
    years = 1 / (1 - course.survival**52) if course.survival < 1 else None
    report.outcome(f"critical_pct_{age}", critical, f"Infected who need critical care, {age}")
    report.outcome(f"critical_deaths_pct_{age}", fatal, f"Deaths in critical care, {age}")
    report.outcome(f"critical_weeks_{age}", stay, f"Recovery in critical care, {age}", "weeks")
    report.outcome(f"life_expectancy_{age}", years, f"Life expectancy, {age}", "years")
