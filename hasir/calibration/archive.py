"""A calibration in an archive. See docs/archive.md."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import h5py
import numpy as np

from hasir.calibration.fitted import FittedParameter, FittedSeries, FittedTarget
from hasir.results import hdf5
from hasir.results.archive import read_result, write_result
from hasir.results.files import StrPath
from hasir.results.labels import About, Axis, Labelled
from hasir.results.result import Result

if TYPE_CHECKING:
    from hasir.calibration.result import Fit


Record = TypeVar("Record", FittedParameter, FittedTarget)


def save(fit: "Fit", path: StrPath, *, overwrite: bool = False) -> Path:
    """Write a fit. An existing file is replaced only with ``overwrite``."""
    with hdf5.new_archive(path, "calibration", overwrite=overwrite) as file:
        write_result(hdf5.new_group(file, "results"), "0", fit.result)
        group = hdf5.new_group(file, "fit")
        hdf5.write_json(group, inputs=fit.inputs, notes=fit.notes, diagnostics=fit.diagnostics)
        _write_records(group, "free", fit.free)
        _write_records(group, "targets", fit.targets)
        members = hdf5.new_group(group, "series")
        for position, (name, series) in enumerate(fit.series.items()):
            _write_series(members, str(position), name, series)
    return Path(path).expanduser()


def read_fit(file: h5py.File) -> dict[str, Any]:
    """The fields of the fit that :func:`save` wrote."""
    group = file["fit"]
    members = hdf5.numbered_members(group["series"], "counts")
    return {
        "free": _read_records(group["free"], FittedParameter),
        "targets": _read_records(group["targets"], FittedTarget),
        "series": {hdf5.read_text(member, "name"): _read_series(member) for member in members},
        "result": Result(**read_result(file["results/0"])),
        "diagnostics": hdf5.read_json(group, "diagnostics"),
        "notes": tuple(hdf5.read_json(group, "notes")),
        "inputs": hdf5.read_json(group, "inputs"),
    }


def _write_records(parent: h5py.Group, name: str, records: Mapping[str, Record]) -> None:
    """One array for each field, along an axis of the records' names."""
    columns: Labelled[Any] = Labelled()
    for field in fields(next(iter(records.values()))) if records else ():
        values = np.array([getattr(record, field.name) for record in records.values()])
        columns.add(field.name, values, About(field.name.replace("_", " "), axes=("name",)))
    hdf5.write_quantities(parent, name, columns, {"name": Axis.groups("name", list(records))})


def _read_records(group: h5py.Group, kind: type[Record]) -> dict[str, Record]:
    columns, axes = hdf5.read_quantities(group)
    types: dict[str, Any] = {field.name: field.type for field in fields(kind)}
    return {
        str(name): kind(**{field: convert(columns[field][at]) for field, convert in types.items()})
        for at, name in enumerate(axes["name"].values if axes else ())
    }


def _write_series(parent: h5py.Group, position: str, name: str, series: FittedSeries) -> None:
    quantities: Labelled[Any] = Labelled()
    quantities.add("data", series.data, About("Data", series.unit, ("time",)))
    quantities.add("model", series.model, About("Model", series.unit, ("time",)))
    quantities.add("error", series.error, About("Scaled root mean squared error"))
    quantities.add("weight", series.weight, About("Weight"))
    group = hdf5.write_quantities(parent, position, quantities, {"time": series.time})
    hdf5.write_text(group, name=name, label=series.label, counts=series.counts)


def _read_series(group: h5py.Group) -> FittedSeries:
    quantities, axes = hdf5.read_quantities(group)
    label, counts = hdf5.read_text(group, "label"), hdf5.read_text(group, "counts")
    unit = quantities.about["data"].unit
    numbers = {name: quantities[name] for name in ("data", "model", "error", "weight")}
    return FittedSeries(label=label, unit=unit, time=axes["time"], counts=counts, **numbers)
