"""What a SCENARIO argument stands for."""

from pathlib import Path
from typing import TYPE_CHECKING

from hasir.errors import InputError
from hasir.results.files import ARCHIVE_SUFFIXES

if TYPE_CHECKING:
    from hasir.scenarios.scenario import Scenario


def scenarios_in(argument: str) -> list["Scenario"]:
    """The one scenario of a name or a TOML file, or all those stored in an archive of results."""
    from hasir.scenarios.scenario import open_scenario

    if argument.lower().endswith(".py"):
        raise InputError(
            f"{argument} is code, which is run only on request: give the name of its model, "
            f"and add --model-file {argument}"
        )
    if not argument.lower().endswith(ARCHIVE_SUFFIXES):
        return [open_scenario(argument)]

    from hasir.cli.contents import load_all
    from hasir.results.comparison import Comparison

    (stored,) = load_all([Path(argument)])
    if not isinstance(stored, Comparison):
        raise InputError(f"{argument} holds a sweep or a calibration, not results to solve again")
    return [open_scenario(result.inputs) for result in stored]
