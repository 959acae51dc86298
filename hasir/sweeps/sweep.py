"""Solving a grid of scenarios into one archive."""

import shutil
import tempfile
import warnings
import weakref
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

from hasir.errors import HasirWarning
from hasir.results.status import shown_progress
from hasir.scenarios.scenario import Change, Source, open_scenario
from hasir.sweeps.plan import Computers, Plan
from hasir.sweeps.result import Sweep


def sweep(
    scenario: Source,
    vary: Mapping[str, Any],
    *changes: Change | None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    steady: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Solve ``scenario`` at every combination of the values in ``vary``.

    ``vary`` is a dictionary such as ``{"policy.subsidy": [0, 300, 600]}``; ``scenario`` and
    ``changes`` are as for :func:`hasir.run`. ``steady`` solves steady states only. A point that
    fails is recorded with its reason. With ``out``, an interrupted sweep resumes when it is called
    again, and a finished one is loaded unless ``overwrite`` is set.

    Points are solved by ``workers`` local processes (by default as many as pay off), on any
    ``concurrent.futures`` ``executor``, or through the Dask ``scheduler`` at that address.
    """
    plan = Plan.checked(open_scenario(scenario, *changes), vary, steady=steady)
    where = Computers(workers, executor, scheduler)
    with shown_progress(), ExitStack() as cleanup:
        if out is None:
            folder = tempfile.mkdtemp(prefix="hasir-")
            cleanup.callback(shutil.rmtree, folder)
            result = plan.solve(Path(folder, "sweep.h5"), where)
            weakref.finalize(result.paths, cleanup.pop_all().close)
        else:
            result = plan.solve(Path(out).expanduser(), where, overwrite=overwrite)
    if result.failures:
        first = next(iter(result.failures.values()))
        count = f"{len(result.failures):,} of {len(plan.grid):,} points failed"
        warnings.warn(f"{count}; see .failures. The first: {first}", HasirWarning, stacklevel=2)
    return result
