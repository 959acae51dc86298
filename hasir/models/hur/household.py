"""The backward step: today's values and policies, given tomorrow's values (equations 5 and 6).

The infected and the recovered are the standard household of :mod:`hasir.kernels.egm`. With ``W``
the value of escaping infection and ``D`` the value lost on infection, the susceptible maximise
``u(c, l) + W(k') - pi D(k')``, where ``pi = a c + b l + e``. Their first-order conditions are::

    lambda = W'(k') - pi D'(k')        or more, if k' = 0
    c^-sigma = (1 + tau) lambda + a D
    phi l^nu = lambda y - b D          within 0 and the most hours allowed

A good consumed at home costs ``(1 + tau) lambda / home_consumption`` per unit of worth and carries
no risk. The two kinds are perfect substitutes, so people consume in the cheaper place.

Workers solve their problem with and without the subsidy, and take the better.
"""

import math
from typing import NamedTuple

import numpy as np

from hasir.kernels import egm
from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import combine, copy_into
from hasir.kernels.egm import CONSUMPTION, HOURS, INVERSE, SAVINGS, Response, Situation
from hasir.kernels.envelope import smooth_maximum
from hasir.kernels.interpolation import Places, empty_places
from hasir.kernels.jit import IN_PLACE, REORDER, in_turn, inner, kernel, prange, shared, signed
from hasir.kernels.powers import power
from hasir.models.hur.records import (
    INFECTED,
    RECOVERED,
    SUBSIDISED,
    SUSCEPTIBLE,
    UNSUBSIDISED,
    Contagion,
    Households,
    PolicyFunctions,
    Terms,
    Values,
    vaccination_chance,
)

STAY, STAY_SLOPE, LOSS, LOSS_SLOPE = range(4)
"""The rows of an outlook: ``W``, ``W'``, ``D`` and ``D'`` at each node of savings."""
OUTLOOK_ROWS = 4

_POINT_ROWS = egm.POINT_ROWS + 4
_AT_HOME, _RISK, _FIRST_OUTSIDE, _FIRST_HOURS = range(egm.POINT_ROWS, _POINT_ROWS)
"""The further rows of the points of the susceptible."""

_PROHIBITIVE = 1e30
_PLACE_BAND = 0.02
"""Consumption moves home gradually as the cost outside passes through this band around the cost
at home, so that policies are continuous in beliefs."""


class _Exposure(NamedTuple):
    """One person's ``a``, ``b`` and ``e``."""

    shopping: float
    work: float
    other: float
    home_cost: float
    """Goods at home that are worth one good outside."""
    loss: float
    """``D`` of someone who saves nothing."""


@in_turn
@kernel(parallel=True)
def step_back(
    people: Households,
    terms: Terms,
    contagion: Contagion,
    tomorrow: Values,
    today: Values,
    policies: PolicyFunctions,
    healths: int,
) -> None:
    """Write ``today`` and ``policies`` for the first ``healths`` states of health.

    With no virus, pass arrays with one state of health, ``Contagion()`` and ``healths=1``.
    """
    for kind in prange(people.births.size):
        room = _room(len(tomorrow.level), people.grid.size)
        _solve_type(
            people, terms, contagion, tomorrow, today, policies, healths, signed(kind), room
        )


@inner(makes_arrays=True)
def _room(healths: int, nodes: int) -> tuple[Floats, Floats, Floats, Places]:
    points, options = np.empty((_POINT_ROWS + 3, nodes)), np.empty((2, egm.POLICY_ROWS, nodes))
    return np.empty((healths, OUTLOOK_ROWS, nodes)), points, options, empty_places(nodes)


@inner
def _solve_type(
    people: Households,
    terms: Terms,
    contagion: Contagion,
    tomorrow: Values,
    today: Values,
    policies: PolicyFunctions,
    healths: int,
    kind: int,
    room: tuple[Floats, Floats, Floats, Places],
) -> None:
    """It makes no arrays, so that its many arguments and views need no reference counts."""
    grid, nodes, gross_return = people.grid, people.grid.size, 1.0 + terms.interest
    outlooks, points, options, places = room
    look_ahead(people, contagion, tomorrow, kind, outlooks)
    cash, values = points[_POINT_ROWS], points[_POINT_ROWS + 1 :]
    is_worker = people.efficiency[SUSCEPTIBLE, kind] > 0.0
    is_eligible = is_worker and terms.subsidy > 0.0
    for health in range(healths):
        outlook, exposure = outlooks[health], _exposure(people, contagion, outlooks, health, kind)
        pay = terms.wage * (1.0 - terms.labour_tax) * people.efficiency[health, kind]
        transfers = 0.0 if is_worker else terms.pension
        most_hours = min(terms.outside_cap / people.least_outside[kind], 1.0)
        for option in range(2 if is_eligible else 1):
            if option == SUBSIDISED:
                transfers, most_hours = terms.subsidy, min(most_hours, terms.hours_threshold)
            now, policy, value = (
                situation(people, terms, most_hours),
                options[option],
                values[option],
            )
            for i in range(nodes):
                cash[i] = gross_return * grid[i] + transfers
            stay, smoothing = outlook[STAY], people.smoothing
            if exposure.shopping + exposure.work + exposure.other > 0.0:
                _points_at_risk(now, pay, exposure, grid, outlook, option, points)
            else:
                if option == SUBSIDISED:
                    egm.cap_hours(now, pay, grid, points)
                else:
                    egm.invert_euler(now, pay, grid, 1.0, outlook[STAY_SLOPE], points)
                egm.add_values(now, stay, points)
            egm.choose(
                _respond, now, pay, exposure, cash, points, stay, smoothing, places, policy, value
            )
            copy_into(policy[SAVINGS], policies.savings[health, kind, option])
            copy_into(policy[HOURS], policies.hours[health, kind, option])
            copy_into(policy[CONSUMPTION], policies.consumption[health, kind, option])
        level, marginal = today.level[health, kind], today.marginal[health, kind]
        take_up, per_good = policies.take_up[health, kind], gross_return / now.price
        if is_eligible:
            for i in range(nodes):
                level[i], take_up[i] = smooth_maximum(values[0, i], values[1, i], people.smoothing)
            for i in range(nodes):
                without, within = options[UNSUBSIDISED, INVERSE, i], options[SUBSIDISED, INVERSE, i]
                marginal[i] = per_good * ((1.0 - take_up[i]) / without**2 + take_up[i] / within**2)
        else:
            for i in range(nodes):
                level[i], take_up[i] = values[UNSUBSIDISED, i], 0.0
                marginal[i] = per_good / options[UNSUBSIDISED, INVERSE, i] ** 2


@kernel
def situation(people: Households, terms: Terms, most_hours: float) -> Situation:
    """People's tastes and terms. A curvature of 2 needs no ``pow`` at any risk aversion."""
    sigma, price = people.risk_aversion, 1.0 + terms.consumption_tax
    return Situation(
        sigma, people.frisch, 2.0, people.work_disutility, most_hours, price, -math.inf
    )


@kernel(**IN_PLACE)
def look_ahead(
    people: Households, contagion: Contagion, tomorrow: Values, kind: int, outlooks: Floats
) -> None:
    """Fill one type's outlook in each state of health, with today's flow value of life in ``W``.

    For the infected, ``W = (1 - pi_X) W_I + pi_X (1 - delta) W_R``; death is worth 0. Those who
    escape infection have ``(1 - v) W_S + v W_R``, and the recovered ``(1 - w) W_R + w W_S``.
    """
    (healths, _, nodes), chances = tomorrow.level.shape, people.transition[kind]
    for health in range(healths):
        combine(chances, tomorrow.level[health], outlooks[health, STAY])
        combine(chances, tomorrow.marginal[health], outlooks[health, STAY_SLOPE])
        outlooks[health, LOSS:].fill(0.0)
    if healths > 1:
        exits, vaccination = contagion.exit_rate, vaccination_chance(people, contagion, kind)
        recovery = exits * (1.0 - min(people.fatality[kind] * contagion.crowding, 1.0))
        for order in range(2):
            healthy, loss = outlooks[SUSCEPTIBLE, STAY + order], outlooks[SUSCEPTIBLE, LOSS + order]
            sick, immune = outlooks[INFECTED, STAY + order], outlooks[RECOVERED, STAY + order]
            for j in range(nodes):
                of_immunity = immune[j] - healthy[j]
                healthy[j] += vaccination * of_immunity
                loss[j] = people.beta * (healthy[j] - sick[j])
                sick[j] = max(1.0 - exits, 1e-12) * sick[j] + recovery * immune[j]
                immune[j] -= contagion.waning * of_immunity
    for health in range(healths):
        life = people.flow_utility[health]
        for j in range(nodes):
            outlooks[health, STAY, j] = people.beta * outlooks[health, STAY, j] + life
            outlooks[health, STAY_SLOPE, j] *= people.beta


@inner(forceinline=True)
def _exposure(
    people: Households, contagion: Contagion, outlooks: Floats, health: int, kind: int
) -> _Exposure:
    home_cost = min(1.0 / people.home_consumption, _PROHIBITIVE)
    if health != SUSCEPTIBLE:
        return _Exposure(0.0, 0.0, 0.0, home_cost, 0.0)
    at_work, loss = contagion.work * people.outside[health, kind], outlooks[health, LOSS, 0]
    return _Exposure(contagion.shopping, at_work, contagion.other, home_cost, loss)


@inner
def _points_at_risk(
    now: Situation,
    pay: float,
    exposure: _Exposure,
    grid: Floats,
    outlook: Floats,
    option: int,
    points: Floats,
) -> None:
    """The endogenous points of the susceptible, with consumption outside for ``CONSUMPTION``.

    Risk and ``lambda`` depend on each other so weakly that one round of substitution is enough.
    The first round serves both options, so ``points`` must pass from one to the next.
    """
    at_home, risk = points[_AT_HOME], points[_RISK]
    outside, first_hours = points[_FIRST_OUTSIDE], points[_FIRST_HOURS]
    risk.fill(min(exposure.other, 1.0))
    worth, hours, loss = points[CONSUMPTION], points[HOURS], outlook[LOSS]
    cost, reward, marginal = points[egm.COST], points[egm.REWARD], points[egm.MARGINAL]
    for turn in range(0 if option == UNSUBSIDISED else 1, 2):
        for j in range(grid.size if turn else 0):
            risk[j] = _risk(exposure, outside[j], min(first_hours[j], now.most_hours))
        for j in range(grid.size):
            marginal[j] = outlook[STAY_SLOPE, j] - risk[j] * outlook[LOSS_SLOPE, j]
        for j in range(grid.size):
            cost[j], reward[j], at_home[j] = _margins(now, pay, exposure, marginal[j], loss[j])
        egm.first_order_conditions(now, points)
        for j in range(0 if turn else grid.size):
            outside[j], first_hours[j] = worth[j] * (1.0 - at_home[j]), hours[j]
    for j in range(grid.size):
        risk[j] = _risk(exposure, worth[j] * (1.0 - at_home[j]), hours[j])
    egm.add_budget(now, pay, grid, points)
    egm.add_values(now, outlook[STAY], points)
    cash, value, inverse = points[egm.CASH], points[egm.VALUE], points[INVERSE]
    for j in range(grid.size):
        inverse[j] = 1.0 / math.sqrt(now.price * marginal[j])
    for j in range(grid.size):
        cash[j] += now.price * worth[j] * at_home[j] * (exposure.home_cost - 1.0)
        value[j] -= risk[j] * loss[j]
        worth[j] *= 1.0 - at_home[j]


@shared(fastmath=REORDER, forceinline=True)
def _respond(now: Situation, pay: float, exposure: _Exposure, inverse: float) -> Response:
    """The same conditions for someone who saves nothing. Utility is net of the expected loss."""
    marginal = 1.0 / (now.price * inverse * inverse)
    cost, reward, at_home = _margins(now, pay, exposure, marginal, exposure.loss)
    does = egm.respond_to(now, pay, 1.0 / power(cost, 1.0 / now.risk_aversion), cost, reward)
    outside = does.consumption * (1.0 - at_home)
    outlay = does.outlay + now.price * does.consumption * at_home * (exposure.home_cost - 1.0)
    lost = _risk(exposure, outside, does.hours) * exposure.loss
    return Response(outside, does.hours, outlay, does.utility - lost)


@inner(forceinline=True)
def _margins(
    now: Situation, pay: float, exposure: _Exposure, marginal: float, loss: float
) -> tuple[float, float, float]:
    """The cost of consumption, the reward of work, and the share consumed at home."""
    loss = max(loss, 0.0)  # nobody seeks infection
    outside = now.price * marginal + exposure.shopping * loss
    at_home = now.price * marginal * exposure.home_cost
    share = min(max(0.5 + (outside / at_home - 1.0) / _PLACE_BAND, 0.0), 1.0)
    return min(outside, at_home), max(marginal * pay - exposure.work * loss, 0.0), share


@inner(forceinline=True)
def _risk(exposure: _Exposure, outside: float, hours: float) -> float:
    """The chance of infection (equation 2)."""
    return min(exposure.shopping * outside + exposure.work * hours + exposure.other, 1.0)
