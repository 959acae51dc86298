"""The perfect-foresight path between two steady states: the passes that Newton's method repeats."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hasir.errors import ConvergenceError, InputError, refuse, suggestion
from hasir.kernels.arrays import Floats
from hasir.solve.acceleration import Accelerator
from hasir.solve.economy.block import Block, Path
from hasir.solve.economy.steady import SteadyState
from hasir.solve.economy.variables import Dates, Ends, Values, constant
from hasir.solve.equilibrium import Passes, Paths, Solution, Unknown, solve_equilibrium
from hasir.solve.tables import Solver

_SCALED = "scaled."
_PATIENCE = 15
_SHORTEST_STRIDE = 1 / 32


class Start:
    """The values ``before`` date 0 and each kind's distribution at it, from ``Economy.initial``."""

    def __init__(self, steady: SteadyState) -> None:
        equations, self.before = steady.equations, dict(steady.values)
        ratios = {name: float(ratio) for name, ratio in equations.economy.initial().items()}
        assets = [name for own in steady.kinds.values() for name in own.block.states.grids]
        known = ["wealth", *assets, *equations.variables]
        refuse(
            f"initial names {name!r}, which is no asset or variable; {suggestion(name, known)}"
            for name in ratios
            if name not in known
        )
        self.is_displaced = any(ratio != 1 for ratio in ratios.values())
        self.masses, means = {}, {}
        for kind, own in steady.kinds.items():
            states = own.block.states
            by = {name: ratios.get(name, ratios.get("wealth", 1.0)) for name in states.grids}
            is_same = set(by.values()) == {1}
            self.masses[kind] = own.mass if is_same else states.rescaled(own.mass, [*by.values()])
            held = {name: ratio * own.means[name] for name, ratio in by.items()}
            means[kind] = own.means | held | {"savings": sum(held.values())}
        normal = equations.population.pooled(
            {kind: own.means for kind, own in steady.kinds.items()}
        )
        for name, mean in equations.population.pooled(means).items():
            self.before[name] += mean - normal[name]
        self.before |= {name: self.before[own] for name, own in equations.aliases.items()}
        self.before |= {
            name: ratios[name] * steady.values[name] for name in ratios if name in self.before
        }
        self.stretch = max([1.0, *ratios.values()])


class Transition:
    """The economy from a ``start``, under its shocks, to the steady state ``after`` them."""

    def __init__(
        self,
        before: SteadyState,
        after: SteadyState,
        start: Start,
        accelerator: Callable[[], Accelerator],
    ) -> None:
        self.accelerator = accelerator
        self.before, self.after, self.start = before, after, start
        self.equations = equations = before.equations
        self.horizon = horizon = equations.economy.solver.horizon
        self.shocks = equations.shocks(np.arange(horizon))
        self.scales = after.scales(equations.residuals)
        self.guess = constant({name: after.values[name] for name in equations.unknown}, horizon)
        means = equations.population.pooled({kind: own.means for kind, own in after.kinds.items()})
        self._offsets = {name: after.values[name] - mean for name, mean in means.items()}
        """What households on a coarser grid miss of the steady state."""
        self._go(1.0)

    def unknowns(self) -> dict[str, Unknown]:
        return {name: Unknown(path) for name, path in self.guess.items()}

    def backward(self, beliefs: Paths) -> tuple[Paths, dict[str, Path]]:
        """Prices and each kind's policies, in arrays that the next pass overwrites."""
        paths = self.equations.prices(beliefs | self._given, self.horizon, self.ends)
        if not np.isfinite(list(paths.values())).all():
            return paths, {}
        dates = Dates(paths, self.horizon)
        kinds = {kind: room._replace(dates=dates) for kind, room in self._rooms.items()}
        for kind, own in self.after.kinds.items():
            own.block.backward(kinds[kind], own.marginal_value)
        return paths, kinds

    def forward(self, beliefs: Paths, plans: tuple[Paths, dict[str, Path]]) -> Paths:
        (paths, kinds), equations = plans, self.equations
        if kinds:
            blocks = {kind: own.block for kind, own in self.after.kinds.items()}
            means = {name: blocks[name].forward(kinds[name], self._masses[name]) for name in kinds}
            pooled = equations.population.pooled(means)
            paths = paths | {name: path + self._offsets[name] for name, path in pooled.items()}
            paths = equations.markets(paths, self.horizon, self.ends)
        elif not beliefs:
            broken = next(name for name, path in paths.items() if not np.isfinite(path).all())
            raise InputError(f"the shock leaves x.{broken} with no finite value")
        return paths | {
            _SCALED + name: paths.get(name, np.full(self.horizon, np.nan)) / scale
            for name, scale in zip(equations.residuals, self.scales, strict=True)
        }

    def solve(self, passes: Passes, solver: Solver) -> Solution:
        """Solve ``passes``, which are these or a subclass's."""
        pairs = zip(self.equations.unknown, self.equations.residuals, strict=True)
        equations = {name: _SCALED + gap for name, gap in pairs}

        def attempt() -> Solution:
            with np.errstate(all="ignore"):  # the solver retreats from beliefs that overflow
                return solve_equilibrium(passes, solver, equations=equations, patience=_PATIENCE)

        try:
            return attempt()
        except ConvergenceError as error:
            is_cut_short = len(error.residuals) == solver.max_iterations
            is_hopeless = is_cut_short or min(error.residuals, default=0) < 1e-6
            if not is_hopeless and (found := self._continued(attempt)):
                return found
            self._check_first_guess()
            cause = error.cause.replace(_SCALED, "")
            raise ConvergenceError(error.stage, cause, error.residuals, error.advice) from None

    def _continued(self, attempt: Callable[[], Solution]) -> Solution | None:
        """Continuation: solve for ever more of the distance from the final steady state."""
        solved, stride = 0.0, 0.5
        try:
            while stride >= _SHORTEST_STRIDE:
                self._go(share := min(solved + stride, 1.0))
                try:
                    solution = attempt()
                except ConvergenceError:
                    stride = (share - solved) / 2
                    continue
                if share == 1:
                    return solution
                solved, self.guess = share, solution.beliefs
            return None
        finally:
            self._go(1.0)

    def _go(self, share: float) -> None:
        """Put the start and the shocks at a ``share`` of their distance from the final state."""
        final: Values = self.after.values

        def between(given: Mapping[str, Any], ends: Mapping[str, Any]) -> dict[str, Any]:
            if share == 1:
                return dict(given)
            return {name: share * each + (1 - share) * ends[name] for name, each in given.items()}

        constants = constant({name: final[name] for name in self.equations.constants}, self.horizon)
        self._given = constants | between(self.shocks, final)
        lagged = {name: value for name, value in self.start.before.items() if name in final}
        self.ends = Ends(between(lagged, final), final, self.before.values)
        settled = {kind: own.mass for kind, own in self.after.kinds.items()}
        self._masses: dict[str, Floats] = between(self.start.masses, settled)

    @cached_property
    def _rooms(self) -> dict[str, Path]:
        return {kind: own.block.room(self.horizon) for kind, own in self.after.kinds.items()}

    def _check_first_guess(self) -> None:
        """A budget that is impossible whatever the unknowns explains a failure better."""
        paths = self.equations.prices(self.guess | self._given, self.horizon, self.ends)
        if np.isfinite(list(paths.values())).all():
            dates = Dates(paths, self.horizon)
            for block in self.equations.population.blocks.values():
                _refuse_faults(block, dates)

    def check(self, kinds: Mapping[str, Path]) -> None:
        """Refuse a solution that has no meaning."""
        for kind, path in kinds.items():
            block = self.equations.population.blocks[kind]
            _refuse_faults(block, path.dates)
            block.check_last_pass()
            consumption = path.policy[:, block.names.index("consumption")]
            if not consumption.min() > 0 and (hungry := ~(consumption > 0) & (path.mass > 0)).any():
                date = int(np.nonzero(hungry)[0][0])
                share = 100 * path.mass[date][hungry[date]].sum()
                raise InputError(
                    f"at date {date} the shock leaves {share:.2g}% of people nothing to consume; "
                    "make it smaller, or slower (shock.phase_in)"
                )


def _refuse_faults(block: Block, dates: Dates) -> None:
    """A budget is nearest to being impossible where a price is at its highest or lowest."""
    for date in dates.extremes(block.read):
        refuse(f"at date {date}, {fault}" for fault in block.faults(dates[date]))
