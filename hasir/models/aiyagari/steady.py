"""The steady state, at given prices or with the interest rate that clears the capital market."""

import math
from functools import lru_cache
from typing import NamedTuple

from hasir.errors import ConvergenceError
from hasir.kernels.egm import Situation
from hasir.kernels.grids import geometric_grid
from hasir.kernels.roots import Bracket, narrow
from hasir.models.aiyagari.firms import Prices, capital_intensity, prices_at
from hasir.models.aiyagari.household import Households, SteadyState, at_given_prices
from hasir.models.aiyagari.parameters import Parameters, Solver
from hasir.solve.widening import CrampedGridError

MOST_AT_TOP = 1e-5
"""The largest share of people that may sit on the last node of the grid."""

_COARSE_NODES = 60
_FARTHEST = 14.0
"""The bound on :func:`_rate_at`'s argument: within a millionth of either end of its range."""


class _Settings(NamedTuple):
    """The keys of ``[solver]`` that a steady state depends on."""

    wealth_nodes: int
    wealth_max: float
    wealth_shift: float
    tolerance: float
    max_iterations: int


def steady_state(parameters: Parameters, solver: Solver) -> SteadyState:
    """The steady state, or a :class:`CrampedGridError` if the top of the grid holds people back."""
    grid = solver.wealth_nodes, solver.wealth_max, grid_shift(parameters, solver)
    settings = _Settings(*grid, solver.tolerance, solver.max_iterations)
    steady = _solve(parameters, settings)
    if steady.mass_at_top > MOST_AT_TOP:
        raise cramped_grid(solver, steady.mass_at_top, _roomy_top(parameters, settings))
    return steady


def grid_shift(parameters: Parameters, solver: Solver) -> float:
    """The grid's shift. By default it follows the unit of account, but not small changes in it."""
    power = round(math.log10(_reference_prices(parameters).wage))
    return solver.wealth_shift or 0.25 * 10.0**power


def cramped_grid(solver: Solver, mass_at_top: float, suggested: float) -> CrampedGridError:
    """The error for a grid whose top binds."""
    cause = (
        f"a mass of {mass_at_top:.2g} ({100 * mass_at_top:.2g}% of people) sits at the top of the "
        "wealth grid, and would save more"
    )
    return CrampedGridError(solver.wealth_max, cause, suggested)


def excess_capital(parameters: Parameters, steady: SteadyState) -> float:
    """Households' wealth less firms' demand for capital, over the mean of the two."""
    demand = capital_intensity(parameters, steady.prices.interest_rate) * steady.labour
    return 2 * (steady.capital - demand) / (steady.capital + demand)


@lru_cache(maxsize=8)
def _solve(parameters: Parameters, settings: _Settings) -> SteadyState:
    households = _households(parameters, settings)
    if parameters.interest_rate is not None:
        prices = _reference_prices(parameters)
        return at_given_prices(
            households, prices, settings.tolerance / 1e3, None, settings.max_iterations
        )
    market = _Market(parameters, settings.max_iterations)
    market.clear(households.on_fewer_nodes(_COARSE_NODES), 1e-2)
    return market.clear(households, settings.tolerance)


def _households(parameters: Parameters, settings: _Settings) -> Households:
    p = parameters
    grid = geometric_grid(settings.wealth_nodes, settings.wealth_max, shift=settings.wealth_shift)
    chain, tastes = p.income(), Situation(p.risk_aversion, p.frisch, curvature=p.risk_aversion)
    return Households(grid, chain.transition, p.beta, tastes, chain.levels)


def _reference_prices(parameters: Parameters) -> Prices[float]:
    """The given prices or, if markets clear, those of the same economy without risk."""
    if parameters.interest_rate is None:
        return prices_at(parameters, 1 / parameters.beta - 1)
    if parameters.wage is None:
        return prices_at(parameters, parameters.interest_rate)
    return Prices(parameters.interest_rate, parameters.wage)


def _rate_at(parameters: Parameters, position: float) -> float:
    """Spread the rates from ``-depreciation`` to ``1 / beta - 1`` over the whole line.

    Demand for capital explodes at one end and supply at the other, so the market is nearly linear
    in ``position``.
    """
    width = 1 / parameters.beta - 1 + parameters.depreciation
    return width / (1 + math.exp(-position)) - parameters.depreciation


class _Market:
    """A search for the interest rate, by secant steps inside a bracket.

    Each search starts from the point, slope and policy at which the last one ended.
    """

    def __init__(self, parameters: Parameters, max_iterations: int) -> None:
        self.parameters, self.max_iterations = parameters, max_iterations
        self.position, self.slope = 1.5, 1.0
        self.steady: SteadyState | None = None

    def clear(self, households: Households, tolerance: float) -> SteadyState:
        """The equilibrium or, if the grid is too short for one, the state nearest to it.

        It aims at a tenth of ``tolerance``, and accepts less only where rounding stops it.
        """
        search, last = Bracket(self.position, -_FARTHEST, _FARTHEST), None
        residuals: list[float] = []
        for _ in range(self.max_iterations):
            prices = prices_at(self.parameters, _rate_at(self.parameters, self.position))
            self.steady = steady = at_given_prices(households, prices, tolerance / 1e5, self.steady)
            excess = excess_capital(self.parameters, steady)
            is_stalled = bool(residuals) and residuals[-1] / 2 < abs(excess)
            residuals.append(abs(excess))
            is_cramped = excess < 0 and steady.mass_at_top > 0.1
            if abs(excess) <= (tolerance if is_stalled else tolerance / 10) or is_cramped:
                return steady
            if last is not None and (slope := (excess - last[1]) / (self.position - last[0])) > 0:
                self.slope = slope
            last = self.position, excess
            search = narrow(search, excess, self.slope, longest=2.0)
            self.position = search.trial
            if search.high - search.low < 1e-13:
                if steady.mass_at_top > MOST_AT_TOP:
                    return steady
                break
        cause = (
            f"the capital market is out by {residuals[-1]:.1e} at r = {prices.interest_rate:.6g}"
        )
        raise ConvergenceError("The steady state", cause, residuals, self._advice(residuals))

    def _advice(self, residuals: list[float]) -> str:
        if len(residuals) == self.max_iterations:
            return "a larger solver.max_iterations"
        more_risk = (
            "more income risk (parameters.income_sd); with little, beta (1 + r) is so near 1 that "
            "wealth is all but undetermined"
        )
        if min(residuals) > 1e-3:
            return more_risk
        return f"solver.tolerance = {3 * min(residuals):.0e}, or {more_risk}"


def _roomy_top(parameters: Parameters, settings: _Settings) -> float:
    """A top that does not bind, found by trying larger ones on a smaller grid."""
    trial = _Settings(200, settings.wealth_max, settings.wealth_shift, 1e-4, 200)
    for _ in range(30):
        trial = trial._replace(wealth_max=4 * trial.wealth_max)
        try:
            if _solve.__wrapped__(parameters, trial).mass_at_top < MOST_AT_TOP / 100:
                break
        except ConvergenceError:
            break
    return 2 * trial.wealth_max
