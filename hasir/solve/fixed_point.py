"""The fixed point of a slow contraction on large arrays, such as a backward step."""

from collections.abc import Callable

import numpy as np

from hasir.errors import ConvergenceError
from hasir.kernels.anderson import accelerate, empty_history
from hasir.kernels.arrays import Floats

_MOST_STEPS = 40_000
_PATIENCE = 100
"""Rounds in which the least change so far must fall."""
_NEAR = 1e-2


def fixed_point(
    update: Callable[[Floats], Floats],
    start: Floats,
    tolerance: float,
    stage: str,
    *,
    entrywise: bool = False,
    stride: int = 16,
) -> Floats:
    """Iterate until a step's change is below ``tolerance``, relative to the sum or ``entrywise``.

    Each round takes ``stride`` plain steps, which damp the fast modes and leave the few slow ones
    to Anderson acceleration over as many rounds. That starts once the changes are small. If it does
    harm, the iteration goes back to its best point, and on by plain steps until it is nearer.
    """
    history, count, near = empty_history(stride, start.size), 0, _NEAR
    point = best = start
    least, scale, changes = np.inf, np.ones(start.size), []
    for _ in range(_MOST_STEPS // stride):
        image = point
        for _ in range(stride):
            last, image = image, update(image)
        sizes = np.abs(image) + 1e-300
        gaps = np.abs(image - last)
        changes.append(
            change := float((gaps / sizes).max() if entrywise else gaps.sum() / sizes.sum())
        )
        if change <= tolerance:
            return image
        if len(changes) - np.nanargmin([*changes, np.inf]) > _PATIENCE:
            break
        if count and not change < 30 * least:
            point, count, near = best, 0, least / 3
            continue
        if not np.isfinite(change):
            advice = "a finer grid, or less extreme inputs"
            raise ConvergenceError(stage, "it is not finite", changes, advice)
        if change < least or not count:
            best, least = image, change
        if not count and change > near:
            point = image
            continue
        if entrywise and not count:
            scale = sizes.ravel()
        scaled = point.ravel() / scale
        accelerate(history, count, scaled, image.ravel() / scale)
        point, count = (scaled * scale).reshape(start.shape), count + 1
    cause = f"after {len(changes) * stride:,} steps it still changes by {change:.1e}"
    raise ConvergenceError(stage, cause, changes, "a finer grid, or a larger solver.tolerance")
