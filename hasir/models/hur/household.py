"""The backward step: today's values and plans, given tomorrow's values."""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import add_multiple
from hasir.kernels.envelope import smooth_maximum
from hasir.kernels.jit import REORDER, in_turn, kernel, prange, signed
from hasir.models.hur.choice import (
    CONSUMPTION,
    EASE,
    HOURS,
    LOSS,
    SAVING,
    STAY,
    Situation,
    choose,
    workspace,
)
from hasir.models.hur.records import (
    INFECTED,
    RECOVERED,
    SUBSIDISED,
    SUSCEPTIBLE,
    UNSUBSIDISED,
    Choices,
    Contagion,
    Households,
    Terms,
    Values,
)

_PROHIBITIVE = 1e30


@in_turn
@kernel(parallel=True)
def step_back(
    people: Households,
    terms: Terms,
    danger: Contagion,
    tomorrow: Values,
    today: Values,
    choices: Choices,
    healths: int,
) -> None:
    """Write ``today`` and ``choices`` for the first ``healths`` states of health.

    With no virus, pass arrays with one state of health, ``Contagion()`` and ``healths=1``.
    """
    for kind in prange(people.births.size):
        _solve_type(people, terms, danger, tomorrow, today, choices, healths, signed(kind))


@kernel(fastmath=REORDER)
def _solve_type(
    people: Households,
    terms: Terms,
    danger: Contagion,
    tomorrow: Values,
    today: Values,
    choices: Choices,
    healths: int,
    kind: int,
) -> None:
    nodes, gross_return = people.grid.size, 1.0 + terms.interest
    outlooks = look_ahead(people, danger, tomorrow, kind)
    room, values, plans = workspace(nodes), np.empty((2, nodes)), np.empty((2, 4, nodes))
    eligible = terms.subsidy > 0.0 and people.efficiency[SUSCEPTIBLE, kind] > 0.0
    for health in range(healths):
        level, marginal = today.level[health, kind], today.marginal[health, kind]
        take_up = choices.take_up[health, kind]
        for option in range(2 if eligible else 1):
            now, plan = situation(people, terms, danger, health, kind, option), plans[option]
            choose(people.grid, now, outlooks[health], room, values[option], plan)
            _copy(plan[SAVING], choices.saving[health, kind, option])
            _copy(plan[HOURS], choices.hours[health, kind, option])
            _copy(plan[CONSUMPTION], choices.consumption[health, kind, option])
        if eligible:
            for i in range(nodes):
                level[i], take_up[i] = smooth_maximum(values[0, i], values[1, i], people.smoothing)
            for i in range(nodes):
                without, within = plans[UNSUBSIDISED, EASE, i], plans[SUBSIDISED, EASE, i]
                shadow = (1.0 - take_up[i]) / (without * without) + take_up[i] / (within * within)
                marginal[i] = gross_return * shadow
        else:
            for i in range(nodes):
                ease = plans[UNSUBSIDISED, EASE, i]
                level[i], marginal[i], take_up[i] = values[0, i], gross_return / (ease * ease), 0.0


@kernel(fastmath=REORDER)
def look_ahead(people: Households, danger: Contagion, tomorrow: Values, kind: int) -> Floats:
    """One type's outlook in each state of health: ``W``, ``W'``, ``D`` and ``D'`` at each saving.

    For the infected, ``W = (1 - pi_X) W_I + pi_X (1 - delta) W_R``; death is worth 0.
    """
    healths, types, nodes = tomorrow.level.shape
    outlooks = np.zeros((healths, 4, nodes))
    for health in range(healths):
        for other in range(types):
            weight = people.beta * people.transition[kind, other]
            add_multiple(weight, tomorrow.level[health, other], outlooks[health, STAY])
            add_multiple(weight, tomorrow.marginal[health, other], outlooks[health, STAY + 1])
    if healths > 1:
        recovery = danger.exit_rate * (1.0 - min(people.fatality[kind] * danger.crowding, 1.0))
        for order in range(2):
            healthy, loss = outlooks[SUSCEPTIBLE, STAY + order], outlooks[SUSCEPTIBLE, LOSS + order]
            sick, immune = outlooks[INFECTED, STAY + order], outlooks[RECOVERED, STAY + order]
            for j in range(nodes):
                loss[j] = healthy[j] - sick[j]
                sick[j] = max(1.0 - danger.exit_rate, 1e-12) * sick[j] + recovery * immune[j]
    return outlooks


@kernel
def situation(
    people: Households, terms: Terms, danger: Contagion, health: int, kind: int, option: int
) -> Situation:
    """What one health and type face if they take the given option."""
    efficiency = people.efficiency[health, kind]
    transfers = 0.0 if efficiency > 0.0 else terms.pension
    most_hours = min(terms.outside_cap / people.least_outside[kind], 1.0)
    if option == SUBSIDISED:
        transfers, most_hours = transfers + terms.subsidy, min(most_hours, terms.hours_threshold)
    exposed = 1.0 if health == SUSCEPTIBLE else 0.0
    return Situation(
        people.risk_aversion,
        people.work_curvature,
        people.work_disutility,
        people.flow_utility[health],
        min(1.0 / people.home_consumption, _PROHIBITIVE),
        1.0 + terms.consumption_tax,
        1.0 + terms.interest,
        terms.wage * (1.0 - terms.labour_tax) * efficiency,
        transfers,
        most_hours,
        exposed * danger.shopping,
        exposed * danger.work * people.outside[health, kind],
        exposed * danger.other,
        people.smoothing,
    )


@kernel(forceinline=True)
def _copy(source: Floats, target: Floats) -> None:
    for i in range(target.size):
        target[i] = source[i]
