"""``hasir replicate``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hasir.cli.console import echo, echo_json, notify
from hasir.cli.options import Json

Models = Annotated[
    list[str] | None, Argument(metavar="[MODEL]...", help="By default, all four papers.")
]
Folder = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="FOLDER",
        help="Where to write, replacing an earlier report. [default: results/replication]",
    ),
]


def replicate(models: Models = None, out: Folder = None, as_json: Json = False) -> None:
    """Recompute the papers' tables and figures, and write a report."""
    from hasir.replication.replicate import replicate
    from hasir.replication.report import check_report_folder
    from hasir.results.files import RESULTS_FOLDER, safe_name

    folder = out or RESULTS_FOLDER / "-".join(["replication", *map(safe_name, models or ())])
    check_report_folder(folder)
    replication = replicate(models or ())
    if as_json:
        for model, cells in replication.cells.items():
            for cell in cells:
                echo_json({"model": model, **cell._asdict()})
    else:
        echo(repr(replication))
    notify(f"Report: {replication.save(folder)}")
