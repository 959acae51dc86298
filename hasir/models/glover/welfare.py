"""Costly redistribution and each group's utility (Section 3)."""

import math
from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import REORDER, kernel
from hasir.models.glover.dynamics import (
    BASIC,
    DEAD,
    FLU,
    HOSPITAL,
    LUXURY,
    OLD,
    RECOVERED,
    healthy,
    inlined,
)
from hasir.models.glover.parameters import ByGroup, Parameters

DAYS_A_YEAR = 365


class Economy(NamedTuple):
    """What transfers and hospitals cost, and what life and sickness are worth."""

    transfer_cost: float
    hospital_cost: float
    value_of_life: float
    flu_cost: float
    hospital_stay_cost: float


class Allocation(NamedTuple):
    """Who is alive and at work in each group, and what they consume."""

    alive: ByGroup
    working: ByGroup
    consumption: float
    """Of someone not at work, c_n."""
    premium: float
    """A worker's consumption over that, c_w / c_n = 1 + T'(c_n)."""


def economy_of(p: Parameters) -> Economy:
    """The economy's constants."""
    return Economy(
        transfer_cost=p.transfer_cost,
        hospital_cost=p.bed_cost * p.hospital_capacity,
        value_of_life=p.value_of_life,
        flu_cost=p.flu_loss * p.value_of_life,
        hospital_stay_cost=p.hospital_loss * p.value_of_life,
    )


@inlined
def living(state: Floats, group: int) -> float:
    """The members of a group who are alive."""
    return float(healthy(state, group) + state[FLU, group] + state[HOSPITAL, group])


@inlined
def allocate(economy: Economy, state: Floats, mitigation: float) -> Allocation:
    """The utilitarian's transfers (equations 41 and 42).

    With a share nu at work, c_n solves c + b c^2 / 2 = net income per head, where
    b = tau (1 - nu^2) / nu. This form of the root holds at tau = 0 too.
    """
    alive = living(state, BASIC), living(state, LUXURY), living(state, OLD)
    working = healthy(state, BASIC), (1 - mitigation) * healthy(state, LUXURY), 0.0
    people, workers = alive[BASIC] + alive[LUXURY] + alive[OLD], working[BASIC] + working[LUXURY]
    income = (workers - economy.hospital_cost) / people
    price = economy.transfer_cost * (people - workers) / workers
    curvature = price * (1 + workers / people)
    consumption = 2 * income / (1 + math.sqrt(1 + 2 * curvature * income))
    return Allocation(alive, working, consumption, 1 + price * consumption)


@kernel(fastmath=REORDER)
def flows(economy: Economy, states: Floats, mitigation: Floats) -> tuple[Floats, Floats]:
    """Each group's total flow utility, and the log consumption of workers and of the rest."""
    utility, log_consumption = np.empty((mitigation.size, 3)), np.empty((mitigation.size, 2))
    for step in range(mitigation.size):
        now = states[step]
        shares = allocate(economy, now, mitigation[step])
        idle, of_work = math.log(shares.consumption), math.log(shares.premium)
        log_consumption[step, 0], log_consumption[step, 1] = idle + of_work, idle
        for g in range(3):
            utility[step, g] = (
                (idle + economy.value_of_life) * shares.alive[g]
                + of_work * shares.working[g]
                - economy.flu_cost * now[FLU, g]
                - economy.hospital_stay_cost * now[HOSPITAL, g]
            )
    return utility, log_consumption


def cure(state: Floats) -> None:
    """Make every survivor recovered, which is how they are valued past the horizon."""
    state[RECOVERED] = state[:DEAD].sum(axis=0)
    state[:RECOVERED] = 0.0


def discounting(p: Parameters, steps: int, steps_per_day: int) -> Floats:
    """The present value, in years, of each step for each group; last, of all later time."""
    step = 1 / (steps_per_day * DAYS_A_YEAR)
    years = step * np.arange(steps + 1)[:, None]
    during = np.minimum(years, p.policy_days / DAYS_A_YEAR)
    later = np.array(p.later_discount_rate)
    factors = np.exp(-p.discount_rate * during - later * (years - during))
    return np.vstack([step * factors[:-1], step * factors[-1] / -np.expm1(-later * step)])
