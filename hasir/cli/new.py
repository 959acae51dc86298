"""``hasir new``."""

import io
import sys

from hasir.cli.console import echo
from hasir.cli.options import ModelFiles, Scenario, Settings, load_models, parse_settings
from hasir.cli.sources import scenarios_in
from hasir.errors import InputError


def new(scenario: Scenario, settings: Settings = None, model_files: ModelFiles = None) -> None:
    """Print a scenario as a commented file to edit and run.

    Every key comes with its meaning, unit, default and source.
    """
    from hasir.scenarios.scenario_file import scenario_file

    load_models(model_files)
    first, *others = scenarios_in(scenario)
    if others:
        raise InputError(f"{scenario} holds {1 + len(others)} scenarios, and a file takes one")
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # as TOML must be, whatever the locale
    echo(scenario_file(first.changed(parse_settings(settings))))
