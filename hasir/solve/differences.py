"""Jacobians by finite differences."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hasir.kernels.arrays import Floats


def finite_differences(
    function: Callable[[Floats], Floats],
    point: Floats,
    step: ArrayLike,
    value: Floats | None = None,
) -> Floats:
    """The derivatives of ``function`` at ``point``, with a last axis over the entries of ``point``.

    ``step`` is one number or one for each entry. The differences are central, or one-sided if the
    ``value`` at ``point`` is given. Where ``function`` is not finite on one side, as beyond a
    bound, they are taken on the other, to the same order. SciPy has no public function for this.
    """
    steps, columns = np.broadcast_to(step, point.shape), []
    for size, shift in zip(steps, np.diag(steps), strict=True):
        ahead = function(point + shift)
        is_ahead = np.isfinite(ahead).all()
        if value is not None:
            rise = ahead - value if is_ahead else value - function(point - shift)
        elif is_ahead == np.isfinite(behind := function(point - shift)).all():
            rise = (ahead - behind) / 2
        else:
            side, near = (1, ahead) if is_ahead else (-1, behind)
            rise = side * (4 * near - function(point + 2 * side * shift) - 3 * function(point)) / 2
        columns.append(rise / size)
    return np.stack(columns, axis=-1)
