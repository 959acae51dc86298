"""The path from one steady state to another.

If markets clear, the one unknown path is log capital intensity, which sets both prices.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import distribution_step, lottery
from hasir.models.aiyagari.firms import Prices, factor_prices, price_responses
from hasir.models.aiyagari.household import SteadyState, at_given_prices
from hasir.models.aiyagari.jacobians import household_jacobians
from hasir.models.aiyagari.parameters import Parameters, Shock
from hasir.models.aiyagari.passes import Policies, move_forward, solve_backward
from hasir.solve.acceleration import Anderson
from hasir.solve.equilibrium import Paths, Unknown
from hasir.solve.jacobian import newton_rule

_JACOBIAN_NODES = 100
"""Newton steps need only a rough Jacobian, since Anderson mixing corrects them."""


@dataclass(frozen=True)
class Transition:
    """The economy between the steady states ``before`` and ``after`` a shock."""

    parameters: Parameters
    shock: Shock
    horizon: int
    before: SteadyState
    after: SteadyState

    @property
    def markets_clear(self) -> bool:
        return self.parameters.interest_rate is None

    @cached_property
    def profile(self) -> Floats:
        """The share of the shock that is left at each date."""
        return self.shock.persistence ** np.arange(self.horizon, dtype=float)

    @cached_property
    def tfp(self) -> Floats:
        return self.parameters.tfp * (1 + self.shock.tfp * self.profile)

    @cached_property
    def initial_mass(self) -> Floats:
        """The steady-state distribution, with everyone's wealth multiplied."""
        grid, mass = self.before.grid, self.before.mass
        moves = lottery(grid, np.tile(self.shock.initial_wealth * grid, (len(mass), 1)))
        return distribution_step(mass, moves, np.eye(len(mass)))

    @cached_property
    def initial_capital(self) -> float:
        return float((self.initial_mass @ self.before.grid).sum())

    @cached_property
    def policies(self) -> Policies:
        """Room for the policies, which every pass overwrites."""
        return Policies.empty(self.before.households, self.horizon)

    def prices(self, beliefs: Paths) -> Prices[Floats]:
        if self.markets_clear:
            return factor_prices(self.parameters, self.tfp, np.exp(beliefs["log_intensity"]))
        interest_rate, wage = self.before.prices
        return Prices(
            interest_rate + self.shock.interest_rate * self.profile,
            wage * (1 + self.shock.wage * self.profile),
        )

    def unknowns(self) -> dict[str, Unknown]:
        if not self.markets_clear:
            return {}
        first = self.initial_capital / self.before.labour
        last = self.after.capital / self.after.labour
        solow = 1 - (1 - self.parameters.capital_share) * self.parameters.depreciation
        guess = last + (first - last) * min(solow, 0.9) ** np.arange(self.horizon)
        return {"log_intensity": Unknown(np.log(guess))}

    def backward(self, beliefs: Paths) -> Policies:
        terminal = self.after.step.marginal_value
        solve_backward(self.after.households, self.prices(beliefs), terminal, self.policies)
        return self.policies

    def forward(self, beliefs: Paths, plans: Policies) -> Paths:
        capital, labour, at_top = move_forward(self.after.households, plans, self.initial_mass)
        installed = np.append(self.initial_capital, capital[:-1])
        least = 0.1 * np.exp(beliefs.get("log_intensity", 0.0))  # at a poor guess nobody may save
        paths = {"capital": capital, "labour": labour, "mass_at_top": at_top}
        return paths | {"log_intensity": np.log(np.maximum(installed / labour, least))}

    def accelerator(self) -> Anderson:
        return Anderson(damping=1.0, newton=lambda residual: self._newton(residual))

    @cached_property
    def _newton(self) -> Callable[[Floats], Floats]:
        """Built on first use, since a path that starts at its solution needs none."""
        after = self.after
        rough = at_given_prices(
            after.households.on_fewer_nodes(_JACOBIAN_NODES), after.prices, 1e-7, after
        )
        by_intensity, _ = price_responses(self.parameters, after.prices)
        (jacobians,) = household_jacobians(rough, [by_intensity], self.horizon)
        return newton_rule(intensity_response(rough, jacobians.capital, jacobians.labour))


def intensity_response(steady: SteadyState, capital: Floats, labour: Floats) -> Floats:
    """The change in ``log(K_(t-1) / L_t)``, from changes in capital and labour by date (rows)."""
    response = -labour / steady.labour
    response[1:] += capital[:-1] / steady.capital
    return response
