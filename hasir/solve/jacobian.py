"""Sequence-space Jacobians by the fake-news method, for any model with a wealth distribution.

Auclert, Bardóczy, Rognlie and Straub, "Using the Sequence-Space Jacobian to Solve and Estimate
Heterogeneous-Agent Models". Around a steady state, choices depend only on how far ahead a change
lies, so one backward pass and one forward pass give the response at every date to every date.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from hasir.errors import ConvergenceError
from hasir.kernels.arrays import Floats
from hasir.kernels.jit import kernel

_ORDER, _CLOSE = 12, 1e-6
_FEW_NODES = 100
"""On a grid of no more, lotteries soon smooth all vectors, and half as many leads are enough."""
_LARGEST_INVERSE = 400


@dataclass(frozen=True, eq=False)
class Leads:
    """The leads at which vectors over states are ``kept``, and each lead's slot among them, or -1.

    Such vectors are sums of decaying modes, so far leads can be interpolated, by the ``weights``.
    """

    kept: Any
    slots: Any
    weights: Floats | None = None

    @staticmethod
    @lru_cache(maxsize=8)
    def choices(count: int, grid_nodes: int) -> "tuple[Leads, ...]":
        """If it saves much, leads that grow ever further apart; and then all of them."""
        every, nodes, growth = np.arange(count), [0], 12 if grid_nodes <= _FEW_NODES else 24
        while (last := nodes[-1]) < count - 1:
            nodes.append(last + max(1, min(last // growth, (count - last) // 3)))
        if len(nodes) > 0.6 * count:
            return (Leads(every, every),)
        leads, gaps = np.array(nodes), np.diff(nodes)
        kept = np.append(leads, (leads[:-1] + gaps // 2)[gaps > 1][::5])  # the last few only test
        first = np.clip(np.searchsorted(leads, every) - _ORDER // 2, 0, leads.size - _ORDER)
        near, same = first[:, None] + np.arange(_ORDER), np.eye(_ORDER, dtype=bool)
        at = leads[near][:, None, :]
        lagrange = (every[:, None, None] - at) / (at.transpose(0, 2, 1) - at + same)
        weights, slots = np.zeros((count, kept.size)), np.full(count, -1)
        np.put_along_axis(weights, near, np.where(same, 1.0, lagrange).prod(axis=2), axis=1)
        slots[kept] = np.arange(kept.size)
        return Leads(kept, slots, weights), Leads(every, every)

    def products(self, rows: Floats, columns: Floats) -> Floats | None:
        """The inner products at all pairs of leads; none if they miss the test by 1e-6."""
        exact = rows.reshape(len(rows), -1) @ columns.reshape(len(columns), -1).T
        if self.weights is None:
            return exact
        found = self.weights @ exact @ self.weights.T
        errors = found[self.kept][:, self.kept] - exact
        return found if np.abs(errors).max() <= _CLOSE * np.abs(exact).max() else None


def fake_news_jacobian(impact: Floats, later: Floats, horizon: int) -> Floats:
    """The derivative of an aggregate at date t (row) in an input at date s (column).

    News today of a unit change ``s`` periods ahead moves today's aggregate by ``impact[s]``, and
    shifts next period's distribution. ``later[t, s]`` is that shift times what each state expects
    of the aggregated quantity after ``t`` periods. These are the rows of the fake-news matrix F,
    which is 0 beyond the leads given, and ``J[t, s] = F[t, s] + J[t-1, s-1]``.
    """
    jacobian, later = np.zeros((horizon, horizon)), later[: horizon - 1]
    jacobian[0, : impact.size] = impact
    jacobian[1 : len(later) + 1, : impact.size] = later
    _sum_diagonals(jacobian)
    return jacobian


def newton_rule(jacobian: Floats) -> Callable[[Floats], Floats]:
    """Newton's step for ``Anderson(newton=...)``, from the derivative of residuals in unknowns.

    SciPy's LU takes a quarter of the work of an inverse, but wakes a second pool of BLAS threads,
    which fights NumPy's for the cores. So it is for large matrices only.
    """
    with suppress(np.linalg.LinAlgError):
        if len(jacobian) <= _LARGEST_INVERSE:
            return partial(np.matmul, np.linalg.inv(-jacobian))
        from scipy.linalg.lapack import dgetrf, dgetrs

        factors, pivots, zero_at = dgetrf(-jacobian.T, overwrite_a=True)
        if not zero_at:
            return lambda residual: dgetrs(factors, pivots, residual, trans=1)[0]
    raise ConvergenceError(
        "The transition", "its Jacobian is singular", advice="less extreme inputs"
    )


@kernel
def _sum_diagonals(matrix: Floats) -> None:
    for row in range(1, matrix.shape[0]):
        for column in range(1, matrix.shape[1]):
            matrix[row, column] += matrix[row - 1, column - 1]
