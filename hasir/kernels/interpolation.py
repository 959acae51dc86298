"""Interpolation between the nodes of a rising grid, and its transpose, the lottery.

Wealth moves little in a period, so neighbouring points often lie between neighbouring nodes.
Within such a run all indices rise by one and the loops vectorise, which NumPy's ``interp`` cannot
exploit. Indices are unsigned, so that compiled code needs no test for negative ones.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import IN_PLACE, inner, kernel

Indices = NDArray[np.uint32]

unsigned: Any = np.uint64
_ONE = unsigned(1)
_SHORTEST_RUN = unsigned(12)


class Places(NamedTuple):
    """Each point as ``(1 - weight) nodes[lower] + weight nodes[lower + 1]``."""

    lower: Indices
    weight: Floats
    runs: Indices
    """The number of runs, and then the start and the stop of each."""


@kernel
def empty_places(points: int) -> Places:
    """Room for :func:`locate` to place up to that many points."""
    runs = np.empty(2 * points + 1, np.uint32)
    return Places(np.empty(points, np.uint32), np.empty(points), runs)


@kernel(**IN_PLACE)
def locate(nodes: Floats, points: Floats, places: Places) -> None:
    """Fill ``places``. A point beyond either end is moved to that end, so weights lie in [0, 1].

    Each search starts where the last ended: points may come in any order, but sorted ones take
    linear time.
    """
    lower, weight, runs = places
    size, last = unsigned(points.size), unsigned(nodes.size - 2)
    i, at, count = unsigned(0), unsigned(0), 0
    while i < size:
        at = _walk(nodes, points[i], at, last)
        most, length, far = min(size - i, last + _ONE - at), unsigned(0), _SHORTEST_RUN
        if most > far and nodes[at + far] <= points[i + far] < nodes[at + far + _ONE]:
            length = _follow_run(nodes[at:], points[i : i + most], lower[i:], weight[i:], at)
        if length:
            runs[2 * count + 1], runs[2 * count + 2] = i, i + length
            i, at, count = i + length, at + length - _ONE, count + 1
        else:
            lower[i], weight[i] = at, _along(nodes, points[i], at)
            i += _ONE
    runs[0] = count


@kernel(**IN_PLACE)
def relocate(nodes: Floats, points: Floats, lower: Indices, weight: Floats) -> None:
    """The same for points most of which are still at their last place in ``lower``.

    The others are sought from the point before, so a poor ``lower`` costs no long searches.
    """
    last, at = unsigned(nodes.size - 2), unsigned(0)
    for i in range(points.size):
        before, at, point = at, unsigned(lower[i]), points[i]
        if not nodes[at] <= point < nodes[at + _ONE]:
            lower[i] = at = _walk(nodes, point, before, last)
        weight[i] = _along(nodes, point, at)


@inner(forceinline=True)
def _walk(nodes: Floats, point: float, at: Any, last: Any) -> Any:
    while at < last and nodes[at + _ONE] <= point:
        at += _ONE
    while at > 0 and nodes[at] > point:
        at -= _ONE
    return at


@inner(forceinline=True)
def _along(nodes: Floats, point: float, at: Any) -> float:
    weight: float = min(max((point - nodes[at]) / (nodes[at + _ONE] - nodes[at]), 0.0), 1.0)
    return weight


@inner(forceinline=True)
def _follow_run(nodes: Floats, points: Floats, lower: Indices, weight: Floats, at: int) -> Any:
    """Place each point above the node of its own index, and return how many belong there."""
    start, block, size = unsigned(0), unsigned(32), unsigned(points.size)
    while start < size:
        stop = min(start + block, size)
        miss = np.int32(stop)
        for k in range(start, stop):
            left, right = nodes[k], nodes[k + _ONE]
            lower[k], weight[k] = at + k, (points[k] - left) / (right - left)
            is_inside = (left <= points[k]) & (points[k] < right)
            miss = min(miss, np.int32(stop) if is_inside else np.int32(k))
        if unsigned(miss) < stop:
            return unsigned(miss)
        start, block = stop, block + block
    return size


@inner(forceinline=True)
def _stretch(runs: Indices, run: int, size: int) -> tuple[Any, Any, Any]:
    """The end of the run before, and the start and stop of this one, which is empty if last."""
    before = runs[2 * run] if run else 0
    if run == runs[0]:
        return unsigned(before), unsigned(size), unsigned(size)
    return unsigned(before), unsigned(runs[2 * run + 1]), unsigned(runs[2 * run + 2])


@kernel(**IN_PLACE)
def interpolate(values: Floats, places: Places, out: Floats) -> None:
    """``out = (1 - weight) values[lower] + weight values[lower + 1]``."""
    lower, weight, runs = places
    for run in range(runs[0] + 1):
        before, start, stop = _stretch(runs, run, out.size)
        for i in range(before, start):
            left = values[lower[i]]
            out[i] = left + weight[i] * (values[lower[i] + _ONE] - left)
        at = unsigned(lower[min(start, stop - _ONE)])
        for k in range(stop - start):
            left = values[at + k]
            out[start + k] = left + weight[start + k] * (values[at + k + _ONE] - left)


@kernel(**IN_PLACE)
def interpolate_cubic(
    nodes: Floats, values: Floats, slopes: Floats, places: Places, out: Floats
) -> None:
    """Interpolate ``values`` by the cubics that have the given slopes at the nodes."""
    lower, weight, runs = places
    for run in range(runs[0] + 1):
        before, start, stop = _stretch(runs, run, out.size)
        for i in range(before, start):
            out[i] = hermite(nodes, values, slopes, unsigned(lower[i]), weight[i])
        at = unsigned(lower[min(start, stop - _ONE)])
        for k in range(stop - start):
            out[start + k] = hermite(nodes, values, slopes, at + k, weight[start + k])


@kernel(**IN_PLACE)
def scatter(mass: Floats, places: Places, out: Floats) -> None:
    """Share each point's mass between its two nodes (Young's lottery), and add it to ``out``."""
    lower, weight, runs = places
    for run in range(runs[0] + 1 if mass.size else 0):
        before, start, stop = _stretch(runs, run, mass.size)
        for i in range(before, start):
            upper = weight[i] * mass[i]
            out[lower[i]] += mass[i] - upper
            out[lower[i] + _ONE] += upper
        at = unsigned(lower[min(start, stop - _ONE)])
        for k in range(stop - start):
            out[at + k] += (1.0 - weight[start + k]) * mass[start + k]
        for k in range(stop - start):
            out[at + k + _ONE] += weight[start + k] * mass[start + k]


@kernel
def resample(nodes: Floats, rows: Floats, points: Floats) -> Floats:
    """Each row, given at ``nodes``, interpolated linearly at ``points``."""
    places, out = empty_places(points.size), np.empty((rows.shape[0], points.size))
    locate(nodes, points, places)
    for row in range(rows.shape[0]):
        interpolate(rows[row], places, out[row])
    return out


@kernel(forceinline=True, **IN_PLACE)
def hermite(nodes: Floats, values: Floats, slopes: Floats, lower: int, weight: float) -> float:
    """The cubic with the given values and slopes at two neighbouring nodes, between them."""
    upper = unsigned(lower) + _ONE
    width, rise = nodes[upper] - nodes[lower], values[upper] - values[lower]
    left, right = width * slopes[lower] - rise, width * slopes[upper] - rise
    bend = (1.0 - weight) * ((1.0 - weight) * left - weight * right)
    value: float = values[lower] + weight * (rise + bend)
    return value
