"""Solving the model at one value of the free parameters, and measuring it against the targets."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from hasir import progress
from hasir.calibration.moments import Gauge, gauge
from hasir.calibration.target_file import Calibration
from hasir.errors import ConvergenceError, HasirError, InputError
from hasir.kernels.arrays import Floats
from hasir.results.result import Result
from hasir.scenarios.run import run, steady_state

_COMMANDS = {"run": run, "steady": steady_state}
_FAILURES = (HasirError, ArithmeticError, np.linalg.LinAlgError)
_LARGEST_ERROR = 1e100


class Trials:
    """The targets as a function of a position in the unit box of the free parameters.

    Each position is solved once. One at which the model fails is remembered with its reason.
    """

    def __init__(self, calibration: Calibration, advance: progress.Advance) -> None:
        self.calibration = calibration
        self.gauges = _gauges(calibration)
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
        """What each gauge reads, or ``None`` if the model fails there."""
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
        """For each of :meth:`errors`, the position of its gauge."""
        return [at for at, g in enumerate(self.gauges) if g.target.weight for _ in g.values]

    @property
    def weights(self) -> Floats:
        """The weight on the square of each of :meth:`errors`, with the largest scaled to 1."""
        weights = np.array([self.gauges[at].target.weight for at in self.owners])
        return np.asarray(weights / weights.max())

    def solve(self, values: Mapping[str, float]) -> list[Result]:
        """The result that each gauge reads, silently. Targets share a solve where they can."""
        scenario = self.calibration.scenario.changed(values)
        solves = [(target.command, target.set) for target in self.calibration.targets.values()]
        results: list[Result] = []
        with warnings.catch_warnings(), progress.watched_by(progress.unwatched):
            warnings.simplefilter("ignore")
            for at, (command, changes) in enumerate(solves):
                first = solves.index((command, changes))
                results.append(
                    results[first] if first < at else _COMMANDS[command](scenario, changes)
                )
        return results

    def _measure(self, position: Floats) -> list[Floats] | None:
        try:
            results = self.solve(self.values(position))
        except _FAILURES as error:
            self.failures.append(error.with_traceback(None))
            return None
        if not self._is_checked:
            self._check_gauges(results)
        try:
            measured = [g.measure(result) for g, result in zip(self.gauges, results, strict=True)]
            errors = self._errors(measured)
            if not np.abs(errors).max() < _LARGEST_ERROR:
                raise ConvergenceError("A trial", "its errors are too large to compute with")
        except HasirError as error:
            self.failures.append(error.with_traceback(None))
            return None
        self._least_error = min(self._least_error, float(np.linalg.norm(errors)))
        return measured

    def _errors(self, measured: Sequence[Floats]) -> Floats:
        pairs = zip(self.gauges, measured, strict=True)
        return np.concatenate([g.errors(values) for g, values in pairs if g.target.weight])

    def _check_gauges(self, results: Sequence[Result]) -> None:
        """At the first solve, refuse what the model does not report and cut series to fit."""
        problems = []
        for at, result in enumerate(results):
            try:
                self.gauges[at] = self.gauges[at].within(result)
                self.gauges[at].measure(result)
            except InputError as error:
                problems.append(f"targets.{self.gauges[at].name}: {error}")
        if problems:
            raise InputError(*problems)
        self._is_checked = True


def _gauges(calibration: Calibration) -> list[Gauge]:
    gauges, problems = [], []
    for name, target in calibration.targets.items():
        try:
            gauges.append(gauge(name, target))
        except InputError as error:
            problems.append(f"targets.{name}: {error}")
    if problems:
        raise InputError(*problems)
    return gauges
