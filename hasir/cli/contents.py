"""One way to ask for the table and the JSON records of whatever an archive holds."""

from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from hasir.results.archive import load
from hasir.results.comparison import Comparison
from hasir.results.layout import EVERY_PATH, charts_of
from hasir.results.records import result_record
from hasir.results.result import Result
from hasir.results.sheet import Sheet


def load_all(paths: Sequence[Path]) -> list[Any]:
    """The archives' contents: all their results as one comparison, then each sweep and fit."""
    results: list[Result] = []
    studies = []
    for stored in map(load, paths):
        if isinstance(stored, Result | Comparison):
            results += [stored] if isinstance(stored, Result) else stored
        else:
            studies.append(stored)
    return [Comparison(results), *studies] if results else studies


def records_of(stored: Any) -> Iterable[dict[str, Any]]:
    """The lines of ``--json``."""
    if isinstance(stored, Comparison):
        return map(result_record, stored)
    return list(_tables(stored).records(stored))


def sheet_of(study: Any) -> Sheet:
    """The table of a sweep or a fit."""
    sheet: Sheet = _tables(study).sheet(study)
    return sheet


def _tables(study: Any) -> Any:
    modules = {"Sweep": "sweeps.tables", "Fit": "calibration.tables"}
    return import_module(f"hasir.{modules[type(study).__name__]}")


def chart_titles(stored: Any) -> dict[str, str]:
    """What each chart that can be drawn shows, by name."""
    if not isinstance(stored, Comparison):
        return dict.fromkeys(getattr(stored, "charts", ()), "")
    charts = (chart for result in stored for chart in charts_of(result).values())
    return {
        chart.name: chart.title
        or (chart.panels[0].title if chart.name != EVERY_PATH else "Every path")
        for chart in charts
    }
