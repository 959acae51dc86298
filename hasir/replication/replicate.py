"""Recomputing what the papers publish. This is the only reader of the published figures.

Beside a model's source, ``published.csv`` has one line per published cell and ``figures.toml``
names the scenarios and the chart of each figure.
"""

import csv
import tomllib
from collections.abc import Iterable, Mapping
from inspect import getfile
from pathlib import Path

from hasir.errors import InputError
from hasir.models.registry import BUILT_IN, find_model
from hasir.progress import task
from hasir.replication.report import PaperFigure, ReplicatedCell, Replication, Verdict
from hasir.results.result import Result
from hasir.results.status import shown_progress
from hasir.scenarios.scenario import open_scenario
from hasir.search import solve

_ROUNDING = 1e-9


def replicate(*models: str | Iterable[str]) -> Replication:
    """Recompute the published tables and figures of some models, by default of all four papers."""
    names = [name for item in models for name in ([item] if isinstance(item, str) else item)]
    names = [name.lower() for name in names] or _papers()
    for name in names:
        if not _beside(name, "published.csv").is_file():
            raise InputError(f"{name} has no published tables; choose from {', '.join(_papers())}")
    with shown_progress():  # no warnings are issued: horizons are the papers', however short
        replicated = {name: _replicate(name) for name in dict.fromkeys(names)}
    return Replication(
        {name: cells for name, (cells, _) in replicated.items()},
        {name: figures for name, (_, figures) in replicated.items()},
    )


def _papers() -> list[str]:
    return [name for name in BUILT_IN if _beside(name, "published.csv").is_file()]


def _beside(model: str, file: str) -> Path:
    return Path(getfile(find_model(model))).with_name(file)


def _replicate(model: str) -> tuple[list[ReplicatedCell], list[PaperFigure]]:
    with _beside(model, "published.csv").open(encoding="utf-8", newline="") as file:
        lines = list(csv.DictReader(file))
    figures = tomllib.loads(_beside(model, "figures.toml").read_text(encoding="utf-8"))
    needed = [(line["command"], line["scenario"]) for line in lines]
    needed += [("run", name) for figure in figures.values() for name in figure["scenarios"]]
    results = {}
    with task(f"Replicating {model}", len(set(needed))) as advance:
        for command, scenario in dict.fromkeys(needed):
            results[command, scenario] = solve(open_scenario(scenario), command)
            advance(scenario)
    cells = [_compare(line, results[line["command"], line["scenario"]]) for line in lines]
    drawn = [
        PaperFigure(name, f["title"], f["chart"], [results["run", s] for s in f["scenarios"]])
        for name, f in figures.items()
    ]
    return cells, drawn


def _compare(line: Mapping[str, str], result: Result) -> ReplicatedCell:
    """``outcome`` is a name, or ``name*100`` where the paper prints it in another unit."""
    name, _, unit = line["outcome"].partition("*")
    ours = result.outcomes[name] * float(unit or 1)
    published, tolerance = float(line["published"]), float(line["tolerance"])
    verdict: Verdict = "matches" if abs(ours - published) <= tolerance + _ROUNDING else "differs"
    return ReplicatedCell(
        table=line["table"],
        row=line["row"],
        column=line["column"],
        scenario=line["scenario"],
        outcome=line["outcome"],
        published=published,
        ours=ours,
        tolerance=tolerance,
        verdict="inferred" if line["role"] == "inferred" else verdict,
        reason=line["reason"],
    )
