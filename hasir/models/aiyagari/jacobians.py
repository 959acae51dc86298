"""How households' aggregates at each date respond to prices at each date, to first order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import mix
from hasir.kernels.egm import HOURS, INVERSE, SAVINGS, egm_step, workspace
from hasir.kernels.euler import Slopes, policy_slopes
from hasir.kernels.interpolation import Indices
from hasir.kernels.jit import REORDER, kernel
from hasir.models.aiyagari.firms import Prices
from hasir.models.aiyagari.household import SteadyState, problem_at
from hasir.solve.differences import finite_differences
from hasir.solve.jacobian import fake_news_jacobian, saving_effects

PRICE_CHANGES = (Prices(1.0, 0.0), Prices(0.0, 1.0))
"""A unit change in the interest rate, and one in the wage."""

_STEP = 1e-6


class Jacobians(NamedTuple):
    """Derivatives of the aggregates at date t (row) in one input at date s (column)."""

    capital: Floats
    labour: Floats
    consumption: Floats


class _Linearised(NamedTuple):
    """The backward step around the steady state. Savings and labour are each state's totals."""

    transition: Floats
    lower: Indices
    marginal_value: Slopes
    savings: Slopes
    labour: Slopes


def household_jacobians(
    steady: SteadyState, changes: Sequence[Prices[float]], horizon: int
) -> list[Jacobians]:
    """The Jacobians in each of several inputs, a unit of which moves prices by its ``change``."""
    step, has_hours = _linearise(steady), steady.households.situation.frisch > 0
    chain = (steady.grid, steady.moves, step.transition, horizon)
    on_capital = saving_effects(steady.savings, *chain)
    on_labour = saving_effects(steady.efficiency_hours, *chain) if has_hours else None
    savings, impacts, found = np.empty((horizon, *steady.mass.shape)), np.empty((2, horizon)), []
    for change in changes:
        marginal_value, savings[0], hours = _on_impact(steady, change)
        impacts[:, 0] = savings[0].sum(), hours.sum()
        _anticipate(step, marginal_value, savings, impacts)
        capital = fake_news_jacobian(impacts[0], savings, on_capital)
        labour = np.zeros_like(capital)
        if on_labour is not None:
            labour = fake_news_jacobian(impacts[1], savings, on_labour)
        found.append(Jacobians(capital, labour, _consumption(steady, change, capital, labour)))
    return found


def _consumption(
    steady: SteadyState, change: Prices[float], capital: Floats, labour: Floats
) -> Floats:
    """From the budgets added up: ``C_t = (1 + r_t) K_(t-1) + w_t L_t - K_t``."""
    consumption = steady.prices.wage * labour - capital
    consumption[1:] += (1 + steady.prices.interest_rate) * capital[:-1]
    income = change.interest_rate * steady.capital + change.wage * steady.labour
    consumption[np.diag_indices_from(consumption)] += income
    return consumption


def _on_impact(steady: SteadyState, change: Prices[float]) -> Floats:
    """How marginal value, total savings and total labour respond to today's prices, by state."""
    households, out = steady.households, workspace(*steady.mass.shape)

    def totals(size: Floats) -> Floats:
        problem = problem_at(households, *(steady.prices + size * change))
        egm_step(problem, steady.step.marginal_value, out)
        labour = households.productivity[:, None] * out.policy[:, HOURS]
        return np.array([out.marginal_value, *(steady.mass * [out.policy[:, SAVINGS], labour])])

    step = _STEP / max(abs(change.interest_rate), abs(change.wage) / steady.prices.wage)
    return finite_differences(totals, np.zeros(1), step)[..., 0].copy()


def _linearise(steady: SteadyState) -> _Linearised:
    households, step = steady.households, steady.step
    problem = problem_at(households, *steady.prices)

    def slopes(which: int, factor: Floats) -> Slopes:
        at_lower, at_upper = policy_slopes(problem, step, which)
        return Slopes(factor * at_lower, factor * at_upper)

    curvature = households.situation.curvature
    return _Linearised(
        households.transition,
        step.moves.lower,
        slopes(INVERSE, -curvature * step.marginal_value / step.inverse),
        slopes(SAVINGS, steady.mass),
        slopes(HOURS, steady.mass * households.productivity[:, None]),
    )


@kernel(fastmath=REORDER)
def _anticipate(step: _Linearised, change: Floats, savings: Floats, impacts: Floats) -> None:
    """Carry a ``change`` in marginal value back, and fill in the responses before it."""
    types, nodes = change.shape
    ahead, below, above = np.empty((types, nodes)), np.empty(nodes), np.empty(nodes)
    for lead in range(1, savings.shape[0]):
        mix(step.transition, change, ahead)
        saved, worked = 0.0, 0.0
        for row in range(types):
            for i in range(nodes):
                at = step.lower[row, i]
                below[i], above[i] = ahead[row, at], ahead[row, at + 1]
            for i in range(nodes):
                change[row, i] = _response(step.marginal_value, row, i, below[i], above[i])
            for i in range(nodes):
                savings[lead, row, i] = extra = _response(step.savings, row, i, below[i], above[i])
                saved += extra
                worked += _response(step.labour, row, i, below[i], above[i])
        impacts[0, lead], impacts[1, lead] = saved, worked


@kernel(inline="always")
def _response(slopes: Slopes, row: int, i: int, below: float, above: float) -> float:
    response: float = slopes.at_lower[row, i] * below + slopes.at_upper[row, i] * above
    return response
