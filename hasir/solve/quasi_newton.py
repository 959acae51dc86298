"""Projected L-BFGS: descent on a smooth function of numbers that lie between bounds."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import REORDER, kernel

Merit = Callable[[Floats], tuple[float, Floats]]
"""The value and the gradient at a point."""

_DEPTH = 40
"""Steps remembered. A cap on a path bends the merit sharply in one direction per binding date."""
_SUFFICIENT_FALL = 1e-4
_ROUNDING = 1e-10
_FIRST_STEP = 0.1
_TRIALS = 30
_PATIENCE = 500


@dataclass
class Curvature:
    """What the last steps showed of the Hessian. It can be carried over to a similar problem."""

    steps: Floats
    changes: Floats
    """The change in the gradient over each step. Both arrays are rings."""
    diagonal: Floats
    """An estimate of the Hessian's diagonal, up to a factor."""
    count: int = 0

    @classmethod
    def unknown(cls, size: int) -> "Curvature":
        return cls(np.zeros((_DEPTH, size)), np.zeros((_DEPTH, size)), np.ones(size))

    def copy(self) -> "Curvature":
        return Curvature(self.steps.copy(), self.changes.copy(), self.diagonal.copy(), self.count)


def descend(merit: Merit, point: Floats, bounds: Floats, curvature: Curvature) -> Iterator[float]:
    """Visit ever lower points, and yield the largest entry of the projected gradient at each.

    ``bounds`` has the lower bounds in row 0 and the upper in row 1. The current point is the last
    that ``merit`` saw, also when the points end. They end once neither the value nor the projected
    gradient has improved for many steps, or no step down the gradient gains anything.
    """
    value, gradient = merit(point)
    steps, changes, diagonal = curvature.steps, curvature.changes, curvature.diagonal
    direction = np.empty_like(point)
    length, idle, record_value, record_residual = 1.0, 0, math.inf, math.inf
    while math.isfinite(value):
        count = curvature.count
        residual = _direction(point, gradient, bounds, steps, changes, diagonal, count, direction)
        yield residual
        idle += 1
        if value < record_value - _ROUNDING * (1 + abs(value)) or residual < record_residual / 2:
            idle, record_value, record_residual = 0, value, min(residual, record_residual)
        if idle > _PATIENCE:
            return
        lower = _line_search(merit, point, value, gradient, direction, length, bounds)
        if lower is None:
            value, gradient = merit(point)
            if count == 0:
                return
            curvature.count, diagonal[:], length = 0, 1.0, 1.0
            continue
        trial, value, trial_gradient, length = lower
        if _learn(point, trial, gradient, trial_gradient, steps, changes, diagonal, count):
            curvature.count, length = count + 1, 1.0
        else:
            length = min(4 * length, 1e6)
        point, gradient = trial, trial_gradient


def _line_search(
    merit: Merit,
    point: Floats,
    value: float,
    gradient: Floats,
    direction: Floats,
    length: float,
    bounds: Floats,
) -> tuple[Floats, float, Floats, float] | None:
    """Armijo's rule along the clipped path: a lower point, its value, gradient and step length."""
    for _ in range(_TRIALS):
        trial, slope = _project(point, direction, length, bounds, gradient)
        if not slope < 0:
            length /= 4
            continue
        trial_value, trial_gradient = merit(trial)
        rise = trial_value - value
        if abs(rise) <= _ROUNDING * (1 + abs(value)):  # slopes keep the digits that values lose
            rise = (slope + float(trial_gradient @ (trial - point))) / 2
        if rise <= _SUFFICIENT_FALL * slope:
            return trial, trial_value, trial_gradient, length
        length *= max(0.1, slope / (2 * (slope - rise))) if math.isfinite(rise) else 0.1
    return None


@kernel(fastmath=REORDER)
def _direction(
    point: Floats,
    gradient: Floats,
    bounds: Floats,
    steps: Floats,
    changes: Floats,
    diagonal: Floats,
    count: int,
    direction: Floats,
) -> float:
    """Fill ``direction`` by the two-loop recursion over the numbers that no bound holds.

    Returns the largest entry of the projected gradient, max |clip(x - g) - x|.
    """
    size, depth = len(point), len(steps)
    free, residual = np.empty(size), 0.0
    for i in range(size):
        move = abs(min(max(point[i] - gradient[i], bounds[0, i]), bounds[1, i]) - point[i])
        residual = max(residual, move) if math.isfinite(gradient[i]) else math.inf
        free[i] = 1.0 if move > 0 else 0.0
        direction[i] = -gradient[i] * free[i]
    pairs = min(count, depth)
    inverse, along, scale = np.zeros(pairs), np.zeros(pairs), 0.0
    for age in range(pairs):
        at = (count - 1 - age) % depth
        bend, change, step, overlap = 0.0, 0.0, 0.0, 0.0
        for i in range(size):
            bend += steps[at, i] * changes[at, i] * free[i]
            change += changes[at, i] ** 2 * free[i] / diagonal[i]
            step += steps[at, i] ** 2 * free[i] * diagonal[i]
            overlap += steps[at, i] * direction[i]
        if bend > 1e-8 * math.sqrt(change * step):
            inverse[age], along[age] = 1 / bend, overlap / bend
            scale = scale if scale > 0 else bend / change
            for i in range(size):
                direction[i] -= along[age] * changes[at, i] * free[i]
    if scale == 0:
        largest = 1e-300
        for i in range(size):
            largest = max(largest, abs(direction[i]) / diagonal[i])
        scale = _FIRST_STEP / largest
    for i in range(size):
        direction[i] *= scale / diagonal[i]
    for age in range(pairs - 1, -1, -1):
        at, overlap = (count - 1 - age) % depth, 0.0
        for i in range(size):
            overlap += changes[at, i] * direction[i]
        correction = along[age] - inverse[age] * overlap
        for i in range(size):
            direction[i] += correction * steps[at, i] * free[i]
    return residual


@kernel
def _project(
    point: Floats, direction: Floats, length: float, bounds: Floats, gradient: Floats
) -> tuple[Floats, float]:
    """The step's end, clipped to the bounds, and the change that the gradient predicts there."""
    trial, slope = np.empty(len(point)), 0.0
    for i in range(len(point)):
        trial[i] = min(max(point[i] + length * direction[i], bounds[0, i]), bounds[1, i])
        slope += gradient[i] * (trial[i] - point[i])
    return trial, slope


@kernel(fastmath=REORDER)
def _learn(
    point: Floats,
    trial: Floats,
    gradient: Floats,
    trial_gradient: Floats,
    steps: Floats,
    changes: Floats,
    diagonal: Floats,
    count: int,
) -> bool:
    """Store a step along which the function bends upward, and say whether it did.

    The diagonal takes the diagonal of the BFGS update, as Gilbert and Lemarechal propose.
    """
    bend, change, step = 0.0, 0.0, 0.0
    for i in range(len(point)):
        if trial[i] != point[i]:
            bend += (trial[i] - point[i]) * (trial_gradient[i] - gradient[i])
            change += (trial_gradient[i] - gradient[i]) ** 2 / diagonal[i]
            step += (trial[i] - point[i]) ** 2 * diagonal[i]
    if not bend > 1e-8 * math.sqrt(change * step):
        return False
    at = count % len(steps)
    for i in range(len(point)):
        steps[at, i], changes[at, i] = trial[i] - point[i], trial_gradient[i] - gradient[i]
        if steps[at, i] != 0:
            kept = diagonal[i] * (1 - diagonal[i] * steps[at, i] ** 2 / step)
            diagonal[i] = min(max(kept + changes[at, i] ** 2 / change, 1e-8), 1e8)
    return True
