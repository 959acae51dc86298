"""The compiled passes over time: households' plans, and the distribution that follows them."""

from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import add_multiple, mix, scatter
from hasir.kernels.egm import Choices, egm_step, workspace
from hasir.kernels.interpolation import Indices, interpolate
from hasir.kernels.jit import REORDER, kernel
from hasir.models.aiyagari.firms import Prices
from hasir.models.aiyagari.household import Households, budget_at


class Plans(NamedTuple):
    """Savings, as lotteries, and hours, by date, type and node. Fixed hours have one date."""

    lower: Indices
    weight: Floats
    hours: Floats

    @classmethod
    def empty(cls, households: Households, horizon: int) -> "Plans":
        states = (len(households.productivity), len(households.problem.grid))
        hours = np.empty((horizon, *states)) if households.problem.frisch else np.ones((1, *states))
        return cls(np.empty((horizon, *states), np.uint32), np.empty((horizon, *states)), hours)


class Census(NamedTuple):
    """Totals at each date (rows), by wealth at its start or by type (columns)."""

    people: Floats
    consumption: Floats
    consumption_by_type: Floats
    masses: Floats
    """The whole distribution at each of the dates asked for."""


@kernel
def plan_backward(
    households: Households, prices: Prices[Floats], terminal: Floats, plans: Plans
) -> None:
    """Fill ``plans``, from the marginal value ``terminal`` of wealth after the last date."""
    scratch, points = workspace(*terminal.shape)
    following = terminal
    for date in range(plans.weight.shape[0] - 1, -1, -1):
        budget = budget_at(households, prices.interest_rate[date], prices.wage[date])
        hours = plans.hours[min(date, plans.hours.shape[0] - 1)]
        choices = Choices(
            scratch.consumption,
            hours,
            plans.lower[date],
            plans.weight[date],
            scratch.marginal_value,
        )
        egm_step(households.problem, budget, following, choices, points)
        following = scratch.marginal_value


@kernel(fastmath=REORDER)
def move_forward(households: Households, plans: Plans, initial: Floats) -> Floats:
    """Rows of end-of-period wealth, efficiency hours and the mass that ends at the top node."""
    horizon, types, nodes = plans.weight.shape
    grid, arrivals = households.problem.grid, households.problem.transition.T.copy()
    mass, saved, totals = initial.copy(), np.empty((types, nodes)), np.zeros((3, horizon))
    for date in range(horizon):
        hours = plans.hours[min(date, plans.hours.shape[0] - 1)]
        _save(plans, date, mass, saved)
        for row in range(types):
            totals[0, date] += _dot(saved[row], grid)
            totals[1, date] += households.productivity[row] * _dot(mass[row], hours[row])
            totals[2, date] += saved[row, nodes - 1]
        mix(arrivals, saved, mass)
    return totals


@kernel(fastmath=REORDER)
def take_census(
    households: Households, prices: Prices[Floats], plans: Plans, initial: Floats, dates: Indices
) -> Census:
    """The forward pass again, keeping who holds and who consumes what."""
    horizon, types, nodes = plans.weight.shape
    grid, arrivals = households.problem.grid, households.problem.transition.T.copy()
    mass, saved, savings = initial.copy(), np.empty((types, nodes)), np.empty(nodes)
    people, spending = np.zeros((horizon, nodes)), np.zeros((horizon, nodes))
    by_type, masses = np.empty((horizon, types)), np.zeros((dates.size, types, nodes))
    for date in range(horizon):
        for at in range(dates.size):
            add_multiple(1.0 if dates[at] == date else 0.0, mass.ravel(), masses[at].ravel())
        hours, gross = (
            plans.hours[min(date, plans.hours.shape[0] - 1)],
            1 + prices.interest_rate[date],
        )
        for row in range(types):
            interpolate(grid, plans.lower[date, row], plans.weight[date, row], savings)
            pay, total = prices.wage[date] * households.productivity[row], 0.0
            for i in range(nodes):
                spent = mass[row, i] * (gross * grid[i] + pay * hours[row, i] - savings[i])
                people[date, i] += mass[row, i]
                spending[date, i] += spent
                total += spent
            by_type[date, row] = total
        _save(plans, date, mass, saved)
        mix(arrivals, saved, mass)
    return Census(people, spending, by_type, masses)


@kernel
def _save(plans: Plans, date: int, mass: Floats, saved: Floats) -> None:
    saved.fill(0.0)
    for row in range(mass.shape[0]):
        scatter(mass[row], plans.lower[date, row], plans.weight[date, row], saved[row])


@kernel(fastmath=REORDER)
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total
