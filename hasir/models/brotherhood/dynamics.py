"""The forward pass: the laws of motion (9) and (A.1) to (A.7), and the aggregates (11) to (13).

Each week's risk comes from that week's masses, and the healthy choose again at that risk, given the
stakes from the backward pass. Only the stakes then rest on beliefs, and they move little, which is
why about ten passes suffice.
"""

import math
from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import kernel
from hasir.models.brotherhood.economy import (
    FEVER,
    HEALTHY,
    KNOWN,
    Course,
    Economy,
    Rules,
    death_chance,
    fever_belief,
    store,
    stored,
)
from hasir.models.brotherhood.household import adjust, choose
from hasir.models.brotherhood.values import Plans


class Masses(NamedTuple):
    """One age's people in each state, per initial member."""

    healthy: float
    fever_healthy: float
    fever_infected: float
    known_infected: float
    serious: float
    recovered: float
    dead: float
    dead_other_causes: float


STATES = Masses._fields


class Simulation(NamedTuple):
    """What happens, by week and age."""

    risk: Floats
    """The chance Pi of infection in a week spent outside, as the masses and choices imply it."""
    shortage: Floats
    """The part of the patients who get no bed, by week alone."""
    load: Floats
    """Time spent outside by the infected, per initial member."""
    masses: Floats
    """With the fields of ``Masses`` on the last axis."""
    choices: Floats
    """Like ``Plans.choices``."""


@kernel
def simulate(
    economy: Economy, rules: Rules, plans: Plans, believed: Floats, hold: bool
) -> Simulation:
    """Move the population through the weeks.

    With ``hold``, people face the ``believed`` risk, whatever they cause, and keep to their plans.
    """
    tastes, stakes, weeks = economy.tastes, plans.stakes, len(believed)
    risk, shortage, load = np.empty((weeks, 2)), np.empty(weeks), np.empty((weeks, 2))
    masses, choices = np.empty((weeks, 2, 8)), plans.choices.copy()
    faced, revising = believed if hold else risk, economy.response > 0 and not hold
    ages = _first_week(economy, 0), _first_week(economy, 1)
    for week in range(weeks):
        # The fevered add to this week's risk, so they revise only what they make of last week's.
        for age in range(2):
            unsure, known = stored(choices, week, age, FEVER), stored(choices, week, age, KNOWN)
            if revising and week and risk[week - 1, age] != believed[week - 1, age]:
                belief = fever_belief(risk[week - 1, age], economy.cold_risk)
                weight = tastes.home_weight + rules.order[week, age] + belief * tastes.altruism
                loss = stakes[week, age, 0] * believed[week, age] + stakes[week, age, 1]
                usable = rules.usable[week, age]
                unsure = adjust(tastes, age, weight, (1 - belief) * loss, usable, unsure)
                store(choices, week, age, FEVER, unsure)
            load[week, age] = (
                ages[age].fever_infected * (unsure.work + unsure.leisure)
                + ages[age].known_infected * (known.work + known.leisure)
                + ages[age].serious * economy.serious_contact
            )
        total = economy.shares[0] * load[week, 0] + economy.shares[1] * load[week, 1]
        shortage[week] = _shortage(economy, ages[0].serious, ages[1].serious)
        for age in range(2):
            own = rules.own_spread[week, age] * load[week, age]
            risk[week, age] = -math.expm1(-rules.common_spread[week, age] * total - own)
            well, unsure = stored(choices, week, age, HEALTHY), stored(choices, week, age, FEVER)
            if revising and risk[week, age] != believed[week, age]:
                weight = tastes.home_weight + rules.order[week, age]
                loss = stakes[week, age, 0] * risk[week, age] + stakes[week, age, 1]
                well = adjust(tastes, age, weight, loss, rules.usable[week, age], well)
                store(choices, week, age, HEALTHY, well)
            now, course = ages[age], economy.actual[age]
            for state in range(8):
                masses[week, age, state] = now[state]
            exposure = now.healthy * (well.work + well.leisure)
            exposure += now.fever_healthy * (unsure.work + unsure.leisure)
            fevers = exposure * faced[week, age], exposure * economy.cold_risk
            death = death_chance(course, shortage[week])
            later = _next_week(now, course, fevers, rules.testing[week, age], death)
            ages = (later, ages[1]) if age == 0 else (ages[0], later)
    return Simulation(risk, shortage, load, masses, choices)


@kernel
def _first_week(economy: Economy, age: int) -> Masses:
    """The seeds have a fever, and so do as many of the rest as normally have a cold."""
    normal = choose(economy.tastes, age, economy.tastes.home_weight, 0.0, 1.0)
    infected = economy.seeds[age]
    colds = (1 - infected) * (normal.work + normal.leisure) * economy.cold_risk
    return Masses(1 - infected - colds, colds, infected, 0.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def _shortage(economy: Economy, serious_young: float, serious_old: float) -> float:
    demand = economy.shares[0] * economy.bed_use[0] * serious_young
    demand += economy.shares[1] * economy.bed_use[1] * serious_old
    return 1 - economy.beds / demand if demand > economy.beds else 0.0


@kernel
def _next_week(
    now: Masses, course: Course, fevers: tuple[float, float], testing: float, death: float
) -> Masses:
    """``fevers`` are the new infections and colds. Recovery comes before worsening or death."""
    infections, colds = fevers
    mild = now.fever_infected + now.known_infected
    still_mild = (1 - course.mild_recovery) * mild
    still_serious = (1 - course.serious_recovery) * now.serious
    recoveries = course.mild_recovery * mild + course.serious_recovery * now.serious
    susceptible, survival = now.healthy + now.fever_healthy, course.survival
    return Masses(
        survival * (susceptible - infections - (1 - testing) * colds),
        survival * (1 - testing) * colds,
        survival * (1 - testing) * infections,
        survival * (testing * infections + (1 - course.worsening) * still_mild),
        survival * (course.worsening * still_mild + (1 - death) * still_serious),
        survival * (now.recovered + recoveries),
        now.dead + survival * death * still_serious,
        now.dead_other_causes + (1 - survival) * (susceptible + mild + now.serious + now.recovered),
    )
