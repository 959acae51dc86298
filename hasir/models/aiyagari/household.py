"""Households, with budget ``c + a' = (1 + r) a + w e n`` and ``a' >= 0``, at given prices."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import Lottery
from hasir.kernels.egm import CONSUMPTION, HOURS, SAVINGS, Problem, Situation, Workspace
from hasir.kernels.euler import MOST_STEPS, stationary_policy
from hasir.kernels.interpolation import resample
from hasir.kernels.jit import kernel
from hasir.kernels.stationary import stationary_distribution
from hasir.models.aiyagari.firms import Prices

_FINEST = 1e-13


class Households(NamedTuple):
    """Tastes and risks, and the productivity ``e`` of each type."""

    grid: Floats
    transition: Floats
    beta: float
    situation: Situation
    productivity: Floats

    def on_fewer_nodes(self, nodes: int) -> "Households":
        """The same people on at most that many of the grid's nodes."""
        nodes = min(nodes, self.grid.size)
        return self._replace(grid=self.grid[np.arange(nodes) * (self.grid.size - 1) // (nodes - 1)])


@dataclass(frozen=True, eq=False)
class SteadyState:
    """The policy functions and the distribution of people who face the same prices for ever."""

    households: Households
    prices: Prices[float]
    step: Workspace
    mass: Floats
    """By type and by wealth at the start of the period."""

    @property
    def grid(self) -> Floats:
        return self.households.grid

    @property
    def moves(self) -> Lottery:
        return self.step.moves

    @property
    def savings(self) -> Floats:
        return self.step.policy[:, SAVINGS]

    @property
    def hours(self) -> Floats:
        return self.step.policy[:, HOURS]

    @cached_property
    def consumption_policy(self) -> Floats:
        return self.step.policy[:, CONSUMPTION].copy()

    @cached_property
    def efficiency_hours(self) -> Floats:
        return self.households.productivity[:, None] * self.hours

    @cached_property
    def capital(self) -> float:
        return float((self.mass @ self.grid).sum())

    @cached_property
    def labour(self) -> float:
        return float(np.vdot(self.mass, self.efficiency_hours))

    @cached_property
    def consumption(self) -> float:
        return float(np.vdot(self.mass, self.consumption_policy))

    @property
    def mass_at_top(self) -> float:
        return float(self.mass[:, -1].sum())


@kernel
def problem_at(households: Households, interest_rate: float, wage: float) -> Problem:
    """The households' problem at these prices."""
    grid, transition, beta, situation, productivity = households
    gross_return = np.full((1, grid.size), 1.0 + interest_rate)
    cash = (1.0 + interest_rate) * grid.reshape(1, -1)
    return Problem(grid, transition, beta, situation, cash, gross_return, wage * productivity)


def at_given_prices(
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
    problem, guess, mass = problem_at(households, *prices), None, None
    if near is not None:
        guess = resample(near.grid, near.step.inverse, households.grid)
        mass = near.mass if near.grid is households.grid else None
    step = stationary_policy(problem, tolerance, most_steps, guess)
    moves = step.moves
    mass = stationary_distribution(moves, problem.transition, guess=mass, tolerance=tolerance)
    if not (moves.lower[:, 0].any() or moves.weight[:, 0].any()):  # nobody ever starts to save
        mass[:, 0], mass[:, 1:] = mass.sum(axis=1), 0.0
    return SteadyState(households, prices, step, mass)
