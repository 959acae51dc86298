"""The stages of one scenario's solution, each worked out once, when it is first needed."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hasir.errors import ConvergenceError, InputError, suggestion
from hasir.kernels.arrays import Floats
from hasir.solve.acceleration import Anderson
from hasir.solve.economy import determinacy
from hasir.solve.economy.equations import Equations
from hasir.solve.economy.linear import Linearised
from hasir.solve.economy.population import Kinds, Population
from hasir.solve.economy.steady import (
    COARSE_NODES,
    SteadyState,
    coarse,
    cramped_grid,
    final_steady_state,
    initial_steady_state,
)
from hasir.solve.economy.transition import Start, Transition
from hasir.solve.economy.variables import HOUSEHOLDS
from hasir.solve.equilibrium import Paths, Solution
from hasir.solve.jacobian import newton_rule
from hasir.solve.system import InfeasibleError

if TYPE_CHECKING:
    from hasir.solve.economy.model import Economy


class Stages:
    """Equations, steady states, Jacobians and the transition."""

    def __init__(self, economy: "Economy") -> None:
        self.economy, self.solver, self.equations = economy, economy.solver, Equations(economy)
        self.is_conclusive = True
        """Whether no test of determinacy has been left in doubt."""
        self._linearised: dict[tuple[SteadyState, int, bool], Linearised] = {}
        self._rough_kinds: dict[SteadyState, Kinds] = {}
        self._tested: set[SteadyState] = set()

    @cached_property
    def before(self) -> SteadyState:
        return initial_steady_state(self.equations, self._rough)

    @cached_property
    def after(self) -> SteadyState:
        return final_steady_state(self.before, self._rough)

    @cached_property
    def start(self) -> Start:
        start = Start(self.before)
        self._check_tops(start.masses, start)
        return start

    @cached_property
    def transition(self) -> Transition:
        return Transition(self.before, self.after, self.start, self.accelerator)

    def accelerator(self) -> Anderson:
        """Newton steps on the Jacobian of the final steady state, corrected by Anderson mixing."""
        return Anderson(damping=1.0, newton=lambda residual: self.newton(residual))

    def exact_paths(self) -> Solution:
        """The perfect-foresight transition, starting from that on the coarse grid."""
        transition, solver = self.transition, self.solver
        self.is_known_determinate(self.after)
        if self.equations.unknown and self.is_shocked and solver.wealth_nodes > 3 * COARSE_NODES:
            with suppress(ConvergenceError):
                transition.guess = self._rough_path()
        solution = transition.solve(self.economy, solver)
        transition.check(kinds := solution.plans[1])
        self._check_tops({kind: path.mass for kind, path in kinds.items()}, self.start)
        return solution

    @cached_property
    def is_shocked(self) -> bool:
        shocks = self.equations.shocks(np.arange(self.solver.horizon)).values()
        return self.start.is_displaced or any(path.any() for path in shocks)

    def _check_tops(self, masses: Mapping[str, Floats], start: Start) -> None:
        enough = 3 * start.stretch * self.solver.wealth_max
        if cramped := cramped_grid(self.equations.population, masses, enough):
            raise cramped

    @cached_property
    def newton(self) -> Callable[[Floats], Floats]:
        """The step that removes the transition's scaled residuals, to first order."""
        jacobian = self.linearised(self.solver.horizon, self.after, exactly=False).residual_jacobian
        scales = np.repeat(self.transition.scales, self.solver.horizon)
        return newton_rule(jacobian / scales[:, None])

    def linearised(
        self, horizon: int, steady: SteadyState | None = None, exactly: bool = True
    ) -> Linearised:
        """The derivatives around a steady state. Those that only steer come from a coarse grid."""
        steady = steady or self.before
        exactly = exactly or self._rough is self.equations.population
        if (steady, horizon, exactly) not in self._linearised:
            kinds = None if exactly else self._roughly(steady)
            self._linearised[steady, horizon, exactly] = Linearised(steady, horizon, kinds)
        return self._linearised[steady, horizon, exactly]

    def jacobian(self, of: str, to: str) -> Floats:
        """See ``Economy.jacobian``."""
        linear, equations = self.linearised(self.solver.horizon), self.equations
        is_general, causes = to in equations.no_shock, [*linear.inputs, *equations.no_shock]
        names = {name.removeprefix(HOUSEHOLDS): name for name in equations.aggregates}
        names |= {name: name for name in equations.variables} if is_general else equations.aliases
        if to not in causes:
            raise InputError(
                f"{to!r} is no shock, nor seen by households; {suggestion(to, causes)}"
            )
        if of not in names:
            raise InputError(f"there is no Jacobian of {of!r} in {to!r}; {suggestion(of, names)}")
        if not is_general:
            usual = [
                HOUSEHOLDS + "savings",
                HOUSEHOLDS + "consumption",
                *equations.aliases.values(),
            ]
            found = linear.households([names[of], *usual], [to])  # they share the backward pass
            return np.array(found.get((names[of], to), np.zeros((linear.horizon,) * 2)))
        self.is_known_determinate(self.before, exactly=True)
        return np.asarray(linear.response({to: np.eye(linear.horizon)}, [names[of]])[names[of]])

    def is_known_determinate(self, steady: SteadyState, exactly: bool = False) -> bool:
        """Refuse an economy whose equilibrium near ``steady`` is not unique."""

        def linearised(horizon: int) -> Linearised:
            return self.linearised(horizon, steady, exactly and horizon == self.solver.horizon)

        if self.equations.unknown and steady not in self._tested:
            self.is_conclusive &= determinacy.is_known_determinate(linearised, self.solver.horizon)
            self._tested.add(steady)
        return self.is_conclusive

    @cached_property
    def first_order(self) -> tuple[Linearised, Paths, Paths]:
        """The derivatives, the shocks and the effects of the start, for a linear response.

        Jacobians take every change to end at their horizon. So for a shock that lasts until then,
        they are taken over twice the horizon, and the first half of the response is kept.
        """
        horizon = self.solver.horizon
        shocks = self.equations.shocks(np.arange(2 * horizon))
        lasts = any(abs(path[horizon - 1]) > 1e-12 * np.abs(path).max() for path in shocks.values())
        linear = self.linearised(horizon * (1 + lasts))
        causes = {name: path[: linear.horizon] for name, path in shocks.items() if path.any()}
        start = self.start
        return (
            linear,
            causes,
            linear.displacement(start.before, start.masses) if start.is_displaced else {},
        )

    def linear_paths(self) -> Paths:
        """All variables in levels: the steady state plus the first-order response."""
        (linear, causes, displaced), values = self.first_order, self.before.values
        wanted = [name for name in linear.names if not name.startswith(HOUSEHOLDS)]
        wanted += [HOUSEHOLDS + "consumption", HOUSEHOLDS + "savings"]
        linear.prepare(wanted, causes)
        self.is_known_determinate(self.before, exactly=linear.horizon == self.solver.horizon)
        changes = linear.response(causes, wanted, displaced)
        return {name: values[name] + changes[name][: self.solver.horizon] for name in wanted}

    @cached_property
    def _rough(self) -> Population:
        return coarse(self.equations.population)

    def _rough_path(self) -> Paths:
        before, after = (replace(s, kinds=self._roughly(s)) for s in (self.before, self.after))
        rough = Transition(before, after, Start(before), self.accelerator)
        return rough.solve(rough, self.solver.replace(tolerance=1e-4)).beliefs

    def _roughly(self, steady: SteadyState) -> Kinds:
        if steady not in self._rough_kinds:
            try:
                self._rough_kinds[steady] = self._rough.steady(steady.values, 1e-10, steady.kinds)
            except (ConvergenceError, InfeasibleError):
                self._rough_kinds[steady] = steady.kinds
        return self._rough_kinds[steady]
