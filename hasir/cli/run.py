"""``hasir run``."""

from functools import partial
from typing import Annotated

from typer import Option

from hasir.cli import options
from hasir.cli.solving import solve_all


def run(
    scenarios: options.Scenarios,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.Json = False,
    details: options.Details = False,
    overwrite: options.Overwrite = False,
    workers: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Processes for the trials of an [optimize] search."),
    ] = None,
    model_files: options.ModelFiles = None,
) -> None:
    """Solve transitions, and show them side by side.

    Writes an archive and a figure. A scenario with an [optimize] table is solved for its best
    policy.
    """
    from hasir.scenarios.run import run

    options.load_models(model_files)
    solve = partial(run, details=details, workers=workers)
    changes = options.parse_settings(settings)
    solve_all(solve, scenarios, changes, out=out, overwrite=overwrite, as_json=as_json)
