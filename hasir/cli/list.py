"""``hasir list``."""

import shutil
import sys
import textwrap
from typing import Annotated

from typer import Argument

from hasir.cli.console import echo, notify
from hasir.cli.options import ModelFiles, load_models
from hasir.errors import InputError


def list_(
    model: Annotated[str | None, Argument(metavar="[MODEL]", help="Only this model.")] = None,
    model_files: ModelFiles = None,
) -> None:
    """List the models and their named scenarios."""
    from hasir.models.registry import find_model, model_names
    from hasir.scenarios.scenario import Scenario
    from hasir.scenarios.scenario_file import summary_of

    load_models(model_files)
    for name in [model.lower()] if model else model_names():
        try:
            found = find_model(name)
        except InputError as error:
            if model:
                raise
            notify(f"Warning: {error}")
            continue
        names = [name, *(f"{name}/{scenario}" for scenario in found.scenarios)]
        width = max(map(len, names))
        for each in names:
            echo(_entry(f"{each:{width}}  ", summary_of(Scenario(each, found, {}))))


def _entry(name: str, summary: str) -> str:
    """One line for a program to read. In a terminal, the summary wraps within its own column."""
    if sys.stdout.isatty():
        room = max(shutil.get_terminal_size().columns - len(name), 20)
        summary = f"\n{' ' * len(name)}".join(textwrap.wrap(summary, room))
    return name + summary
