"""Newton's method for the general equilibrium, with few passes over its thousands of periods.

The pandemic is short and far from linear, so its unknowns are solved outright, given the values at
the vaccine. The decades after it are nearly linear, so their unknowns take Newton steps on the
sequence-space Jacobian of the steady state. These steps only steer: every residual is exact.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from hasir.errors import ConvergenceError
from hasir.kernels.arrays import Floats
from hasir.kernels.household import Budget
from hasir.kernels.markov import IncomeChain
from hasir.models.hur.general_equilibrium import GeneralEquilibrium
from hasir.models.hur.pandemic import COARSE_NODES, Pandemic, Plans, thinned
from hasir.models.hur.parameters import PERIODS_A_YEAR
from hasir.models.hur.steady_state import SteadyState
from hasir.solve.acceleration import Accelerator, Anderson
from hasir.solve.economy.block import Stationary
from hasir.solve.economy.households import Households
from hasir.solve.economy.standard import Standard
from hasir.solve.economy.states import States
from hasir.solve.economy.tables import EconomySolver
from hasir.solve.economy.variables import Variables, one_date
from hasir.solve.equilibrium import Layout, Passes, Paths, Solution, Unknown, solve_equilibrium
from hasir.solve.jacobian import newton_rule
from hasir.solve.tables import Solver, Table
from hasir.solve.two_grids import Steered

_SPANS = 300
"""The horizon is cut into about so many spans, and the Jacobian takes each as one period."""
_NODES = 100
_AHEAD = 1e-2
"""The pandemic is solved to this share of the last residual, within the next two bounds."""
_FINEST, _ROUGH = 1e-10, 1e-2
_PATIENCE = 3
_STAGE = "The pandemic"

Rule = Callable[[Floats], Floats]


def solve_by_newton(model: Passes, economy: GeneralEquilibrium, settings: Solver) -> Solution:
    """Solve ``model``, whose passes are the economy's. If the steps stall, by mixing alone."""
    try:
        steps = _Steps(economy, Layout(model.unknowns()), settings)
        steered = Steered(model, steps.first_guess(), steps)
        return solve_equilibrium(steered, settings, patience=_PATIENCE)
    except ConvergenceError:
        return solve_equilibrium(model, settings)


class _Steps:
    """The accelerator: a Newton step after the vaccine, and then the pandemic that suits it."""

    def __init__(self, economy: GeneralEquilibrium, layout: Layout, settings: Solver) -> None:
        self.economy, self.layout, self.settings = economy, layout, settings
        self.periods, index = economy.strength.size, np.arange(layout.scale.size)
        self.later = np.concatenate(
            [index[layout.slices[name]][self.periods :] for name in ("capital_per_hour", "debt")]
        )
        steady, scale = economy.outbreak.steady, layout.scale[self.later]
        newton = _long_run_rule(steady, self.periods, economy.horizon, economy.service[-1])
        self.mixing = Anderson(damping=1.0, newton=lambda gap: newton(gap * scale) / scale)
        self.early: Paths = {}
        """The latest beliefs about the pandemic."""
        self.learnt: list[Anderson] = []
        """What each solve of it has shown of its inverse Jacobian."""

    def first_guess(self) -> Paths:
        """The pandemic that is followed by normal prices, on a coarse grid."""
        economy, nodes = self.economy, self.economy.people.grid.size
        self._solve_pandemic(economy.coarsened(min(nodes, COARSE_NODES)), _ROUGH)
        unknowns = economy.unknowns()
        return self._joined({name: np.array(each.guess) for name, each in unknowns.items()})

    def step(self, point: Floats, residual: Floats) -> Floats:
        moved = point.copy()
        moved[self.later] = self.mixing.step(point[self.later], residual[self.later])
        beliefs = self.layout.unpack(self.layout.keep_positive(moved, point))
        self.economy.look_past_vaccine(beliefs)
        self._solve_pandemic(self.economy, _AHEAD * float(np.abs(residual).max()))
        return self.layout.pack(self._joined(beliefs))

    def _solve_pandemic(self, economy: GeneralEquilibrium, tolerance: float) -> None:
        """From the latest beliefs, and one step past the last pass, which the caller checks."""
        known = self.learnt[:]

        def newton(residual: Floats) -> Floats:
            for earlier in known:
                residual = earlier.secant_step(residual)
            return residual

        passes, rule = _UntilVaccine(economy), Anderson(20, 1.0 if known else 0.7, newton)
        settings = self.settings.replace(tolerance=min(max(tolerance, _FINEST), _ROUGH))
        found = solve_equilibrium(Steered(passes, self.early, rule), settings, _STAGE, patience=20)
        layout = Layout(passes.unknowns())
        point = layout.pack(found.beliefs)
        following = rule.step(point, layout.pack(found.paths) - point)
        self.early = layout.unpack(layout.keep_positive(following, point))
        self.early["debt"] = found.paths["debt"]
        self.learnt.append(rule)

    def _joined(self, beliefs: Paths) -> Paths:
        """``beliefs`` with the latest pandemic in place of their own."""
        return beliefs | {
            name: np.append(early, beliefs[name][self.periods :]) if early.ndim else early
            for name, early in self.early.items()
        }


@dataclass
class _UntilVaccine:
    """An economy's passes over the pandemic alone, with the values at the vaccine held fixed."""

    economy: GeneralEquilibrium

    def unknowns(self) -> Mapping[str, Unknown]:
        unknowns, periods = self.economy.unknowns(), self.economy.strength.size
        del unknowns["debt"]  # which bears on nobody until it is serviced
        normal = replace(unknowns["capital_per_hour"], guess=np.ones(periods))
        return unknowns | {"capital_per_hour": normal}

    def backward(self, beliefs: Paths) -> Plans:
        return Pandemic.backward(self.economy, beliefs)

    def forward(self, beliefs: Paths, plans: Plans) -> Paths:
        paths = Pandemic.forward(self.economy, beliefs, plans)
        return paths | self.economy.markets(plans.terms, 0.0, paths["totals"])

    def accelerator(self) -> Accelerator:
        return self.economy.accelerator()


class _Healthy(Households):
    """People with no virus, who choose once for a ``span`` of periods.

    Flows keep their size, so wealth is counted in units of ``span`` goods.
    """

    def __init__(self, steady: SteadyState, grid: Floats, span: int) -> None:
        self.parameters, self.solver = Table(), EconomySolver()
        self.people, self.pension, self.span = steady.people, steady.terms.pension, span
        transition = np.linalg.matrix_power(self.people.transition, span)
        self.income = IncomeChain(self.people.efficiency[0], transition, steady.mass.sum(1))
        self.grid = grid / span

    def tastes(self, x: Variables) -> Mapping[str, float]:
        return {
            "beta": self.people.beta**self.span,
            "risk_aversion": self.people.risk_aversion,
            "frisch": self.people.frisch,
            "labour_disutility": self.people.work_disutility,
            "most_hours": 1.0,
        }

    def budget(self, x: Variables) -> Budget:
        gross_return, efficiency = (1 + x.interest) ** self.span, self.income.levels
        cash = gross_return * self.grid + self.pension * (efficiency[:, None] == 0)
        return Budget(cash, gross_return, x.net_wage * efficiency)

    def aggregates(self, x: Variables, policy: Variables) -> Mapping[str, ArrayLike]:
        """Over the span: wealth, as the mean of its two ends, and a period's estates."""
        dying = 1 - self.people.transition.sum(1)[:, None]
        surviving = self.income.transition.sum(1)[:, None]
        held = self.span * (policy.wealth + surviving * policy.savings) / 2
        return {"held": held, "estates": dying * held}


def _household_jacobians(
    steady: SteadyState, span: int, count: int
) -> dict[tuple[str, str], Floats]:
    """Over ``count`` spans, on part of the grid, around the steady state's own distribution."""
    grid, terms = steady.people.grid, steady.terms
    kept, to_kept = thinned(grid, min(grid.size, _NODES))
    prices = {"interest": terms.interest, "net_wage": terms.wage * (1 - terms.labour_tax)}
    people = _Healthy(steady, grid[kept], span)
    block, mass = Standard(people, States.of(people), prices), steady.mass @ to_kept
    policy = np.empty((len(block.names), *mass.shape))
    x, marginal_value = one_date(prices), steady.marginal.take(kept, axis=1)
    for _ in range(count):  # not the block's own solve, which takes people to live for ever
        marginal_value = block.step(x, marginal_value, policy)
    normal = Stationary(block, prices, marginal_value, policy, mass)
    return block.jacobians(normal, ("held", "labour", "estates"), tuple(prices), count)


@lru_cache(maxsize=2)
def _long_run_rule(steady: SteadyState, periods: int, horizon: int, service: float) -> Rule:
    """Newton's step in capital per hour and then the debt, after the first ``periods``.

    The spans' Jacobian gives the step's slow part. Within a span only hours respond, to the wage.
    """
    span = math.ceil(horizon / _SPANS)
    before, after = round(periods / span), math.ceil((horizon - periods) / span)
    newton = newton_rule(_market_jacobian(steady, span, before, after, service))
    at_once = np.array([[1 / (1 + steady.people.frisch * steady.economy.capital_share)], [1.0]])
    dates, starts = np.arange(horizon - periods), span * np.arange(after)
    sizes = np.diff(starts, append=dates.size)
    middles = starts + (sizes - 1) / 2
    lower = (np.searchsorted(middles, dates) - 1).clip(0, after - 2)
    weight = (dates - middles[lower]) / np.diff(middles)[lower]

    def rule(residual: Floats) -> Floats:
        gaps = residual.reshape(2, -1)
        means = np.add.reduceat(gaps, starts, axis=1) / sizes
        steps = newton(np.pad(means, ((0, 0), (before, 0))).ravel()).reshape(2, -1)[:, before:]
        slow = steps - at_once * means
        return np.ravel(at_once * gaps + slow[:, lower] + weight * np.diff(slow)[:, lower])

    return rule


def _market_jacobian(
    steady: SteadyState, span: int, before: int, after: int, service: float
) -> Floats:
    """The derivative of the residuals of capital per hour and the debt in both, by span."""
    count, economy, terms = before + after, steady.economy, steady.terms
    households, share = _household_jacobians(steady, span, count), economy.capital_share
    is_serviced = np.arange(count) >= before
    capital_per_hour, debt = np.eye(2 * count).reshape(2, count, -1)
    wage = share * terms.wage * capital_per_hour
    rental = terms.interest + economy.depreciation / PERIODS_A_YEAR
    surtax = service * is_serviced[:, None] * debt / steady.labour
    prices = {
        "interest": (share - 1) * rental * capital_per_hour,
        "net_wage": (1 - terms.labour_tax) * wage - surtax,
    }
    wealth, labour, estates = (
        sum(households[total, name] @ change for name, change in prices.items())
        for total in ("held", "labour", "estates")
    )
    deficit = -terms.labour_tax * (steady.labour * wage + terms.wage * labour) - estates
    owed, at_start = np.empty_like(debt), np.zeros(2 * count)
    for t, growth in enumerate((1 + terms.interest - service * is_serviced) ** (span / 2)):
        owed[t] = growth * at_start + span / 2 * deficit[t]
        at_start = growth * (growth * at_start + span * deficit[t])
    turns_out = (wealth - owed) / steady.capital - labour / steady.labour
    return np.vstack([turns_out - capital_per_hour, owed - debt])
