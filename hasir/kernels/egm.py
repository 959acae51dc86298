"""The endogenous grid method (Carroll 2006), with the upper envelope of DC-EGM.

Given the discounted expected value ``W`` of savings, a household maximises::

    c^(1 - sigma) / (1 - sigma) - chi n^(1 + 1/frisch) / (1 + 1/frisch) + W(a')
    price c + a' = cash(a) + pay n,    a' >= least_savings,    n <= most_hours

With ``lambda`` the marginal value of cash, the first-order conditions are::

    lambda = W'(a')                  or more, at the borrowing limit
    c^-sigma = price lambda          the cost of consumption
    chi n^(1/frisch) = pay lambda    the reward of work, or less at the most hours

A step solves them at each node of savings, which gives the endogenous *points*, and interpolates
these at each node's cash, which gives the *policy*. A model whose choices have further effects
puts its own cost and reward into :func:`first_order_conditions`, and calls :func:`choose`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import mix
from hasir.kernels.envelope import Candidates, upper_envelope
from hasir.kernels.interpolation import (
    Places,
    empty_places,
    hermite,
    interpolate,
    interpolate_cubic,
    locate,
)
from hasir.kernels.jit import REORDER, kernel, shared
from hasir.kernels.roots import Bracket, narrow
from hasir.kernels.utility import isoelastic_at_margin, power, powers

SAVINGS, HOURS, CONSUMPTION, INVERSE = range(4)
"""The rows of a policy. ``INVERSE`` is the inverse marginal value, ``(price lambda)^(-1 / k)`` for
a ``curvature`` k, which is nearly linear in wealth."""
POLICY_ROWS = 4
CASH, VALUE, MARGINAL, COST, REWARD = range(POLICY_ROWS, 9)
"""The further rows of the endogenous points. ``MARGINAL`` is ``lambda``."""
POINT_ROWS = 9


class Situation(NamedTuple):
    """One type's tastes and terms at one date. A ``frisch`` elasticity of 0 fixes hours at 1."""

    risk_aversion: float
    frisch: float
    curvature: float
    """At the risk aversion, the inverse marginal value is consumption. At 2 it needs no ``pow``."""
    disutility: float = 1.0
    most_hours: float = math.inf
    price: float = 1.0
    least_savings: float = -math.inf
    """The first node of the grid is a limit too."""


class Problem(NamedTuple):
    """The problem of all types at one date, in the form that the kernels take."""

    grid: Floats
    transition: Floats
    beta: float
    situation: Situation
    cash: Floats
    """By type and node. Here and in ``gross_return``, a single row serves all types."""
    gross_return: Floats
    pay: Floats


class Workspace(NamedTuple):
    """What :func:`egm_step` fills, each by type: rows of the policy and of the points, by node."""

    policy: Floats
    points: Floats
    marginal_value: Floats
    """Of wealth at the start of the period: ``gross_return lambda``."""
    expected: Floats
    places: Places


class Response(NamedTuple):
    """What someone does in a period, at a given inverse marginal value."""

    consumption: float
    hours: float
    outlay: float
    """Spending less earnings."""
    utility: float


Respond = Callable[[Situation, float, Any, float], Response]
"""The first-order conditions for one person; see :func:`respond`."""


@kernel
def workspace(types: int, nodes: int) -> Workspace:
    """Room for :func:`egm_step`."""
    policy, points = np.ones((types, POLICY_ROWS, nodes)), np.ones((types, POINT_ROWS, nodes))
    states = (types, nodes)
    return Workspace(policy, points, np.empty(states), np.empty(states), empty_places(nodes))


@kernel(fastmath=REORDER)
def egm_step(problem: Problem, following: Floats, out: Workspace) -> None:
    """Fill ``out``, given next period's marginal value, which may be its own.

    It needs no values, and so a concave problem. Savings stop at the top of the grid.
    """
    grid, now, top = problem.grid, problem.situation, problem.grid.size - 1
    mix(problem.transition, following, out.expected)
    for row in range(following.shape[0]):
        points, policy, pay = out.points[row], out.policy[row], problem.pay[row]
        cash = problem.cash[min(row, problem.cash.shape[0] - 1)]
        invert_euler(now, pay, grid, problem.beta, out.expected[row], points)
        _interpolate_policy(respond, now, pay, 0.0, cash, points, out.places, policy)
        first = top + 1
        while first > 0 and cash[first - 1] > points[CASH, top]:
            first -= 1
        _at_a_limit(respond, now, pay, 0.0, cash, grid[top], first, top + 1, points, top, policy)
        marginal_value_of(problem, row, policy[INVERSE], out.marginal_value[row])


@kernel(fastmath=REORDER)
def marginal_value_of(problem: Problem, row: int, inverse: Floats, out: Floats) -> None:
    """One type's ``gross_return lambda``, from its inverse marginal value."""
    gross_return = problem.gross_return[min(row, problem.gross_return.shape[0] - 1)]
    powers(inverse, problem.situation.curvature, out)
    for i in range(out.size):
        out[i] = gross_return[i] / (problem.situation.price * out[i])


@kernel(fastmath=REORDER)
def invert_euler(
    now: Situation, pay: float, grid: Floats, discount: float, expected: Floats, points: Floats
) -> None:
    """Fill the points of a standard household, whose ``W'`` is ``discount * expected``."""
    for j in range(grid.size):
        points[MARGINAL, j] = marginal = discount * expected[j]
        points[COST, j], points[REWARD, j] = now.price * marginal, pay * marginal
    first_order_conditions(now, points)
    complete_points(now, pay, grid, now.curvature == now.risk_aversion, points)


@kernel(fastmath=REORDER)
def first_order_conditions(now: Situation, points: Floats) -> None:
    """Solve ``c^-sigma = cost`` and ``chi n^(1/frisch) = reward`` at each point."""
    powers(points[COST], -1.0 / now.risk_aversion, points[CONSUMPTION])
    if now.frisch > 0.0:
        hours, scale = points[HOURS], 1.0 / power(now.disutility, now.frisch)
        powers(points[REWARD], now.frisch, hours)
        for j in range(hours.size):
            hours[j] = min(scale * hours[j], now.most_hours)


@kernel(fastmath=REORDER)
def complete_points(
    now: Situation, pay: float, grid: Floats, inverse_is_consumption: bool, points: Floats
) -> None:
    """Add the savings, the cash that the budget takes, and the inverse marginal value."""
    inverse = points[INVERSE]
    for j in range(grid.size):
        spent, earned = now.price * points[CONSUMPTION, j], pay * points[HOURS, j]
        points[SAVINGS, j], points[CASH, j] = grid[j], grid[j] + spent - earned
    if inverse_is_consumption:
        powers(points[CONSUMPTION], 1.0, inverse)
    else:
        for j in range(grid.size):
            points[VALUE, j] = now.price * points[MARGINAL, j]
        powers(points[VALUE], -1.0 / now.curvature, inverse)


@kernel(fastmath=REORDER)
def add_values(now: Situation, continuation: Floats, points: Floats) -> None:
    """Set each point's value to its utility plus ``W``, which is ``continuation``."""
    most, value = most_reward(now), points[VALUE]
    for j in range(value.size):
        enjoyment = isoelastic_at_margin(points[CONSUMPTION, j], points[COST, j], now.risk_aversion)
        effort = points[HOURS, j] * min(points[REWARD, j], most) * now.frisch / (1.0 + now.frisch)
        value[j] = continuation[j] + enjoyment - effort


@kernel(fastmath=REORDER, forceinline=True)
def most_reward(now: Situation) -> float:
    """The marginal disutility of the most hours."""
    return now.disutility * power(now.most_hours, 1.0 / now.frisch) if now.frisch else 0.0


@kernel(fastmath=REORDER, forceinline=True)
def respond_to(
    now: Situation, pay: float, consumption: float, cost: float, reward: float
) -> Response:
    """Choose hours by their ``reward``, beside the ``consumption`` whose ``cost`` is given."""
    hours = min(power(reward / now.disutility, now.frisch), now.most_hours) if now.frisch else 1.0
    effort = hours * (most_reward(now) if hours == now.most_hours else reward)
    utility = isoelastic_at_margin(consumption, cost, now.risk_aversion)
    utility -= effort * now.frisch / (1.0 + now.frisch)
    return Response(consumption, hours, now.price * consumption - pay * hours, utility)


@shared(fastmath=REORDER, forceinline=True)
def respond(now: Situation, pay: float, context: Any, inverse: float) -> Response:
    """A standard household's response. A model's own may need a ``context`` of any type."""
    cost = 1.0 / power(inverse, now.curvature)
    consumption = power(inverse, now.curvature / now.risk_aversion)
    return respond_to(now, pay, consumption, cost, pay * cost / now.price)


@shared(fastmath=REORDER)
def choose(
    respond: Respond,
    now: Situation,
    pay: float,
    context: Any,
    cash: Floats,
    points: Floats,
    continuation: Floats,
    smoothing: float,
    places: Places,
    policy: Floats,
    value: Floats,
) -> None:
    """Fill one type's ``policy`` and ``value`` from points that have values, concave or not.

    ``continuation`` is ``W`` at each node of savings. Cash beyond the last point is given up.
    """
    grid = points[SAVINGS]
    poorest = _interpolate_policy(respond, now, pay, context, cash, points, places, policy)
    interpolate_cubic(points[CASH], points[VALUE], points[MARGINAL], places, value)
    first, along = _place_of_limit(now, grid)
    at_limit = hermite(grid, continuation, points[MARGINAL], first, along) if along else 0.0
    for i in range(poorest):
        does = respond(now, pay, context, policy[INVERSE, i])
        value[i] = does.utility + (at_limit if along else continuation[first])
    candidates = Candidates(points[CASH], points[VALUE], points[MARGINAL], points[:POLICY_ROWS])
    upper_envelope(cash, candidates, first + (along > 0.0), smoothing, value, policy)


@shared(fastmath=REORDER)
def _interpolate_policy(
    respond: Respond,
    now: Situation,
    pay: float,
    context: Any,
    cash: Floats,
    points: Floats,
    places: Places,
    policy: Floats,
) -> int:
    """Fill ``policy``, and return how many of the first nodes are at the borrowing limit."""
    locate(points[CASH], cash, places)
    for row in range(POLICY_ROWS):
        if row != HOURS or now.frisch > 0.0:
            interpolate(points[row], places, policy[row])
    first, along = _place_of_limit(now, points[SAVINGS])
    needed, poorest = points[CASH, first], 0
    if along > 0.0 and needed < math.inf:
        needed += along * (points[CASH, first + 1] - needed)
    while poorest < cash.size and cash[poorest] < needed:
        poorest += 1
    least = max(now.least_savings, points[SAVINGS, 0])
    _at_a_limit(respond, now, pay, context, cash, least, 0, poorest, points, first, policy)
    return poorest


@kernel(fastmath=REORDER, forceinline=True)
def _place_of_limit(now: Situation, grid: Floats) -> tuple[int, float]:
    """The last node at or below the least savings, and how far they lie towards the next."""
    at = 0
    while at < grid.size - 2 and grid[at + 1] <= now.least_savings:
        at += 1
    return at, max(now.least_savings - grid[at], 0.0) / (grid[at + 1] - grid[at])


@shared(fastmath=REORDER)
def _at_a_limit(
    respond: Respond,
    now: Situation,
    pay: float,
    context: Any,
    cash: Floats,
    savings: float,
    first: int,
    stop: int,
    points: Floats,
    near: int,
    policy: Floats,
) -> None:
    """At nodes ``first`` to ``stop``, find the ``lambda`` at which the budget leaves ``savings``.

    Secant steps start from the point ``near``, and then from the node above.
    """
    if now.frisch == 0.0:
        for i in range(first, stop):
            policy[SAVINGS, i] = savings
            policy[CONSUMPTION, i] = consumption = (cash[i] + pay - savings) / now.price
            policy[INVERSE, i] = power(consumption, now.risk_aversion / now.curvature)
        return
    inverse, hours = points[INVERSE, near], points[HOURS, near]
    outlay = points[CASH, near] - points[SAVINGS, near]
    if inverse == math.inf:  # there is no future
        inverse, (_, hours, outlay, _) = 1.0, respond(now, pay, context, 1.0)
    slope = (outlay + 2.0 * pay * hours) / inverse
    for i in range(stop - 1, first - 1, -1):
        means = cash[i] - savings
        trial = max(inverse + (means - outlay) / slope, 0.1 * inverse)
        search = Bracket(trial, 0.0, inverse if outlay > means else math.inf)
        last, last_gap = inverse, outlay - means
        for count in range(100):
            trial = search.trial
            does = respond(now, pay, context, trial)
            gap = does.outlay - means
            if not abs(gap) > 1e-13 * (abs(means) + pay * does.hours):
                break
            search = narrow(search, gap, (gap - last_gap) / (trial - last), count)
            last, last_gap = trial, gap
            if search.high - search.low < 1e-15 * trial:
                break
        if trial != inverse and outlay != means:
            slope = (outlay - means) / (inverse - trial)
        inverse, outlay = trial, means
        policy[SAVINGS, i], policy[HOURS, i] = savings, does.hours
        policy[CONSUMPTION, i], policy[INVERSE, i] = does.consumption, inverse
