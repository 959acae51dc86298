"""Bounded least squares on the unit box, for errors that cannot be computed everywhere.

SciPy's trust-region reflective method takes the steps. Its word that it has finished is not
trusted: a descent ends only where the targets are met, or where no neighbouring point is better.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Literal

import numpy as np

from hasir.calibration.targets import Settings
from hasir.kernels.arrays import Floats

Errors = Callable[[Floats], Floats | None]
"""The errors at a position, or ``None`` where they cannot be computed."""

Ending = Literal["met", "minimum", "blocked", "exhausted"]

_PROBE = 1e-3
"""How far away the neighbours are. Far enough that a solver's own error does not matter."""
_MARGIN = 1e-9
"""Trials stay this far inside the box, as a key may not admit the bound itself."""
_WORTHWHILE_GAIN = 1e-4
_OVERSHOOT = 1e-3
"""A descent aims at this fraction of the tolerance, so that printed digits are settled."""


@dataclass(frozen=True, eq=False)
class Descent:
    """Where the search from one start ended, and why.

    ``met``: every error is within tolerance. ``minimum``: no neighbour is better. ``blocked``:
    the way down leads to points that cannot be computed. ``exhausted``: it ran out of steps.
    """

    position: Floats
    cost: float
    ending: Ending
    history: tuple[float, ...]

    @property
    def converged(self) -> bool:
        return self.ending in ("met", "minimum")


class _Stop(Exception):
    """Leaves SciPy's loop once the errors are negligible or the steps are used up."""


def descend(errors: Errors, weights: Floats, start: Floats, settings: Settings) -> Descent:
    """Minimise ``sum(weights * errors(x) ** 2)`` over ``0 <= x <= 1`` from a computable start."""
    search = _Search(errors, weights, start, settings)
    ending: Ending | None = None
    while ending is None:
        search.run()
        ending = search.verdict()
    return Descent(search.best, search.cost(search.best), ending, tuple(search.history))


def spread(dimensions: int) -> Iterator[Floats]:
    """Points that fill the unit box evenly, from its centre on: Roberts's additive sequence."""
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    stride = ratio ** -np.arange(1.0, dimensions + 1)
    return ((0.5 + n * stride) % 1 for n in count())


def slopes(errors: Errors, position: Floats) -> Floats:
    """The Jacobian to second order, from the neighbours; one-sided at a bound or a failure."""
    here = errors(position)
    assert here is not None
    jacobian = np.zeros((len(here), len(position)))
    for axis in range(len(position)):
        for a, b in _PROBE * np.array([(1, -1), (1, 2), (-1, -2)]):
            if (at_a := _beside(errors, position, axis, a)) is None:
                continue
            if (at_b := _beside(errors, position, axis, b)) is not None:
                jacobian[:, axis] = ((at_a - here) * b / a - (at_b - here) * a / b) / (b - a)
                break
    return jacobian


def _beside(errors: Errors, position: Floats, axis: int, step: float) -> Floats | None:
    moved = _moved(position, axis, step)
    return errors(moved) if 0 <= moved[axis] <= 1 else None


def _moved(position: Floats, axis: int, step: float) -> Floats:
    moved = position.copy()
    moved[axis] += step
    return moved


class _Search:
    """The state of one descent. SciPy sees positions plus 1, as it sizes its first step by them."""

    def __init__(self, errors: Errors, weights: Floats, start: Floats, settings: Settings) -> None:
        self.errors, self.settings = errors, settings
        self.root_weights = np.sqrt(weights)
        self.best = start
        self.steps = 0
        self.history = [self.cost(start) ** 0.5]

    def cost(self, position: Floats) -> float:
        return float(np.sum(self._weighted(position) ** 2))

    def run(self) -> None:
        """Let SciPy descend from the best point so far."""
        from scipy.optimize import least_squares

        inside = np.clip(self.best, _MARGIN, 1 - _MARGIN) + 1
        if self.errors(inside - 1) is None:
            return
        with suppress(_Stop), np.errstate(all="ignore"):
            least_squares(
                self._step,
                inside,
                jac=self._jacobian,
                bounds=(1, 2),
                ftol=1e-9,
                xtol=1e-10,
                gtol=1e-15,
                max_nfev=100 * self.settings.max_iterations,
            )

    def verdict(self) -> Ending | None:
        """How the descent has ended, or ``None`` if it goes on from a better neighbour."""
        if self._is_met(self.settings.tolerance):
            return "met"
        if self.steps >= self.settings.max_iterations:
            return "exhausted"
        downhill = self._downhill()
        sideways = [
            np.clip(_moved(self.best, axis, step), _MARGIN, 1 - _MARGIN)
            for axis in range(len(self.best))
            for step in (_PROBE, -_PROBE)
        ]
        better = min([*downhill, *sideways], key=self.cost)
        if self.cost(better) < (1 - _WORTHWHILE_GAIN) * self.cost(self.best):
            self.best = better
            self.steps += 1
            return None
        is_isolated = all(self.errors(point) is None for point in sideways)
        return "blocked" if is_isolated or self.errors(downhill[0]) is None else "minimum"

    def _downhill(self) -> list[Floats]:
        """The Gauss-Newton steps within a small, a middling and a large box around the best."""
        from scipy.optimize import lsq_linear

        jacobian = self.root_weights[:, None] * slopes(self.errors, self.best)
        here = self._weighted(self.best)
        size = np.linalg.norm(here)
        points = []
        for radius in (_PROBE, 10 * _PROBE, 100 * _PROBE):
            room = np.maximum(-radius, -self.best), np.minimum(radius, 1 - self.best)
            step = lsq_linear(jacobian / size, -here / size, room, method="bvls").x
            points.append(np.clip(self.best + step, _MARGIN, 1 - _MARGIN))
        return points

    def _weighted(self, position: Floats) -> Floats:
        errors = self.errors(position)
        if errors is None:
            return np.full(len(self.root_weights), np.inf)
        return np.asarray(self.root_weights * errors)

    def _is_met(self, tolerance: float) -> bool:
        errors = self.errors(self.best)
        return errors is not None and bool(np.linalg.norm(errors) <= tolerance)

    def _step(self, shifted: Floats) -> Floats:
        position = shifted - 1
        if self.cost(position) < self.cost(self.best):
            self.best = position
            self.history.append(self.cost(position) ** 0.5)
        if self._is_met(_OVERSHOOT * self.settings.tolerance):
            raise _Stop
        return self._weighted(position)

    def _jacobian(self, shifted: Floats) -> Floats:
        """Forward differences, or backward ones where the bound or a failure is in the way."""
        if self.steps >= self.settings.max_iterations:
            raise _Stop
        self.steps += 1
        position = shifted - 1
        here = self._weighted(position)
        jacobian = np.zeros((len(here), len(position)))
        for axis in range(len(position)):
            for step in (self.settings.step, -self.settings.step):
                if (there := _beside(self.errors, position, axis, step)) is not None:
                    jacobian[:, axis] = (self.root_weights * there - here) / step
                    break
        return jacobian
