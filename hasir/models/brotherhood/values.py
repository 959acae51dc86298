"""The backward pass: equations (3) to (7).

The value of a fever is split into that of someone who is in truth healthy and that of someone who
is infected. Both make the same choice, and (5) is their average under the belief. A unit of time
outside then costs a healthy person k = a Pi + c, where a and c depend only on next week's values.
"""

from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import kernel
from hasir.models.brotherhood.economy import (
    FEVER,
    HEALTHY,
    IMMUNE,
    KNOWN,
    Course,
    Economy,
    Riskless,
    Rules,
    death_chance,
    fever_belief,
    store,
    stored,
)
from hasir.models.brotherhood.household import Tastes, adjust, choose, utility


class Values(NamedTuple):
    """Lifetime utility in each state, in the order of the living states of ``dynamics.STATES``."""

    healthy: float
    fever_healthy: float
    fever_infected: float
    known_infected: float
    serious: float
    recovered: float


class Week(NamedTuple):
    """One week's utility in each state of knowledge, less the expected loss from going outside."""

    healthy: float
    fever: float
    fever_loss: float
    """Borne only by those whose fever is a cold."""
    known: float
    immune: float


class Plans(NamedTuple):
    """What the backward pass hands to the forward pass."""

    stakes: Floats
    """a and c, by week and age."""
    choices: Floats
    """Like ``Riskless.choices``, for every state of knowledge."""


@kernel
def solve_plans(
    economy: Economy, rules: Rules, riskless: Riskless, risk: Floats, shortage: Floats
) -> Plans:
    """The best choices when people expect ``risk`` and ``shortage``.

    The values that guide them include the weight of orders.
    """
    tastes, response = economy.tastes, economy.response
    stakes, choices = np.empty((len(risk), 2, 2)), riskless.choices.copy()
    for age in range(2):
        course = economy.perceived[age]
        later = _after_horizon(tastes, age, course, response)
        well = unsure = stored(choices, len(risk) - 1, age, IMMUNE)
        for week in range(len(risk) - 1, -1, -1):
            virus, cold = _stakes(later, course, rules.testing[week, age], economy.cold_risk)
            stakes[week, age, 0], stakes[week, age, 1] = virus, cold
            loss = virus * risk[week, age] + cold
            belief = fever_belief(risk[week - 1, age], economy.cold_risk) if week else 0.0
            known, immune = riskless.utility[week, age, KNOWN], riskless.utility[week, age, IMMUNE]
            if loss == 0 and belief == 0:
                well = unsure = stored(choices, week, age, IMMUNE)
                flows = Week(immune, immune, 0.0, known, immune)
            else:
                weight = tastes.home_weight + rules.order[week, age]
                care, felt = belief * tastes.altruism, response * loss
                usable = rules.usable[week, age]
                well = adjust(tastes, age, weight, felt, usable, well)
                fever_weight = weight + response * care
                unsure = adjust(tastes, age, fever_weight, (1 - belief) * felt, usable, unsure)
                flows = Week(
                    utility(tastes, age, well, weight, usable) - loss * (well.work + well.leisure),
                    utility(tastes, age, unsure, weight + care, usable),
                    loss * (unsure.work + unsure.leisure),
                    known,
                    immune,
                )
            store(choices, week, age, HEALTHY, well)
            store(choices, week, age, FEVER, unsure)
            later = _step_back(later, course, death_chance(course, shortage[week]), flows)
    return Plans(stakes, choices)


@kernel
def private_values(
    economy: Economy, rules: Rules, choices: Floats, risk: Floats, shortage: Floats
) -> Floats:
    """``Values`` by week and age of making ``choices``, with altruism but no weight on orders."""
    tastes = economy.tastes
    values, flow = np.empty((len(risk), 2, 6)), np.empty(4)
    for age in range(2):
        course = economy.perceived[age]
        later = _after_horizon(tastes, age, course, economy.response)
        for week in range(len(risk) - 1, -1, -1):
            virus, cold = _stakes(later, course, rules.testing[week, age], economy.cold_risk)
            loss = virus * risk[week, age] + cold
            belief = fever_belief(risk[week - 1, age], economy.cold_risk) if week else 0.0
            for state, infected in enumerate((0.0, belief, 1.0, 0.0)):
                weight = tastes.home_weight + infected * tastes.altruism
                choice = stored(choices, week, age, state)
                flow[state] = utility(tastes, age, choice, weight, rules.usable[week, age])
            well, unsure = stored(choices, week, age, HEALTHY), stored(choices, week, age, FEVER)
            flows = Week(
                flow[HEALTHY] - loss * (well.work + well.leisure),
                flow[FEVER],
                loss * (unsure.work + unsure.leisure),
                flow[KNOWN],
                flow[IMMUNE],
            )
            later = _step_back(later, course, death_chance(course, shortage[week]), flows)
            for state in range(6):
                values[week, age, state] = later[state]
    return values


@kernel
def _stakes(later: Values, course: Course, testing: float, cold_risk: float) -> tuple[float, float]:
    """a, the loss from an infection, and c, that from the colds caught in a unit of time."""
    infected = testing * later.known_infected + (1 - testing) * later.fever_infected
    untested_colds = (1 - testing) * cold_risk
    return (
        course.discount * (later.healthy - infected),
        course.discount * untested_colds * (later.healthy - later.fever_healthy),
    )


@kernel
def _step_back(later: Values, course: Course, death: float, flows: Week) -> Values:
    beta, mild, serious = course.discount, course.mild_recovery, course.serious_recovery
    still_ill = course.worsening * later.serious + (1 - course.worsening) * later.known_infected
    after_infection = beta * (mild * later.recovered + (1 - mild) * still_ill)
    return Values(
        flows.healthy + beta * later.healthy,
        flows.fever - flows.fever_loss + beta * later.healthy,
        flows.fever + after_infection,
        flows.known + after_infection,
        beta * (serious * later.recovered + (1 - serious) * (1 - death) * later.serious),
        flows.immune + beta * later.recovered,
    )


@kernel
def _after_horizon(tastes: Tastes, age: int, course: Course, response: float) -> Values:
    """Stationary values with no risk, no policy, enough beds and every fever diagnosed."""
    beta, mild, recovery = course.discount, course.mild_recovery, course.serious_recovery
    weight = tastes.home_weight
    normal = choose(tastes, age, weight, 0.0, 1.0)
    careful = choose(tastes, age, weight + response * tastes.altruism, 0.0, 1.0)
    well = utility(tastes, age, normal, weight, 1.0) / (1 - beta)
    serious = beta * recovery * well / (1 - beta * (1 - recovery) * (1 - course.serious_death))
    flow = utility(tastes, age, careful, weight + tastes.altruism, 1.0)
    leaving = beta * (mild * well + (1 - mild) * course.worsening * serious)
    ill = (flow + leaving) / (1 - beta * (1 - mild) * (1 - course.worsening))
    return Values(well, well, ill, ill, serious, well)
