"""``hasir show`` and ``hasir export``, and reading the archives that a command is given."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from hasir.cli.console import echo, echo_json, notify
from hasir.cli.options import Archives, Json, Overwrite
from hasir.errors import InputError
from hasir.results.files import Destination, safe_name


def show(archives: Archives, as_json: Json = False) -> None:
    """Print what archives hold, results side by side."""

    contents = load_all(archives)
    if as_json:
        for record in chain.from_iterable(map(records_of, contents)):
            echo_json(record)
    else:
        echo("\n\n".join(map(repr, contents)))


def export(
    archives: Archives,
    out: Annotated[
        Path | None,
        Option("--out", metavar="FILE.csv|.tex|.md", help="The table. [default: under results/]"),
    ] = None,
    paths: Annotated[bool, Option("--paths", help="The paths over time, not outcomes.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Write outcomes or paths as CSV, LaTeX or Markdown."""
    from hasir.calibration import result as fits
    from hasir.results import export
    from hasir.results.result import Comparison
    from hasir.sweeps import tables as sweeps

    name = safe_name(*(archive.stem for archive in archives), "paths" if paths else "")
    destination = Destination.choose(
        out, name, overwrite=overwrite, suffixes=export.TABLE_SUFFIXES, companions=()
    )
    stored, *others = load_all(archives)
    if others:
        raise InputError("a sweep or a calibration must be exported by itself")
    if not isinstance(stored, Comparison):
        if paths:
            raise InputError("--paths needs results, not a sweep or a calibration")
        sheet = fits.sheet(stored) if isinstance(stored, fits.Fit) else sweeps.sheet(stored)
    elif paths:
        sheet = export.paths_sheet(stored)
    elif destination.path.suffix.lower() == ".csv":
        sheet = export.outcomes_for_programs(stored)
    else:
        sheet = export.outcomes_for_readers(stored)
    path = destination.write(partial(export.write_sheet, sheet))
    for note in sheet.notes if path.suffix.lower() == ".csv" else ():  # CSV has no place for them
        notify(f"Note: {note}")
    notify(f"Table: {path}")


def load_all(paths: Sequence[Path]) -> list[Any]:
    """The archives' contents: all their results as one comparison, then each sweep and fit."""
    from hasir.api import load
    from hasir.results.result import Comparison, Result

    results: list[Result] = []
    studies = []
    for stored in map(load, paths):
        if isinstance(stored, Result | Comparison):
            results += [stored] if isinstance(stored, Result) else stored
        else:
            studies.append(stored)
    return [Comparison(results), *studies] if results else studies


def records_of(stored: Any) -> Iterable[dict[str, Any]]:
    """The lines of ``--json`` for what :func:`load_all` returns."""
    from hasir.calibration import result as fits
    from hasir.results.export import result_record
    from hasir.results.result import Comparison
    from hasir.sweeps import tables as sweeps

    if isinstance(stored, Comparison):
        return map(result_record, stored)
    return fits.records(stored) if isinstance(stored, fits.Fit) else sweeps.records(stored)


def chart_titles(stored: Any) -> dict[str, str]:
    """What each chart that can be drawn shows, by name."""
    from hasir.results.layout import EVERY_PATH, charts_of
    from hasir.results.result import Comparison

    if not isinstance(stored, Comparison):
        return dict.fromkeys(getattr(stored, "charts", ()), "")
    charts = (chart for result in stored for chart in charts_of(result).values())
    return {
        chart.name: chart.title
        or (chart.panels[0].title if chart.name != EVERY_PATH else "Every path")
        for chart in charts
    }
