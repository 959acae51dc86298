"""Steps and passes for people of all ages, in arrays by age, type and cell of wealth.

Each age turns into the next. People who live for ever have one age, which turns into itself. A cell
is a node of one asset or a pair of nodes of two, with ``width`` nodes of the second in a row.

Python may call these once a date, so they take plain arrays, which it passes faster than records.
"""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import copy_into, mix
from hasir.kernels.egm import (
    CASH,
    CONSUMPTION,
    HOURS,
    SAVINGS,
    Problem,
    Situation,
    Workspace,
    egm_step,
    workspace,
)
from hasir.kernels.interpolation import Indices, relocate, unsigned
from hasir.kernels.jit import REORDER, inner, kernel

POLICY_ORDER = (SAVINGS, CONSUMPTION, HOURS)
"""The rows of :func:`pass_backward`'s policy. Fixed hours need only the first two."""
_ONE = unsigned(1)


@kernel(fastmath=REORDER)
def pass_backward(
    grid: Floats,
    transition: Floats,
    survival: Floats,
    terms: Floats,
    cash: Floats,
    gross_return: Floats,
    pay: Floats,
    is_stationary: bool,
    marginal_value: Floats,
    policy: Floats,
) -> bool:
    """The EGM step of every age at every date, from the last; and whether all were concave.

    A date's ``terms`` are beta and the fields of a ``Situation``. In the budget's arrays, an axis
    of length 1 serves for all. ``marginal_value`` is that after the last date, and becomes that at
    the first. If ``is_stationary``, the old go first, so that one date solves a whole life.
    """
    ages, types, nodes = marginal_value.shape
    room, folds = workspace(types, nodes), 0
    returns, wages = np.empty((gross_return.shape[2], nodes)), np.empty(types)
    for date in range(len(terms) - 1, -1, -1):
        beta, sigma, frisch, curvature, disutility, most_hours, price, limit = terms[date]
        for turn in range(ages):
            age = ages - 1 - turn if is_stationary else turn
            least = limit if survival[age] > 0.0 else max(limit, 0.0)  # nobody dies owing by plan
            _spread(pay[date % len(pay), age % pay.shape[1]], wages)
            elasticity = frisch if wages.any() else 0.0
            now = Situation(sigma, elasticity, curvature, disutility, most_hours, price, least)
            given = gross_return[date % len(gross_return), age % gross_return.shape[1]]
            for row in range(len(returns)):
                _spread(given[row], returns[row])
            held = cash[date % len(cash), age % cash.shape[1]]
            problem = Problem(grid, transition, beta * survival[age], now, held, returns, wages)
            out = Workspace(room.moves, room.policy, room.points, marginal_value[age], *room[4:])
            egm_step(problem, marginal_value[min(age + 1, ages - 1)], out)
            for row in range(types):
                if elasticity != frisch:  # the retired have no hours to choose
                    room.policy[row, HOURS].fill(0.0)
                for at in range(policy.shape[1]):
                    copy_into(room.policy[row, POLICY_ORDER[at]], policy[date, at, age, row])
                points = room.points[row, CASH]
                for j in range(nodes - 1):
                    folds += points[j + 1] < points[j]
    return folds == 0


@kernel(fastmath=REORDER)
def pass_forward(
    policy: Floats,
    grid: Floats,
    second_grid: Floats,
    wealth: Floats,
    transition: Floats,
    carried: Floats,
    mass: Floats,
) -> Floats:
    """Fill ``mass`` from its first date on, and total each row of ``policy``, wealth and people.

    The totals are by date and type. With one asset, the ``second_grid`` has one node.
    """
    dates, rows, ages, types, cells = policy.shape
    totals, shape = np.zeros((rows + 2, dates, types)), (2, ages, types, cells)
    lower, weight = np.zeros(shape, np.uint32), np.empty(shape)
    for date in range(dates):
        for age in range(ages):
            for kind in range(types):
                people = mass[date, age, kind]
                for row in range(rows):
                    totals[row, date, kind] += _dot(people, policy[date, row, age, kind])
                totals[rows, date, kind] += _dot(people, wealth)
                totals[rows + 1, date, kind] += people.sum()
                for asset in range(1 + (second_grid.size > 1)):
                    nodes, chosen = second_grid if asset else grid, policy[date, asset, age, kind]
                    relocate(nodes, chosen, lower[asset, age, kind], weight[asset, age, kind])
        if date + 1 < dates:
            moves = lower[0], weight[0], lower[1], weight[1], second_grid.size
            step_forward(mass[date], *moves, transition, carried, mass[date + 1])
    return totals


@kernel(fastmath=REORDER)
def step_forward(
    mass: Floats,
    lower: Indices,
    weight: Floats,
    second_lower: Indices,
    second_weight: Floats,
    width: int,
    transition: Floats,
    carried: Floats,
    out: Floats,
) -> None:
    """Move ``mass`` by its lotteries, which are bilinear for two assets, and draw the new types.

    A share ``carried[age]`` joins the next age. A life cycle's first age is left as it is in
    ``out``. The young go first, so if that is ``mass`` itself, one call gives the steady state.
    """
    ages, types, cells = mass.shape
    saved, arrivals, across = np.empty((types, cells)), np.empty((types, types)), unsigned(width)
    for age in range(max(ages - 1, 1)):
        saved.fill(0.0)
        for row in range(types):
            people, to, up, total = mass[age, row], lower[age, row], weight[age, row], saved[row]
            if width == 1:
                for i in range(cells):
                    _split(people[i], unsigned(to[i]), up[i], total)
                continue
            beside, along = second_lower[age, row], second_weight[age, row]
            for i in range(cells):
                at, upper = to[i] * across + beside[i], up[i] * people[i]
                _split(people[i] - upper, at, along[i], total)
                _split(upper, at + across, along[i], total)
        _fill_arrivals(transition, carried[age], arrivals)
        mix(arrivals, saved, out[(age + 1) % ages])


@kernel(fastmath=REORDER)
def add_expectation(
    following: Floats,
    lower: Indices,
    weight: Floats,
    second_lower: Indices,
    second_weight: Floats,
    width: int,
    transition: Floats,
    discount: Floats,
    out: Floats,
) -> None:
    """``out += discount E[following]``: the transpose of :func:`step_forward`.

    The old go first, so if ``out`` is ``following`` itself, a life's flows become present values.
    """
    ages, types, cells = following.shape
    ahead, across = np.empty((types, cells)), unsigned(width)
    for age in range(max(ages - 2, 0), -1, -1):
        mix(transition, following[(age + 1) % ages], ahead)
        for row in range(types):
            values, to, up, total = ahead[row], lower[age, row], weight[age, row], out[age, row]
            factor = discount[age]
            if width == 1:
                for i in range(cells):
                    total[i] += factor * _between(values, unsigned(to[i]), up[i])
                continue
            beside, along = second_lower[age, row], second_weight[age, row]
            for i in range(cells):
                at = to[i] * across + beside[i]
                low, high = _between(values, at, along[i]), _between(values, at + across, along[i])
                total[i] += factor * (low + up[i] * (high - low))


@kernel
def look_ahead(
    now: Floats,
    lower: Indices,
    weight: Floats,
    second_lower: Indices,
    second_weight: Floats,
    width: int,
    transition: Floats,
    carried: Floats,
    slots: Indices,
) -> Floats:
    """What each state expects of ``now``, which is spoilt, at each lead that has a slot."""
    moves, later = (lower, weight, second_lower, second_weight, width), np.empty_like(now)
    kept = np.empty((slots.max() + 1, *now.shape))
    for slot in slots:
        if slot >= 0:
            copy_into(now.ravel(), kept[slot].ravel())
        later.fill(0.0)
        add_expectation(now, *moves, transition, carried, later)
        now, later = later, now
    return kept


@kernel(fastmath=REORDER)
def anticipate(
    change: Floats,
    lower: Indices,
    slopes: Floats,
    loadings: Floats,
    transition: Floats,
    carried: Floats,
    slots: Indices,
    shifts: Floats,
    impacts: Floats,
) -> None:
    """Carry a ``change`` in marginal value back by the linearised EGM step, one lead at a time.

    ``slopes`` holds the derivatives of marginal value, and then of the mass that moves up a node,
    in the expected marginal value at each lottery's two nodes. ``loadings`` holds each aggregate's.
    From the lead of 1 on, it fills the ``shifts`` in next period's distribution, at leads that have
    a slot, and the ``impacts`` on the aggregates.
    Ages that will not live to see the change are skipped.
    """
    ages, types, nodes = change.shape
    ahead, moved = np.empty((types, nodes)), np.empty((types, nodes))
    arrivals = np.empty((types, types))
    for lead in range(1, slots.size):
        for age in range(ages - lead if ages > 1 else 1):
            mix(transition, change[(age + 1) % ages], ahead)
            moved.fill(0.0)
            for row in range(types):
                values, to, by, total = ahead[row], lower[age, row], slopes[age, row], moved[row]
                for aggregate in range(len(loadings)):
                    impact, loading = 0.0, loadings[aggregate, age, row]
                    for i in range(nodes):
                        impact += loading[i] * values[i]
                    impacts[aggregate, lead] += impact
                for i in range(nodes):
                    at = unsigned(to[i])
                    below, above = values[at], values[at + _ONE]
                    change[age, row, i] = by[0, i] * below + by[1, i] * above
                for i in range(nodes if slots[lead] >= 0 else 0):
                    at = unsigned(to[i])
                    below, above = values[at], values[at + _ONE]
                    rising = by[2, i] * below + by[3, i] * above
                    total[at] -= rising
                    total[at + _ONE] += rising
            if slots[lead] >= 0:
                _fill_arrivals(transition, carried[age], arrivals)
                mix(arrivals, moved, shifts[slots[lead], (age + 1) % ages])


@inner(fastmath=REORDER)
def _dot(people: Floats, amounts: Floats) -> float:
    total = 0.0
    for i in range(people.size):
        total += people[i] * amounts[i]
    return total


@inner
def _spread(values: Floats, out: Floats) -> None:
    if values.size == 1:
        out.fill(values[0])
    else:
        copy_into(values, out)


@inner(forceinline=True)
def _split(people: float, at: int, weight: float, out: Floats) -> None:
    out[at] += (1.0 - weight) * people
    out[at + _ONE] += weight * people


@inner(forceinline=True)
def _between(values: Floats, at: int, weight: float) -> float:
    value: float = values[at] + weight * (values[at + _ONE] - values[at])
    return value


@inner
def _fill_arrivals(transition: Floats, carried: float, out: Floats) -> None:
    for row in range(len(out)):
        for origin in range(len(out)):
            out[row, origin] = carried * transition[origin, row]
