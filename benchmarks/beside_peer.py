"""Timing hasir beside sequence-jacobian, at equal accuracy and on one thread.

Each side runs at the loosest of its tolerances that gives the accuracy asked of both, measured
against the peer at its tightest. The two take turns, and the least CPU time of each is kept.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from timing import cpu_time, show

import hasir
from hasir.scenarios.scenario import open_scenario

HORIZON, TIGHTEST = 300, 1e-12
_TOLERANCES = [10.0**-digits for digits in range(4, 12)]
_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

Job = Callable[[], Any]


class Case(NamedTuple):
    """One job. Given a tolerance, ``ours`` returns the work to time, and ``peer`` does it."""

    name: str
    ours: Callable[[float], Job]
    peer: Callable[[float], Any]
    accuracy: float = 1e-6


def steady(scenario: str, changes: dict[str, Any], *outcomes: str) -> Callable[[float], Job]:
    """The whole public call, with its checks and its report."""

    def solve(tolerance: float) -> np.ndarray:
        found = hasir.steady_state(scenario, changes, {"solver.tolerance": tolerance}).outcomes
        return np.array([[[found[name]]] for name in outcomes])

    return lambda tolerance: partial(solve, tolerance)


def given_steady(
    scenario: str, changes: dict[str, Any], work: Callable[[Any], Any]
) -> Callable[[float], Job]:
    """``work`` on an economy whose steady state is known, and nothing else."""

    def prepare(tolerance: float) -> Job:
        economy = open_scenario(scenario, changes, {"solver.tolerance": tolerance}).build()
        economy.steady_outcomes = economy.steady_state(details=False).outcomes
        return partial(work, economy)

    return prepare


def response(name: str, *, with_report: bool = False) -> Callable[[Any], Any]:
    """The solve, with its Jacobians and its test of determinacy."""

    def work(economy: Any) -> Any:
        solution = economy.solve()
        paths = economy.report(solution).paths if with_report else solution.paths
        return paths[name] - economy.steady_outcomes[name]

    return work


def limits(tolerance: float) -> dict[str, float]:
    """The options of the peer's households."""
    most = {"backward_maxit": 10**6, "forward_maxit": 10**6}
    return {"backward_tol": tolerance, "forward_tol": tolerance / 100, **most}


def compare(cases: Callable[[], Iterable[Case]], repeats: int = 5) -> None:
    """Print a row for each case whose name holds the words on the command line."""
    if any(os.environ.get(name) != "1" for name in _ONE_THREAD):  # libraries read them on import
        sys.exit(subprocess.call([sys.executable, *sys.argv], env=os.environ | _ONE_THREAD))
    chosen = (case for case in cases() if all(word in case.name for word in sys.argv[1:]))
    header = ["job", "hasir ms", "peer ms", "ratio", "hasir error", "peer error"]
    show(header, *(_row(case, repeats) for case in chosen))


def _row(case: Case, repeats: int) -> list[object]:
    truth = case.peer(TIGHTEST)

    def loosest(solve: Callable[[float], Any]) -> tuple[float, float]:
        for tolerance in _TOLERANCES:
            error = float((_largest(solve(tolerance) - truth) / _largest(truth)).max())
            if error <= case.accuracy:
                break
        return tolerance, error

    (ours, our_error), (theirs, their_error) = map(loosest, (lambda t: case.ours(t)(), case.peer))
    rounds = [
        (cpu_time(case.ours(ours)), cpu_time(partial(case.peer, theirs))) for _ in range(repeats)
    ]
    our_time, their_time = (1e3 * float(each) for each in np.min(rounds, axis=0))
    return [case.name, our_time, their_time, their_time / our_time, our_error, their_error]


def _largest(found: Any) -> Any:
    """The largest entry of a number, a path or a matrix, or of each in a stack of matrices."""
    return np.abs(np.atleast_2d(found)).max(axis=(-2, -1))
