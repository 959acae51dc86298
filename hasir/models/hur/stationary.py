"""People's plans, values and distribution when prices never change and there is no virus.

With two-week periods, iterating the backward step would take many thousand rounds. Newton's method
takes a few, as each of its steps is a present value under the current plans.
"""

import numpy as np

from hasir.errors import ConvergenceError
from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import Lottery, lottery
from hasir.kernels.stationary import present_value, settle_value, stationary_distribution
from hasir.models.hur.dynamics import add_newborns
from hasir.models.hur.household import step_back
from hasir.models.hur.records import Choices, Contagion, Households, Terms, Values

_NEWTON_STEPS = 200
_FULL_STEPS = 40
"""Later steps are halved, as full ones can cycle around the borrowing limit."""
_TOLERANCE = 1e-13


def first_marginal(people: Households, terms: Terms, hours: float) -> Floats:
    """A rough marginal value: everyone consumes their income and the annuity of their wealth."""
    pay = terms.wage * (1 - terms.labour_tax) * people.efficiency[0] * hours
    income = np.where(pay > 0, 0.5 * (pay + pay.mean()), terms.pension)
    annuity = 1 - people.beta * people.transition[-1, -1]
    return np.asarray((income[:, None] + annuity * people.grid) ** -people.risk_aversion)


def stationary_plans(people: Households, terms: Terms, marginal: Floats) -> tuple[Floats, Choices]:
    """The marginal value that the backward step returns unchanged, and its plans."""
    level, residuals = np.zeros(marginal.shape), []
    for _ in range(_NEWTON_STEPS):
        today, choices = _step(people, terms, level, marginal)
        residuals.append(float(np.abs(today.marginal[0] / marginal - 1).max()))
        if residuals[-1] <= _TOLERANCE:
            return marginal, choices
        if not np.isfinite(residuals[-1]):
            break
        change = _newton_step(people, terms, marginal, today.marginal[0], choices.saving[0, :, 0])
        change = np.clip(change, -0.5, 0.5) * (1.0 if len(residuals) < _FULL_STEPS else 0.5)
        marginal = np.minimum.accumulate(marginal * np.exp(change), axis=1)
    cause = f"the Euler equation is off by {residuals[-1]:.1e}"
    raise ConvergenceError("The steady state's plans", cause, residuals, "less extreme inputs")


def _newton_step(
    people: Households, terms: Terms, old: Floats, new: Floats, saving: Floats
) -> Floats:
    """The proportional change in the marginal value that would close the gap from old to new.

    A rise in the marginal value of saving raises that of wealth by ``dk'/dk`` times as much.
    """
    grid, gross_return = people.grid, 1 + terms.interest
    moves = lottery(grid, saving)
    expected = gross_return * people.beta * people.transition @ old
    below = (1 - moves.weight) * (new / np.take_along_axis(expected, moves.lower, 1)) ** 1.5
    above = moves.weight * (new / np.take_along_axis(expected, moves.lower + 1, 1)) ** 1.5
    propensity = np.where(saving < grid[-1], np.gradient(saving, grid, axis=1), gross_return)
    discount = people.beta * np.where(saving > 0, propensity * (below + above), 0.0)
    moves = Lottery(moves.lower, above / (below + above))
    change = np.zeros(old.shape)
    settle_value(change, new - old, moves, people.transition, discount, 1e-4, 200)
    return np.asarray(change / old)


def stationary_level(people: Households, terms: Terms, marginal: Floats, moves: Lottery) -> Floats:
    """The value that the backward step returns unchanged, under its own cubic interpolation."""
    cubic = Lottery(moves.lower, moves.weight**2 * (3 - 2 * moves.weight))
    flow = _step(people, terms, np.zeros(marginal.shape), marginal)[0].level[0]
    return present_value(flow, cubic, people.transition, people.beta)


def stationary_mass(
    people: Households, terms: Terms, moves: Lottery, guess: Floats | None
) -> Floats:
    """The invariant distribution over types and nodes (equations 13 and 14)."""
    newborns = np.zeros(moves.weight.shape)
    add_newborns(people, terms.inheritance, newborns)
    return stationary_distribution(
        moves, people.transition, newborns=newborns, guess=guess, tolerance=1e-15
    )


def _step(
    people: Households, terms: Terms, level: Floats, marginal: Floats
) -> tuple[Values, Choices]:
    today, choices = Values.empty(1, *level.shape), Choices.empty(1, *level.shape)
    step_back(people, terms, Contagion(), Values(level[None], marginal[None]), today, choices, 1)
    return today, choices
