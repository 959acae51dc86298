"""What typical people do (Figures 2 and 4), and everyone's plans and distribution."""

import numpy as np
from numpy.typing import NDArray

from hasir.kernels.arrays import Floats
from hasir.models.hur.history import History
from hasir.models.hur.outbreak import Outbreak
from hasir.models.hur.outcomes import AGE_AXIS, calendar
from hasir.models.hur.parameters import AGES, QUINTILES, WAGE_STATES, WEEKLY_HOURS
from hasir.models.hur.records import HEALTHS, SUSCEPTIBLE, Choices, Households, Terms
from hasir.results.labels import Axis
from hasir.results.report import POPULATION_SHARE, RATIO_TO_NORMAL, Report
from hasir.solve.welfare import share_below

_WAGE_RANKS = {"low wage": 0.1, "high wage": 0.9}
_WEALTH_RANKS = {"low wealth": 0.25, "high wealth": 0.75}
TYPICAL_PEOPLE = tuple(f"{wage}, {wealth}" for wage in _WAGE_RANKS for wealth in _WEALTH_RANKS)
TYPES = (*(f"{age}, wage {n + 1}" for age in AGES[:-1] for n in range(WAGE_STATES)), AGES[-1])


def mean_plans(people: Households, terms: Terms, choices: Choices) -> dict[str, Floats]:
    """Plans by health, type and node, averaged over those who take the subsidy and the rest."""
    healths, _, options, _ = choices.saving.shape
    shares = np.stack([1 - choices.take_up, choices.take_up], axis=2)[:, :, :options]
    outside = people.outside[:healths, :, None, None] * choices.hours
    plans = {
        "saving": choices.saving,
        "outside_consumption": choices.consumption,
        "hours": choices.hours,
        "outside_hours": np.minimum(outside, terms.outside_cap),
    }
    means = {name: (shares * plan).sum(2) for name, plan in plans.items()}
    efficiency = people.efficiency[:healths, :, None]
    pay = terms.wage * (1 - terms.labour_tax) * efficiency * means["hours"]
    grants = terms.pension * (efficiency == 0) + terms.subsidy * choices.take_up
    spending = (1 + terms.interest) * people.grid + pay + grants - means["saving"]
    return {"consumption": spending / (1 + terms.consumption_tax), **means}


def add_typical_people(report: Report, history: History) -> None:
    """The plans of susceptible people at fixed percentiles of normal wages and wealth."""
    outbreak, steady = history.outbreak, history.outbreak.steady
    kinds, lower, weight = _typical_states(outbreak)
    nodes, spot = np.concatenate([lower, lower + 1]), np.arange(lower.size)

    def at_states(people: Households, terms: Terms, choices: Choices) -> Floats:
        few = Choices(*(plan[:1, ..., nodes] for plan in choices))
        means = mean_plans(people._replace(grid=people.grid[nodes]), terms, few)
        both = np.array([means[name][SUSCEPTIBLE] for name in ("consumption", "outside_hours")])
        below, above = both[:, kinds, spot], both[:, kinds, spot + spot.size]
        return np.asarray(below + weight * (above - below))

    normal = at_states(steady.people, steady.terms, steady.choices)
    plans = np.array([at_states(*each) for each in history.periods()])
    axes = [calendar(history), AGE_AXIS, Axis.groups("group", TYPICAL_PEOPLE)]
    label = "Consumption of the susceptible"
    report.path("group_consumption", plans[:, 0] / normal[0], label, RATIO_TO_NORMAL, axes)
    label = "Outside hours of the susceptible"
    report.path("group_outside_hours", WEEKLY_HOURS * plans[:, 1], label, "hours a week", axes)


def _typical_states(outbreak: Outbreak) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The type of each age and group, and each group's place between two nodes of wealth."""
    mass = outbreak.steady.mass
    wages = np.cumsum(mass[:WAGE_STATES].sum(1)) / mass[:WAGE_STATES].sum()
    states = np.repeat(np.searchsorted(wages, list(_WAGE_RANKS.values())), len(_WEALTH_RANKS))
    kinds = np.array([states, states + WAGE_STATES, np.full(states.size, len(TYPES) - 1)])
    ranks = np.tile(list(_WEALTH_RANKS.values()), len(_WAGE_RANKS))
    places = np.interp(ranks, np.cumsum(mass.sum(0)), np.arange(mass.shape[1]))
    lower = np.minimum(places.astype(int), mass.shape[1] - 2)
    return kinds, lower, places - lower


def add_states(report: Report, history: History, equivalents: Floats) -> None:
    """Everyone's plans and distribution over time, and means by quintile of wealth and of wages."""
    time, grid = calendar(history), history.outbreak.people.grid
    states = [Axis.groups("health", HEALTHS), *state_axes(grid)]
    mass = np.array(history.masses)
    periods = [mean_plans(*each) for each in history.periods()]
    plans = {name: np.array([each[name] for each in periods]) for name in periods[0]}
    add_plans(report, mass, plans, [time, *states])
    take_up = [choices.take_up for choices in history.choices]
    report.detail("take_up", take_up, "Take the subsidy", "fraction", [time, *states])
    if (is_boundless := np.isinf(equivalents)).any():  # or the mean would have been refused
        equivalents = np.where(is_boundless, 0.0, equivalents)
        report.note(
            f"The detail 'welfare' is 0 in {is_boundless.sum():,} states that nobody is in, where "
            "no rise in consumption would be worth the gain."
        )
    report.detail("welfare", equivalents, "Consumption equivalent", "fraction", states)
    wages = history.outbreak.people.efficiency[SUSCEPTIBLE, :-1]
    axes = [time, Axis.groups("quintile", QUINTILES)]
    for name, unit, scale in [("consumption", "goods", 1.0), ("outside_hours", "hours", 100.0)]:
        amounts, label = scale * mass * plans[name], name.replace("_", " ").capitalize()
        unit += " a week" if unit == "hours" else " a period"
        by_wealth = _quintile_means(grid, mass.sum((1, 2)), amounts.sum((1, 2)))
        report.detail(f"{name}_by_wealth", by_wealth, f"{label} by wealth", unit, axes)
        by_wage = _quintile_means(wages, mass.sum((1, 3))[:, :-1], amounts.sum((1, 3))[:, :-1])
        report.detail(f"{name}_by_wage", by_wage, f"{label} of workers by wage", unit, axes)


def state_axes(grid: Floats) -> list[Axis]:
    """The axes of types and of wealth."""
    return [Axis.groups("type", TYPES), Axis("wealth_node", grid, "goods")]


def add_plans(report: Report, mass: Floats, plans: dict[str, Floats], axes: list[Axis]) -> None:
    """The distribution, and the plans that :func:`mean_plans` returns."""
    report.detail("distribution", mass, "Distribution", POPULATION_SHARE, axes)
    for name, plan in plans.items():
        scale, unit = (WEEKLY_HOURS, "hours a week") if "hours" in name else (1.0, "goods")
        label = name.replace("_", " ").capitalize()
        report.detail(f"{name}_policy", scale * plan, label, unit, axes)


def _quintile_means(levels: Floats, mass: Floats, amounts: Floats) -> Floats:
    means = []
    for people, amount in zip(mass, amounts, strict=True):
        below = [share_below(levels, people, cut) for cut in np.linspace(0, 1, len(QUINTILES) + 1)]
        shares = np.diff(below, axis=0)
        means.append(shares @ amount / (shares @ people))
    return np.array(means)
