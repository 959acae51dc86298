"""Solving one scenario."""

import warnings

from hasir.errors import HasirWarning
from hasir.results.result import Result
from hasir.results.status import shown_progress
from hasir.scenarios.scenario import Change, Source, open_scenario
from hasir.scenarios.single import WARNING, solve_steady_state, solve_transition
from hasir.search.table import Search


def run(
    scenario: Source, *changes: Change | None, details: bool = False, workers: int | None = None
) -> Result:
    """Solve a scenario's transition, or its best policy if it has an ``[optimize]`` table.

    ``scenario`` is a model (``"hur"``), a named scenario (``"hur/subsidy"``), a TOML file, a
    dictionary laid out like one, or a model class. Each of ``changes`` is a dictionary such as
    ``{"policy.subsidy": 900}`` or one of the model's typed tables, of which only the keys that
    were set count. ``details`` keeps the policies and distributions too. ``workers`` is the number
    of processes for the trials of a search; by default, as many as pay off.
    """
    opened = open_scenario(scenario, *changes)
    with shown_progress():
        if opened.values.get("optimize", {}).keys() & Search.describe().keys():
            from hasir.search.search import search

            return _warned(search(opened, details=details, workers=workers))
        return _warned(solve_transition(opened, details))


def steady_state(scenario: Source, *changes: Change | None, details: bool = False) -> Result:
    """Solve the economy at rest, before any shock. The arguments are those of :func:`run`."""
    with shown_progress():
        return _warned(solve_steady_state(open_scenario(scenario, *changes), details))


def _warned(result: Result) -> Result:
    for note in result.notes:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), HasirWarning, stacklevel=3)
    return result
