"""The forward step: tomorrow's distribution and today's totals, given today's policies."""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import add_newborns, mix
from hasir.kernels.interpolation import Places, empty_places, locate, scatter
from hasir.kernels.jit import in_turn, inner, kernel, prange, shared, signed
from hasir.models.hur.records import (
    INFECTED,
    RECOVERED,
    SUBSIDISED,
    SUSCEPTIBLE,
    Contagion,
    Households,
    PolicyFunctions,
    Terms,
    Total,
    Virus,
    vaccination_chance,
)


@shared
def infection_risk(virus: Virus, infected: float, consumption: float, hours: float) -> Contagion:
    """The risk from the infected, their outside consumption and their outside hours."""
    treated = virus.capacity / infected if infected > virus.capacity else 1.0
    return Contagion(
        virus.consumption * consumption,
        virus.work * hours,
        virus.other * infected,
        virus.exit_rate,
        virus.fatality * (treated + virus.untreated * (1.0 - treated)),
        virus.waning,
        virus.campaign,
    )


@in_turn
@kernel(parallel=True)
def step_forward(
    people: Households,
    terms: Terms,
    virus: Virus,
    policies: PolicyFunctions,
    mass: Floats,
    following: Floats,
    totals: Floats,
) -> None:
    """Write next period's distribution, and this period's ``totals[total, health, type]``.

    Infections follow from what the infected really do, whatever was believed. With no virus, pass
    arrays with one state of health and ``Virus()``.
    """
    sick, saved = _add_up_the_infected(people, terms, policies, mass, totals), np.empty(mass.shape)
    for kind in prange(mass.shape[1]):
        room = _room(people.grid.size)
        _move_type(people, terms, virus, sick, policies, mass, signed(kind), saved, totals, room)
    _age(people, terms, saved, following)


@inner(makes_arrays=True)
def _age(people: Households, terms: Terms, saved: Floats, following: Floats) -> None:
    """Draw next period's ages and wages, and add the newborns."""
    arrivals = people.transition.T.copy()
    for health in range(saved.shape[0]):
        mix(arrivals, saved[health], following[health])
    add_births(people, terms.inheritance, following[SUSCEPTIBLE])


@inner
def _add_up_the_infected(
    people: Households, terms: Terms, policies: PolicyFunctions, mass: Floats, totals: Floats
) -> tuple[float, float, float]:
    """Start the totals with theirs, and return their number, outside consumption and hours."""
    totals.fill(0.0)
    infected, shopping, working = 0.0, 0.0, 0.0
    for health in range(INFECTED, min(INFECTED + 1, mass.shape[0])):
        for kind in range(mass.shape[1]):
            _add_up(people, terms, policies, mass, health, kind, totals)
            infected += totals[Total.PEOPLE.value, health, kind]
            shopping += totals[Total.OUTSIDE_CONSUMPTION.value, health, kind]
            working += totals[Total.OUTSIDE_HOURS.value, health, kind]
    return infected, shopping, working


@inner(makes_arrays=True)
def _room(nodes: int) -> tuple[Places, Floats]:
    return empty_places(nodes), np.empty((3, nodes))


@inner
def _move_type(
    people: Households,
    terms: Terms,
    virus: Virus,
    sick: tuple[float, float, float],
    policies: PolicyFunctions,
    mass: Floats,
    kind: int,
    saved: Floats,
    totals: Floats,
    room: tuple[Places, Floats],
) -> None:
    """Complete one type's totals, and write its people by next period's health and wealth."""
    contagion = infection_risk(virus, *sick)
    for health in range(mass.shape[0]):
        if health != INFECTED:
            _add_up(people, terms, policies, mass, health, kind, totals)
    places, rows = room
    _save(people, contagion, policies, mass, kind, saved, places, rows)
    caught = rows[0]
    if mass.shape[0] > 1:
        fatality = min(people.fatality[kind] * contagion.crowding, 1.0)
        totals[Total.LEAVING.value, SUSCEPTIBLE, kind] = caught.sum()
        vaccination = vaccination_chance(people, contagion, kind)
        _change_immunity(
            saved[SUSCEPTIBLE, kind], saved[RECOVERED, kind], vaccination, contagion.waning
        )
        _change_health(
            saved[INFECTED, kind], saved[RECOVERED, kind], caught, contagion.exit_rate, fatality
        )
        totals[Total.LEAVING.value, INFECTED, kind] = (
            fatality * contagion.exit_rate * totals[Total.PEOPLE.value, INFECTED, kind]
        )


@kernel
def add_births(people: Households, inheritance: float, mass: Floats) -> None:
    """Add a period's newborns to ``mass[type, node]``: heirs, and the rest with nothing."""
    add_newborns(people.grid, people.births, people.heirs, inheritance, mass)
    add_newborns(people.grid, people.births, 1.0 - people.heirs, 0.0, mass)


@inner
def _add_up(
    people: Households,
    terms: Terms,
    policies: PolicyFunctions,
    mass: Floats,
    health: int,
    kind: int,
    totals: Floats,
) -> None:
    efficiency, outside = people.efficiency[health, kind], people.outside[health, kind]
    for option in range(policies.savings.shape[2]):
        heads = wealth = saving = shopping = hours = hours_outside = 0.0
        for i in range(people.grid.size):
            many = mass[health, kind, i] * _share(policies.take_up[health, kind, i], option)
            worked = policies.hours[health, kind, option, i]
            heads += many
            wealth += many * people.grid[i]
            saving += many * policies.savings[health, kind, option, i]
            shopping += many * policies.consumption[health, kind, option, i]
            hours += many * worked
            hours_outside += many * min(outside * worked, terms.outside_cap)
        takers = heads if option == SUBSIDISED else 0.0
        consumption = shopping
        if people.home_consumption > 0.0:
            pay = terms.wage * (1.0 - terms.labour_tax) * efficiency * hours
            grants = 0.0 if efficiency > 0.0 else heads * terms.pension
            means = (1.0 + terms.interest) * wealth + pay + grants + terms.subsidy * takers
            consumption = (means - saving) / (1.0 + terms.consumption_tax)
        totals[Total.PEOPLE.value, health, kind] += heads
        totals[Total.WEALTH.value, health, kind] += wealth
        totals[Total.SAVINGS.value, health, kind] += saving
        totals[Total.CONSUMPTION.value, health, kind] += consumption
        totals[Total.OUTSIDE_CONSUMPTION.value, health, kind] += shopping
        totals[Total.HOURS.value, health, kind] += hours
        totals[Total.OUTSIDE_HOURS.value, health, kind] += hours_outside
        totals[Total.TAKERS.value, health, kind] += takers


@inner
def _save(
    people: Households,
    contagion: Contagion,
    policies: PolicyFunctions,
    mass: Floats,
    kind: int,
    saved: Floats,
    places: Places,
    room: Floats,
) -> None:
    """Move one type to its savings, by health. The newly infected go to row 0 of ``room``."""
    healths, _, nodes = mass.shape
    infected, movers, caught = room[0], room[1], room[2]
    infected.fill(0.0)
    work_risk = contagion.work * people.outside[SUSCEPTIBLE, kind]
    for health in range(healths):
        saved[health, kind].fill(0.0)
        exposed = health == SUSCEPTIBLE and healths > 1
        for option in range(policies.savings.shape[2]):
            for i in range(nodes):
                many = mass[health, kind, i] * _share(policies.take_up[health, kind, i], option)
                shopping = contagion.shopping * policies.consumption[health, kind, option, i]
                working = work_risk * policies.hours[health, kind, option, i]
                caught[i] = (
                    many * min(shopping + working + contagion.other, 1.0) if exposed else 0.0
                )
                movers[i] = many - caught[i]
            first, stop = _occupied(movers, caught)
            locate(people.grid, policies.savings[health, kind, option][first:stop], places)
            scatter(movers[first:stop], places, saved[health, kind])
            if exposed:
                scatter(caught[first:stop], places, infected)


@inner(forceinline=True)
def _occupied(movers: Floats, caught: Floats) -> tuple[int, int]:
    """The range of nodes outside which there is nobody."""
    first, stop = movers.size, 0
    for i in range(movers.size):
        anyone = movers[i] + caught[i] != 0.0
        first, stop = min(first, i if anyone else movers.size), max(stop, i + 1 if anyone else 0)
    return first, stop


@inner
def _change_immunity(spared: Floats, immune: Floats, vaccination: float, waning: float) -> None:
    """Some of those who escaped infection are vaccinated, and some of the immune cease to be."""
    for i in range(spared.size):
        immunised = vaccination * spared[i] - waning * immune[i]
        spared[i] -= immunised
        immune[i] += immunised


@inner
def _change_health(
    sick: Floats, immune: Floats, caught: Floats, exit_rate: float, fatality: float
) -> None:
    """Equation 3: infections end in recovery or death, and the newly infected join the sick."""
    for i in range(sick.size):
        immune[i] += exit_rate * (1.0 - fatality) * sick[i]
        sick[i] = (1.0 - exit_rate) * sick[i] + caught[i]


@inner(forceinline=True)
def _share(take_up: float, option: int) -> float:
    return take_up if option == SUBSIDISED else 1.0 - take_up
