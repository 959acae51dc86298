"""Rules that turn a fixed-point residual into the next iterate."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from hasir.labels import Floats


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
        self._points = [*self._points, point][-self.depth - 1 :]
        self._steps = [*self._steps, step][-self.depth - 1 :]
        plain = point + self.damping * step
        if len(self._points) == 1:
            return plain
        point_changes = np.diff(self._points, axis=0)
        step_changes = np.diff(self._steps, axis=0)
        weights = np.linalg.lstsq(step_changes.T, step, rcond=1e-10)[0]
        mixed: Floats = plain - weights @ (point_changes + self.damping * step_changes)
        return mixed
