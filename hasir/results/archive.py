"""Results in an archive. See docs/archive.md."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py

from hasir.results import hdf5
from hasir.results.charts import Chart, Line, Panel
from hasir.results.files import StrPath
from hasir.results.report import warnings_among

if TYPE_CHECKING:
    from hasir.results.result import Result


_QUANTITIES = ("outcomes", "paths", "diagnostics", "details")


def save(results: "Iterable[Result]", path: StrPath, *, overwrite: bool = False) -> Path:
    """Write results to one archive. An existing file is replaced only with ``overwrite``."""
    with hdf5.new_archive(path, "results", overwrite=overwrite) as file:
        members = hdf5.new_group(file, "results")
        for position, result in enumerate(results):
            write_result(members, str(position), result)
    return Path(path).expanduser()


def write_result(parent: h5py.Group, name: str, result: "Result") -> None:
    """Write one result as the group ``name``."""
    group = hdf5.new_group(parent, name)
    hdf5.write_origin(group, result, "kind")
    hdf5.write_json(group, notes=result.notes, charts=[asdict(chart) for chart in result.charts])
    for part in _QUANTITIES:
        hdf5.write_quantities(group, part, getattr(result, part), result.axes)


def read_result(group: h5py.Group) -> dict[str, Any]:
    """The fields of the result that :func:`write_result` wrote."""
    fields = hdf5.read_origin(group, "kind")
    fields["axes"] = {}
    for part in _QUANTITIES:
        fields[part], axes = hdf5.read_quantities(group[part])
        fields["axes"] |= axes
    notes = tuple(hdf5.read_json(group, "notes"))
    charts = tuple(map(_chart, hdf5.read_json(group, "charts")))
    return fields | {"notes": notes, "warnings": warnings_among(notes), "charts": charts}


def _chart(stored: dict[str, Any]) -> Chart:
    panels = []
    for panel in stored["panels"]:
        lines = [line if isinstance(line, str) else Line(**line) for line in panel["lines"]]
        panels.append(Panel(**panel | {"lines": lines}))
    return Chart(stored["name"], stored["title"], panels)
