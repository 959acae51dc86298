"""The path-equilibrium solver: iterate on beliefs about aggregate paths until they come true."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from hasir.errors import ConvergenceError, InputError
from hasir.labels import Floats
from hasir.progress import task
from hasir.solve.acceleration import Accelerator
from hasir.solve.tables import Solver

Paths = dict[str, Floats]
"""Named arrays, usually with time as their first axis."""

_SMALLEST_FALL = 0.2


@dataclass(frozen=True)
class Unknown:
    """An array that the solver must find.

    Its residual is measured in units of ``scale``. A ``positive`` unknown never falls below a
    fifth of its last value in one step.
    """

    guess: ArrayLike
    scale: float = 1.0
    positive: bool = False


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


def solve_equilibrium(model: Passes, settings: Solver, stage: str = "The transition") -> Solution:
    """Find the beliefs that the forward pass confirms, or raise :class:`ConvergenceError`."""
    unknowns = model.unknowns()
    layout = _Layout(unknowns)
    accelerator = model.accelerator()
    point = layout.pack({name: unknown.guess for name, unknown in unknowns.items()})
    residuals: list[float] = []
    with task(stage) as advance:
        for _ in range(settings.max_iterations):
            beliefs = layout.unpack(point)
            plans = model.backward(beliefs)
            paths = model.forward(beliefs, plans)
            residual = layout.pack(paths) - point
            residuals.append(float(np.abs(residual).max(initial=0.0)))
            advance(f"residual {residuals[-1]:.0e}")
            if residuals[-1] <= settings.tolerance:
                return Solution(beliefs, plans, paths, tuple(residuals))
            if not math.isfinite(residuals[-1]):
                cause = f"the path {layout.worst(residual)!r} is not finite"
                raise ConvergenceError(stage, cause, residuals, "less extreme inputs")
            point = layout.keep_positive(accelerator.step(point, residual), point)
    cause = (
        f"after {len(residuals)} passes the residual of {layout.worst(residual)!r} is "
        f"{residuals[-1]:.1e}, above solver.tolerance = {settings.tolerance:g}"
    )
    raise ConvergenceError(stage, cause, residuals, "a larger solver.max_iterations")


class _Layout:
    """Named unknowns as one scaled vector, in the order in which they were declared."""

    def __init__(self, unknowns: Mapping[str, Unknown]) -> None:
        self.shapes = {name: np.shape(unknown.guess) for name, unknown in unknowns.items()}
        sizes = [math.prod(shape) for shape in self.shapes.values()]
        ends = np.cumsum(sizes, dtype=int).tolist()
        self.slices = {
            name: slice(end - size, end)
            for name, size, end in zip(unknowns, sizes, ends, strict=True)
        }
        self.scale = np.repeat([unknown.scale for unknown in unknowns.values()], sizes)
        self.positive = np.repeat([unknown.positive for unknown in unknowns.values()], sizes)

    def pack(self, paths: Mapping[str, ArrayLike]) -> Floats:
        vector = np.empty(self.scale.size)
        for name, shape in self.shapes.items():
            if name not in paths or np.shape(paths[name]) != shape:
                raise InputError(f"the forward pass must return {name!r} with shape {shape}")
            vector[self.slices[name]] = np.ravel(paths[name])
        vector /= self.scale
        return vector

    def unpack(self, point: Floats) -> Paths:
        vector = point * self.scale
        return {
            name: vector[self.slices[name]].reshape(shape) for name, shape in self.shapes.items()
        }

    def keep_positive(self, point: Floats, last: Floats) -> Floats:
        return np.where(self.positive, np.maximum(point, _SMALLEST_FALL * last), point)

    def worst(self, residual: Floats) -> str:
        at = int(np.argmax(np.abs(residual)))
        return next(name for name, part in self.slices.items() if at < part.stop)
