"""``hasir sweep``."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zlib import crc32

import typer
from typer import Option

from hasir.cli import options
from hasir.cli.console import echo, echo_json, notify
from hasir.cli.failures import NOT_CONVERGED
from hasir.cli.saving import write_figure
from hasir.cli.sources import scenarios_in
from hasir.errors import InputError
from hasir.results.files import RESULTS_FOLDER, Destination, safe_name

if TYPE_CHECKING:
    from hasir.sweeps.result import Sweep


def sweep(
    scenario: options.Scenario,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=VALUES", help="a,b,c or start:stop:count. Repeat it for a grid."),
    ],
    settings: options.Settings = None,
    steady: Annotated[bool, Option("--steady", help="Solve steady states only.")] = False,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes; by default as many as pay off.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Solve on this Dask scheduler's workers.")
    ] = None,
    out: options.Out = None,
    as_json: options.Json = False,
    overwrite: options.Overwrite = False,
    model_files: options.ModelFiles = None,
) -> None:
    """Solve a grid of scenarios into one archive.

    A point that fails is recorded with its reason, and the exit status is then 3. The same command
    resumes a sweep that was interrupted.
    """
    from hasir.sweeps.plan import Computers, Plan

    options.load_models(model_files)
    base, *others = scenarios_in(scenario)
    if others:
        raise InputError(f"{scenario} holds several scenarios, and a sweep starts from one")
    base = base.changed(options.parse_settings(settings))
    plan = Plan.checked(base, _parse_vary(vary), steady=steady)
    # Named after the sweep itself, so that it finds its own points again and no other's.
    name = f"{safe_name(base.name)}-sweep-{crc32(plan.heading.fingerprint.encode()):08x}.h5"
    path = out.expanduser() if out else RESULTS_FOLDER / name
    where = Computers(workers, scheduler=scheduler)
    is_old = not overwrite and plan.is_in(path)
    listener = echo_json if as_json else None
    try:
        result = plan.solve(path, where, overwrite=overwrite, listener=listener)
    except KeyboardInterrupt:
        notify("The finished points are kept; the same command resumes the sweep.")
        raise
    if is_old:
        notify(f"This sweep is already solved in {path}; --overwrite solves it again.")
    if not as_json:
        echo(repr(result))
    notify(f"Archive: {path}" if as_json else f"\nArchive: {path}")
    if not (is_old and path.with_suffix(".png").exists()):
        _draw(result, path, overwrite)
    if result.failures:
        notify(f"Error: {len(result.failures):,} of {len(plan.grid):,} points failed.")
        raise typer.Exit(NOT_CONVERGED)


def _parse_vary(arguments: Iterable[str]) -> dict[str, str]:
    vary: dict[str, str] = {}
    problems = []
    for argument in arguments:
        key, _, values = (part.strip() for part in argument.partition("="))
        if not key or not values:
            problems.append(f"--vary {argument!r}: expected KEY=a,b,c or KEY=start:stop:count")
        elif key in vary:
            problems.append(f"{key} is varied twice")
        vary[key] = values
    if problems:
        raise InputError(*problems)
    return vary


def _draw(result: "Sweep", archive: Path, overwrite: bool) -> None:
    """Write the default figure, and that of output against deaths, beside the archive."""
    charts = result.charts
    for chart in charts[:1] + [name for name in charts[1:] if name == "tradeoff"]:
        stem = archive.stem if chart == charts[0] else f"{archive.stem}-{chart}"
        place = Destination(archive.with_name(f"{stem}.png"), overwrite, numbered=True)
        write_figure(result.plot(chart), place)
