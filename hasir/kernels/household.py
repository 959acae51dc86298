"""The standard household's Bellman equation, a period at a time or at rest, with its values."""

from typing import NamedTuple

import numpy as np

from hasir.errors import InputError
from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import Lottery, expectation_step
from hasir.kernels.egm import Budget, Choices, Household, egm_step, workspace
from hasir.kernels.euler import stationary_choices
from hasir.kernels.stationary import present_value
from hasir.kernels.utility import isoelastic


class Plan(NamedTuple):
    """One period's choices and values, each by type (rows) and wealth node (columns)."""

    consumption: Floats
    hours: Floats
    savings: Floats
    moves: Lottery
    """The lottery between nodes whose mean is ``savings``."""
    marginal_value: Floats
    value: Floats
    """Expected discounted utility from this period on."""


def bellman_step(household: Household, budget: Budget, following: Plan) -> Plan:
    """The best plan for one period, given the next period's."""
    household, budget = _checked(household, budget)
    choices, points = workspace(len(budget.pay), len(household.grid))
    if following.marginal_value.shape != choices.weight.shape:
        raise InputError("the following plan must be on the household's types and grid")
    egm_step(household, budget, following.marginal_value, choices, points)
    ahead = expectation_step(following.value, lottery_of(choices), household.transition)
    return _plan(household, choices, flow_utility(household, choices) + household.beta * ahead)


def stationary_plan(household: Household, budget: Budget, *, tolerance: float = 1e-11) -> Plan:
    """The plan of a household that faces ``budget`` for ever: the fixed point of the step above.

    ``tolerance`` bounds the relative change in consumption from one more step.
    """
    household, budget = _checked(household, budget)
    choices, _ = stationary_choices(household, budget, tolerance)
    flow = flow_utility(household, choices)
    value = present_value(flow, lottery_of(choices), household.transition, household.beta)
    return _plan(household, choices, value)


def lottery_of(choices: Choices) -> Lottery:
    """Where the choices take people."""
    return Lottery(choices.lower, choices.weight)


def savings_of(grid: Floats, moves: Lottery) -> Floats:
    """The mean of each state's lottery."""
    return np.asarray(grid[moves.lower] + moves.weight * np.diff(grid)[moves.lower])


def flow_utility(household: Household, choices: Choices) -> Floats:
    """Utility from consumption, less the disutility of hours if they are chosen."""
    flow = isoelastic(choices.consumption, household.risk_aversion)
    if household.frisch:
        exponent = 1 + 1 / household.frisch
        flow -= choices.hours**exponent / exponent
    return flow


def _plan(household: Household, choices: Choices, value: Floats) -> Plan:
    moves = lottery_of(choices)
    savings = savings_of(household.grid, moves)
    return Plan(choices.consumption, choices.hours, savings, moves, choices.marginal_value, value)


def _checked(household: Household, budget: Budget) -> tuple[Household, Budget]:
    """The same, in the types that the kernels are compiled for; or what is wrong with them."""
    grid, transition, cash, gross_return, pay = (
        np.array(each, dtype=float, order="C") for each in (*household[:2], *budget)
    )
    beta, risk_aversion, frisch = map(float, household[2:])
    if gross_return.ndim == 0:
        gross_return = np.full(grid.shape, gross_return)
    if not (grid.ndim == 1 and grid.size > 1 and grid.shape == cash.shape == gross_return.shape):
        raise InputError("a budget's cash and gross_return need one number for each node")
    if not (pay.ndim == 1 and transition.shape == 2 * pay.shape):
        raise InputError("a budget's pay needs one number for each row of the transition matrix")
    least = np.where((pay > 0) & (frisch > 0), np.inf, cash.min() + pay - grid[0])
    rules = {
        "the grid must rise": (np.diff(grid) > 0).all(),
        "each row of transition must hold chances that sum to at most 1": (
            transition.min() >= 0 and transition.sum(axis=1).max() < 1 + 1e-9
        ),
        "beta and risk_aversion must be above 0": beta > 0 and risk_aversion > 0,
        "frisch and pay must be at least 0": frisch >= 0 and pay.min() >= 0,
        "gross_return must be above 0": gross_return.min() > 0,
        "cash and pay must leave everyone something to consume": least.min() > 0,
    }
    if broken := [rule for rule, holds in rules.items() if not holds]:
        raise InputError(*broken)
    return Household(grid, transition, beta, risk_aversion, frisch), Budget(cash, gross_return, pay)
