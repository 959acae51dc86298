"""The moments of a calibration: the numbers to match, and how to read their like off a result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hasir.calibration.targets import OutcomeTarget, PathTarget, PointTarget, SeriesTarget, Target
from hasir.data.series import Series, Time, read_series
from hasir.errors import InputError, suggestion
from hasir.kernels.arrays import Floats
from hasir.results.labels import About, Axis
from hasir.results.result import Result

_DAYS_COUNTED = {"cumulative": 0, "daily": 1, "weekly": 7}


@dataclass(frozen=True, eq=False)
class Moment:
    """One target's numbers, with the time of each if the target is on a path."""

    name: str
    target: Target
    values: Floats
    times: Sequence[Time] = ()
    notes: Sequence[str] = ()

    @property
    def scale(self) -> float:
        """What errors are divided by: the root mean square of the values, unless it is given."""
        return self.target.scale or float(np.sqrt(np.mean(self.values**2))) or 1.0

    def errors(self, measured: Floats) -> Floats:
        """Scaled errors whose squares sum to their mean, so that a series counts as one target."""
        return np.asarray((measured - self.values) / (self.scale * np.sqrt(len(self.values))))

    def measure(self, result: Result) -> Floats:
        """The model's counterpart of each value."""
        from scipy.interpolate import PchipInterpolator

        if not isinstance(self.target, PathTarget):
            return np.array([result.outcomes[self._outcome(result)]])
        path, time = _path(result, self.target.path)
        grid, at, lag = _on_one_clock(self.target, self.times, time)
        if not _is_covered(grid, at, lag).all():
            raise InputError(_outside(self.target, self.times, time))
        with np.errstate(over="ignore"):
            curve = PchipInterpolator(grid, self.target.population * path + self.target.offset)
        return np.asarray(curve(at) - curve(at - lag) if lag else curve(at))

    def about(self, result: Result) -> About:
        """The label and the unit of what is measured."""
        if not isinstance(self.target, PathTarget):
            return result.outcomes.about[self._outcome(result)]
        name, *groups = self.target.path.split(".")
        label, unit, _ = result.paths.about[name]
        if self.target.population != 1:
            unit = "people" if unit.startswith("fraction") else ""
        return About(", ".join([label, *groups]), unit)

    def within(self, result: Result) -> "Moment":
        """This moment without the rows of a series that lie outside the model's horizon."""
        if not isinstance(self.target, SeriesTarget):
            return self
        path, time = _path(result, self.target.path)
        grid, at, lag = _on_one_clock(self.target, self.times, time)
        covered = _is_covered(grid, at, lag)
        if not covered.any():
            raise InputError(_outside(self.target, self.times, time))
        times = [when for when, keep in zip(self.times, covered, strict=True) if keep]
        values, notes = self.values[covered], list(self.notes)
        if not covered.all():
            notes.append(
                f"{self.name}: fitted from {times[0]} to {times[-1]}; the model does not "
                f"cover the other {np.sum(~covered)} of {len(covered)} rows."
            )
        if np.all(np.diff(path) >= 0):
            notes += _revisions(self.name, self.target, times, values)
            earlier = self.values[at <= grid[0]]
            if path[0] == lag == self.target.offset == 0 and earlier.size:
                notes += _head_start(self.name, earlier[-1], values)
        return replace(self, values=values, times=times, notes=notes)

    def _outcome(self, result: Result) -> str:
        outcome = getattr(self.target, "outcome", None) or self.name
        if outcome not in result.outcomes:
            other = "steady" if self.target.command == "run" else "run"
            raise InputError(
                f"hasir {self.target.command} reports no outcome {outcome!r}; "
                f"{suggestion(outcome, result.outcomes)} "
                f'(for an outcome of hasir {other}, add command = "{other}")'
            )
        return outcome


def moment_of(name: str, target: Target) -> Moment:
    """The moment that a target states, with its data file read."""
    if isinstance(target, OutcomeTarget):
        return Moment(name, target, np.array([target.value]))
    if isinstance(target, PointTarget):
        return Moment(name, target, np.array([target.value]), [target.at])
    assert isinstance(target, SeriesTarget)
    series = read_series(
        Path(target.file),
        target.column,
        where={column: str(value) for column, value in target.where.items()},
        date_column=target.date_column,
        date_order=target.date_order,
        decimal=target.decimal,
    )
    kept = _window(target, series)
    return Moment(name, target, np.array(series.values[kept]), series.times[kept], series.notes)


def _window(target: SeriesTarget, series: Series) -> slice:
    """The rows from ``first`` to ``last``."""
    span = f"{target.file} runs from {series.times[0]} to {series.times[-1]}"
    first = series.times[0] if target.first is None else target.first
    last = series.times[-1] if target.last is None else target.last
    if len({isinstance(when, date) for when in (first, last, series.times[0])}) > 1:
        raise InputError(f"first and last must be dates or periods as in the file; {span}")
    times = np.array(series.times)
    inside = np.flatnonzero((times >= np.array(first)) & (times <= np.array(last)))
    if not inside.size:
        raise InputError(f"no rows lie from {first} to {last}; {span}")
    return slice(inside[0], inside[-1] + 1)


def _path(result: Result, dotted: str) -> tuple[Floats, Axis]:
    """The path ``name`` or ``name.group`` over time alone, and the time axis."""
    name, *members = dotted.split(".")
    if name not in result.paths:
        raise InputError(f"the model reports no path {name!r}; {suggestion(name, result.paths)}")
    path, axes = result.paths[name], result.paths.about[name].axes
    if "time" not in axes or len(result.axes["time"]) < 2:
        raise InputError(f"the path {name!r} does not run over time")
    groups = [[str(v).lower() for v in result.axes[axis].values] for axis in axes if axis != "time"]
    if len(members) != len(groups):
        example = ".".join([name, *(names[0] for names in groups)])
        raise InputError(f'the path must run over time alone, as in path = "{example}"')
    path = np.moveaxis(path, axes.index("time"), -1)
    for member, names in zip(members, groups, strict=True):
        if member not in names:
            raise InputError(f"{name!r} has no group {member!r}; {suggestion(member, names)}")
        path = path[names.index(member)]
    return path, result.axes["time"]


def _on_one_clock(
    target: PathTarget, times: Sequence[Time], time: Axis
) -> tuple[Floats, Floats, float]:
    """The model's periods, the times and the span that a count covers, in one unit of time."""
    days, lag = time.elapsed_days, _DAYS_COUNTED[target.counts]
    dates = [when for when in times if isinstance(when, date)]
    if days is None:
        if dates or lag:
            raise InputError(f"the model counts {time.unit} of no stated length, not days")
        return time.values.astype(float), np.array(times, dtype=float), 0.0
    if dates:
        start = _first_date(target, time)
        return days, np.array([(day - start).days for day in dates], dtype=float), lag
    days_per_unit = days[1] / (time.values[1] - time.values[0])
    return days, (np.array(times, dtype=float) - time.values[0]) * days_per_unit, lag


def _first_date(target: PathTarget, time: Axis) -> date:
    if target.start:
        return target.start
    if time.start is None:
        raise InputError("the model has no calendar; date its first period, as start = 2020-02-01")
    return time.start + timedelta(int(time.values[0]))


def _is_covered(grid: Floats, at: Floats, lag: float) -> NDArray[np.bool_]:
    return np.asarray((at - lag >= grid[0]) & (at <= grid[-1]))


def _outside(target: PathTarget, times: Sequence[Time], time: Axis) -> str:
    asked = f"{times[0]}" + (f" to {times[-1]}" if len(times) > 1 else "")
    horizon = f"{time.values[0]} to {time.values[-1]} {time.unit}"
    if isinstance(times[0], date) and time.elapsed_days is not None:
        horizon = f"{time.elapsed_days[-1]:g} days from {_first_date(target, time)}"
    return f"{asked} is outside the model's horizon of {horizon}"


def _head_start(name: str, counted: float, values: Floats) -> list[str]:
    """A note if the data are well under way when the model's total is still zero."""
    if counted <= 0.01 * values.max():
        return []
    return [
        f"{name}: the data stand at {counted:,.10g} when the model starts from 0. "
        f"Set offset = {counted:.10g}, or an earlier start."
    ]


def _revisions(name: str, target: SeriesTarget, times: Sequence[Time], values: Floats) -> list[str]:
    """A note if the data on a total that can only rise say that it fell."""
    is_total = target.counts == "cumulative"
    rises = np.diff(values, prepend=values[0]) if is_total else values
    falls, worst = int(np.sum(rises < 0)), int(np.argmin(rises))
    if not falls:
        return []
    others = f" (the largest of {falls} falls)" if falls > 1 else ""
    hint = ' If these are new cases, set counts = "daily".' if falls > len(values) / 5 else ""
    return [
        f"{name}: the series was revised: its total falls by {-rises[worst]:,.8g} on "
        f"{times[worst]}{others}. It is fitted as it stands.{hint if is_total else ''}"
    ]
