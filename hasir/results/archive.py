"""Saving results to HDF5, and loading archives of every kind. See docs/archive.md."""

from collections.abc import Iterable
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py

from hasir.errors import ArchiveError
from hasir.results import hdf5
from hasir.results.charts import Chart, Line, Panel
from hasir.results.comparison import Comparison
from hasir.results.files import StrPath
from hasir.results.result import Result

_READERS = {"sweep": "hasir.sweeps.archive", "calibration": "hasir.calibration.archive"}
"""The module whose ``read(file, path)`` loads each kind of archive that holds more than results."""

_QUANTITIES = ("outcomes", "paths", "diagnostics", "details")


def save(results: Iterable[Result], path: StrPath, *, overwrite: bool = False) -> Path:
    """Write results to one archive. An existing file is replaced only with ``overwrite``."""
    with hdf5.new_archive(path, "results", overwrite=overwrite) as file:
        members = hdf5.new_group(file, "results")
        for position, result in enumerate(results):
            write_result(members, str(position), result)
    return Path(path).expanduser()


def load(path: StrPath) -> Any:
    """Read an archive: a ``Result``, a ``Comparison`` of several, a ``Sweep`` or a ``Fit``."""
    with hdf5.open_archive(path, verify=True) as file:
        kind = hdf5.read_text(file, "kind")
        if kind in _READERS:
            return import_module(_READERS[kind]).read(file, Path(path).expanduser())
        if kind != "results":
            raise ArchiveError(f"{path} holds a {kind!r}, which needs a newer hasir")
        results = list(map(read_result, hdf5.numbered_members(file["results"], "scenario")))
        return Comparison(results) if len(results) > 1 else results[0]


def write_result(parent: h5py.Group, name: str, result: Result) -> None:
    """Write one result as the group ``name``."""
    group = hdf5.new_group(parent, name)
    hdf5.write_text(group, scenario=result.scenario, model=result.model, kind=result.kind)
    hdf5.write_json(
        group,
        inputs=result.inputs,
        versions=result.versions,
        notes=result.notes,
        charts=[asdict(chart) for chart in result.charts],
    )
    for part in _QUANTITIES:
        hdf5.write_quantities(group, part, getattr(result, part), result.axes)


def read_result(group: h5py.Group) -> Result:
    """The result in a group that :func:`write_result` wrote."""
    parts, axes = {}, {}
    for part in _QUANTITIES:
        parts[part], own_axes = hdf5.read_quantities(group[part])
        axes.update(own_axes)
    return Result(
        scenario=hdf5.read_text(group, "scenario"),
        model=hdf5.read_text(group, "model"),
        kind="transition" if hdf5.read_text(group, "kind") == "transition" else "steady_state",
        inputs=hdf5.read_json(group, "inputs"),
        axes=axes,
        notes=tuple(hdf5.read_json(group, "notes")),
        charts=tuple(map(_chart, hdf5.read_json(group, "charts"))),
        versions=hdf5.read_json(group, "versions"),
        **parts,
    )


def _chart(stored: dict[str, Any]) -> Chart:
    panels = []
    for panel in stored["panels"]:
        lines = [line if isinstance(line, str) else Line(**line) for line in panel["lines"]]
        panels.append(Panel(**panel | {"lines": lines}))
    return Chart(stored["name"], stored["title"], panels)
