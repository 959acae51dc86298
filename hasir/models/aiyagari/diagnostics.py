"""Checks of a solution, each worked out again from its prices, policies and distribution."""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import distribution_step, lottery
from hasir.kernels.interpolation import resample
from hasir.models.aiyagari.firms import Prices
from hasir.models.aiyagari.household import Households, SteadyState
from hasir.models.aiyagari.parameters import Parameters
from hasir.results.report import Report

_LARGE_EULER_ERROR = 1e-3


def euler_error(
    households: Households,
    mass: Floats,
    savings: Floats,
    consumption: Floats,
    next_consumption: Floats,
    next_interest_rate: float,
) -> float:
    """The mean error in consumption that the Euler equation shows halfway between nodes.

    It leaves out segments in which anyone is at an end of the grid, where the equation is slack.
    """
    grid, transition, beta, tastes, _ = households
    free = (savings[:, :-1] > 0) & (savings[:, 1:] < grid[-1])
    mass, savings, consumption = (
        (each[:, 1:] + each[:, :-1]) / 2 for each in (mass, savings, consumption)
    )
    following = resample(grid, next_consumption, savings.ravel())
    ratios = (consumption / following.reshape(-1, *savings.shape)) ** tastes.risk_aversion
    expected = np.einsum("ef,fei->ei", transition, ratios)
    wedge = beta * (1 + next_interest_rate) * expected
    return float(np.vdot(mass * free, np.abs(wedge ** (-1 / tastes.risk_aversion) - 1)))


def add_euler_error(report: Report, error: float, where: str) -> None:
    """Add a mean Euler error, and warn if the grid is too coarse."""
    report.diagnostic("euler_error_mean", error, f"Mean Euler error over consumption, {where}")
    if error > _LARGE_EULER_ERROR:
        report.warn(
            f"the mean Euler error is {error:.1e} of consumption; raise solver.wealth_nodes"
        )


def add_markets(
    report: Report,
    parameters: Parameters,
    prices: Prices[Floats],
    *,
    wealth: Floats,
    labour: Floats,
    output: Floats,
    spending: Floats,
    tolerance: float,
) -> None:
    """Add the largest excess supplies, which the solver's ``tolerance`` on log capital bounds.

    Firms demand the capital that makes their output cheapest at the prices that households faced.
    """
    alpha, rental = parameters.capital_share, prices.interest_rate + parameters.depreciation
    demand = labour * alpha / (1 - alpha) * prices.wage / rental
    limit = 100 * tolerance * max(report.outcomes["capital"] / report.outcomes["output"], 1) + 1e-9
    for name, excess, label in [
        ("capital_market", wealth - demand, "Wealth less the capital that firms want, over output"),
        ("goods_market", output - spending, "Output less consumption and investment, over output"),
    ]:
        report.diagnostic(name, np.abs(excess / output).max(), label, limit=limit)


def add_mass(report: Report, error: float, at_top: float, where: str, limit: float = 1e-9) -> None:
    """Add the checks on the distribution."""
    report.diagnostic("mass_error", error, f"Mass lost or misplaced, {where}", limit=limit)
    report.diagnostic("mass_at_top", at_top, f"Mass at the top of the wealth grid, {where}")


def check_households(report: Report, steady: SteadyState, tolerance: float) -> None:
    """Add a steady state's Euler error, and the mass that one more period would move."""
    households, consumption = steady.households, steady.consumption_policy
    today = steady.mass, steady.savings, consumption
    error = euler_error(households, *today, consumption, steady.prices.interest_rate)
    add_euler_error(report, error, "in the steady state")
    moves = lottery(steady.grid, steady.savings)
    later = distribution_step(steady.mass, moves, households.transition)
    error = np.abs(later - steady.mass).sum() + abs(steady.mass.sum() - 1)
    add_mass(report, error, steady.mass_at_top, "in the steady state", max(tolerance, 1e-9))
