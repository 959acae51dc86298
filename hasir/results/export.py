"""Tables as files for a spreadsheet (.csv), a paper (.tex) or a web page (.md)."""

from collections.abc import Sequence
from pathlib import Path

from hasir.results.comparison import distinct_names
from hasir.results.files import StrPath, check_suffix, write_text
from hasir.results.frames import time_axis, time_columns, time_name
from hasir.results.render import to_csv, to_latex, to_markdown
from hasir.results.result import Result
from hasir.results.sheet import Cell, Sheet
from hasir.results.tables import compare, notes_of, with_unit

_WRITERS = {".csv": to_csv, ".tex": to_latex, ".md": to_markdown}
TABLE_SUFFIXES = tuple(_WRITERS)


def write_sheet(sheet: Sheet, path: StrPath, *, overwrite: bool = False) -> Path:
    """Write a table in the format that the suffix of ``path`` names."""
    writer = _WRITERS[check_suffix(Path(path), TABLE_SUFFIXES)]
    return write_text(path, writer(sheet), overwrite=overwrite)


def outcomes_for_readers(results: Sequence[Result]) -> Sheet:
    """Outcomes under their labels, with the notes that a reader needs."""
    rows = [[with_unit(row.about), *row.values] for row in compare(results, "outcomes")]
    return Sheet(["", *distinct_names(results)], rows, notes=notes_of(results), by_row=True)


def outcomes_for_programs(results: Sequence[Result]) -> Sheet:
    """Outcomes under their names, with the label and unit of each."""
    rows = [
        [row.name, *row.values, row.about.unit, row.about.label]
        for row in compare(results, "outcomes")
    ]
    return Sheet(
        ["outcome", *distinct_names(results), "unit", "label"], rows, notes=notes_of(results)
    )


def paths_sheet(results: Sequence[Result]) -> Sheet:
    """A row for each scenario and date, and a column for each path and group."""
    tables = []
    for result in results:
        time = time_axis(result)
        times = time.values if time.dates is None else time.dates.astype(str)
        tables.append(({time_name(time): times}, dict(time_columns(result))))
    clocks = list(dict.fromkeys(name for clock, _ in tables for name in clock))
    paths = list(dict.fromkeys(name for _, columns in tables for name in columns))
    rows: list[Sequence[Cell]] = []
    for name, result, (clock, columns) in zip(
        distinct_names(results), results, tables, strict=True
    ):
        blank = [None] * len(time_axis(result))
        cells = [clock[key].tolist() if key in clock else blank for key in clocks]
        cells += [columns[key].tolist() if key in columns else blank for key in paths]
        rows += [[name, *row] for row in zip(*cells, strict=True)]
    return Sheet(["scenario", *clocks, *paths], rows, notes=notes_of(results), keys=1 + len(clocks))
