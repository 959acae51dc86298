"""Interpolation between the nodes of a rising grid."""

import numpy as np
from numpy.typing import NDArray

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import REORDER, kernel

Indices = NDArray[np.uint32]
"""Unsigned, so that compiled indexing needs no test for negative values."""
Index = int | np.uint64


@kernel(fastmath=REORDER)
def locate(nodes: Floats, points: Floats, lower: Indices, weight: Floats) -> None:
    """Write each point as ``(1 - weight) nodes[lower] + weight nodes[lower + 1]``.

    A point beyond either end is moved to that end, so weights lie in [0, 1]. Each search starts
    where the last ended: points may come in any order, but sorted ones take linear time.
    """
    last, at = nodes.size - 2, 0
    for i in range(points.size):
        point = points[i]
        while at < last and nodes[np.uint32(at + 1)] <= point:
            at += 1
        while at > 0 and nodes[np.uint32(at)] > point:
            at -= 1
        left, right = nodes[np.uint32(at)], nodes[np.uint32(at + 1)]
        lower[i] = at
        weight[i] = min(max((point - left) / (right - left), 0.0), 1.0)


@kernel(fastmath=REORDER)
def interpolate(values: Floats, lower: Indices, weight: Floats, out: Floats) -> None:
    """Interpolate ``values`` linearly at the points that :func:`locate` found."""
    for i in range(out.size):
        left = values[lower[i]]
        out[i] = left + weight[i] * (values[lower[i] + 1] - left)


@kernel
def resample(nodes: Floats, rows: Floats, points: Floats) -> Floats:
    """Each row, given at ``nodes``, interpolated linearly at ``points``."""
    lower, weight = np.empty(points.size, np.uint32), np.empty(points.size)
    locate(nodes, points, lower, weight)
    out = np.empty((rows.shape[0], points.size))
    for row in range(rows.shape[0]):
        interpolate(rows[row], lower, weight, out[row])
    return out


@kernel(fastmath=REORDER, forceinline=True)
def hermite(nodes: Floats, values: Floats, slopes: Floats, lower: Index, weight: float) -> float:
    """The cubic with the given values and slopes at two neighbouring nodes, between them."""
    upper = np.uint64(lower) + np.uint64(1)
    width, rise = nodes[upper] - nodes[lower], values[upper] - values[lower]
    left, right = width * slopes[lower] - rise, width * slopes[upper] - rise
    bend = (1.0 - weight) * ((1.0 - weight) * left - weight * right)
    value: float = values[lower] + weight * (rise + bend)
    return value
