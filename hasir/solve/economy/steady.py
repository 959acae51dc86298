"""The steady state: a search over the unknowns and calibrated constants, first on a coarse grid."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hasir.errors import ConvergenceError, InputError
from hasir.kernels.arrays import Floats
from hasir.solve.economy.equations import Equations
from hasir.solve.economy.population import Kinds, Population
from hasir.solve.economy.variables import TARGETS, Guess, Values
from hasir.solve.system import InfeasibleError, RootSearch
from hasir.solve.widening import CrampedGridError

MOST_AT_TOP = 1e-5
"""The largest share of a kind of people that may sit on the last node of a grid."""
SMALL = 1e-2
"""The size that an unknown is taken to have if it is nearer to 0, as inflation is."""

COARSE_NODES = 80
_FARTHEST = 14.0
"""A search in one unknown stays a millionth of their distance away from its bounds."""


@dataclass(frozen=True, eq=False)
class SteadyState:
    """Every variable's constant value, and the households at those values."""

    equations: Equations
    values: Values
    kinds: Kinds
    first: Values | None = None
    """The steady state before the shock, if this is the one after it."""

    @cached_property
    def sizes(self) -> dict[str, float]:
        """The size of each input of the equations. An aggregate's is its mean absolute value."""
        spreads = {
            kind: {name: (own.mass * np.abs(each)).sum() for name, each in own.quantities.items()}
            for kind, own in self.kinds.items()
        }
        pooled = self.equations.population.pooled(spreads)
        given = self.equations.given(self.values)
        return {name: float(pooled.get(name) or max(abs(given[name]), SMALL)) for name in given}

    def scales(self, residuals: list[str]) -> Floats:
        """The size of each equation's largest term, so that tolerances are free of units.

        It is that of households' aggregates, in an equation that has any.
        """
        equations, given = self.equations, self.equations.given(self.values)

        def largest(inputs: Mapping[str, object]) -> Floats:
            terms = np.zeros(len(residuals))
            for name in inputs:
                moved = given | {name: given[name] + 1e-6 * self.sizes[name]}
                found = equations.at(equations.evaluate, moved, self.first)
                if residuals[-1].startswith(TARGETS):
                    found = equations.at(equations.targets, found)
                terms = np.fmax(
                    terms, [1e6 * abs(found[each] - self.values[each]) for each in residuals]
                )
            return terms

        if not residuals:
            return np.ones(0)
        if not (terms := largest(equations.aggregates)).all():
            others = largest(equations.start)
            terms = np.where(terms > 0, terms, np.where(others > 1e-7, others, 1.0))
        return terms


def coarse(population: Population) -> Population:
    """The same people on a grid that is good enough to steer a solver."""
    is_fine = population.economy.solver.wealth_nodes > 1.5 * COARSE_NODES
    return population.on_grid(wealth_nodes=COARSE_NODES) if is_fine else population


def initial_steady_state(equations: Equations, rough: Population) -> SteadyState:
    """The steady state before any shock, in which the targets are met too."""
    guesses = {name: each for name, each in equations.start.items() if isinstance(each, Guess)}
    known = {name: each for name, each in equations.start.items() if not isinstance(each, Guess)}
    return _Search(equations, guesses, known | equations.no_shock, None).solve(rough)


def final_steady_state(before: SteadyState, rough: Population) -> SteadyState:
    """The steady state once the shocks that last have arrived."""
    equations, guesses = before.equations, {}
    if not any(equations.lasting.values()):
        return before
    for name in equations.unknown:
        bounds = each if isinstance(each := equations.start[name], Guess) else Guess(0.0)
        guesses[name] = Guess(before.values[name], bounds.low, bounds.high)
    known = {name: before.values[name] for name in equations.constants} | equations.lasting
    try:
        return _Search(equations, guesses, known, before).solve(rough)
    except InfeasibleError as error:
        raise InputError(
            *(f"after the permanent shock, {each}" for each in error.problems)
        ) from None


def cramped_grid(
    population: Population, masses: Mapping[str, Floats], enough: float = 0.0
) -> InputError | None:
    """The error for a grid whose top holds people back, at any date of ``masses``, if one does."""
    for kind, block in population.blocks.items():
        at_tops = (
            block.states.at_tops(masses[kind]).reshape(-1, len(block.states.grids)).max(axis=0)
        )
        for (asset, grid), mass in zip(block.states.grids.items(), at_tops, strict=True):
            if not mass > MOST_AT_TOP:
                continue
            cause = f"a mass of {mass:.2g} ({100 * mass:.2g}% of people) sits at the top of the"
            top = population.economy.solver.wealth_max
            higher = population.on_grid(wealth_max=min(2 * top, 1e15)).blocks[kind]
            if higher.states.grids[asset][-1] > grid[-1]:
                return CrampedGridError(top, f"{cause} wealth grid, and would save more", enough)
            return InputError(f"{cause} grid of {asset}, and would save more: raise its top")
    return None


class _Search:
    """Guesses are spread over the whole line, so that no trial leaves their bounds.

    Supply or demand explodes at a bound, so this also makes markets nearly linear.
    """

    def __init__(
        self,
        equations: Equations,
        guesses: Mapping[str, Guess],
        known: Values,
        before: SteadyState | None,
    ) -> None:
        self.equations, self.guesses, self.known = equations, guesses, known
        self.first = before.values if before else None
        self.near = before.kinds if before else None
        self.solver = solver = equations.economy.solver
        stage = "The steady state" + " after the shock" * bool(before)
        self.start = np.array([_position(guess) for guess in guesses.values()])
        self.root = RootSearch(self.start, solver.max_iterations, stage, aim=0.1)
        self.population, self.accuracy = equations.population, solver.tolerance / 1e5
        self.last: tuple[Floats, SteadyState] | None = None
        self.refusal: InfeasibleError | None = None

    def solve(self, rough: Population) -> SteadyState:
        population, failure = self.equations.population, None
        if self.guesses and rough is not population:
            with suppress(ConvergenceError, InfeasibleError):
                self._clear(rough, 1e-3)
        try:
            steady = self._clear(population, self.solver.tolerance)
        except ConvergenceError as error:
            if self.last is None:
                raise (self.refusal or error) from None
            steady, failure = self.last[1], error
        masses = {kind: own.mass for kind, own in steady.kinds.items()}
        if cramped := cramped_grid(population, masses):
            is_ours = isinstance(cramped, CrampedGridError)
            raise (is_ours and cramped_grid(population, masses, self._roomy_top())) or cramped
        if failure and self.refusal:
            raise InputError(
                *(
                    f"no steady state was found, and on the way there {p}"
                    for p in self.refusal.problems
                )
            )
        if failure:
            raise failure
        return steady

    def _clear(self, population: Population, tolerance: float) -> SteadyState:
        """Search, and again if the equations' terms turn out much smaller than they began."""
        root, self.population, self.last, self.refusal = self.root, population, None, None
        # A search takes differences, so it needs precise households at any tolerance.
        self.accuracy = min(tolerance / 1e5, 1e-11 if self.guesses else 1.0)
        steady = self._first_feasible()
        names = [*self.equations.residuals, *(n for n in steady.values if n.startswith(TARGETS))]
        if len(names) < len(self.guesses):
            raise InputError(
                f"the steady state has {len(self.guesses)} values to solve for "
                f"({', '.join(self.guesses)}), but {len(names)} markets and targets"
            )

        def gaps(point: Floats) -> Floats:
            values = self._evaluate(point).values
            return np.asarray([values[name] for name in names] / scales)

        for attempt in range(8):
            sizes = np.abs([steady.values[name] for name in names])
            scales = np.fmax(steady.scales(names), sizes)
            if (sizes <= (2.0 if attempt else root.aim) * tolerance * scales).all():
                return steady
            if not self.guesses:
                break
            if root.jacobian is not None:
                root.jacobian = root.jacobian / scales[:, None]
            try:
                if len(names) == 1:
                    root.bracket(gaps, tolerance, max(_FARTHEST, abs(self.start[0])))
                else:
                    root.broyden(gaps, tolerance)
            except ConvergenceError as error:
                root.jacobian = None
                raise self._explained(error, names, scales) from None
            steady = self._evaluate(root.point)
            if root.jacobian is not None:
                self._check_rank(root.jacobian)
                root.jacobian = root.jacobian * scales[:, None]
        worst = names[int(np.argmax(sizes / scales))]
        raise InputError(
            f"{worst} is {steady.values[worst]:.3g}, not 0, at the values that steady gives; "
            "make those that are to be solved for a Guess"
        )

    def _first_feasible(self) -> SteadyState:
        """At the search's point or, if households have no solution there, at one near it."""
        moves = [size * row for size in (1, -1, 3, -3, 7, -7) for row in np.eye(len(self.guesses))]
        failure = None
        for point in (self.root.point + move for move in [0 * self.start, *moves]):
            try:
                steady, self.root.point, self.refusal = self._evaluate(point), point, None
                return steady
            except (InfeasibleError, ConvergenceError) as error:
                failure = failure or error
        assert failure
        raise failure

    def _evaluate(self, point: Floats) -> SteadyState:
        if self.last and np.array_equal(point, self.last[0]):
            return self.last[1]
        equations, pairs = self.equations, zip(self.guesses.items(), point, strict=True)
        free = {name: _value(guess, position) for (name, guess), position in pairs}
        values = equations.at(equations.prices, free | dict(self.known), self.first)
        try:
            _check_finite(values, free)
            self.near = kinds = self.population.steady(values, self.accuracy, self.near)
            values |= self.population.pooled({kind: own.means for kind, own in kinds.items()})
            values = equations.at(equations.markets, values, self.first)
            values = values if self.first else equations.at(equations.targets, values)
            _check_finite({name: values[name] for name in values if "." in name}, free)
        except InfeasibleError as error:
            self.refusal = error
            raise
        self.last = point.copy(), SteadyState(equations, values, kinds, self.first)
        return self.last[1]

    def _check_rank(self, jacobian: Floats) -> None:
        _, strengths, directions = np.linalg.svd(jacobian)
        if len(self.guesses) > 1 and strengths[-1] < 1e-9 * strengths[0]:
            loose = [
                n for n, by in zip(self.guesses, directions[-1], strict=True) if abs(by) > 1e-3
            ]
            raise InputError(
                f"markets and targets do not pin down {' and '.join(loose)} in the steady state"
            )

    def _explained(self, error: ConvergenceError, names: list[str], scales: Floats) -> Exception:
        if self.last is None:
            return error
        values = self.last[1].values
        worst = names[int(np.argmax(np.abs([values[name] for name in names]) / scales))]
        place = ", ".join(f"{name} = {values[name]:.6g}" for name in self.guesses)
        cause, advice = f"{error.cause}, in {worst} at {place}", error.advice
        if len(names) > len(self.guesses) and "iterations" not in advice:
            advice = (
                f"a Guess for each market or target that does not hold anyway: there are "
                f"{len(self.guesses)}, for {len(names)} equations; or {advice}"
            )
        if "iterations" not in advice and (least := min(error.residuals)) < 1e-3:
            advice = f"solver.tolerance = {3 * least:.0e}, or {advice}"
        return ConvergenceError(error.stage, cause, error.residuals, advice)

    def _roomy_top(self) -> float:
        """A top that does not bind, found by trying larger ones on a smaller grid."""
        top = self.solver.wealth_max
        while (top := 4 * top) < 1e15:
            self.root = RootSearch(self.start, 200, self.root.stage)
            trial = self.equations.population.on_grid(
                wealth_max=top, wealth_nodes=min(200, 4 * self.solver.wealth_nodes)
            )
            with suppress(ConvergenceError, InfeasibleError):
                self._clear(trial, 1e-4)
            kinds = self.last[1].kinds.values() if self.last else ()
            if all(own.block.states.at_tops(own.mass).max() < MOST_AT_TOP / 100 for own in kinds):
                break
        return 2 * top


def _check_finite(values: Values, free: Values) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            place = " at " * bool(free) + ", ".join(f"{n} = {at:.6g}" for n, at in free.items())
            raise InfeasibleError(
                f"{name} must be finite in the steady state, but is {value}{place}"
            )


def _position(guess: Guess) -> float:
    """The inverse of :func:`_value`."""
    above, below = guess.value - guess.low, guess.high - guess.value
    return math.log(above / below) if math.isfinite(above + below) else 0.0


def _value(guess: Guess, position: float) -> float:
    value, low, high = guess.value, guess.low, guess.high
    position = min(max(position, -500.0), 500.0)
    if math.isfinite(high - low):
        return low + (high - low) / (1 + math.exp(-position))
    if math.isfinite(low):
        return low + (value - low) * math.exp(position)
    if math.isfinite(high):
        return high - (high - value) * math.exp(-position)
    return value + max(abs(value), SMALL) * math.sinh(position)
