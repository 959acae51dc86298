"""The compiled passes over time: households' policies, and the distribution that follows them."""

from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import add_multiple, advance
from hasir.kernels.egm import HOURS, SAVINGS, egm_step, workspace
from hasir.kernels.interpolation import Indices
from hasir.kernels.jit import REORDER, kernel
from hasir.kernels.utility import powers
from hasir.models.aiyagari.firms import Prices
from hasir.models.aiyagari.household import Households, problem_at


class Policies(NamedTuple):
    """Savings and hours by date, type and node. Fixed hours have one date."""

    savings: Floats
    hours: Floats

    @classmethod
    def empty(cls, households: Households, horizon: int) -> "Policies":
        states = (len(households.productivity), len(households.grid))
        hours = np.ones((horizon if households.situation.frisch else 1, *states))
        return cls(np.empty((horizon, *states)), hours)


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
    for date in range(policies.savings.shape[0] - 1, -1, -1):
        problem = problem_at(households, prices.interest_rate[date], prices.wage[date])
        egm_step(problem, following, step)
        following = step.marginal_value
        for row in range(terminal.shape[0]):
            powers(step.policy[row, SAVINGS], 1.0, policies.savings[date, row])
            if households.situation.frisch:
                powers(step.policy[row, HOURS], 1.0, policies.hours[date, row])


@kernel(fastmath=REORDER)
def move_forward(households: Households, policies: Policies, initial: Floats) -> Floats:
    """Rows of end-of-period wealth, efficiency hours and the mass that ends at the top node."""
    horizon, types, nodes = policies.savings.shape
    mass, totals = initial.copy(), np.zeros((3, horizon))
    for date in range(horizon):
        savings, hours = policies.savings[date], _on(policies.hours, date)
        for row in range(types):
            totals[0, date] += _dot(mass[row], savings[row])
            totals[1, date] += households.productivity[row] * _dot(mass[row], hours[row])
        advance(households.grid, savings, households.transition, mass)
        totals[2, date] = mass[:, nodes - 1].sum()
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
    (horizon, types, nodes), grid, mass = policies.savings.shape, households.grid, initial.copy()
    people, spending = np.zeros((horizon, nodes)), np.zeros((horizon, nodes))
    by_type, masses = np.empty((horizon, types)), np.zeros((dates.size, types, nodes))
    for date in range(horizon):
        for at in range(dates.size):
            add_multiple(1.0 if dates[at] == date else 0.0, mass.ravel(), masses[at].ravel())
        savings, hours = policies.savings[date], _on(policies.hours, date)
        gross = 1.0 + prices.interest_rate[date]
        for row in range(types):
            pay, total = prices.wage[date] * households.productivity[row], 0.0
            for i in range(nodes):
                spent = mass[row, i] * (gross * grid[i] + pay * hours[row, i] - savings[row, i])
                people[date, i] += mass[row, i]
                spending[date, i] += spent
                total += spent
            by_type[date, row] = total
        advance(grid, savings, households.transition, mass)
    return Census(people, spending, by_type, masses)


@kernel(inline="always")
def _on(hours: Floats, date: int) -> Floats:
    return hours[min(date, hours.shape[0] - 1)]  # type: ignore[no-any-return]


@kernel(fastmath=REORDER)
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total
