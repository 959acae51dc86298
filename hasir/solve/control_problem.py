"""The statement of an optimal-control problem, and of its answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from hasir.kernels.arrays import Floats
from hasir.solve.equilibrium import Paths, Solution
from hasir.solve.quasi_newton import Curvature


class Dynamics(Protocol):
    """What the solver needs of a model; :class:`hasir.solve.planner.Planner` has the details."""

    def forward(self, beliefs: Paths, plans: None) -> Paths: ...
    def backward(self, beliefs: Paths) -> Floats: ...


class Shape(Protocol):
    """A smooth map from the flat vector of numbers that the planner chooses to the control."""

    def control(self, choice: Floats) -> Floats: ...

    def pull_back(self, choice: Floats, gradient: Floats) -> Floats:
        """The chain rule: a gradient in the control, as a gradient in the choice."""


class Free:
    """The choice is the control."""

    def control(self, choice: Floats) -> Floats:
        return choice

    def pull_back(self, choice: Floats, gradient: Floats) -> Floats:
        return gradient


@dataclass(frozen=True, eq=False)
class Linear:
    """At each date, a few instruments set the control: ``control[t] = choice[t] @ matrix``."""

    matrix: Floats

    def control(self, choice: Floats) -> Floats:
        control: Floats = choice.reshape(-1, len(self.matrix)).dot(self.matrix)
        return control

    def pull_back(self, choice: Floats, gradient: Floats) -> Floats:
        pulled: Floats = gradient.dot(self.matrix.T).ravel()
        return pulled


@dataclass(frozen=True)
class Cap:
    """A positive upper ``limit`` on one measure (a total) or on a slice of them (a path).

    ``key`` names the limit in messages, so the measures must be in its unit.
    """

    key: str
    measures: int | slice
    limit: float


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise ``weights @ measures`` over choices between the bounds and within the caps.

    Measures beyond the last weight count for nothing. Scale the objective and the choice so that
    a change of 1 in either is large. If the caps cannot all be met, the first that fails given
    those before it takes the blame.
    """

    weights: Sequence[float] | Floats
    lower: ArrayLike
    upper: ArrayLike
    starts: Sequence[Floats]
    """Flat choices to start from. The best of the optima that they lead to is the answer."""
    caps: Sequence[Cap] = ()
    shape: Shape = field(default_factory=Free)

    @property
    def bounds(self) -> Floats:
        """The lower bounds in row 0 and the upper in row 1."""
        bounds = np.empty((2, len(self.starts[0])))
        bounds[0], bounds[1] = self.lower, self.upper
        return bounds


@dataclass(frozen=True, eq=False)
class Start:
    """Where a search begins. One taken from a neighbouring problem is a warm start."""

    choice: Floats
    multipliers: Floats | None = None
    """For each measure, the fall in the objective if its cap rose by one unit."""
    curvature: Curvature | None = None


@dataclass(frozen=True)
class Optimum(Solution):
    """A solved problem. ``beliefs`` holds its ``control`` and the ``prices`` of the measures."""

    choice: Floats
    objective: float
    multipliers: Floats
    """For each measure, the fall in the objective if its cap rose by one unit."""
    curvature: Curvature
    projected_gradient: float
    cap_gap: float
    """The largest relative excess over a cap, or slack under one that has a price."""
    evaluations: int
    """Forward and backward passes, over all starts."""
    start_spread: float = 0.0
    """How much worse the worst local optimum was."""
    starts: int = 1
    """How many starts led to one."""
