"""The tables of a target file: free parameters, three kinds of target, and the search."""

import math
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from hasir.data.cells import date_readings
from hasir.solve.tables import Table, key

_LOGARITHMIC_RATIO = 50
_AT_BOUND = 1e-5


def _as_time(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, date | int | float):
        return value
    days = set(date_readings(value).values()) if isinstance(value, str) else set()
    if len(days) != 1:
        raise ValueError("expected a date such as 2020-03-31")
    return days.pop()


def _as_date(value: Any) -> Any:
    return _as_time(str(value) if isinstance(value, int | float) else value)


def _as_word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


_Date = Annotated[date, BeforeValidator(_as_date)]
_Time = Annotated[float | date, BeforeValidator(_as_time)]
_Word = BeforeValidator(_as_word)


class Free(Table):
    """A parameter to fit. The search sees it as a position from 0 to 1 between its bounds."""

    bounds: tuple[float, ...] = key(..., "The lowest and the highest value")
    start: float | None = key(None, "The first guess; by default the scenario's value")

    @property
    def is_logarithmic(self) -> bool:
        """Whether the bounds span orders of magnitude, so that equal steps are equal ratios."""
        lower, upper = self.bounds
        return lower > 0 and upper / lower >= _LOGARITHMIC_RATIO

    def value_at(self, position: float) -> float:
        lower, upper = self.bounds
        if self.is_logarithmic:
            value = math.exp((1 - position) * math.log(lower) + position * math.log(upper))
        else:
            value = (1 - position) * lower + position * upper
        return float(min(max(value, lower), upper))

    def position_of(self, value: float) -> float:
        lower, upper = self.bounds
        if self.is_logarithmic:
            lower, upper, value = math.log(lower), math.log(upper), math.log(value)
        return (value - lower) / (upper - lower)

    def bound_at(self, value: float) -> str:
        """``"lower"`` or ``"upper"`` if ``value`` is at that bound, else nothing."""
        position = self.position_of(value)
        return "lower" if position < _AT_BOUND else "upper" if position > 1 - _AT_BOUND else ""

    @property
    def first_position(self) -> float:
        return 0.5 if self.start is None else self.position_of(self.start)


class Target(Table):
    """What all targets have in common."""

    weight: float = key(1.0, "Multiplies the squared error; 0 only reports it", ge=0, le=1e12)
    scale: float | None = key(None, "Divides the error; by default the target's size", ge=1e-100)
    command: Annotated[Literal["run", "steady"], _Word] = key("run", "Which solve to measure")
    set: dict[str, Any] = key({}, "Keys that differ from the scenario for this target alone")


class OutcomeTarget(Target):
    """A value for one outcome."""

    value: float = key(..., "The value to match", ge=-1e100, le=1e100)
    outcome: Annotated[str | None, _Word] = key(None, "The outcome; by default the target's name")


class PathTarget(Target):
    """What the targets on a path have in common."""

    path: Annotated[str, _Word] = key(..., "The path, or path.group")
    population: float = key(1.0, "Multiplies the path, to turn fractions into people", gt=0)
    offset: float = key(0.0, "Added after that: those counted before the model's first period")
    start: _Date | None = key(None, "The date of the model's first period; by default its own")
    counts: Annotated[Literal["cumulative", "daily", "weekly"], _Word] = key(
        "cumulative", "Whether the data are the path's level, or its rise over a day or a week"
    )


class PointTarget(PathTarget):
    """A value for a path at one time."""

    value: float = key(..., "The value to match", ge=-1e100, le=1e100)
    at: _Time = key(..., "A date, or a number on the model's time axis")


class SeriesTarget(PathTarget):
    """A column of a CSV file for a path to follow."""

    file: str = key(..., "The CSV file, relative to the target file")
    column: str = key(..., "The column of values")
    where: dict[str, str | int] = key({}, "Keep the rows with these values in these columns")
    first: _Time | None = key(None, "Leave out earlier rows")
    last: _Time | None = key(None, "Leave out later rows")
    date_column: str | None = key(None, "The column of dates, if that is not evident")
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _Word] = key(
        None, "The order of day, month and year, if that is not evident"
    )
    decimal: Literal[".", ","] | None = key(None, "The decimal mark, if that is not evident")


class Settings(Table):
    """The ``[fit]`` table."""

    restarts: int = key(0, "Further starts, spread between the bounds", ge=0, le=1000)
    max_iterations: int = key(200, "Most steps from one start", ge=1, le=100_000)
    tolerance: float = key(1e-5, "Largest scaled error that counts as met", ge=1e-12, le=0.1)
    step: float = key(
        1e-5, "Step for derivatives", unit="fraction of the bounds' range", ge=1e-10, le=0.1
    )
