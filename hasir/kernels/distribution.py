"""One period in the life of a distribution over types (rows) and wealth nodes (columns).

People first move to their chosen wealth, by a lottery between the two nearest nodes that keeps
its mean (Young 2010), and then draw next period's type from ``transition[type, next type]``.
"""

from typing import NamedTuple

import numpy as np

from hasir.errors import InputError
from hasir.kernels.arrays import Floats
from hasir.kernels.interpolation import Indices, Places, empty_places, interpolate, locate, scatter
from hasir.kernels.jit import IN_PLACE, REORDER, inner, kernel


class Lottery(NamedTuple):
    """People in each state go to node ``lower + 1`` with chance ``weight``, else to ``lower``."""

    lower: Indices
    weight: Floats


@kernel
def lottery(grid: Floats, savings: Floats) -> Lottery:
    """The lottery whose mean is ``savings``. Savings beyond an end of the grid go to that end."""
    if savings.shape[1] != grid.size:
        raise InputError("savings must have a column for each node of the grid")
    lower, weight = np.empty(savings.shape, np.uint32), np.empty(savings.shape)
    runs = empty_places(grid.size).runs
    for row in range(savings.shape[0]):
        locate(grid, savings[row], Places(lower[row], weight[row], runs))
    return Lottery(lower, weight)


@inner(makes_arrays=True)
def places_of(moves: Lottery, row: int) -> Places:
    """One type's lottery."""
    return Places(moves.lower[row], moves.weight[row], np.zeros(1, np.uint32))


@inner(makes_arrays=True)
def add_newborns(grid: Floats, births: Floats, share: float, wealth: float, mass: Floats) -> None:
    """Add a ``share`` of each type's ``births`` to ``mass``, by lottery around their ``wealth``."""
    places, born = empty_places(1), np.full(1, wealth)
    locate(grid, born, places)
    for row in range(births.size):
        born[0] = share * births[row]
        scatter(born, places, mass[row])


@kernel(**IN_PLACE)
def mix(matrix: Floats, rows: Floats, out: Floats) -> None:
    """``out = matrix @ rows`` for a small matrix. Long runs of zeros in it cost nothing."""
    for row in range(out.shape[0]):
        combine(matrix[row], rows, out[row])


@inner(forceinline=True)
def chain_step(weights: Floats, matrix: Floats, out: Floats, states: int) -> None:
    """``out = weights @ matrix``, for a chain with no wealth and a constant number of ``states``.

    With a transition matrix it is the distribution step, and with the transpose the expectation.
    """
    for to in range(states):
        total = 0.0
        for origin in range(states):
            total += weights[origin] * matrix[origin, to]
        out[to] = total


@inner
def combine(weights: Floats, rows: Floats, out: Floats) -> None:
    """``out = weights @ rows``. Taking four rows at a time saves most of the stores."""
    out.fill(0.0)
    at = 0
    while at < weights.size:
        if weights[at] == 0.0:
            at += 1
            continue
        (a, w), (b, x) = _term(weights, at, at), _term(weights, at, at + 1)
        (c, y), (d, z) = _term(weights, at, at + 2), _term(weights, at, at + 3)
        for i in range(out.size):
            out[i] += a * rows[w, i] + b * rows[x, i] + c * rows[y, i] + d * rows[z, i]
        at += 4


@inner(forceinline=True)
def _term(weights: Floats, first: int, at: int) -> tuple[float, int]:
    """A weight and its row. One that counts for nothing may not be finite, so is never read."""
    return (weights[at], at) if at < weights.size and weights[at] != 0.0 else (0.0, first)


@kernel(fastmath=REORDER, inline="always")
def add_multiple(factor: float, values: Floats, total: Floats) -> None:
    """``total += factor * values``."""
    if factor != 0.0:
        for i in range(total.size):
            total[i] += factor * values[i]


@inner
def copy_into(source: Floats, target: Floats) -> None:
    """``target[:] = source``, which Numba is slow to compile and to run."""
    for i in range(target.size):
        target[i] = source[i]


@kernel
def distribution_step(mass: Floats, moves: Lottery, transition: Floats) -> Floats:
    """Next period's distribution. Rows of ``transition`` that sum to less than 1 lose people."""
    check_shapes(mass, moves, transition)
    saved, following = np.zeros(mass.shape), np.empty(mass.shape)
    for row in range(mass.shape[0]):
        scatter(mass[row], places_of(moves, row), saved[row])
    mix(transition.T.copy(), saved, following)
    return following


@kernel
def expectation_step(values: Floats, moves: Lottery, transition: Floats) -> Floats:
    """What each state expects of next period's ``values``: the transpose of the step above."""
    check_shapes(values, moves, transition)
    at_nodes, expected = np.empty(values.shape), np.empty(values.shape)
    mix(transition, values, at_nodes)
    for row in range(values.shape[0]):
        interpolate(at_nodes[row], places_of(moves, row), expected[row])
    return expected


@kernel
def check_shapes(states: Floats, moves: Lottery, transition: Floats) -> None:
    """Refuse arrays that do not belong together, which compiled code would read out of bounds."""
    types, nodes = moves.weight.shape
    if states.shape[0] != types or states.shape[1] != nodes:
        raise InputError("an array over types and nodes must have the shape of its lottery")
    if transition.shape[0] != types or transition.shape[1] != types:
        raise InputError("a transition matrix must have a row and a column for each type")
