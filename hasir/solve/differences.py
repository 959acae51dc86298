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
    ``value`` at ``point`` is given. A one-sided step to where ``function`` is not finite, as beyond
    a bound, is taken to the other side instead. SciPy has no public function that does this.
    """
    steps, columns = np.broadcast_to(step, point.shape), []
    for size, shift in zip(steps, np.diag(steps), strict=True):
        ahead = function(point + shift)
        if value is None:
            columns.append((ahead - function(point - shift)) / (2 * size))
        elif np.isfinite(ahead).all():
            columns.append((ahead - value) / size)
        else:
            columns.append((value - function(point - shift)) / size)
    return np.stack(columns, axis=-1)
