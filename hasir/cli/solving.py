"""What ``run`` and ``steady`` share: check everything, solve each scenario, print and save."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from hasir.cli.console import echo, echo_json, notify, warnings_said_once
from hasir.cli.failures import report
from hasir.cli.saving import write_figure
from hasir.cli.sources import scenarios_in
from hasir.progress import task
from hasir.results.files import Destination, safe_name

if TYPE_CHECKING:
    from hasir.results.result import Result
    from hasir.scenarios.scenario import Scenario

_SEARCH_CHART = "search-"
"""How the names of the charts of a search begin. One that took minutes is worth them all."""


def solve_all(
    solve: Callable[["Scenario"], "Result"],
    arguments: Sequence[str],
    changes: Mapping[str, Any],
    *,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    name_ending: str = "",
) -> None:
    """Solve the scenarios in turn. One that fails sets the exit status, and the rest go on."""
    from hasir.results.records import result_record

    scenarios = _checked(arguments, changes, as_json)
    name = safe_name(*(scenario.name for scenario in scenarios)) + name_ending
    destination = Destination.choose(out, name, overwrite=overwrite)
    results, status = [], 0
    for scenario in scenarios:
        try:
            with task(f"Solving {scenario.name}"), warnings_said_once(as_json):
                results.append(solve(scenario))
        except Exception as error:
            status = max(status, report(error, scenario.name, scenario.model.name, as_json=as_json))
        else:
            if as_json:
                echo_json(result_record(results[-1]))
    if results:
        _deliver(results, destination, as_json)
    raise typer.Exit(status)


def _checked(
    arguments: Sequence[str], changes: Mapping[str, Any], as_json: bool
) -> list["Scenario"]:
    """The scenarios, if all are valid. Otherwise every fault is reported, and the command ends."""
    scenarios, status = [], 0
    for argument in arguments:
        model = None
        try:
            for scenario in scenarios_in(argument):
                model = scenario.model.name
                scenarios.append(scenario.changed(changes))
                scenarios[-1].build()
        except Exception as error:
            status = max(status, report(error, argument, model, as_json=as_json))
    if status:
        raise typer.Exit(status)
    return scenarios


def _deliver(results: Sequence["Result"], destination: Destination, as_json: bool) -> None:
    from hasir.results.comparison import Comparison

    comparison = Comparison(results)
    if not as_json:
        echo(repr(comparison))
    archive = destination.write(comparison.save)
    notify(f"Archive: {archive}" if as_json else f"\nArchive: {archive}")
    if any(result.paths for result in results):
        write_figure(comparison.plot(), destination.beside(archive, ".png"))
    for chart in results[0].charts[1:] if len(results) == 1 else ():
        if chart.name.startswith(_SEARCH_CHART):
            named = archive.with_stem(f"{archive.stem}-{safe_name(chart.name)}")
            write_figure(comparison.plot(chart.name), destination.beside(named, ".png"))
