"""The endogenous grid method (Carroll) for a household that saves and may choose its hours.

It maximises ``c^(1 - sigma) / (1 - sigma) - n^(1 + 1/frisch) / (1 + 1/frisch) + beta E[V(a')]``
subject to ``c + a' = cash(a) + pay n``, with ``a'`` between the ends of the grid.
"""

from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import mix
from hasir.kernels.interpolation import Indices, interpolate, locate
from hasir.kernels.jit import REORDER, kernel
from hasir.kernels.utility import power, powers


class Household(NamedTuple):
    """Tastes and risks. A ``frisch`` elasticity of 0 fixes hours at 1."""

    grid: Floats
    transition: Floats
    """The chance of moving from the row's type to the column's."""
    beta: float
    risk_aversion: float
    frisch: float = 0.0


class Budget(NamedTuple):
    """What a household has to spend in one period."""

    cash: Floats
    """At each node: wealth after interest, taxes and transfers."""
    gross_return: Floats
    """At each node: the derivative of ``cash`` in wealth."""
    pay: Floats
    """For each type: earnings from one unit of hours."""


class Choices(NamedTuple):
    """One period's choices by type and node. Savings are held as a lottery on the grid."""

    consumption: Floats
    hours: Floats
    lower: Indices
    weight: Floats
    marginal_value: Floats
    """Of wealth at the start of the period: ``gross_return * u'(consumption)``."""


class Endogenous(NamedTuple):
    """By type and node of *savings*: the choices and cash that make those savings optimal."""

    expected: Floats
    """Next period's expected marginal value."""
    consumption: Floats
    hours: Floats
    cash: Floats


@kernel
def workspace(types: int, nodes: int) -> tuple[Choices, Endogenous]:
    """Arrays for :func:`egm_step` to fill."""
    block = np.empty((8, types, nodes))
    block[:2].fill(1.0)
    choices = Choices(block[2], block[0], np.empty((types, nodes), np.uint32), block[3], block[4])
    return choices, Endogenous(block[5], block[6], block[1], block[7])


@kernel(fastmath=REORDER)
def egm_step(
    household: Household, budget: Budget, following: Floats, out: Choices, points: Endogenous
) -> None:
    """Fill ``out`` and ``points``, given next period's marginal value, which may be ``out``'s."""
    mix(household.transition, following, points.expected)
    for row in range(following.shape[0]):
        _invert_euler(household, budget.pay[row], points, row)
        locate(points.cash[row], budget.cash, out.lower[row], out.weight[row])
        _spend(household, budget, points, out, row)
        marginal_value = out.marginal_value[row]
        powers(out.consumption[row], household.risk_aversion, marginal_value)
        for i in range(marginal_value.size):
            marginal_value[i] = budget.gross_return[i] / marginal_value[i]


@kernel(fastmath=REORDER)
def _invert_euler(household: Household, pay: float, points: Endogenous, row: int) -> None:
    """Solve ``u'(c) = beta E[V']`` and ``n^(1/frisch) = pay u'(c)`` at each node of savings."""
    grid, expected = household.grid, points.expected[row]
    consumption, hours, cash = points.consumption[row], points.hours[row], points.cash[row]
    for i in range(grid.size):
        cash[i] = 1.0 / (household.beta * expected[i])
    powers(cash, 1.0 / household.risk_aversion, consumption)
    if household.frisch > 0.0:
        for i in range(grid.size):
            cash[i] = pay * household.beta * expected[i]
        powers(cash, household.frisch, hours)
    for i in range(grid.size):
        cash[i] = grid[i] + consumption[i] - pay * hours[i]


@kernel(fastmath=REORDER)
def _spend(
    household: Household, budget: Budget, points: Endogenous, out: Choices, row: int
) -> None:
    """Interpolate savings and hours, and consume the rest."""
    grid, cash, pay = household.grid, budget.cash, budget.pay[row]
    consumption, hours = out.consumption[row], out.hours[row]
    interpolate(grid, out.lower[row], out.weight[row], consumption)
    if household.frisch > 0.0:
        interpolate(points.hours[row], out.lower[row], out.weight[row], hours)
        for end, direction in ((0, 1), (grid.size - 1, -1)):
            i, guess = end, points.hours[row, end]
            while 0 <= i < grid.size and direction * (points.cash[row, end] - cash[i]) > 0.0:
                hours[i] = guess = _static_hours(household, cash[i] - grid[end], pay, guess)
                i += direction
    for i in range(grid.size):
        consumption[i] = cash[i] - consumption[i] + pay * hours[i]


@kernel(fastmath=REORDER)
def _static_hours(household: Household, cash: float, pay: float, guess: float) -> float:
    """The hours of someone at an end of the grid, who consumes ``cash + pay n``.

    Newton's method on ``n = (pay c^-sigma)^frisch``, which is concave in ``n`` and so is
    approached from below after the first step.
    """
    if pay == 0.0:
        return 0.0
    curvature = household.risk_aversion * household.frisch
    wanted_at_one, least = power(pay, household.frisch), max(-cash / pay, 0.0)
    hours = guess if guess > least else 2.0 * least + 1e-3
    for _ in range(200):
        consumption = cash + pay * hours
        wanted = wanted_at_one / power(consumption, curvature)
        step = (wanted - hours) * consumption / (consumption + curvature * pay * wanted)
        hours = max(hours + step, 0.5 * (least + hours))
        if not abs(step) > 1e-8 * hours:  # and the next step would be its square
            break
    return hours
