"""The optimal-control solver: an augmented Lagrangian around projected L-BFGS.

Only the controls are unknown. One forward pass gives the measures m, and one adjoint pass the
gradient of the merit function

    weights @ m + sum over caps of (max(0, mu + c (m - limit))^2 - mu^2) / (2 c),

in which mu are the multipliers and c the penalties. Between descents mu takes the value of the
``max``, and c grows if the caps were not met much better than before.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hasir.errors import ConvergenceError, UnattainableError
from hasir.kernels.arrays import Floats
from hasir.kernels.jit import kernel
from hasir.progress import Advance, task
from hasir.solve.control_problem import Cap, Dynamics, Optimum, Problem, Shape, Start
from hasir.solve.equilibrium import Paths
from hasir.solve.quasi_newton import Curvature, descend
from hasir.solve.tables import Solver

_STAGE = "The planner's problem"
_FIRST_PENALTY = 40.0
_ROUGHEST_DESCENT = 0.01
"""Multipliers move once the projected gradient is below both this and the gap to the caps."""
_MOST_STIFFENINGS = 12
_STEPS_PER_NOTICE = 10
_WEIGHT, _LIMIT, _MULTIPLIER, _PENALTY = range(4)


def solve_control(
    model: Dynamics, problem: Problem, settings: Solver, warm: Start | None = None
) -> Optimum:
    """The best optimum over the problem's starts, or the one that ``warm`` leads to.

    If the warm start fails, the others are tried. Raises :class:`UnattainableError` for a cap that
    cannot be met, and :class:`ConvergenceError` for any other failure.
    """
    if warm is not None:
        found = _Search(model, problem, warm).run(settings)
        if isinstance(found, Optimum):
            return found
    try:
        return _best_of_starts(model, problem, settings)
    except ConvergenceError as failure:
        try:
            _refuse_unattainable_caps(model, problem, settings)
        except ConvergenceError:
            raise failure from None
        raise


def solve_in_turn(
    model: Dynamics, problems: Iterable[Problem], settings: Solver, near: Optimum
) -> Iterator[Optimum]:
    """Solve problems that differ by small, even steps, the first being one step from ``near``.

    Each starts on the line through the two optima before it.
    """
    before = near
    for problem in problems:
        choice = 2 * near.choice - before.choice
        multipliers = np.maximum(2 * near.multipliers - before.multipliers, 0)
        warm = Start(choice, multipliers, near.curvature)
        before, near = near, solve_control(model, problem, settings, warm)
        yield near


def least(model: Dynamics, problem: Problem, cap: Cap, settings: Solver) -> float:
    """The lowest limit that ``cap`` could have, within the problem's bounds and caps.

    For a path, that is the least peak p: one more choice, subject to path / p <= 1.
    """

    def peak(choice: Floats) -> float:
        beliefs = {"control": problem.shape.control(choice)}
        return float(model.forward(beliefs, None)["measures"][cap.measures].max())

    bounds = problem.bounds
    start = min((np.clip(choice, *bounds) for choice in problem.starts), key=peak)
    unit = max(abs(peak(start)), 1e-100)
    if isinstance(cap.measures, int):
        weights = np.eye(cap.measures + 1)[-1] * 10 / unit
        lowest = replace(problem, weights=weights, starts=[start])
        return peak(_best_of_starts(model, lowest, settings).choice)
    relative = _RelativeToPeak(model, problem.shape, cap.measures, unit)
    count = len(relative.forward({"control": np.append(start, 0.0)}, None)["measures"])
    lowest = Problem(
        weights=np.eye(1, count, count - 1)[0],
        lower=np.append(bounds[0], -50.0),
        upper=np.append(bounds[1], 50.0),
        starts=[np.append(start, 0.0)],
        caps=[*problem.caps, replace(cap, limit=1.0)],
    )
    return peak(_best_of_starts(relative, lowest, settings).choice[:-1])


def _best_of_starts(model: Dynamics, problem: Problem, settings: Solver) -> Optimum:
    """A start that fails is passed over, unless it had already beaten those that converged."""
    searches = [_Search(model, problem, Start(choice)) for choice in problem.starts]
    with task(_STAGE) as advance:
        ends = [search.run(settings, advance) for search in searches]
    optima = [end for end in ends if isinstance(end, Optimum)]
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

    def __init__(self, model: Dynamics, problem: Problem, start: Start) -> None:
        self.model, self.problem, self.start = model, problem, start
        self.terms: Floats | None = None
        self.choice: Floats | None = None
        self.evaluations = 0

    def merit(self, choice: Floats) -> tuple[float, Floats]:
        shape = self.problem.shape
        if choice is not self.choice:  # new multipliers leave the forward pass as it was
            self.choice, self.beliefs = choice, {"control": shape.control(choice)}
            self.paths = self.model.forward(self.beliefs, None)
        measures = self.paths["measures"]
        if self.terms is None:
            self.terms = _terms(self.problem, self.start, len(measures))
        prices = self.beliefs["prices"] = np.empty(len(measures))
        self.objective, merit, self.gap = _price(measures, self.terms, prices)
        self.gradient = self.model.backward(self.beliefs | self.paths)
        self.evaluations += 1
        return merit, shape.pull_back(choice, self.gradient)

    def run(self, settings: Solver, advance: Advance | None = None) -> Optimum | ConvergenceError:
        bounds, tolerance = self.problem.bounds, settings.tolerance
        choice = np.minimum(np.maximum(self.start.choice, bounds[0]), bounds[1])
        known = self.start.curvature
        curvature = Curvature.unknown(len(choice)) if known is None else known.copy()
        residuals: list[float] = []
        last_gap, stiffenings = math.inf, 0
        while stiffenings <= _MOST_STIFFENINGS:
            for choice, slope in descend(self.merit, choice, bounds, curvature):  # noqa: B020
                residuals.append(max(slope, self.gap))
                if residuals[-1] <= tolerance:
                    return self._optimum(choice, slope, curvature, residuals)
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
            assert self.terms is not None
            self.terms[_MULTIPLIER] = self.beliefs["prices"] - self.terms[_WEIGHT]
            if self.gap > last_gap / 4:
                self.terms[_PENALTY] *= 4
                stiffenings += 1
            last_gap = self.gap
        cause = f"the caps are missed by {self.gap:.1e} of their limits"
        return ConvergenceError(_STAGE, cause, residuals, "looser caps")

    def _optimum(
        self, choice: Floats, slope: float, curvature: Curvature, residuals: Sequence[float]
    ) -> Optimum:
        assert self.terms is not None
        return Optimum(
            beliefs=self.beliefs,
            plans=self.gradient,
            paths=self.paths,
            residuals=tuple(residuals),
            choice=choice,
            objective=self.objective,
            multipliers=self.beliefs["prices"] - self.terms[_WEIGHT],
            curvature=curvature,
            projected_gradient=slope,
            cap_gap=self.gap,
            evaluations=self.evaluations,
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


def _terms(problem: Problem, start: Start, count: int) -> Floats:
    """The weight, limit, multiplier and penalty of each measure. An uncapped one has no penalty."""
    terms = np.zeros((4, count))
    terms[_WEIGHT, : len(problem.weights)] = problem.weights
    for cap in problem.caps:
        dates = terms[_LIMIT, cap.measures].size
        terms[_LIMIT, cap.measures] = cap.limit
        terms[_PENALTY, cap.measures] = _FIRST_PENALTY / max(cap.limit, 1e-100) ** 2 / dates
        if start.multipliers is not None:
            terms[_MULTIPLIER, cap.measures] = start.multipliers[cap.measures]
    return terms


@kernel
def _price(measures: Floats, terms: Floats, prices: Floats) -> tuple[float, float, float]:
    """Fill ``prices`` with d merit / d measure. Returns the objective, the merit and the gap."""
    objective, penalties, gap = 0.0, 0.0, 0.0
    for i in range(len(measures)):
        objective += terms[_WEIGHT, i] * measures[i]
        prices[i] = terms[_WEIGHT, i]
        limit, multiplier, penalty = terms[_LIMIT, i], terms[_MULTIPLIER, i], terms[_PENALTY, i]
        if penalty > 0:
            excess = max(measures[i] - limit, -multiplier / penalty)
            penalties += excess * (multiplier + penalty * excess / 2)
            prices[i] += max(multiplier + penalty * (measures[i] - limit), 0.0)
            gap = max(gap, abs(excess) / limit)
    return objective, objective + penalties, gap


def _refuse_unattainable_caps(model: Dynamics, problem: Problem, settings: Solver) -> None:
    for count, cap in enumerate(problem.caps):
        earlier = problem.caps[:count]
        closest = least(model, replace(problem, caps=earlier), cap, settings)
        if closest > cap.limit:
            given = "".join(f" with {other.key} = {other.limit:g}" for other in earlier)
            raise UnattainableError(
                f"{cap.key} = {cap.limit:g} cannot be met: "
                f"the least attainable{given} is {closest:.6g}",
                closest,
            ) from None


@dataclass(frozen=True)
class _RelativeToPeak:
    """Dynamics with one more choice and measure, log(p / ``unit``), and a path divided by p."""

    model: Dynamics
    shape: Shape
    path: int | slice
    unit: float

    def forward(self, beliefs: Paths, plans: None) -> Paths:
        choice, log_peak = beliefs["control"][:-1], beliefs["control"][-1]
        control = self.shape.control(choice)
        paths = self.model.forward({"control": control}, None)
        measures = np.append(paths["measures"], log_peak)
        measures[:-1][self.path] /= self.unit * math.exp(log_peak)
        return paths | {"measures": measures, "own measures": paths["measures"]}

    def backward(self, beliefs: Paths) -> Floats:
        choice, log_peak = beliefs["control"][:-1], beliefs["control"][-1]
        prices = beliefs["prices"][:-1].copy()
        on_peak = beliefs["prices"][-1] - prices[self.path] @ beliefs["measures"][:-1][self.path]
        prices[self.path] /= self.unit * math.exp(log_peak)
        own = {"control": self.shape.control(choice), "measures": beliefs["own measures"]}
        gradient = self.model.backward(beliefs | own | {"prices": prices})
        return np.append(self.shape.pull_back(choice, gradient), on_peak)
