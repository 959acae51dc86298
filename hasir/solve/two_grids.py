"""A path equilibrium found on a coarse grid first, so that few passes are made on the fine one.

How outcomes respond to beliefs hardly depends on the grid. So the fine residual less the coarse
one, the *defect*, is nearly constant, and the coarse model with that defect added has nearly the
fine model's solution. Each fine pass measures the defect anew (defect correction).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hasir.errors import ConvergenceError
from hasir.kernels.arrays import Floats
from hasir.solve.acceleration import Accelerator, Anderson
from hasir.solve.equilibrium import Layout, Passes, Paths, Solution, Unknown, solve_equilibrium
from hasir.solve.tables import Solver

_ROUGH = 0.01
_MOST_PASSES = 30
_DEPTH = 30
_DAMPING = 0.8
_CORRECTIONS = 4
_FALL = 0.2
"""A correction takes its last step once the residual has fallen to this share of the fine one."""
_NEAR = 5
"""Within so many tolerances of the solution, one step is enough and the defect is not measured."""


def solve_on_two_grids(
    fine: Passes, coarse: Passes, settings: Solver, stage: str = "The transition"
) -> Solution:
    """Solve ``fine`` with the help of ``coarse``, which has the same unknowns and cheaper passes.

    If either solve is not quick, ``fine`` is solved alone with its own accelerator.
    """
    quick = settings.replace(max_iterations=min(settings.max_iterations, _MOST_PASSES))
    rough = quick.replace(tolerance=max(settings.tolerance, _ROUGH))
    mixing = Anderson(_DEPTH, _DAMPING)
    guess: Paths = {}
    try:
        found = solve_equilibrium(Steered(coarse, {}, mixing), rough, stage)
        guess, rule = found.beliefs, _DefectCorrection(coarse, mixing, found, settings.tolerance)
        return solve_equilibrium(Steered(fine, guess, rule), quick, stage)
    except ConvergenceError:
        return solve_equilibrium(Steered(fine, guess, None), settings, stage)


class _DefectCorrection:
    """Steps towards the solution of the corrected coarse model, from its solution ``found``.

    One history of ``mixing`` serves all corrections. The steps are mixed in turn, in case the
    grids differ on some response.
    """

    def __init__(self, coarse: Passes, mixing: Anderson, found: Solution, tolerance: float) -> None:
        self.coarse, self.mixing, self.tolerance = coarse, mixing, tolerance
        self.layout, self.outer = Layout(coarse.unknowns()), Anderson(damping=1.0)
        self.first_outcome, self.defect = self.layout.pack(found.paths), np.zeros(0)

    def step(self, point: Floats, residual: Floats) -> Floats:
        error, is_first = self.layout.errors(point, residual).max(), not self.defect.size
        if error <= _NEAR * self.tolerance:
            return self.outer.step(point, self.mixing.secant_step(residual, _DAMPING))
        defect = point + residual - (self.first_outcome if is_first else self._outcome(point))
        if not np.isfinite(defect).all():
            raise ConvergenceError("The coarse grid", "its outcomes are not finite")
        self.mixing.shift(defect if is_first else defect - self.defect)
        self.defect, trial, left = defect, point, residual
        enough = max(_FALL * error, 2 * self.tolerance)
        for count in range(_CORRECTIONS + 1):
            is_last = count == _CORRECTIONS or self.layout.errors(trial, left).max() <= enough
            trial = self.layout.keep_positive(self.mixing.step(trial, left), trial)
            if is_last or not np.isfinite(left := self._outcome(trial) + defect - trial).all():
                break
        return self.outer.step(point, trial - point)

    def _outcome(self, point: Floats) -> Floats:
        beliefs = self.layout.unpack(point)
        return self.layout.pack(self.coarse.forward(beliefs, self.coarse.backward(beliefs)))


@dataclass
class Steered:
    """A model's passes with another first guess and, if given, another accelerator."""

    passes: Passes
    guess: Paths
    rule: Accelerator | None

    def unknowns(self) -> Mapping[str, Unknown]:
        return {
            name: replace(unknown, guess=self.guess.get(name, unknown.guess))
            for name, unknown in self.passes.unknowns().items()
        }

    def backward(self, beliefs: Paths) -> Any:
        return self.passes.backward(beliefs)

    def forward(self, beliefs: Paths, plans: Any) -> Paths:
        return self.passes.forward(beliefs, plans)

    def accelerator(self) -> Accelerator:
        return self.rule or self.passes.accelerator()
