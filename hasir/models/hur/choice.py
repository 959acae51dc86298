"""One person's choice of consumption, hours and saving, at every wealth (equations 5 and 6).

With ``W`` the value of staying in one's health state and ``D`` the loss from infection, a person
maximises ``u(c, l) + W(k') - pi D(k')``, where ``pi = a c + b l + e``. If ``lambda`` is the worth
of one more good and ``y`` the net wage, the first-order conditions are::

    lambda = W'(k') - pi D'(k')        or more, if k' = 0
    c^-sigma = (1 + tau) lambda + a D
    phi l^nu = lambda y - b D          within 0 and the most hours allowed

A good consumed at home costs ``(1 + tau) lambda / home_consumption`` per unit of worth and carries
no risk. The two kinds are perfect substitutes, so people consume in the cheaper place.
"""

import math
from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.envelope import Candidates, upper_envelope
from hasir.kernels.jit import REORDER, kernel
from hasir.kernels.roots import Bracket, narrow
from hasir.kernels.runs import Runs, cubic, find_runs, linear, room_for_runs
from hasir.kernels.utility import isoelastic

STAY, STAY_SLOPE, LOSS, LOSS_SLOPE = range(4)
"""The rows of an outlook: ``W``, ``W'``, ``D`` and ``D'`` at each saving."""
_ROWS = 4
SAVING, HOURS, CONSUMPTION, EASE = range(_ROWS)
"""The rows of a plan. Ease is ``lambda^(-1/2)``, which is nearly linear in wealth."""

_PLACE_BAND = 0.02
"""Consumption moves home gradually as the cost outside passes through this band around the cost
at home, so that plans are continuous in beliefs."""


class Situation(NamedTuple):
    """The numbers that one health, type and option face at one date."""

    risk_aversion: float
    work_curvature: float
    work_disutility: float
    flow_utility: float
    home_cost: float
    """Goods at home that are worth one good outside."""
    price: float
    gross_return: float
    net_wage: float
    transfers: float
    most_hours: float
    shopping_risk: float
    work_risk: float
    other_risk: float
    smoothing: float


class Response(NamedTuple):
    """What a person does in a period, given ``lambda`` and ``D``."""

    worth: float
    """Consumption in both places, in units of goods outside."""
    outside: float
    hours: float
    outlay: float
    """Spending less earnings and transfers."""
    risk: float


class Workspace(NamedTuple):
    """Rows that each solve overwrites."""

    candidates: Candidates
    runs: Runs


@kernel
def workspace(nodes: int) -> Workspace:
    """Room for one thread's solves."""
    candidates = Candidates(np.empty(nodes), np.empty(nodes), np.empty(nodes), np.empty((4, nodes)))
    return Workspace(candidates, room_for_runs(nodes))


@kernel(fastmath=REORDER)
def choose(
    grid: Floats, now: Situation, outlook: Floats, room: Workspace, value: Floats, plan: Floats
) -> None:
    """Fill in the best ``plan`` and its ``value`` at each node, by the endogenous grid method."""
    found = room.candidates
    exposed = now.shopping_risk + now.work_risk > 0.0
    if not _has_squares(now):
        _find_candidates(grid, now, False, exposed, outlook, found)
    elif exposed:  # with constant flags these two loops need no pow and no branch, and vectorise
        _find_candidates(grid, now, True, True, outlook, found)
    else:
        _find_candidates(grid, now, True, False, outlook, found)
    find_runs(found.wealth, grid, room.runs)
    cubic(found.wealth, found.value, found.slope, room.runs, value)
    for row in range(_ROWS):
        linear(found.policies[row], room.runs, plan[row])
    _save_nothing(grid, now, outlook, found, value, plan)
    upper_envelope(grid, found, now.smoothing, value, plan)


@kernel(fastmath=REORDER, forceinline=True)
def _find_candidates(
    grid: Floats, now: Situation, squares: bool, exposed: bool, outlook: Floats, found: Candidates
) -> None:
    """The plan that makes each saving optimal, and the wealth that it takes.

    Risk and ``lambda`` depend on each other so weakly that one round of substitution settles them.
    """
    for j in range(grid.size):
        slope, loss, loss_slope = outlook[STAY_SLOPE, j], outlook[LOSS, j], outlook[LOSS_SLOPE, j]
        shadow = slope - min(now.other_risk, 1.0) * loss_slope
        if exposed:
            shadow = slope - respond(now, squares, shadow, loss).risk * loss_slope
        does = respond(now, squares, shadow, loss)
        found.wealth[j] = (does.outlay + grid[j]) / now.gross_return
        found.value[j] = _utility(now, squares, does) + outlook[STAY, j] - does.risk * loss
        found.slope[j] = now.gross_return * shadow
        found.policies[SAVING, j] = grid[j]
        found.policies[HOURS, j] = does.hours
        found.policies[CONSUMPTION, j] = does.outside
        found.policies[EASE, j] = 1.0 / math.sqrt(shadow)


@kernel(fastmath=REORDER)
def _save_nothing(
    grid: Floats, now: Situation, outlook: Floats, found: Candidates, value: Floats, plan: Floats
) -> None:
    """Below the first candidate's wealth, find the ``lambda`` at which the budget holds."""
    squares = _has_squares(now)
    loss, poorest = outlook[LOSS, 0], 0
    while poorest < grid.size and grid[poorest] < found.wealth[0]:
        poorest += 1
    ease, outlay = found.policies[EASE, 0], now.gross_return * found.wealth[0]
    slope = (outlay + now.transfers + now.net_wage * now.most_hours) / ease
    for i in range(poorest - 1, -1, -1):
        cash = now.gross_return * grid[i]
        trial = max(ease + (cash - outlay) / slope, 0.1 * ease)
        search, last, last_gap = Bracket(trial, 0.0, ease), ease, outlay - cash
        for count in range(100):
            trial = search.trial
            does = respond(now, squares, 1.0 / (trial * trial), loss)
            if abs(does.outlay - cash) <= 1e-12 * does.worth or search.high - search.low < 1e-15:
                break
            gap = does.outlay - cash
            search = narrow(search, gap, (gap - last_gap) / (trial - last), count)
            last, last_gap = trial, gap
        if trial < ease:
            slope = (outlay - cash) / (ease - trial)
        ease, outlay = trial, cash
        value[i] = _utility(now, squares, does) + outlook[STAY, 0] - does.risk * loss
        plan[SAVING, i], plan[HOURS, i] = 0.0, does.hours
        plan[CONSUMPTION, i], plan[EASE, i] = does.outside, ease


@kernel(fastmath=REORDER, forceinline=True)
def respond(now: Situation, squares: bool, shadow: float, loss: float) -> Response:
    """Solve the first-order conditions for consumption and hours. Nobody seeks infection."""
    fear = max(loss, 0.0)
    cost_outside = now.price * shadow + now.shopping_risk * fear
    cost_at_home = now.price * shadow * now.home_cost
    cost = min(cost_outside, cost_at_home)
    at_home = min(max(0.5 + (cost_outside / cost_at_home - 1.0) / _PLACE_BAND, 0.0), 1.0)
    reward = max(shadow * now.net_wage - now.work_risk * fear, 0.0) / now.work_disutility
    if squares:
        worth, hours = 1.0 / math.sqrt(cost), math.sqrt(reward)
    else:
        worth, hours = cost ** (-1.0 / now.risk_aversion), reward ** (1.0 / now.work_curvature)
    hours = min(hours, now.most_hours)
    outside = worth * (1.0 - at_home)
    spending = now.price * (outside + worth * at_home * now.home_cost)
    risk = min(now.shopping_risk * outside + now.work_risk * hours + now.other_risk, 1.0)
    return Response(worth, outside, hours, spending - now.net_wage * hours - now.transfers, risk)


@kernel(forceinline=True)
def _has_squares(now: Situation) -> bool:
    return now.risk_aversion == 2.0 and now.work_curvature == 2.0


@kernel(fastmath=REORDER, forceinline=True)
def _utility(now: Situation, squares: bool, does: Response) -> float:
    """Equation 1."""
    if squares:
        enjoyment, effort = -1.0 / does.worth, does.hours * does.hours * does.hours
    else:
        enjoyment = isoelastic(does.worth, now.risk_aversion)
        effort = does.hours ** (1.0 + now.work_curvature)
    return now.flow_utility + enjoyment - now.work_disutility * effort / (1.0 + now.work_curvature)
