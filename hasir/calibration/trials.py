"""Solving the model at one value of the free parameters, and measuring it against the targets."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from hasir import progress
from hasir.calibration.moments import Moment, moment_of
from hasir.calibration.target_file import Calibration
from hasir.errors import ConvergenceError, HasirError, collected, refuse
from hasir.kernels.arrays import Floats
from hasir.results.result import Result
from hasir.search import solve

_FAILURES = (HasirError, ArithmeticError, np.linalg.LinAlgError)
_LARGEST_ERROR = 1e100


class Trials:
    """The targets as a function of a position in the unit box of the free parameters.

    Each position is solved once. One at which the model fails is remembered with its reason.
    """

    def __init__(self, calibration: Calibration, advance: progress.Advance) -> None:
        self.calibration = calibration
        self.moments = _moments(calibration)
        self.failures: list[Exception] = []
        self._advance = advance
        self._measured: dict[bytes, list[Floats] | None] = {}
        self._is_checked = False
        self._least_error = np.inf

    def __len__(self) -> int:
        return len(self._measured)

    def values(self, position: Floats) -> dict[str, float]:
        """The free parameters at a position."""
        pairs = zip(self.calibration.free.items(), position, strict=True)
        return {name: free.value_at(at) for (name, free), at in pairs}

    def measured(self, position: Floats) -> list[Floats] | None:
        """The model's value of each moment, or ``None`` if the model fails there."""
        known = position.tobytes()
        if known not in self._measured:
            self._measured[known] = self._measure(position)
            self._advance(f"{len(self)} trials, least error {self._least_error:.1e}")
        return self._measured[known]

    def errors(self, position: Floats) -> Floats | None:
        """The scaled errors of the targets that have weight, end to end and not yet weighted."""
        measured = self.measured(position)
        return None if measured is None else self._errors(measured)

    @property
    def owners(self) -> Sequence[int]:
        """For each of :meth:`errors`, the position of its moment."""
        return [at for at, m in enumerate(self.moments) if m.target.weight for _ in m.values]

    @property
    def weights(self) -> Floats:
        """The weight on the square of each of :meth:`errors`, with the largest scaled to 1."""
        weights = np.array([self.moments[at].target.weight for at in self.owners])
        return np.asarray(weights / weights.max())

    def solve(self, values: Mapping[str, float]) -> list[Result]:
        """The result for each moment, solved in silence. Targets share a solve where they can."""
        scenario = self.calibration.scenario.changed(values)
        solves = [(target.command, target.set) for target in self.calibration.targets.values()]
        results: list[Result] = []
        with warnings.catch_warnings(), progress.watched_by(progress.unwatched):
            warnings.simplefilter("ignore")
            for at, (command, changes) in enumerate(solves):
                first = solves.index((command, changes))
                results.append(
                    results[first] if first < at else solve(scenario.changed(changes), command)
                )
        return results

    def _measure(self, position: Floats) -> list[Floats] | None:
        try:
            results = self.solve(self.values(position))
        except _FAILURES as error:
            self.failures.append(error.with_traceback(None))
            return None
        if not self._is_checked:
            self._check_moments(results)
        try:
            measured = [m.measure(result) for m, result in zip(self.moments, results, strict=True)]
            errors = self._errors(measured)
            if not np.abs(errors).max() < _LARGEST_ERROR:
                raise ConvergenceError("A trial", "its errors are too large to compute with")
        except HasirError as error:
            self.failures.append(error.with_traceback(None))
            return None
        self._least_error = min(self._least_error, float(np.linalg.norm(errors)))
        return measured

    def _errors(self, measured: Sequence[Floats]) -> Floats:
        pairs = zip(self.moments, measured, strict=True)
        return np.concatenate([m.errors(values) for m, values in pairs if m.target.weight])

    def _check_moments(self, results: Sequence[Result]) -> None:
        """At the first solve, refuse what the model does not report and cut series to fit."""
        problems: list[str] = []
        for at, result in enumerate(results):
            with collected(problems, f"targets.{self.moments[at].name}: "):
                self.moments[at] = self.moments[at].within(result)
                self.moments[at].measure(result)
        refuse(problems)
        self._is_checked = True


def _moments(calibration: Calibration) -> list[Moment]:
    moments = []
    problems: list[str] = []
    for name, target in calibration.targets.items():
        with collected(problems, f"targets.{name}: "):
            moments.append(moment_of(name, target))
    refuse(problems)
    return moments
