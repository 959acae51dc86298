"""The economy's parameters, its shocks and its numerical settings."""

from collections.abc import Iterator
from typing import Literal

from hasir.errors import InputError
from hasir.kernels.markov import IncomeChain, income_chain, income_from_chain
from hasir.solve.tables import Table, key
from hasir.solve.widening import GridSolver

_EXAMPLE = "the Krusell-Smith example of sequence-jacobian"
_ROUNDED = f"rounded from {_EXAMPLE}"
_RATE = "fraction per period"


class Parameters(Table):
    """Tastes, risks and technology. The defaults are quarterly."""

    beta: float = key(0.98, "Discount factor", unit="per period", source=_ROUNDED, ge=0.01, lt=1)
    risk_aversion: float = key(
        1.0, "Relative risk aversion; 1 is log utility", source=_EXAMPLE, ge=0.1, le=20
    )
    frisch: float = key(0.0, "Frisch elasticity of hours; 0 fixes hours at 1", ge=0, le=10)
    income_persistence: float = key(
        0.966, "Autocorrelation of log productivity", unit="per period", source=_EXAMPLE, ge=0, lt=1
    )
    income_sd: float = key(
        0.5, "Unconditional s.d. of log productivity", source=_EXAMPLE, ge=0, le=3
    )
    income_states: int = key(7, "States of the chain for productivity", ge=2, le=25)
    income_method: Literal["rouwenhorst", "tauchen"] = key(
        "rouwenhorst", "How log productivity becomes a chain: rouwenhorst or tauchen"
    )
    income_levels: tuple[float, ...] | None = key(
        None,
        "Productivity in each state of your own chain, rising; it is scaled to a mean of 1",
        ge=1e-9,
        le=1e9,
    )
    income_transition: tuple[tuple[float, ...], ...] | None = key(
        None, "Your own chain's chances of moving from the row's state to the column's", ge=0, le=1
    )
    capital_share: float = key(
        0.11, "Capital's share of output", unit="fraction", source=_EXAMPLE, ge=0.01, le=0.9
    )
    depreciation: float = key(0.025, "Depreciation", unit=_RATE, source=_EXAMPLE, ge=0, le=1)
    tfp: float = key(0.88, "Total factor productivity", source=_ROUNDED, ge=1e-6, le=1e6)
    interest_rate: float | None = key(
        None, "A given interest rate; if none, markets clear", unit=_RATE, gt=-1
    )
    wage: float | None = key(
        None,
        "A given wage; if none, what firms pay at the interest rate",
        unit="goods per efficiency hour",
        ge=1e-9,
        le=1e9,
    )

    def income(self) -> IncomeChain:
        """The user's own chain for productivity, if there is one, or the autoregression's."""
        if self.income_levels is not None:
            return income_from_chain(self.income_transition, self.income_levels)
        rho, sd = self.income_persistence, self.income_sd
        return income_chain(self.income_states, rho, sd, method=self.income_method)

    def income_problems(self) -> Iterator[str]:
        """Faults in the keys that describe the chain."""
        own = "parameters.income_levels and parameters.income_transition"
        if (self.income_levels is None) != (self.income_transition is None):
            yield f"{own} must be given together"
        elif self.income_levels is not None:
            for name in ("income_method", "income_states", "income_persistence", "income_sd"):
                if getattr(self, name) != type(self).model_fields[name].default:
                    yield f"parameters.{name} does nothing with {own}; leave it out"
            try:
                chain = self.income()
            except InputError as error:
                yield from (f"{own}: {problem}" for problem in error.problems)
                return
            if not chain.stationary.all():
                yield f"{own}: nobody is in state {chain.stationary.argmin() + 1} in the long run"
            elif self.interest_rate is None and chain.levels[0] == chain.levels[-1]:
                yield f"{own}: the levels must differ for markets to clear"


class Shock(Table):
    """What people learn at date 0. A change at date t is its first size times ``persistence^t``."""

    tfp: float = key(0.0, "First change in productivity", unit="fraction", gt=-1, le=1)
    interest_rate: float = key(
        0.0, "First change in a given interest rate", unit=_RATE, gt=-1, le=1
    )
    wage: float = key(0.0, "First change in a given wage", unit="fraction", gt=-1, le=1)
    persistence: float = key(
        0.8, "Persistence of the changes; 1 makes them permanent", unit="per period", ge=0, le=1
    )
    initial_wealth: float = key(
        1.0, "Everyone's wealth at date 0", unit="ratio to the steady state", gt=0, le=100
    )

    @property
    def is_permanent(self) -> bool:
        """Whether the persistence is 1 but for rounding."""
        return self.persistence > 1 - 1e-12


class Solver(GridSolver):
    """The grid, the horizon and the kind of response."""

    wealth_nodes: int = key(500, "Nodes of the wealth grid", ge=10, le=100_000)
    wealth_max: float = key(200.0, "Top of the wealth grid", unit="goods", ge=1e-9, le=1e15)
    wealth_shift: float | None = key(
        None,
        "Nodes are even in log(wealth + shift); if none, 0.25 times the wage's power of ten",
        unit="goods",
        ge=1e-12,
        le=1e15,
    )
    horizon: int = key(300, "Length of the transition", unit="periods", ge=2, le=2000)
    linear: bool = key(False, "Give the first-order response in place of the exact one")
