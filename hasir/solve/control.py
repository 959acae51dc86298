"""Optimal-control problems, and their solver: an augmented Lagrangian around projected L-BFGS.

Only the controls are unknown. One simulation gives the measures m, and one pass of the costates
the gradient of the merit function

    objective @ m + sum over caps of (max(0, mu + c (m - limit))^2 - mu^2) / (2 c),

in which mu are the multipliers and c the penalties. Between descents mu takes the value of the
``max``, and c grows if the caps were not met much better than before.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from hasir.errors import ConvergenceError, InputError, UnattainableError, suggestion
from hasir.kernels.arrays import Floats
from hasir.kernels.jit import kernel
from hasir.progress import Advance, task
from hasir.solve.equilibrium import Paths
from hasir.solve.quasi_newton import Curvature, descend
from hasir.solve.tables import Solver

Weights = Mapping[str, Any]
"""By the name of a measure: a number for a total, and an array for a path."""

_STAGE = "The planner's problem"
_FIRST_PENALTY = 40.0
_ROUGHEST_DESCENT = 0.01
"""Multipliers move once the projected gradient is below both this and the gap to the caps."""
_SAME = 0.01
"""A descent has joined an optimum if its residual and its distance from it are both below this."""
_MOST_STIFFENINGS = 12
_STEPS_PER_NOTICE = 10
_VALUE, _OBJECTIVE, _LIMIT, _MULTIPLIER, _PENALTY, _WEIGHT = range(6)
"""What a search keeps of each measure. The weight is the derivative of the merit in it."""


class Dynamics(Protocol):
    """What the solver needs of a model; :class:`hasir.Planner` has the details."""

    @property
    def measures(self) -> Sequence[str]: ...
    def simulate(self, control: Floats) -> Paths: ...
    def adjoint(self, control: Floats, paths: Paths, weights: Weights) -> Floats: ...


class Family(Protocol):
    """A smooth map from the flat vector of numbers that the planner chooses to the control."""

    def control(self, choice: Floats) -> Floats: ...

    def pull_back(self, choice: Floats, gradient: Floats) -> Floats:
        """The chain rule: a gradient in the control, as a gradient in the choice."""


@dataclass(frozen=True)
class Cap:
    """A positive upper ``limit`` on a ``measure``, at every date if that is a path.

    ``key`` names the limit in messages, so the measure must be in that key's unit.
    """

    key: str
    measure: str
    limit: float


@dataclass(frozen=True, eq=False)
class ControlProblem:
    """Minimise a weighted sum of measures, over choices between the bounds and within the caps.

    Scale the objective and the choice so that a change of 1 in either is large. If the caps cannot
    all be met, the first that fails given those before it takes the blame.
    """

    objective: Weights
    """The weight on each measure that counts. A path takes one number, or one for each entry."""
    lower: ArrayLike
    upper: ArrayLike
    starts: Sequence[Floats]
    """Choices to start from. The best of the optima that they lead to is the answer."""
    caps: Sequence[Cap] = ()
    family: Family | None = None
    """The controls allowed, if not all; then the bounds and starts are its flat choices."""

    def __post_init__(self) -> None:
        if len({np.shape(start) for start in self.starts}) != 1:
            raise InputError("a control problem needs one or more starts, all of the same shape")
        for cap in self.caps:
            if not 0 < cap.limit < math.inf or sum(c.measure == cap.measure for c in self.caps) > 1:
                raise InputError(
                    f"{cap.key} must be a finite limit above 0, its measure's only one"
                )


@dataclass(frozen=True, eq=False)
class Optimum:
    """A solved :class:`ControlProblem`."""

    control: Floats
    choice: Floats
    """The flat vector that gives the control."""
    paths: Paths
    objective: float
    multipliers: Weights
    """For each measure, the fall in the objective if its cap rose by one unit."""
    weights: Weights
    """Those of the Lagrangian: each measure's weight in the objective plus its multiplier."""
    residuals: tuple[float, ...]
    projected_gradient: float
    cap_gap: float
    """The largest relative excess over a cap, or slack under one that has a multiplier."""
    evaluations: int
    """Passes of the costates, over all starts."""
    _curvature: Curvature = field(repr=False)
    start_spread: float = 0.0
    """How much worse the worst local optimum was."""
    starts: int = 1
    """How many starts led to one."""


def solve_control(
    model: Dynamics, problem: ControlProblem, settings: Solver, after: Sequence[Optimum] = ()
) -> Optimum:
    """The optimum that a warm start from ``after`` leads to, or else the best over the starts."""
    if after:
        before, last = after[-2:][0], after[-1]
        search = _Search(model, problem, 2 * last.choice - before.choice, last._curvature)
        for name in (cap.measure for cap in problem.caps):
            ahead = 2 * last.multipliers[name] - before.multipliers[name]
            search.terms[name][_MULTIPLIER] = np.maximum(ahead, 0)
        if isinstance(found := search.run(settings), Optimum):
            return found
    try:
        return _best_of_starts(model, problem, settings)
    except ConvergenceError as failure:
        try:
            _refuse_unattainable_caps(model, problem, settings)
        except ConvergenceError:
            raise failure from None
        raise


def least(model: Dynamics, problem: ControlProblem, measure: str, settings: Solver) -> float:
    """The lowest cap that ``measure`` could have, within the problem's bounds and other caps.

    For a path, that is the least peak p: one more choice, subject to path / p <= 1.
    """
    family, bounds = choices_of(problem)
    caps = [cap for cap in problem.caps if cap.measure != measure]

    def value(choice: Floats) -> Floats:
        return np.asarray(model.simulate(family.control(choice))[measure])

    starts = (np.clip(np.ravel(start), *bounds) for start in problem.starts)
    start = min(starts, key=lambda choice: value(choice).max())
    unit = max(abs((first := value(start)).max()), 1e-100)
    if first.ndim == 0:
        lowest = ControlProblem({measure: 10 / unit}, bounds[0], bounds[1], [start], caps, family)
        return float(_best_of_starts(model, lowest, settings).paths[measure])
    lower, upper = np.column_stack([bounds, [-50.0, 50.0]])
    caps.append(Cap(measure, measure, 1.0))
    lowest = ControlProblem({"log peak": 1.0}, lower, upper, [np.append(start, 0.0)], caps)
    relative = _RelativeToPeak(model, family, measure, unit)
    return float(value(_best_of_starts(relative, lowest, settings).choice[:-1]).max())


def choices_of(problem: ControlProblem) -> tuple[Family, Floats]:
    """The family, and the bounds on its flat choice: the lower in row 0 and the upper in row 1."""
    shape = np.shape(problem.starts[0])
    bounds = np.empty((2, *shape))
    try:
        bounds[0], bounds[1] = problem.lower, problem.upper
    except ValueError:
        raise InputError(f"a control problem's bounds must fit its starts' shape {shape}") from None
    if not (bounds[0] <= bounds[1]).all():
        raise InputError("a control problem's lower bound must be at most its upper bound")
    return problem.family or _Free(shape), bounds.reshape(2, -1)


def _best_of_starts(model: Dynamics, problem: ControlProblem, settings: Solver) -> Optimum:
    """A start that fails is passed over, unless it had already beaten those that converged."""
    searches = [_Search(model, problem, start) for start in problem.starts]
    ends, optima = list[Optimum | ConvergenceError](), list[Optimum]()
    with task(_STAGE) as advance:
        for search in searches:
            ends.append(end := search.run(settings, advance, optima))
            if isinstance(end, Optimum):
                optima.append(end)
    objectives = [optimum.objective for optimum in optima]
    lowest = min(objectives, default=math.inf)
    margin = 10 * settings.tolerance * (1 + abs(lowest))
    for search, end in zip(searches, ends, strict=True):
        if isinstance(end, ConvergenceError) and (
            not optima or (search.gap <= settings.tolerance and search.objective < lowest - margin)
        ):
            raise end
    return replace(
        optima[objectives.index(lowest)],
        evaluations=sum(search.evaluations for search in searches),
        start_spread=max(objectives) - lowest,
        starts=len(optima),
    )


class _Search:
    """The descent from one start. Its attributes describe the point last evaluated."""

    def __init__(
        self,
        model: Dynamics,
        problem: ControlProblem,
        start: Floats,
        known: Curvature | None = None,
    ) -> None:
        self.model, (self.family, self.bounds) = model, choices_of(problem)
        self._simulate(
            np.minimum(np.maximum(np.asarray(start).ravel(), self.bounds[0]), self.bounds[1])
        )
        self.table, self.terms = _terms(
            problem, {name: self.paths[name] for name in model.measures}
        )
        self.curvature = known.copy() if known else Curvature.unknown(len(self.choice))
        self.weights: dict[str, Any] = {name: of[_WEIGHT] for name, of in self.terms.items()}
        self.totals = [name for name, of in self.terms.items() if of.ndim == 1]
        self.evaluations = 0

    def _simulate(self, choice: Floats) -> None:
        self.choice, self.control = choice, self.family.control(choice)
        self.paths = self.model.simulate(self.control)

    def merit(self, choice: Floats) -> tuple[float, Floats]:
        if choice is not self.choice:  # new multipliers leave the simulation as it was
            self._simulate(choice)
        for name, terms in self.terms.items():
            terms[_VALUE] = self.paths[name]
        self.objective, merit, self.gap = _weigh(self.table)
        for name in self.totals:  # the weights on paths are views of the table
            self.weights[name] = self.terms[name].item(_WEIGHT)
        gradient = self.model.adjoint(self.control, self.paths, self.weights)
        self.evaluations += 1
        return merit, self.family.pull_back(choice, gradient)

    def run(
        self, settings: Solver, advance: Advance | None = None, known: Sequence[Optimum] = ()
    ) -> Optimum | ConvergenceError:
        """Descend to an optimum. It ends early where it all but reaches one that is ``known``."""
        table, tolerance = self.table, settings.tolerance
        residuals: list[float] = []
        last_gap, stiffenings = math.inf, 0
        near = _SAME * np.minimum(self.bounds[1] - self.bounds[0], 1.0)
        while stiffenings <= _MOST_STIFFENINGS:
            for slope in descend(self.merit, self.choice, self.bounds, self.curvature):
                residuals.append(max(slope, self.gap))
                if residuals[-1] <= tolerance:
                    return self._optimum(slope, residuals)
                for optimum in known if residuals[-1] <= _SAME else ():
                    if (np.abs(self.choice - optimum.choice) <= near).all():
                        return optimum
                if advance and len(residuals) % _STEPS_PER_NOTICE == 0:
                    advance(f"residual {residuals[-1]:.0e}")
                if len(residuals) >= settings.max_iterations:
                    cause = f"after {len(residuals)} iterations {self._shortfall(slope, tolerance)}"
                    advice = "a larger solver.max_iterations"
                    return ConvergenceError(_STAGE, cause, residuals, advice)
                if slope <= min(self.gap, _ROUGHEST_DESCENT):
                    break
            else:
                return self._stalled(residuals, tolerance)
            table[_MULTIPLIER] = table[_WEIGHT] - table[_OBJECTIVE]
            if self.gap > last_gap / 4:
                table[_PENALTY] *= 4
                stiffenings += 1
            last_gap = self.gap
        cause = f"the caps are missed by {self.gap:.1e} of their limits"
        return ConvergenceError(_STAGE, cause, residuals, "looser caps")

    def _optimum(self, slope: float, residuals: Sequence[float]) -> Optimum:
        return Optimum(
            control=self.control,
            choice=self.choice,
            paths=self.paths,
            objective=self.objective,
            multipliers={name: of[_WEIGHT] - of[_OBJECTIVE] for name, of in self.terms.items()},
            weights=self.weights,
            residuals=tuple(residuals),
            projected_gradient=slope,
            cap_gap=self.gap,
            evaluations=self.evaluations,
            _curvature=self.curvature,
        )

    def _shortfall(self, slope: float, tolerance: float) -> str:
        worst = "projected gradient" if slope >= self.gap else "relative gap to the caps"
        return f"the {worst} is {max(slope, self.gap):.1e}, above solver.tolerance = {tolerance:g}"

    def _stalled(self, residuals: Sequence[float], tolerance: float) -> ConvergenceError:
        if not residuals:
            return ConvergenceError(
                _STAGE, "the objective is not finite", (), "less extreme inputs"
            )
        cause = f"no step lowers the objective, yet the residual is above {tolerance:g}"
        return ConvergenceError(_STAGE, cause, residuals, "a larger solver.tolerance")


def _terms(problem: ControlProblem, measures: Paths) -> tuple[Floats, Paths]:
    """A table with a column for each entry of each measure, and a view of it for each measure."""
    values = [np.asarray(value) for value in measures.values()]
    table, terms, end = np.zeros((6, sum(value.size for value in values))), {}, 0
    for name, value in zip(measures, values, strict=True):
        terms[name] = table[:, end : (end := end + value.size)].reshape(6, *value.shape)
    for name in (*problem.objective, *(cap.measure for cap in problem.caps)):
        if name not in terms:
            raise InputError(f"{name!r} is not a measure of the planner; {suggestion(name, terms)}")
    for name, weight in problem.objective.items():
        if np.asarray(weight).shape not in ((), shape := terms[name].shape[1:]):
            raise InputError(f"the weight on {name!r} must be one number, or have shape {shape}")
        terms[name][_OBJECTIVE] = weight
    for cap in problem.caps:
        capped = terms[cap.measure]
        capped[_LIMIT] = cap.limit
        capped[_PENALTY] = _FIRST_PENALTY / max(cap.limit, 1e-100) ** 2 / capped[_LIMIT].size
    return table, terms


@kernel
def _weigh(table: Floats) -> tuple[float, float, float]:
    """Fill in the weights. Returns the objective, the merit and the gap to the caps."""
    objective, penalties, gap = 0.0, 0.0, 0.0
    for i in range(table.shape[1]):
        value, limit = table[_VALUE, i], table[_LIMIT, i]
        multiplier, penalty = table[_MULTIPLIER, i], table[_PENALTY, i]
        objective += table[_OBJECTIVE, i] * value
        table[_WEIGHT, i] = table[_OBJECTIVE, i]
        if penalty > 0:
            excess = max(value - limit, -multiplier / penalty)
            penalties += excess * (multiplier + penalty * excess / 2)
            table[_WEIGHT, i] += max(multiplier + penalty * (value - limit), 0.0)
            gap = max(gap, abs(excess) / limit)
    return objective, objective + penalties, gap


def _refuse_unattainable_caps(model: Dynamics, problem: ControlProblem, settings: Solver) -> None:
    for count, cap in enumerate(problem.caps):
        earlier = problem.caps[:count]
        closest = least(model, replace(problem, caps=earlier), cap.measure, settings)
        if closest > cap.limit:
            given = "".join(f" with {other.key} = {other.limit:g}" for other in earlier)
            raise UnattainableError(
                f"{cap.key} = {cap.limit:g} cannot be met: "
                f"the least attainable{given} is {closest:.6g}",
                closest,
            ) from None


@dataclass(frozen=True)
class _Free:
    """The choice is the whole control, flattened."""

    shape: tuple[int, ...]

    def control(self, choice: Floats) -> Floats:
        return choice.reshape(self.shape)

    def pull_back(self, choice: Floats, gradient: Floats) -> Floats:
        return gradient.ravel()


class _RelativeToPeak:
    """Dynamics with one more choice and measure, log(p / ``unit``), and a path divided by p."""

    def __init__(self, model: Dynamics, family: Family, path: str, unit: float) -> None:
        self.model, self.family, self.path, self.unit = model, family, path, unit
        self.measures = (*model.measures, "log peak")

    def simulate(self, control: Floats) -> Paths:
        paths = self.model.simulate(self.family.control(control[:-1]))
        own, peak = paths[self.path], self.unit * math.exp(control[-1])
        return paths | {"log peak": control[-1], "own path": own, self.path: own / peak}

    def adjoint(self, control: Floats, paths: Paths, weights: Weights) -> Floats:
        choice, peak, path = control[:-1], self.unit * math.exp(control[-1]), self.path
        own = {name: weights[name] for name in self.model.measures} | {path: weights[path] / peak}
        own_paths = paths | {path: paths["own path"]}
        gradient = self.model.adjoint(self.family.control(choice), own_paths, own)
        on_peak = weights["log peak"] - np.vdot(weights[path], paths[path])
        return np.append(self.family.pull_back(choice, gradient), on_peak)
