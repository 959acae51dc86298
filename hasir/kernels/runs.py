"""Interpolation and lotteries for points that keep step with the nodes.

Over a short period wealth hardly moves, so neighbouring points lie between neighbouring nodes for
long runs. Within a run all indices rise by one, and the loops vectorise. For any points, the
results are those of :mod:`hasir.kernels.interpolation`. Indices are unsigned, so that compiled
code needs no test for negative ones.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint32

from hasir.kernels.arrays import Floats
from hasir.kernels.interpolation import Indices, hermite
from hasir.kernels.jit import REORDER, kernel

_ONE = np.uint64(1)


class Runs(NamedTuple):
    """Where points lie among nodes. A run of length 0 ends the list."""

    length: Indices
    lower: Indices
    """The node below each run's first point."""
    weight: Floats
    """Each point's place between its two nodes, from 0 to 1."""


@kernel
def room_for_runs(points: int) -> Runs:
    """Arrays for :func:`find_runs` to fill."""
    return Runs(np.empty(points + 1, uint32), np.empty(points, uint32), np.empty(points))


@kernel(fastmath=REORDER)
def find_runs(nodes: Floats, points: Floats, runs: Runs) -> None:
    """Locate the points. One beyond either end of the nodes is moved to that end."""
    last, run, i, j = nodes.size - 2, 0, 0, 0
    while i < points.size:
        while j < last and nodes[uint32(j + 1)] <= points[uint32(i)]:
            j += 1
        while j > 0 and nodes[uint32(j)] > points[uint32(i)]:
            j -= 1
        below, above, inside, weight = nodes[j:], nodes[j + 1 :], points[i:], runs.weight[i:]
        length, most = 1, min(inside.size, above.size)
        while length < most and below[length] <= inside[length] < above[length]:
            length += 1
        for k in range(length):
            weight[k] = min(max((inside[k] - below[k]) / (above[k] - below[k]), 0.0), 1.0)
        runs.length[run], runs.lower[run] = length, j
        run, i, j = run + 1, i + length, j + length - 1
    runs.length[run] = 0


@kernel(fastmath=REORDER)
def linear(values: Floats, runs: Runs, out: Floats) -> None:
    """Interpolate ``values`` at the points."""
    run, i = 0, np.uint64(0)
    while runs.length[run]:
        j = np.uint64(runs.lower[run])
        for k in range(np.uint64(runs.length[run])):
            left = values[j + k]
            out[i + k] = left + runs.weight[i + k] * (values[j + k + _ONE] - left)
        run, i = run + 1, i + runs.length[run]


@kernel(fastmath=REORDER)
def cubic(nodes: Floats, values: Floats, slopes: Floats, runs: Runs, out: Floats) -> None:
    """Interpolate ``values`` at the points by the cubics that have the given slopes."""
    run, i = 0, np.uint64(0)
    while runs.length[run]:
        j = np.uint64(runs.lower[run])
        for k in range(np.uint64(runs.length[run])):
            out[i + k] = hermite(nodes, values, slopes, j + k, runs.weight[i + k])
        run, i = run + 1, i + runs.length[run]


@kernel(fastmath=REORDER)
def spread(mass: Floats, runs: Runs, out: Floats) -> None:
    """Share the mass at each point between its two nodes, and add it to ``out``."""
    run, i = 0, np.uint64(0)
    while runs.length[run]:
        j = np.uint64(runs.lower[run])
        for k in range(np.uint64(runs.length[run])):
            out[j + k] += (1.0 - runs.weight[i + k]) * mass[i + k]
        for k in range(np.uint64(runs.length[run])):
            out[j + k + _ONE] += runs.weight[i + k] * mass[i + k]
        run, i = run + 1, i + runs.length[run]
