"""``hasir calibrate``."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from hasir.cli.console import echo, echo_json, notify, warnings_said_once
from hasir.cli.options import (
    Json,
    ModelFiles,
    Out,
    Overwrite,
    Settings,
    load_models,
    parse_settings,
)
from hasir.cli.saving import write_figure
from hasir.results.files import Destination

TargetFile = Annotated[
    Path, Argument(metavar="FILE", help="A scenario file with free parameters and targets.")
]


def calibrate(
    file: TargetFile,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
    model_files: ModelFiles = None,
) -> None:
    """Fit parameters to targets.

    Writes an archive, a figure and the fitted scenario.
    """
    from hasir.calibration.calibrate import calibrate as fit_targets
    from hasir.calibration.tables import records

    load_models(model_files)
    where = Destination.choose(
        out, f"{file.stem}-fit", overwrite=overwrite, companions=(".png", ".toml")
    )
    with warnings_said_once(as_json):
        fit = fit_targets(file, parse_settings(settings))
    if as_json:
        echo_json(*records(fit))
    else:
        echo(repr(fit))
    archive = where.write(fit.save)
    notify(f"Archive: {archive}" if as_json else f"\nArchive: {archive}")
    write_figure(fit.plot(), where.beside(archive, ".png"))
    scenario = _beside_but_not_over(file, where.beside(archive, ".toml"))
    notify(f"Scenario: {scenario.write(fit.save_scenario)}")


def _beside_but_not_over(targets: Path, scenario: Destination) -> Destination:
    """``--out x.h5 --overwrite`` must not replace the target file ``x.toml``."""
    if scenario.path.exists() and scenario.path.samefile(targets):
        return scenario.beside(scenario.path.with_stem(f"{scenario.path.stem}-fit"), ".toml")
    return scenario
