"""The derivative of the EGM step, and Newton's method for the plan of a household at rest.

Iterating the step forgets its start only as fast as people spend a windfall, which takes
thousands of short periods. A Newton step is one present value, whatever the period's length.
"""

from typing import NamedTuple

import numpy as np

from hasir.errors import ConvergenceError
from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import Lottery
from hasir.kernels.egm import Budget, Choices, Endogenous, Household, egm_step, workspace
from hasir.kernels.interpolation import resample
from hasir.kernels.jit import REORDER, kernel
from hasir.kernels.stationary import settle_value
from hasir.kernels.utility import powers

MOST_STEPS = 500
_MOST_SWEEPS = 100
_COARSEST = 60
_ROUNDING = 4e-15


class Slopes(NamedTuple):
    """The derivatives of a choice in the expected marginal value at its lottery's two nodes."""

    at_lower: Floats
    at_upper: Floats


def stationary_choices(
    household: Household,
    budget: Budget,
    tolerance: float,
    most_steps: int = MOST_STEPS,
    guess: Floats | None = None,
) -> tuple[Choices, Endogenous]:
    """The choices whose consumption one more step changes by at most ``tolerance``, relatively.

    A ``guess`` of consumption is dropped if it does not lead to the solution soon.
    """
    choices, points = workspace(len(budget.pay), len(household.grid))
    if guess is not None:
        residuals = np.empty(min(most_steps, 12))
        steps = _settle(household, budget, guess.copy(), choices, points, tolerance, residuals)
        if residuals[steps - 1] <= tolerance:
            return choices, points
    start, residuals = _start(household, budget), np.empty(most_steps)
    steps = _settle(household, budget, start, choices, points, tolerance, residuals)
    if not residuals[steps - 1] <= tolerance:
        cause = f"after {steps} steps consumption still changes by {residuals[steps - 1]:.1e}"
        was_cut_short = steps == most_steps < MOST_STEPS
        advice = "a larger solver.max_iterations" if was_cut_short else "less extreme inputs"
        raise ConvergenceError("The household's plan", cause, residuals[:steps].tolist(), advice)
    return choices, points


def _start(household: Household, budget: Budget) -> Floats:
    """Consumption on a coarser grid or, on the coarsest, that of someone who saves nothing."""
    grid, frisch, nodes = household.grid, household.frisch, len(household.grid)
    if nodes <= _COARSEST:
        earnings = budget.pay[:, None] ** ((1 + frisch) / (1 + household.risk_aversion * frisch))
        return np.asarray(earnings + np.maximum(budget.cash - grid[0], 0.0))
    kept = np.arange(nodes // 4 + 1) * (nodes - 1) // (nodes // 4)
    coarse = Budget(budget.cash[kept], budget.gross_return[kept], budget.pay)
    choices, _ = stationary_choices(household._replace(grid=grid[kept]), coarse, 1e-4)
    return resample(grid[kept], choices.consumption, grid)


@kernel(fastmath=REORDER)
def choice_slopes(
    household: Household,
    budget: Budget,
    choices: Choices,
    points: Endogenous,
    level: Floats,
    elasticity: float,
    out: Slopes,
) -> None:
    """Differentiate a choice that :func:`egm_step` interpolated from ``level`` at ``points``.

    ``elasticity`` is that of ``level`` in the expected marginal value. The choice moves with its
    level, and against the shift in endogenous cash. People at an end of the grid do not respond.
    """
    types, nodes = level.shape
    own, shift, slope = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for row in range(types):
        cash, work = points.cash[row], household.frisch * budget.pay[row]
        for j in range(nodes):
            inverse = 1.0 / points.expected[row, j]
            own[j] = elasticity * level[row, j] * inverse
            spending = points.consumption[row, j] / household.risk_aversion
            shift[j] = (spending + work * points.hours[row, j]) * inverse
        for j in range(nodes - 1):
            slope[j] = (level[row, j + 1] - level[row, j]) / (cash[j + 1] - cash[j])
        for i in range(nodes):
            j, up = choices.lower[row, i], choices.weight[row, i]
            free = 1.0 if cash[0] <= budget.cash[i] <= cash[nodes - 1] else 0.0
            out.at_lower[row, i] = free * (1.0 - up) * (own[j] + slope[j] * shift[j])
            out.at_upper[row, i] = free * up * (own[j + 1] + slope[j] * shift[j + 1])


@kernel(fastmath=REORDER)
def _settle(
    household: Household,
    budget: Budget,
    consumption: Floats,
    choices: Choices,
    points: Endogenous,
    tolerance: float,
    residuals: Floats,
) -> int:
    """Improve ``consumption`` until a step changes it by less than ``tolerance``, relatively.

    It leaves the last step in ``choices`` and ``points``, records that change for each step in
    ``residuals``, whose size limits the steps, and returns their number. A Newton step that makes
    things worse is retaken with the future discounted more, which in the limit is a plain step.
    """
    types, nodes = consumption.shape
    marginal_value, kept = np.empty((types, nodes)), consumption.copy()
    damping, kept_change = 0.0, np.inf
    for step in range(residuals.size):
        for row in range(types):
            powers(consumption[row], household.risk_aversion, marginal_value[row])
            for i in range(nodes):
                marginal_value[row, i] = budget.gross_return[i] / marginal_value[row, i]
        egm_step(household, budget, marginal_value, choices, points)
        residuals[step], change = _relative_change(consumption, choices.consumption, budget.cash)
        if residuals[step] <= tolerance or np.isnan(kept_change):
            return step + 1
        if damping < 1.0 and kept_change < np.inf and not change < kept_change:
            powers(kept.ravel(), 1.0, consumption.ravel())
            damping, kept_change = min(max(9.0 * damping, 3e-3), 1.0), np.inf
            continue
        powers(consumption.ravel(), 1.0, kept.ravel())
        damping, kept_change = damping / (1.0 if kept_change == np.inf else 3.0), change
        accuracy = max(min(0.03, 3.0 * residuals[step] ** 0.75), 0.1 * tolerance / residuals[step])
        _newton_step(
            household, budget, consumption, marginal_value, choices, points, accuracy, damping
        )
    return residuals.size


@kernel(fastmath=REORDER)
def _newton_step(
    household: Household,
    budget: Budget,
    consumption: Floats,
    marginal_value: Floats,
    choices: Choices,
    points: Endogenous,
    accuracy: float,
    damping: float,
) -> None:
    """Move ``consumption`` to where the linearised step would leave it unchanged.

    The unknown is the fall in marginal value, over its level for the first type so that all
    nodes count alike. It is the present value of the step's own change, at discounts and lottery
    weights that the slopes give.
    """
    types, nodes = consumption.shape
    block = np.empty((5, types, nodes))
    discount, weight, flow, fall, per_unit = block[0], block[1], block[2], block[3], block[4]
    elasticity, unit = -1.0 / household.risk_aversion, marginal_value[0]
    slopes = Slopes(discount, weight)
    choice_slopes(household, budget, choices, points, points.consumption, elasticity, slopes)
    for row in range(types):
        for i in range(nodes):
            per_unit[row, i] = marginal_value[row, i] / (
                -elasticity * consumption[row, i] * unit[i]
            )
            flow[row, i] = per_unit[row, i] * (choices.consumption[row, i] - consumption[row, i])
            fall[row, i] = 0.0
        for i in range(nodes):
            j = choices.lower[row, i]
            lower = max(-slopes.at_lower[row, i] * unit[j], 1e-300)
            upper = max(-slopes.at_upper[row, i] * unit[j + 1], 0.0)
            discount[row, i] = (1.0 - damping) * per_unit[row, i] * (lower + upper)
            weight[row, i] = upper / (lower + upper)
    moves = Lottery(choices.lower, weight)
    settle_value(fall, flow, moves, household.transition, discount, accuracy, _MOST_SWEEPS)
    for row in range(types):
        for i in range(nodes):
            consumption[row, i] += fall[row, i] / per_unit[row, i]


@kernel(fastmath=REORDER)
def _relative_change(old: Floats, new: Floats, cash: Floats) -> tuple[float, float]:
    """The largest, less the rounding that comes of taking savings from ``cash``; and the sum."""
    largest, total, least = 0.0, 0.0, np.inf
    for row in range(old.shape[0]):
        for i in range(old.shape[1]):
            change, rounding = abs(new[row, i] - old[row, i]), _ROUNDING * abs(cash[i])
            largest = max(largest, (change - rounding) / old[row, i])
            total += change / old[row, i]
            least = min(least, old[row, i], new[row, i])
    return (largest, total) if total >= 0.0 and least > 0.0 else (np.nan, np.nan)
