"""Hur's model at the default grid: warm solves, a finer grid, whole commands and compilation.

Run it on a quiet machine, with NUMBA_NUM_THREADS unset. Each command is a process of its own.
"""

import os
import subprocess
import sys
import tempfile
import time

import numba
from timing import median_time, show

import hasir
from hasir.models.hur import steady_state

THREE_SCENARIOS = ("run", "hur", "hur/subsidy", "hur/lockdown")


def steady_time(nodes: int) -> float:
    """Seconds to calibrate the steady state, from no saved solution."""

    def solve() -> None:
        steady_state._solve.cache_clear()
        hasir.steady_state("hur", {"solver.wealth_nodes": nodes})

    return median_time(solve, 3)


def subsidy_time(nodes: int, repeats: int) -> float:
    """Seconds to solve and report the subsidy, given the steady state and the no-policy values."""
    return median_time(lambda: hasir.run("hur/subsidy", {"solver.wealth_nodes": nodes}), repeats)


def command(*words: str, **variables: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of one ``hasir`` command in a new process."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "hasir", *words],
            cwd=folder,
            env=os.environ | variables,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit(f"hasir {' '.join(words)} failed")
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def commands() -> None:
    """Print the table of commands. A child's peak memory includes this process's, so go first."""
    with tempfile.TemporaryDirectory() as cache:
        first = command(*THREE_SCENARIOS, NUMBA_CACHE_DIR=cache)
        second = command(*THREE_SCENARIOS, NUMBA_CACHE_DIR=cache)
        fine = command(*THREE_SCENARIOS, "--set", "solver.wealth_nodes=3000", NUMBA_CACHE_DIR=cache)
        general = command("run", "hur/general-equilibrium", NUMBA_CACHE_DIR=cache)
        both = command("run", "hur/general-equilibrium-subsidy", NUMBA_CACHE_DIR=cache)
    show(
        ["Command", "s", "MB", "Target"],
        ["hasir --help", command("--help")[0], "", "0.5 s"],
        ["Three scenarios, compiling", *first, "45 s"],
        ["Three scenarios, second process", *second, "5 s, 500 MB"],
        ["The same with 3,000 nodes", *fine, "12 times the second process"],
        ["General equilibrium", *general, "30 s, 2,000 MB"],
        ["The same with the subsidy (two solves)", *both, "30 s, 2,000 MB"],
    )


def warm_solves() -> None:
    """Print the table of solves within one process."""
    threads = numba.get_num_threads()
    steady, subsidy = steady_time(300), subsidy_time(300, 15)
    fine_steady, fine_subsidy = steady_time(3000), subsidy_time(3000, 3)
    numba.set_num_threads(1)
    alone = steady_time(300), subsidy_time(300, 15)
    show(
        ["Warm", f"s, {threads} threads", "Target", "s, 1 thread", "3,000 nodes, times", "Target"],
        ["Steady state", steady, "1", alone[0], fine_steady / steady, "12"],
        ["Subsidy", subsidy, "0.25", alone[1], fine_subsidy / subsidy, "12"],
    )


if __name__ == "__main__":
    commands()
    warm_solves()
