"""The compiled passes over time: households' policies, and the distribution that follows them."""

from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import (
    Lottery,
    add_multiple,
    copy_into,
    distribution_step,
    places_of,
)
from hasir.kernels.egm import HOURS, Workspace, egm_step, workspace
from hasir.kernels.interpolation import Indices, interpolate
from hasir.kernels.jit import REORDER, kernel
from hasir.models.aiyagari.firms import Prices
from hasir.models.aiyagari.household import Households, problem_at


class Policies(NamedTuple):
    """Savings, as lotteries, and hours, by date, type and node. Fixed hours have one date."""

    lower: Indices
    weight: Floats
    hours: Floats

    @classmethod
    def empty(cls, households: Households, horizon: int) -> "Policies":
        states = (len(households.productivity), len(households.grid))
        hours = np.ones((horizon if households.situation.frisch else 1, *states))
        return cls(np.empty((horizon, *states), np.uint32), np.empty((horizon, *states)), hours)


class Census(NamedTuple):
    """Totals at each date (rows), by wealth at its start or by type (columns)."""

    people: Floats
    consumption: Floats
    consumption_by_type: Floats
    masses: Floats
    """The whole distribution at each of the dates asked for."""


@kernel
def solve_backward(
    households: Households, prices: Prices[Floats], terminal: Floats, policies: Policies
) -> None:
    """Fill ``policies``, from the marginal value ``terminal`` of wealth after the last date."""
    step, following = workspace(*terminal.shape), terminal
    for date in range(policies.weight.shape[0] - 1, -1, -1):
        problem = problem_at(households, prices.interest_rate[date], prices.wage[date])
        moves = Lottery(policies.lower[date], policies.weight[date])
        egm_step(problem, following, Workspace(moves, *step[1:]))
        following = step.marginal_value
        for row in range(terminal.shape[0] if households.situation.frisch else 0):
            copy_into(step.policy[row, HOURS], policies.hours[date, row])


@kernel(fastmath=REORDER)
def move_forward(households: Households, policies: Policies, initial: Floats) -> Floats:
    """Rows of end-of-period wealth, efficiency hours and the mass that ends at the top node."""
    horizon, types, nodes = policies.weight.shape
    mass, totals = initial, np.zeros((3, horizon))
    for date in range(horizon):
        moves, hours = _on(policies, date)
        following = distribution_step(mass, moves, households.transition)
        for row in range(types):
            totals[0, date] += _dot(following[row], households.grid)
            totals[1, date] += households.productivity[row] * _dot(mass[row], hours[row])
            totals[2, date] += following[row, nodes - 1]
        mass = following
    return totals


@kernel(fastmath=REORDER)
def take_census(
    households: Households,
    prices: Prices[Floats],
    policies: Policies,
    initial: Floats,
    dates: Indices,
) -> Census:
    """The forward pass again, keeping who holds and who consumes what."""
    (horizon, types, nodes), grid, mass = policies.weight.shape, households.grid, initial
    savings = np.empty(nodes)
    people, spending = np.zeros((horizon, nodes)), np.zeros((horizon, nodes))
    by_type, masses = np.empty((horizon, types)), np.zeros((dates.size, types, nodes))
    for date in range(horizon):
        for at in range(dates.size):
            add_multiple(1.0 if dates[at] == date else 0.0, mass.ravel(), masses[at].ravel())
        (moves, hours), gross = _on(policies, date), 1.0 + prices.interest_rate[date]
        for row in range(types):
            interpolate(grid, places_of(moves, row), savings)
            pay, total = prices.wage[date] * households.productivity[row], 0.0
            for i in range(nodes):
                spent = mass[row, i] * (gross * grid[i] + pay * hours[row, i] - savings[i])
                people[date, i] += mass[row, i]
                spending[date, i] += spent
                total += spent
            by_type[date, row] = total
        mass = distribution_step(mass, moves, households.transition)
    return Census(people, spending, by_type, masses)


@kernel(inline="always")
def _on(policies: Policies, date: int) -> tuple[Lottery, Floats]:
    hours = policies.hours[min(date, policies.hours.shape[0] - 1)]
    return Lottery(policies.lower[date], policies.weight[date]), hours


@kernel(fastmath=REORDER)
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total
