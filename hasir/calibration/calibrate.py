"""Choosing a model's parameters so that it matches targets."""

import warnings
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from hasir import progress
from hasir.calibration.identification import unidentified
from hasir.calibration.least_squares import Descent, slopes
from hasir.calibration.moments import Gauge
from hasir.calibration.result import Fit, FittedParameter, FittedSeries, FittedTarget
from hasir.calibration.starts import fits_as_well, search
from hasir.calibration.target_file import Calibration, TargetSource, open_calibration
from hasir.calibration.targets import PathTarget, SeriesTarget
from hasir.calibration.trials import Trials
from hasir.errors import HasirWarning
from hasir.results.labels import Axis
from hasir.results.result import Result
from hasir.results.status import shown_progress
from hasir.scenarios.run import run, steady_state
from hasir.scenarios.scenario import Change
from hasir.scenarios.single import WARNING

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
        read = list(zip(trials.gauges, trials.solve(values), strict=True))
    result = _fitted_result(calibration, values)
    loose = [[list(values)[at] for at in columns] for columns in flat]
    cautions = [*map(_not_identified, loose), *_rivals(trials, descents)]
    for caution in cautions:
        warnings.warn(caution, HasirWarning, stacklevel=2)
    return Fit(
        free=_parameters(calibration, values, loose),
        targets={g.name: _target(g, r) for g, r in read if not isinstance(g.target, SeriesTarget)},
        series={g.name: _series(g, r) for g, r in read if isinstance(g.target, SeriesTarget)},
        result=result,
        diagnostics=_diagnostics(trials, descents),
        notes=(*(WARNING + caution for caution in cautions), *_notes(trials)),
        inputs=result.inputs | calibration.inputs,
    )


def _fitted_result(calibration: Calibration, values: dict[str, float]) -> Result:
    """The fitted scenario solved once more, this time with its warnings."""
    at_rest = all(target.command == "steady" for target in calibration.targets.values())
    return (steady_state if at_rest else run)(calibration.scenario, values)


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


def _target(gauge: Gauge, result: Result) -> FittedTarget:
    measured = gauge.measure(result)
    return FittedTarget(
        label=gauge.about(result).label,
        target=float(gauge.values[0]),
        model=float(measured[0]),
        error=float(gauge.errors(measured)[0]),
        weight=gauge.target.weight,
    )


def _series(gauge: Gauge, result: Result) -> FittedSeries:
    assert isinstance(gauge.target, PathTarget)
    measured = gauge.measure(result)
    days = [moment for moment in gauge.moments if isinstance(moment, date)]
    if days:
        elapsed = np.array([(day - days[0]).days for day in days])
        time = Axis("time", elapsed, Axis.calendar(1, days[0], step_days=1).unit)
    else:
        unit = result.axes["time"].unit
        time = Axis("time", np.array(gauge.moments, dtype=float), unit.partition(" since")[0])
    return FittedSeries(
        label=gauge.about(result).label,
        unit=gauge.about(result).unit,
        time=time,
        data=gauge.values,
        model=measured,
        error=float(np.linalg.norm(gauge.errors(measured))),
        weight=gauge.target.weight,
        counts=gauge.target.counts,
    )


def _diagnostics(trials: Trials, descents: Sequence[Descent]) -> dict[str, float]:
    weights = [gauge.target.weight for gauge in trials.gauges]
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
    """A caution if another start found other values that fit as well."""
    best = descents[0]
    for rival in descents[1:]:
        differs = np.abs(rival.position - best.position) > _DISTINCT
        if fits_as_well(rival, best) and differs.any():
            pairs = zip(trials.values(rival.position).items(), differs, strict=True)
            values = ", ".join(f"{name} = {value:.6g}" for (name, value), shown in pairs if shown)
            yield f"The fit is not unique: another start did as well with {values}."
            return


def _notes(trials: Trials) -> Iterator[str]:
    for gauge in trials.gauges:
        yield from gauge.notes
    if trials.failures:
        reason = str(trials.failures[0]).partition("\n")[0] or repr(trials.failures[0])
        yield f"{len(trials.failures)} of {len(trials)} trials failed, the first because: {reason}"
