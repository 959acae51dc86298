"""Sweeps: Hur's 858 policies, two workers against one, and memory as a sweep grows tenfold.

Run ``python benchmarks/sweep.py``, or name some of ``policies``, ``workers`` and ``memory``. Each
sweep runs in a fresh process with one thread per worker. Its time includes starting the workers,
the steady state and writing the archive, but not compiling.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

from timing import peak_memory_mb, show

import hasir

POLICIES = {
    "policy.subsidy": "0:1800:13",
    "policy.months": "2:22:11",
    "policy.hours_threshold": [0, 5, 10],
    "policy.lockdown": [False, True],
}


class Measured(NamedTuple):
    """One sweep."""

    points: int
    converged: int
    seconds: float
    main_mb: float
    worker_mb: float


def policies() -> None:
    """The grid of Section 5 of the paper, at 300 wealth nodes."""
    run = measure("hur", POLICIES, workers=2)
    show(["Hur's policies", "Converged", "Seconds", "Main process, MB", "Worker, MB"], run)


def workers() -> None:
    """The third of that grid in which the hours threshold is zero."""
    third = POLICIES | {"policy.hours_threshold": [0]}
    one, two = (measure("hur", third, workers=count) for count in (1, 2))
    show(
        ["Hur's policies", "One worker, s", "Two workers, s", "Ratio"],
        [one.points, one.seconds, two.seconds, one.seconds / two.seconds],
    )


def memory() -> None:
    """Every path of every point is archived."""
    grids = ({"policy.shelter": f"0:0.5:{n}", "policy.testing": "0:1:20"} for n in (20, 200))
    runs = [measure("brotherhood", grid, workers=2) for grid in grids]
    show(
        ["Brotherhood's policies", "Converged", "Seconds", "Main process, MB", "Worker, MB"], *runs
    )


def measure(scenario: str, vary: dict[str, Any], workers: int) -> Measured:
    """Fill the kernel cache in one fresh process, then sweep in another."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        fresh.submit(_warm, scenario).result()
        return fresh.submit(_sweep, scenario, vary, workers).result()


def _warm(scenario: str) -> None:
    hasir.run("hur/us-policy" if scenario == "hur" else scenario)


def _sweep(scenario: str, vary: dict[str, Any], workers: int) -> Measured:
    start = time.perf_counter()
    solved = hasir.sweep(scenario, vary, workers=workers).converged
    seconds = time.perf_counter() - start
    return Measured(
        solved.size, int(solved.sum()), seconds, peak_memory_mb(), peak_memory_mb(children=True)
    )


if __name__ == "__main__":
    os.environ |= {f"{name}_NUM_THREADS": "1" for name in ("NUMBA", "OMP", "OPENBLAS")}
    parts = {"policies": policies, "workers": workers, "memory": memory}
    for name in sys.argv[1:] or parts:
        parts[name]()
