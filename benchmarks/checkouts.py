"""This checkout beside another, such as a release: Hur's economy, and compiling.

    git archive b34a47e | tar -x -C ../hasir-1.0.0
    python benchmarks/checkouts.py ../hasir-1.0.0 [transition] [policies] [general] [compiling]

Each checkout works in a process of its own, and the two take turns, so that a slow spell of the
machine falls on both. Times are CPU seconds, but for the clock's in the table of compiling.
"""

import itertools
import os
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from timing import command, show

HERE = str(Path(__file__).parents[1])
EXPONENTS = ((2.0, 0.5), (2.01, 0.5), (2.0, 1.0), (1.31, 0.77), (1.73, 0.61), (2.87, 0.43))
POLICY_KEYS = ("policy.subsidy", "policy.months", "policy.hours_threshold", "policy.lockdown")


def transition(other: str) -> None:
    """The subsidy on one thread, given the steady state and no policy: the least of 7 times."""
    cases = [{"parameters.risk_aversion": s, "parameters.frisch": f} for s, f in EXPONENTS]
    runs = _in_turns(other, cases * 8).reshape(8, len(cases), 2, 2)[1:]
    own, theirs = runs[..., 0].min(axis=0).T
    gaps = np.abs(runs[0, :, 0, 1] / runs[0, :, 1, 1] - 1)
    header = ["Risk aversion, Frisch", "s", "Over the first row", "Other, s", "Speed-up"]
    columns = EXPONENTS, own, own / own[0], theirs, theirs / own, gaps
    show([*header, "Relative gap in deaths"], *zip(*columns, strict=True))


def policies(other: str) -> None:
    """A seeded sample of the paper's 858 policies. ``sweep.py`` times all on two workers."""
    values = range(0, 1801, 150), range(2, 23, 2), (0, 5, 10), (False, True)
    grid = [dict(zip(POLICY_KEYS, each, strict=True)) for each in itertools.product(*values)]
    sample = [grid[at] for at in np.random.default_rng(0).choice(len(grid), 40, replace=False)]
    runs = _in_turns(other, [{}, *sample])[1:]
    (own, theirs), gap = runs[..., 0].mean(0), np.abs(runs[:, 0, 1] / runs[:, 1, 1] - 1).max()
    header = ["Policies", "s each", "Other, s each", "Speed-up", "Largest relative gap in deaths"]
    show(header, [len(sample), own, theirs, theirs / own, gap])


def general(other: str) -> None:
    """The subsidy in general equilibrium on one thread, with its solve of no policy."""
    harder = {"parameters.risk_aversion": 3, "parameters.r0": 3.5, "solver.wealth_nodes": 100}
    cases = [changes | {"parameters.general_equilibrium": True} for changes in ({}, harder)]
    short = cases[0] | {"solver.horizon_years": 25, "solver.wealth_nodes": 90}  # to compile
    runs = _in_turns(other, [short, *cases])[1:]
    (own, theirs), gaps = runs[..., 0].T, np.abs(runs[:, 0, 1] / runs[:, 1, 1] - 1)
    columns = ("The paper's", "Harder"), own, theirs, theirs / own, gaps
    header = ["Parameters", "s", "Other, s", "Speed-up", "Relative gap in deaths"]
    show(header, *zip(*columns, strict=True))


def compiling(other: str) -> None:
    """The README's first command with an empty cache, and again."""
    rows, words = [], ("-m", "hasir", "run", "hur", "hur/subsidy", "hur/lockdown")
    for name, checkout in (("This", HERE), ("Other", other)):
        with tempfile.TemporaryDirectory() as cache:
            first, again = [
                command(*words, PYTHONPATH=checkout, NUMBA_CACHE_DIR=cache) for _ in "12"
            ]
        rows.append([name, first.seconds, first.cpu_seconds, again.seconds, again.cpu_seconds])
    show(["Checkout", "First, s", "First, CPU s", "Again, s", "Again, CPU s"], *rows)


def _in_turns(other: str, cases: Sequence[dict[str, Any]]) -> Any:
    """By case and checkout, the seconds of ``hasir.run`` and the deaths that it finds."""
    with ExitStack() as stack:
        pools = [
            stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"), _use, (checkout,)))
            for checkout in (HERE, other)
        ]
        return np.array([[pool.submit(_run, case).result() for pool in pools] for case in cases])


def _use(checkout: str) -> None:
    sys.path.insert(0, checkout)
    os.environ["NUMBA_NUM_THREADS"] = "1"


def _run(changes: dict[str, Any]) -> tuple[float, float]:
    import hasir

    start = time.process_time()
    deaths = hasir.run("hur/subsidy", changes).outcomes["deaths_pct"]
    return time.process_time() - start, deaths


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1], "hasir").is_dir():
        sys.exit(__doc__)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    parts = {
        "transition": transition,
        "policies": policies,
        "general": general,
        "compiling": compiling,
    }
    for name in sys.argv[2:] or parts:
        parts[name](str(Path(sys.argv[1]).resolve()))
