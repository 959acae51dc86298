"""Choosing a model's parameters so that it matches targets."""

import warnings
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from hasir import progress
from hasir.calibration.fitted import FittedParameter, FittedSeries, FittedTarget
from hasir.calibration.least_squares import Descent, slopes, unidentified
from hasir.calibration.moments import Moment
from hasir.calibration.result import Fit
from hasir.calibration.starts import fits_as_well, search
from hasir.calibration.target_file import Calibration, TargetSource, open_calibration
from hasir.calibration.targets import PathTarget, SeriesTarget
from hasir.calibration.trials import Trials
from hasir.errors import HasirWarning
from hasir.results.labels import Axis
from hasir.results.report import as_notes
from hasir.results.result import Result
from hasir.results.status import shown_progress
from hasir.scenarios.scenario import Change
from hasir.scenarios.single import warned
from hasir.search import solve

_DISTINCT = 0.01
"""Two fits differ if a parameter differs by this fraction of the range between its bounds."""


def calibrate(targets: TargetSource, *changes: Change | None) -> Fit:
    """Fit free parameters to targets: minimise ``sum(weight * ((model - target) / scale) ** 2)``.

    ``targets`` is a target file or a dictionary laid out like one. ``changes`` are those of
    :func:`hasir.run`, and may also name the file's own keys: ``{"targets.r0.value": 3}``.

    With no more numbers to match than free parameters, all must be met, or an
    :class:`UnattainableError` gives the closest value. A search that stops short of a minimum
    raises :class:`ConvergenceError`.
    """
    calibration = open_calibration(targets, *changes)
    with shown_progress(), progress.task(f"Calibrating {calibration.scenario.name}") as advance:
        trials = Trials(calibration, advance)
        descents = search(trials)
        best = descents[0]
        values = trials.values(best.position)
        flat = unidentified(slopes(trials.errors, best.position), trials.owners)
        read = list(zip(trials.moments, trials.solve(values), strict=True))
        is_steady = all(target.command == "steady" for target in calibration.targets.values())
        result = solve(calibration.scenario.changed(values), "steady" if is_steady else "run")
    warned(result)
    loose = [[list(values)[at] for at in columns] for columns in flat]
    doubts = [*map(_not_identified, loose), *_rivals(trials, descents)]
    for warning in doubts:
        warnings.warn(warning, HasirWarning, stacklevel=2)
    return Fit(
        free=_parameters(calibration, values, loose),
        targets={m.name: _target(m, r) for m, r in read if not isinstance(m.target, SeriesTarget)},
        series={m.name: _series(m, r) for m, r in read if isinstance(m.target, SeriesTarget)},
        result=result,
        diagnostics=_diagnostics(trials, descents),
        notes=(*as_notes(doubts), *_notes(trials)),
        inputs=result.inputs | calibration.inputs,
    )


def _parameters(
    calibration: Calibration, values: dict[str, float], loose: Sequence[Sequence[str]]
) -> dict[str, FittedParameter]:
    return {
        name: FittedParameter(
            value=values[name],
            start=free.value_at(0.5) if free.start is None else free.start,
            lower=free.bounds[0],
            upper=free.bounds[1],
            at_bound=free.bound_at(values[name]),
            identified=not any(name in names for names in loose),
        )
        for name, free in calibration.free.items()
    }


def _target(moment: Moment, result: Result) -> FittedTarget:
    measured = moment.measure(result)
    return FittedTarget(
        label=moment.about(result).label,
        target=float(moment.values[0]),
        model=float(measured[0]),
        error=float(moment.errors(measured)[0]),
        weight=moment.target.weight,
    )


def _series(moment: Moment, result: Result) -> FittedSeries:
    assert isinstance(moment.target, PathTarget)
    measured = moment.measure(result)
    days = [when for when in moment.times if isinstance(when, date)]
    if days:
        elapsed = np.array([(day - days[0]).days for day in days])
        time = Axis("time", elapsed, Axis.calendar(1, days[0], step_days=1).unit)
    else:
        unit = result.axes["time"].unit
        time = Axis("time", np.array(moment.times, dtype=float), unit.partition(" since")[0])
    return FittedSeries(
        label=moment.about(result).label,
        unit=moment.about(result).unit,
        time=time,
        data=moment.values,
        model=measured,
        error=float(np.linalg.norm(moment.errors(measured))),
        weight=moment.target.weight,
        counts=moment.target.counts,
    )


def _diagnostics(trials: Trials, descents: Sequence[Descent]) -> dict[str, float]:
    weights = [moment.target.weight for moment in trials.moments]
    return {
        "error": (descents[0].cost * max(weights) / sum(weights)) ** 0.5,
        "starts": len(descents),
        "starts_at_best": sum(fits_as_well(descent, descents[0]) for descent in descents),
        "trials": len(trials),
        "failed_trials": len(trials.failures),
    }


def _not_identified(names: Sequence[str]) -> str:
    if len(names) == 1:
        return f"{names[0]} is not identified: near the fit it moves no target."
    return (
        f"{', '.join(names)} are not identified: near the fit they offset one another. "
        "Fix one, or add a target."
    )


def _rivals(trials: Trials, descents: Sequence[Descent]) -> Iterator[str]:
    """A warning if another start found other values that fit as well."""
    best = descents[0]
    for rival in descents[1:]:
        differs = np.abs(rival.position - best.position) > _DISTINCT
        if fits_as_well(rival, best) and differs.any():
            pairs = zip(trials.values(rival.position).items(), differs, strict=True)
            values = ", ".join(f"{name} = {value:.6g}" for (name, value), shown in pairs if shown)
            yield f"The fit is not unique: another start did as well with {values}."
            return


def _notes(trials: Trials) -> Iterator[str]:
    for moment in trials.moments:
        yield from moment.notes
    if trials.failures:
        reason = str(trials.failures[0]).partition("\n")[0] or repr(trials.failures[0])
        yield f"{len(trials.failures)} of {len(trials)} trials failed, the first because: {reason}"
