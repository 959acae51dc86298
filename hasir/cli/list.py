"""``hasir list``."""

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
    from hasir.study.scenario import Scenario
    from hasir.study.scenario_file import summary_of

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
        echo(
            "\n".join(f"{each:{width}}  {summary_of(Scenario(each, found, {}))}" for each in names)
        )
