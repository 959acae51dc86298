"""The first-order response to a shock, around the steady state before it."""

from dataclasses import replace

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.aiyagari.firms import Prices, price_responses
from hasir.models.aiyagari.jacobians import PRICE_CHANGES, household_jacobians
from hasir.models.aiyagari.passes import move_forward
from hasir.models.aiyagari.transition import Transition, intensity_response
from hasir.solve.equilibrium import Paths
from hasir.solve.jacobian import newton_rule


def linear_paths(transition: Transition) -> Paths:
    """Prices and aggregates in levels: the steady state plus the first-order response.

    Jacobians take every change to end at their horizon. So for a shock that lasts until then, they
    are taken over twice the horizon, and the first half of the response is kept.
    """
    steady, kept = transition.before, transition.horizon
    horizon = 2 * kept if transition.profile[-1] > 1e-12 else kept
    transition = replace(transition, horizon=horizon, after=steady)
    changes, inputs = _inputs(transition)
    jacobians = household_jacobians(steady, changes, horizon)
    capital, labour = _unwinding(transition)
    if transition.markets_clear:
        by_intensity, by_tfp = jacobians
        direct = capital + by_tfp.capital @ inputs[1], labour + by_tfp.labour @ inputs[1]
        pressure = intensity_response(steady, *direct)
        pressure[0] += transition.initial_capital / steady.capital - 1
        feedback = intensity_response(steady, by_intensity.capital, by_intensity.labour)
        inputs[0] = newton_rule(feedback)(pressure)
    for jacobian, path in zip(jacobians, inputs, strict=True):
        capital, labour = capital + jacobian.capital @ path, labour + jacobian.labour @ path
    rate, wage = np.array(changes).T @ inputs
    installed = np.append(transition.initial_capital - steady.capital, capital[:-1])
    income = rate * steady.capital + wage * steady.labour + steady.prices.wage * labour
    consumption = income + (1 + steady.prices.interest_rate) * installed - capital
    return {
        "interest_rate": steady.prices.interest_rate + rate[:kept],
        "wage": steady.prices.wage + wage[:kept],
        "capital": steady.capital + capital[:kept],
        "labour": steady.labour + labour[:kept],
        "consumption": steady.consumption + consumption[:kept],
    }


def _inputs(transition: Transition) -> tuple[tuple[Prices[float], Prices[float]], Floats]:
    """The two things that move prices, and their paths, with capital intensity's left at 0."""
    shock, prices = transition.shock, transition.before.prices
    if transition.markets_clear:
        changes, sizes = price_responses(transition.parameters, prices), (0.0, shock.tfp)
    else:
        changes, sizes = PRICE_CHANGES, (shock.interest_rate, shock.wage * prices.wage)
    return changes, np.outer(sizes, transition.profile)


def _unwinding(transition: Transition) -> tuple[Floats, Floats]:
    """The changes in capital and labour that a displaced distribution makes at unchanged prices."""
    steady = transition.before
    if transition.shock.initial_wealth == 1:
        return np.zeros(transition.horizon), np.zeros(transition.horizon)
    policies = transition.policies
    (policies.lower[:], policies.weight[:]), policies.hours[:] = steady.moves, steady.hours
    capital, labour, _ = move_forward(
        steady.households, policies, transition.initial_mass - steady.mass
    )
    return capital, labour
