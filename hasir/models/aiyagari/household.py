"""Households, with budget ``c + a' = (1 + r) a + w e n`` and ``a' >= 0``, at given prices."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import Lottery
from hasir.kernels.egm import Budget, Choices, Endogenous, Household
from hasir.kernels.euler import MOST_STEPS, stationary_choices
from hasir.kernels.household import lottery_of, savings_of
from hasir.kernels.interpolation import resample
from hasir.kernels.jit import kernel
from hasir.kernels.stationary import stationary_distribution
from hasir.models.aiyagari.firms import Prices

_FINEST = 1e-13


class Households(NamedTuple):
    """Everyone's common problem, and the productivity ``e`` of each type."""

    problem: Household
    productivity: Floats

    def on_fewer_nodes(self, nodes: int) -> "Households":
        """The same people on at most that many of the grid's nodes."""
        grid = self.problem.grid
        nodes = min(nodes, grid.size)
        kept = np.arange(nodes) * (grid.size - 1) // (nodes - 1)
        return Households(self.problem._replace(grid=grid[kept]), self.productivity)


@dataclass(frozen=True, eq=False)
class SteadyState:
    """Choices and the distribution of people who face the same prices for ever."""

    households: Households
    prices: Prices[float]
    choices: Choices
    points: Endogenous
    mass: Floats
    """By type and by wealth at the start of the period."""

    @property
    def grid(self) -> Floats:
        return self.households.problem.grid

    @property
    def moves(self) -> Lottery:
        return lottery_of(self.choices)

    @cached_property
    def savings(self) -> Floats:
        return savings_of(self.grid, self.moves)

    @cached_property
    def efficiency_hours(self) -> Floats:
        return self.households.productivity[:, None] * self.choices.hours

    @cached_property
    def capital(self) -> float:
        return float((self.mass @ self.grid).sum())

    @cached_property
    def labour(self) -> float:
        return float(np.vdot(self.mass, self.efficiency_hours))

    @cached_property
    def consumption(self) -> float:
        return float(np.vdot(self.mass, self.choices.consumption))

    @property
    def mass_at_top(self) -> float:
        return float(self.mass[:, -1].sum())


@kernel
def budget_at(households: Households, interest_rate: float, wage: float) -> Budget:
    """What people have to spend at these prices."""
    grid, gross_return = households.problem.grid, 1.0 + interest_rate
    returns = np.full(grid.size, gross_return)
    return Budget(gross_return * grid, returns, wage * households.productivity)


def at_rest(
    households: Households,
    prices: Prices[float],
    tolerance: float,
    near: SteadyState | None = None,
    most_steps: int = MOST_STEPS,
) -> SteadyState:
    """Solve the households' side alone, starting from a solution ``near`` it on any grid.

    ``tolerance`` is on one period's change. The error in wealth is larger by the time it takes to
    forget a windfall, which is 10,000 periods and more as ``beta (1 + r)`` nears 1.
    """
    tolerance = max(tolerance, _FINEST)
    problem, consumption, mass = households.problem, None, None
    if near is not None:
        consumption = resample(near.grid, near.choices.consumption, problem.grid)
        mass = near.mass if near.grid is problem.grid else None
    budget = budget_at(households, *prices)
    choices, points = stationary_choices(problem, budget, tolerance, most_steps, consumption)
    moves = lottery_of(choices)
    mass = stationary_distribution(moves, problem.transition, guess=mass, tolerance=tolerance)
    if not (moves.lower[:, 0].any() or moves.weight[:, 0].any()):  # nobody ever starts to save
        mass[:, 0], mass[:, 1:] = mass.sum(axis=1), 0.0
    return SteadyState(households, prices, choices, points, mass)
