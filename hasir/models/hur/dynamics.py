"""The forward step: tomorrow's distribution and today's totals, given today's plans."""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import add_multiple
from hasir.kernels.interpolation import locate
from hasir.kernels.jit import REORDER, in_turn, kernel, prange, signed
from hasir.kernels.runs import find_runs, room_for_runs, spread
from hasir.models.hur.records import (
    CONSUMPTION,
    HOURS,
    INFECTED,
    LEAVING,
    OUTSIDE_CONSUMPTION,
    OUTSIDE_HOURS,
    PEOPLE,
    RECOVERED,
    SAVING,
    SUBSIDISED,
    SUSCEPTIBLE,
    TAKERS,
    WEALTH,
    Choices,
    Contagion,
    Households,
    Terms,
    Virus,
)


@kernel
def contagion(virus: Virus, infected: float, consumption: float, hours: float) -> Contagion:
    """The danger from the infected, their outside consumption and their outside hours."""
    treated = virus.capacity / infected if infected > virus.capacity else 1.0
    return Contagion(
        virus.consumption * consumption,
        virus.work * hours,
        virus.other * infected,
        virus.exit_rate,
        treated + virus.untreated * (1.0 - treated),
    )


@in_turn
@kernel
def step_forward(
    people: Households,
    terms: Terms,
    virus: Virus,
    choices: Choices,
    mass: Floats,
    following: Floats,
    totals: Floats,
) -> None:
    """Write next period's distribution, and this period's ``totals[total, health, type]``.

    Infections follow from what the infected really do, whatever was believed. With no virus, pass
    arrays with one state of health and ``Virus()``.
    """
    danger = _danger(people, terms, virus, choices, mass, totals)
    saved = np.empty((mass.shape[1], mass.shape[0] + 1, mass.shape[2]))
    _move(people, terms, danger, choices, mass, saved, totals)
    _age(people, terms, saved, following)


@kernel(parallel=True)
def _move(
    people: Households,
    terms: Terms,
    danger: Contagion,
    choices: Choices,
    mass: Floats,
    saved: Floats,
    totals: Floats,
) -> None:
    for kind in prange(mass.shape[1]):
        _move_type(people, terms, danger, choices, mass, signed(kind), saved[kind], totals)


@kernel
def _danger(
    people: Households, terms: Terms, virus: Virus, choices: Choices, mass: Floats, totals: Floats
) -> Contagion:
    """Start the totals with those of the infected, and return the danger that they cause."""
    totals.fill(0.0)
    infected, shopping, working = 0.0, 0.0, 0.0
    for health in range(INFECTED, min(INFECTED + 1, mass.shape[0])):
        for kind in range(mass.shape[1]):
            _add_up(people, terms, choices, mass, health, kind, totals)
            infected += totals[PEOPLE, health, kind]
            shopping += totals[OUTSIDE_CONSUMPTION, health, kind]
            working += totals[OUTSIDE_HOURS, health, kind]
    return contagion(virus, infected, shopping, working)


@kernel
def _move_type(
    people: Households,
    terms: Terms,
    danger: Contagion,
    choices: Choices,
    mass: Floats,
    kind: int,
    saved: Floats,
    totals: Floats,
) -> None:
    """Complete one type's totals, and write its people by next period's health and wealth."""
    for health in range(mass.shape[0]):
        if health != INFECTED:
            _add_up(people, terms, choices, mass, health, kind, totals)
    _save(people, danger, choices, mass, kind, saved)
    if mass.shape[0] > 1:
        fatality = min(people.fatality[kind] * danger.crowding, 1.0)
        totals[LEAVING, SUSCEPTIBLE, kind] = _change_health(saved, danger.exit_rate, fatality)
        totals[LEAVING, INFECTED, kind] = (
            fatality * danger.exit_rate * totals[PEOPLE, INFECTED, kind]
        )


@kernel(fastmath=REORDER)
def _age(people: Households, terms: Terms, saved: Floats, following: Floats) -> None:
    """Draw next period's ages and wages, and add the newborns."""
    healths, types, nodes = following.shape
    for health in range(healths):
        for kind in range(types):
            arrivals = following[health, kind]
            for i in range(nodes):
                arrivals[i] = 0.0
            for before in range(types):
                add_multiple(people.transition[before, kind], saved[before, health], arrivals)
    add_newborns(people, terms.inheritance, following[SUSCEPTIBLE])


@kernel(fastmath=REORDER)
def add_newborns(people: Households, inheritance: float, mass: Floats) -> None:
    """Add a period's newborns to ``mass[type, node]``: heirs, and the rest with nothing."""
    lower, weight = np.empty(1, np.uint32), np.empty(1)
    locate(people.grid, np.full(1, inheritance), lower, weight)
    for kind in range(people.births.size):
        heirs = people.heirs * people.births[kind]
        mass[kind, 0] += people.births[kind] - heirs
        mass[kind, lower[0]] += heirs * (1.0 - weight[0])
        mass[kind, lower[0] + 1] += heirs * weight[0]


@kernel(fastmath=REORDER)
def _add_up(
    people: Households,
    terms: Terms,
    choices: Choices,
    mass: Floats,
    health: int,
    kind: int,
    totals: Floats,
) -> None:
    efficiency, outside = people.efficiency[health, kind], people.outside[health, kind]
    for option in range(choices.saving.shape[2]):
        heads = wealth = saving = shopping = hours = hours_outside = 0.0
        for i in range(people.grid.size):
            many = mass[health, kind, i] * _share(choices.take_up[health, kind, i], option)
            worked = choices.hours[health, kind, option, i]
            heads += many
            wealth += many * people.grid[i]
            saving += many * choices.saving[health, kind, option, i]
            shopping += many * choices.consumption[health, kind, option, i]
            hours += many * worked
            hours_outside += many * min(outside * worked, terms.outside_cap)
        takers = heads if option == SUBSIDISED else 0.0
        consumption = shopping
        if people.home_consumption > 0.0:
            pay = terms.wage * (1.0 - terms.labour_tax) * efficiency * hours
            grants = 0.0 if efficiency > 0.0 else heads * terms.pension
            means = (1.0 + terms.interest) * wealth + pay + grants + terms.subsidy * takers
            consumption = (means - saving) / (1.0 + terms.consumption_tax)
        totals[PEOPLE, health, kind] += heads
        totals[WEALTH, health, kind] += wealth
        totals[SAVING, health, kind] += saving
        totals[CONSUMPTION, health, kind] += consumption
        totals[OUTSIDE_CONSUMPTION, health, kind] += shopping
        totals[HOURS, health, kind] += hours
        totals[OUTSIDE_HOURS, health, kind] += hours_outside
        totals[TAKERS, health, kind] += takers


@kernel(fastmath=REORDER)
def _save(
    people: Households, danger: Contagion, choices: Choices, mass: Floats, kind: int, saved: Floats
) -> None:
    """Move one type to its savings, by health. The extra last row gets the newly infected."""
    healths, _, nodes = mass.shape
    runs, movers, caught = room_for_runs(nodes), np.empty(nodes), np.empty(nodes)
    work_risk = danger.work * people.outside[SUSCEPTIBLE, kind]
    saved.fill(0.0)
    for health in range(healths):
        exposed = health == SUSCEPTIBLE and healths > 1
        for option in range(choices.saving.shape[2]):
            for i in range(nodes):
                many = mass[health, kind, i] * _share(choices.take_up[health, kind, i], option)
                shopping = danger.shopping * choices.consumption[health, kind, option, i]
                working = work_risk * choices.hours[health, kind, option, i]
                caught[i] = many * min(shopping + working + danger.other, 1.0) if exposed else 0.0
                movers[i] = many - caught[i]
            first, stop = _occupied(movers, caught)
            find_runs(people.grid, choices.saving[health, kind, option][first:stop], runs)
            spread(movers[first:stop], runs, saved[health])
            if exposed:
                spread(caught[first:stop], runs, saved[healths])


@kernel(forceinline=True)
def _occupied(movers: Floats, caught: Floats) -> tuple[int, int]:
    """The range of nodes outside which there is nobody."""
    first, stop = movers.size, 0
    for i in range(movers.size):
        anyone = movers[i] + caught[i] != 0.0
        first, stop = min(first, i if anyone else movers.size), max(stop, i + 1 if anyone else 0)
    return first, stop


@kernel(fastmath=REORDER)
def _change_health(saved: Floats, exit_rate: float, fatality: float) -> float:
    """Apply equation 3 to what :func:`_save` left, and return the new infections."""
    sick, immune, caught, infections = saved[INFECTED], saved[RECOVERED], saved[-1], 0.0
    for i in range(sick.size):
        immune[i] += exit_rate * (1.0 - fatality) * sick[i]
        sick[i] = (1.0 - exit_rate) * sick[i] + caught[i]
        infections += caught[i]
    return infections


@kernel(forceinline=True)
def _share(take_up: float, option: int) -> float:
    return take_up if option == SUBSIDISED else 1.0 - take_up
