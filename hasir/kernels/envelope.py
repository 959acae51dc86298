"""Non-convex choices on an endogenous grid: the upper envelope, and a smooth maximum.

Where the continuation value is not concave, the cash at which each level of savings meets the
first-order conditions folds back, and some nodes have several candidate policies (Iskhakov,
Jørgensen, Rust and Schjerning 2017). A bare maximum would make whole cells of people jump between
policies as beliefs move, and an equilibrium might not exist on the grid. So policies whose values
are within ``smoothing`` of each other share the cell.
"""

import math
from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.interpolation import hermite, unsigned
from hasir.kernels.jit import REORDER, inner, kernel


class Candidates(NamedTuple):
    """The policies that meet the first-order conditions, in order of rising savings."""

    cash: Floats
    value: Floats
    slope: Floats
    """The derivative of ``value`` in ``cash``."""
    policies: Floats
    """Anything else to interpolate, one a row."""


@kernel(fastmath=REORDER)
def upper_envelope(
    grid: Floats,
    candidates: Candidates,
    feasible: int,
    smoothing: float,
    value: Floats,
    policies: Floats,
) -> None:
    """Put the best policy at each node that a fold covers, and leave the other nodes alone.

    Candidates before the index ``feasible`` are left out. Nodes below that one's cash must already
    hold the policy that saves least, which competes too. Each rising run of candidates has a logit
    weight in its value. The weight fades over the last cell before the run's ends, so that the
    result is continuous in the candidates.
    """
    cash, last = candidates.cash, candidates.cash.size - 1
    folds = 0
    for j in range(last):  # a count vectorises, and most calls end here
        folds += cash[j + 1] < cash[j]
    if folds == 0:
        return
    low, high = np.inf, -np.inf
    for j in range(feasible, last):
        if cash[j + 1] < cash[j]:
            low, high = min(low, cash[j + 1]), max(high, cash[j])
    first, stop = _nodes_below(grid, low), _nodes_below(grid, high)
    best, weights = np.empty(stop), np.zeros(stop)
    start = feasible
    while start < last:
        end = start
        while end < last and cash[end + 1] >= cash[end]:
            end += 1
        left = cash[start] if start > feasible else -np.inf
        j = start
        for i in range(max(first, _nodes_below(grid, left)), stop):
            if grid[i] >= cash[end]:
                break
            cell = grid[max(i, 1)] - grid[max(i, 1) - 1]
            fade = min((grid[i] - left) / cell, 1.0) * min((cash[end] - grid[i]) / cell, 1.0)
            if start == feasible and grid[i] < cash[start]:
                best[i], weights[i] = value[i], fade
                continue
            while cash[j + 1] <= grid[i]:
                j += 1
            along = (grid[i] - cash[j]) / (cash[j + 1] - cash[j])
            worth = hermite(cash, candidates.value, candidates.slope, unsigned(j), along)
            share = _admit(best, weights, i, worth, fade, smoothing)
            value[i] += share * (worth - value[i])
            for row in range(policies.shape[0]):
                below, above = candidates.policies[row, j], candidates.policies[row, j + 1]
                policies[row, i] += share * (below + along * (above - below) - policies[row, i])
        start = end + 1


@inner
def _admit(
    best: Floats, weights: Floats, i: int, worth: float, fade: float, smoothing: float
) -> float:
    """Add a policy to the logit at node ``i``, and return its share among the policies so far."""
    if weights[i] == 0.0:
        best[i], weights[i] = worth, fade
        return 1.0
    odds = math.exp(-min(abs(worth - best[i]) / smoothing, 100.0))
    if worth > best[i]:
        best[i], weights[i] = worth, weights[i] * odds
    else:
        fade *= odds
    weights[i] += fade
    share: float = fade / weights[i]
    return share


@inner
def _nodes_below(grid: Floats, point: float) -> int:
    low, high = 0, grid.size
    while low < high:
        middle = (low + high) // 2
        if grid[middle] < point:
            low = middle + 1
        else:
            high = middle
    return low


@kernel(fastmath=REORDER, forceinline=True)
def smooth_maximum(first: float, second: float, smoothing: float) -> tuple[float, float]:
    """The expected maximum of two values, and the chance that it is the second.

    Their difference carries triangular noise with the variance of a logit of scale ``smoothing``.
    Unlike a logit it needs no ``exp``, and is exact beyond 4.44 times the scale.
    """
    reach = math.pi * math.sqrt(2.0) * smoothing
    closeness = max(1.0 - abs(second - first) / reach, 0.0)
    upset = 0.5 * closeness * closeness
    chance = 1.0 - upset if second > first else upset
    return max(first, second) + reach * upset * closeness / 3.0, chance
