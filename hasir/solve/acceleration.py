"""Rules that turn a fixed-point residual into the next iterate."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.least_squares import mixing_weights


class Accelerator(Protocol):
    """A rule with a memory, so each solve needs a fresh one. Vectors are in scaled units."""

    def step(self, point: Floats, residual: Floats) -> Floats:
        """The next point, given the latest and its residual (outcome minus belief)."""


@dataclass
class Anderson:
    """Anderson mixing of the last ``depth`` steps.

    ``newton``, if given, maps a residual to an approximate Newton step. Mixing then corrects
    what the approximate Jacobian misses.
    """

    depth: int = 8
    damping: float = 0.5
    newton: Callable[[Floats], Floats] | None = None
    _points: list[Floats] = field(default_factory=list, init=False)
    _steps: list[Floats] = field(default_factory=list, init=False)

    def step(self, point: Floats, residual: Floats) -> Floats:
        step = residual if self.newton is None else self.newton(residual)
        self._points = [point, *self._points[: self.depth]]
        self._steps = [step, *self._steps[: self.depth]]
        return point + self.secant_step(step, self.damping)

    def shift(self, change: Floats) -> None:
        """Keep past steps useful when ``change`` is added to the residual at every point."""
        self._steps = [step + change for step in self._steps]

    def secant_step(self, residual: Floats, damping: float = 1.0) -> Floats:
        """The move that removes ``residual``, as far as past steps show how.

        The part that they do not explain is taken as it is, times ``damping``.
        """
        if len(self._points) < 2:
            return damping * residual
        moves, changes = np.diff(self._points, axis=0), np.diff(self._steps, axis=0)
        scaled = np.vstack([changes, residual])
        scaled /= np.abs(scaled).max() or 1.0  # so that no square overflows
        weights = mixing_weights(scaled[:-1] @ scaled.T, len(changes))
        return np.asarray(damping * residual - weights @ (moves + damping * changes))


@dataclass
class Aitken:
    """Damped iteration, ``x + w r``, with the weight fitted to the last two residuals.

    The rule is ``w <- -w r0.(r - r0) / |r - r0|^2``, kept between ``least`` and 1, after
    ``plain_steps`` steps with ``w = 1``. Each point lies between the last belief and its outcome,
    so probabilities stay probabilities, and a step costs two inner products. It suits cheap passes
    whose outcomes overshoot.
    """

    least: float = 0.02
    plain_steps: int = 2
    _weight: float = field(default=1.0, init=False)
    _count: int = field(default=0, init=False)
    _last: Floats | None = field(default=None, init=False)

    def step(self, point: Floats, residual: Floats) -> Floats:
        if self._last is not None and self._count >= self.plain_steps:
            change = residual - self._last
            if size := float(change @ change):
                fitted = -self._weight * float(self._last @ change) / size
                self._weight = min(max(fitted, self.least), 1.0)
        self._last = residual
        self._count += 1
        return point + self._weight * residual
