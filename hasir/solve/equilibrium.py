"""The path-equilibrium solver: iterate on beliefs about aggregate paths until they come true."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from hasir.errors import ConvergenceError, InputError
from hasir.kernels.arrays import Floats
from hasir.progress import task
from hasir.solve.acceleration import Accelerator
from hasir.solve.tables import Solver

Paths = dict[str, Floats]
"""Named arrays, usually with time as their first axis."""

_SMALLEST_FALL = 0.2
_MOST_RETREATS = 8


@dataclass(frozen=True)
class Unknown:
    """An array that the solver must find.

    Its residual is measured in units of ``scale``. A ``positive`` unknown never falls below a
    fifth of its last value in one step. With ``relative_above``, convergence is judged by each
    entry's residual over its own size, or over ``relative_above`` where that is larger: use it for
    a path that spans many orders of magnitude.
    """

    guess: ArrayLike
    scale: float = 1.0
    positive: bool = False
    relative_above: float | None = None


@dataclass(frozen=True)
class Solution:
    """The last pass of a solve that converged."""

    beliefs: Paths
    """The unknowns that the backward pass was given."""
    plans: Any
    """What the backward pass returned."""
    paths: Paths
    """What the forward pass returned."""
    residuals: tuple[float, ...]
    """The largest scaled residual after each pass."""


class Passes(Protocol):
    """What the solver needs of a model."""

    def unknowns(self) -> Mapping[str, Unknown]: ...
    def backward(self, beliefs: Paths) -> Any: ...
    def forward(self, beliefs: Paths, plans: Any) -> Paths: ...
    def accelerator(self) -> Accelerator: ...


def solve_equilibrium(
    model: Passes,
    settings: Solver,
    stage: str = "The transition",
    *,
    equations: Mapping[str, str] | None = None,
    patience: float = math.inf,
) -> Solution:
    """Find the beliefs that the forward pass confirms, or raise :class:`ConvergenceError`.

    Or, given ``equations``, those at which it returns 0 under each unknown's equation's name. With
    ``patience``, give up after that many passes that do not halve the best residual.

    A step that makes an unknown infinite or NaN is halved until it does not, and the accelerator
    starts afresh. A model can thus return NaN for beliefs that it cannot work with.
    """
    unknowns = model.unknowns()
    layout = Layout(unknowns)
    accelerator = model.accelerator()
    point = layout.pack({name: unknown.guess for name, unknown in unknowns.items()})
    last_sound, retreats, best, best_at = None, 0, math.inf, 0
    residuals: list[float] = []
    with task(stage) as advance:
        for _ in range(settings.max_iterations):
            beliefs = layout.unpack(point)
            plans = model.backward(beliefs)
            paths = model.forward(beliefs, plans)
            if equations is None:
                residual = layout.pack(paths) - point
            else:
                residual = layout.pack({name: paths[equations[name]] for name in unknowns})
            errors = layout.errors(point, residual)
            residuals.append(float(errors.max(initial=0.0)))
            advance(f"residual {residuals[-1]:.0e}")
            if residuals[-1] <= settings.tolerance:
                return Solution(beliefs, plans, paths, tuple(residuals))
            if residuals[-1] < best / 2:
                best, best_at = residuals[-1], len(residuals)
            if len(residuals) - best_at > patience:
                break
            if math.isfinite(residuals[-1]):
                last_sound, retreats = point, 0
                point = layout.keep_positive(accelerator.step(point, residual), point)
            elif last_sound is not None and retreats < _MOST_RETREATS:
                point, retreats = (last_sound + point) / 2, retreats + 1
                accelerator = model.accelerator()
            else:
                break
    worst = layout.worst(errors)
    worst = worst if equations is None else equations[worst]
    if not math.isfinite(residuals[-1]):
        cause = f"the path {worst!r} is not finite"
        raise ConvergenceError(stage, cause, residuals, "less extreme inputs")
    cause = (
        f"after {len(residuals)} {'pass' if len(residuals) == 1 else 'passes'} the residual of "
        f"{worst!r} is {residuals[-1]:.1e}, above solver.tolerance = {settings.tolerance:g}"
    )
    raise ConvergenceError(stage, cause, residuals, _advice(residuals, settings.tolerance))


def _advice(residuals: Sequence[float], tolerance: float) -> str:
    """What to try, from how far the best residual fell during the last third of the passes."""
    finite = [residual for residual in residuals if math.isfinite(residual)]
    recent = len(finite) // 3
    if recent < 3:
        return "a larger solver.max_iterations"
    before, best = min(finite[:-recent]), min(finite)
    if best < 0.9 * before:
        needed = len(residuals) + recent * math.log(tolerance / best) / math.log(best / before)
        return f"a larger solver.max_iterations; at this rate it takes about {math.ceil(needed)}"
    stalled = f"more passes are unlikely to help, as the residual stopped falling at {best:.1e}"
    if best < 1e-3:
        return f"solver.tolerance = {2 * best:.0e}, if that is accurate enough; {stalled}"
    return f"less extreme inputs; {stalled}"


class Layout:
    """Named unknowns as one scaled vector, in the order in which they were declared."""

    def __init__(self, unknowns: Mapping[str, Unknown]) -> None:
        self.shapes = {name: np.shape(unknown.guess) for name, unknown in unknowns.items()}
        sizes = [math.prod(shape) for shape in self.shapes.values()]
        self.slices = {
            name: slice(end - size, end)
            for name, size, end in zip(unknowns, sizes, accumulate(sizes), strict=True)
        }
        self.scale = np.empty(sum(sizes))
        self.positive: list[slice] = []
        self.relative: list[tuple[slice, float]] = []
        for name, unknown in unknowns.items():
            _check(name, unknown)
            self.scale[self.slices[name]] = unknown.scale
            if unknown.positive:
                self.positive.append(self.slices[name])
            if unknown.relative_above is not None:
                self.relative.append((self.slices[name], unknown.relative_above / unknown.scale))

    def pack(self, paths: Mapping[str, ArrayLike]) -> Floats:
        vector = np.empty(self.scale.size)
        for name, shape in self.shapes.items():
            path = np.asarray(paths[name]) if name in paths else None
            if path is None or path.shape != shape:
                raise InputError(f"the forward pass must return {name!r} with shape {shape}")
            vector[self.slices[name]] = path.ravel()
        vector /= self.scale
        return vector

    def unpack(self, point: Floats) -> Paths:
        vector = point * self.scale
        return {
            name: vector[self.slices[name]].reshape(shape) for name, shape in self.shapes.items()
        }

    def errors(self, point: Floats, residual: Floats) -> Floats:
        """The size of each entry of the residual, as the tolerance sees it."""
        errors = np.abs(residual)
        for part, floor in self.relative:
            errors[part] /= np.maximum(np.abs(point[part]), floor)
        return errors

    def keep_positive(self, point: Floats, last: Floats) -> Floats:
        kept = point.copy()
        for part in self.positive:
            kept[part] = np.maximum(point[part], _SMALLEST_FALL * last[part])
        return kept

    def worst(self, errors: Floats) -> str:
        at = int(np.argmax(errors))
        return next(name for name, part in self.slices.items() if at < part.stop)


def _check(name: str, unknown: Unknown) -> None:
    for field, size in (("scale", unknown.scale), ("relative_above", unknown.relative_above)):
        if size is not None and not 0 < size < math.inf:
            raise InputError(f"the unknown {name!r} needs a positive, finite {field}, not {size}")
