"""The standard incomplete-markets economy as a model."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hasir.models.aiyagari import outcomes, responses
from hasir.models.aiyagari.household import SteadyState
from hasir.models.aiyagari.linear import linear_paths
from hasir.models.aiyagari.parameters import Parameters, Shock, Solver
from hasir.models.aiyagari.passes import Policies
from hasir.models.aiyagari.steady import MOST_AT_TOP, cramped_grid, grid_shift, steady_state
from hasir.models.aiyagari.transition import Transition
from hasir.results.report import Report
from hasir.solve.acceleration import Accelerator
from hasir.solve.equilibrium import Paths, Solution, Unknown
from hasir.solve.model import Model, scenarios_beside

_MOST_STATE_DATES = 20_000_000
_LEAST_RISK = 0.01


class Aiyagari(Model):
    """The standard incomplete-markets economy, with no epidemic (Aiyagari)."""

    name = "aiyagari"
    scenarios = scenarios_beside(__file__)
    parameters: Parameters
    shock: Shock
    solver: Solver

    def problems(self) -> Iterator[str]:
        yield from _price_problems(self.parameters, self.shock)
        yield from self.parameters.income_problems()
        types = len(self.parameters.income_levels or ()) or self.parameters.income_states
        states = types * self.solver.wealth_nodes
        if states * self.solver.horizon > _MOST_STATE_DATES:
            yield (
                f"solver.wealth_nodes x parameters.income_states x solver.horizon is "
                f"{states * self.solver.horizon:,}: the limit is {_MOST_STATE_DATES:,}"
            )

    def unknowns(self) -> dict[str, Unknown]:
        return self._transition.unknowns()

    def backward(self, beliefs: Paths) -> Policies:
        return self._transition.backward(beliefs)

    def forward(self, beliefs: Paths, plans: Policies) -> Paths:
        return self._transition.forward(beliefs, plans)

    def accelerator(self) -> Accelerator:
        return self._transition.accelerator()

    def solve(self) -> Solution:
        self._check_top(self._transition.initial_mass[:, -1].sum())
        if self.solver.linear:
            return Solution({}, None, linear_paths(self._transition), ())
        with np.errstate(all="ignore"):  # the solver retreats from beliefs that overflow
            solution = super().solve()
        self._check_top(solution.paths["mass_at_top"].max())
        return solution

    def report(self, solution: Solution) -> Report:
        if self.solver.linear:
            return responses.linear_report(self._transition, solution.paths, self.solver.tolerance)
        return responses.exact_report(self._transition, solution, self.solver.tolerance)

    def details(self, solution: Solution, report: Report) -> None:
        if not self.solver.linear:
            responses.add_path_policies(report, self._transition, solution)
        outcomes.add_jacobians(report, self._before, self.solver.horizon)

    def steady_state(self, details: bool) -> Report:
        steady = self._before
        report = outcomes.steady_report(self.parameters, steady, self.solver.tolerance)
        if details:
            outcomes.add_policies(
                report,
                outcomes.state_axes(steady),
                mass=steady.mass,
                consumption=steady.consumption_policy,
                savings=steady.savings,
                hours=steady.hours,
            )
            outcomes.add_jacobians(report, steady, self.solver.horizon)
        return report

    def _check_top(self, mass_at_top: float) -> None:
        if mass_at_top > MOST_AT_TOP:
            stretch = max(self.shock.initial_wealth, 1.0)
            raise cramped_grid(self.solver, mass_at_top, 3 * stretch * self.solver.wealth_max)

    @cached_property
    def _before(self) -> SteadyState:
        return steady_state(self.parameters, self.solver)

    @cached_property
    def _transition(self) -> Transition:
        before = after = self._before
        if self.shock.is_permanent and not self.solver.linear:
            lasting = _after_permanent(self.parameters, self.shock, before)
            pinned = self.solver.replace(wealth_shift=grid_shift(self.parameters, self.solver))
            after = steady_state(lasting, pinned)
        return Transition(self.parameters, self.shock, self.solver.horizon, before, after)


def _after_permanent(parameters: Parameters, shock: Shock, before: SteadyState) -> Parameters:
    """The parameters once the shock is part of them. It may take them past their usual bounds."""
    if parameters.interest_rate is None:
        return parameters.model_copy(update={"tfp": parameters.tfp * (1 + shock.tfp)})
    interest_rate = before.prices.interest_rate + shock.interest_rate
    wage = before.prices.wage * (1 + shock.wage)
    return parameters.model_copy(update={"interest_rate": interest_rate, "wage": wage})


def _is_capital_all_but_free(parameters: Parameters, rate: float) -> bool:
    """Whether firms would want over 1e100 of it for each hour. Powers of that overflow."""
    alpha = parameters.capital_share
    digits = math.log10(alpha * parameters.tfp) - math.log10(rate + parameters.depreciation)
    return digits > 100 * (1 - alpha)


def _price_problems(parameters: Parameters, shock: Shock) -> Iterator[str]:
    """Faults in the choice between given prices and markets that clear."""
    rate, highest = parameters.interest_rate, 1 / parameters.beta - 1
    if rate is None:
        given = {
            "parameters.wage": parameters.wage,
            "shock.interest_rate": shock.interest_rate,
            "shock.wage": shock.wage,
        }
        for name, value in given.items():
            if value:
                yield f"{name} = {value:g} needs given prices: set parameters.interest_rate too"
        if parameters.income_sd < _LEAST_RISK:
            yield (
                f"parameters.income_sd = {parameters.income_sd:g} must be at least {_LEAST_RISK} "
                "for markets to clear: with no risk beta (1 + r) = 1, and any distribution of "
                "wealth is a steady state; 0.02 is close to a representative agent"
            )
        return
    bounded = "(1 / parameters.beta - 1), or wealth grows without bound"
    if rate >= highest:
        yield (
            f"parameters.interest_rate = {rate:g} with parameters.beta = {parameters.beta:g} gives "
            f"beta (1 + r) = {parameters.beta * (1 + rate):.6g}: the rate must be below "
            f"{highest:.6g} {bounded}"
        )
    elif shock.is_permanent and rate + shock.interest_rate >= highest:
        yield (
            f"shock.interest_rate = {shock.interest_rate:g} is permanent, so must leave the rate "
            f"below {highest:.6g} {bounded}"
        )
    if rate + shock.interest_rate <= -1:
        yield f"shock.interest_rate = {shock.interest_rate:g} must leave the rate above -1"
    if parameters.wage is None and rate <= -parameters.depreciation:
        yield (
            f"parameters.interest_rate = {rate:g} must be above -parameters.depreciation for firms "
            "to set a wage; or set parameters.wage"
        )
    elif parameters.wage is None and _is_capital_all_but_free(parameters, rate):
        yield (
            f"parameters.interest_rate = {rate:g} is too near -parameters.depreciation for firms "
            "to set a wage, as they would want boundless capital; or set parameters.wage"
        )
    if shock.tfp:
        yield (
            f"shock.tfp = {shock.tfp:g} does nothing at given prices: use shock.wage and "
            "shock.interest_rate, or leave parameters.interest_rate out"
        )
