"""Sequence-space Jacobians by the fake-news method, for any model with a wealth distribution.

Auclert, Bardóczy, Rognlie and Straub, "Using the Sequence-Space Jacobian to Solve and Estimate
Heterogeneous-Agent Models". Around a steady state, choices depend only on how far ahead a change
lies, so one backward pass and one forward pass give the response at every date to every date.
"""

from collections.abc import Callable

import numpy as np

from hasir.errors import ConvergenceError
from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import Lottery, mix
from hasir.kernels.jit import REORDER, kernel


def fake_news_jacobian(impact: Floats, extra_savings: Floats, effects: Floats) -> Floats:
    """The derivative of an aggregate at date t (row) in an input at date s (column).

    News today of a unit change ``s`` periods ahead moves today's aggregate by ``impact[s]``, and
    the total savings of each state's people by ``extra_savings[s]``. ``effects`` comes from
    :func:`saving_effects`. These give the fake-news matrix F, and
    ``J[t, s] = F[t, s] + J[t-1, s-1]``.
    """
    horizon = len(impact)
    jacobian = np.empty((horizon, horizon))
    jacobian[0] = impact
    by_state = extra_savings.reshape(horizon, -1)
    np.matmul(effects.reshape(horizon - 1, -1), by_state.T, out=jacobian[1:])
    _sum_diagonals(jacobian)
    return jacobian


def saving_effects(
    outcome: Floats, grid: Floats, moves: Lottery, transition: Floats, horizon: int
) -> Floats:
    """How more savings in each state move the expected ``outcome`` 1, 2, ... periods later."""
    effects = np.empty((horizon - 1, *outcome.shape))
    _fill_effects(outcome.copy(), grid, moves, transition, effects)
    return effects


def newton_rule(outcome_jacobian: Floats) -> Callable[[Floats], Floats]:
    """Newton's step for ``Anderson(newton=...)``, from the derivative of outcomes in beliefs."""
    # Not SciPy's LU: it wakes a second pool of BLAS threads, which fights NumPy's for the cores.
    try:
        inverse = np.linalg.inv(np.eye(len(outcome_jacobian)) - outcome_jacobian)
    except np.linalg.LinAlgError:
        raise ConvergenceError(
            "The transition", "its Jacobian is singular", advice="less extreme inputs"
        ) from None
    return lambda residual: inverse @ residual


@kernel(fastmath=REORDER)
def _fill_effects(
    expected: Floats, grid: Floats, moves: Lottery, transition: Floats, effects: Floats
) -> None:
    """Expectation steps that keep the slope of each lottery's segment."""
    types, nodes = expected.shape
    ahead, per_width = np.empty((types, nodes)), np.empty((types, nodes))
    for row in range(types):
        for i in range(nodes):
            per_width[row, i] = 1.0 / (grid[moves.lower[row, i] + 1] - grid[moves.lower[row, i]])
    for period in range(effects.shape[0]):
        mix(transition, expected, ahead)
        for row in range(types):
            for i in range(nodes):
                at = moves.lower[row, i]
                rise = ahead[row, at + 1] - ahead[row, at]
                expected[row, i] = ahead[row, at] + moves.weight[row, i] * rise
                effects[period, row, i] = rise * per_width[row, i]


@kernel
def _sum_diagonals(matrix: Floats) -> None:
    for row in range(1, matrix.shape[0]):
        for column in range(1, matrix.shape[1]):
            matrix[row, column] += matrix[row - 1, column - 1]
