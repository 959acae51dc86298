"""``hasir export``."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from hasir.cli.console import notify
from hasir.cli.options import Archives, Overwrite
from hasir.errors import InputError
from hasir.results.files import Destination, safe_name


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
    from hasir.cli.contents import load_all, sheet_of
    from hasir.results import export
    from hasir.results.comparison import Comparison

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
        sheet = sheet_of(stored)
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
