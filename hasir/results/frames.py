"""Results as xarray and pandas objects, and their paths as plain columns."""

from collections.abc import Iterator
from importlib import import_module
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from hasir.errors import HasirError, InputError
from hasir.kernels.arrays import Floats
from hasir.results.dimensions import name_dimensions
from hasir.results.labels import Axis, Labelled
from hasir.results.result import Result

if TYPE_CHECKING:
    import pandas
    import xarray


def to_xarray(result: Result) -> "xarray.Dataset":
    """Paths, details and outcomes. A name that is taken gains ``_detail`` or ``_outcome``."""
    values: dict[str, Any] = {}
    about = {}
    parts: dict[str, Labelled[Any]] = {
        "": result.paths,
        "_detail": result.details,
        "_outcome": result.outcomes,
    }
    for suffix, quantities in parts.items():
        for name, value in quantities.items():
            free = name + suffix if name in values else name
            values[free], about[free] = value, quantities.about[name]
    dimensions, dimensions_of = name_dimensions(about, result.axes)
    variables = {
        name: (dimensions_of[name], values[name], {"long_name": label, "units": unit})
        for name, (label, unit, _) in about.items()
    }
    coordinates = {
        name: (name, _index(axis), {} if axis.start else {"units": axis.unit})
        for name, axis in dimensions.items()
    }
    attributes = {"scenario": result.scenario, "model": result.model}
    return optional_package("xarray").Dataset(variables, coordinates, attributes)


def to_dataframe(result: Result) -> "pandas.DataFrame":
    """The paths over time, indexed by date if the model has a calendar."""
    pandas = optional_package("pandas")
    time = time_axis(result)
    index = pandas.Index(_index(time), name=time_name(time))
    return pandas.DataFrame(dict(time_columns(result)), index)


def time_axis(result: Result) -> Axis:
    """The result's time axis, which a steady state lacks."""
    if "time" not in result.axes:
        raise InputError(f"{result.scenario} has no paths over time")
    return result.axes["time"]


def time_name(time: Axis) -> str:
    """The heading of a column of times: ``date``, ``weeks``..."""
    return "date" if time.start else time.unit or "time"


def time_columns(result: Result) -> Iterator[tuple[str, Floats]]:
    """Each path over time, split by its other axes: ``infected``, ``consumption[old]``."""
    for name, about in result.paths.about.items():
        if "time" in about.axes:
            at = about.axes.index("time")
            others = [result.axes[axis].values for axis in about.axes[:at] + about.axes[at + 1 :]]
            series = np.moveaxis(result.paths[name], at, -1).reshape(-1, len(result.axes["time"]))
            for members, values in zip(product(*others), series, strict=True):
                yield f"{name}[{','.join(map(str, members))}]" if members else name, values


def optional_package(name: str) -> Any:
    """Import xarray or pandas, or say how to install it."""
    try:
        return import_module(name)
    except ImportError:
        raise HasirError(f"this needs {name}: pip install {name}") from None


def _index(axis: Axis) -> Any:
    return axis.values if axis.dates is None else axis.dates.astype("datetime64[s]")
