"""Measuring and printing, shared by the benchmarks."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

_WITH_BYTECODE = {"PYTHONDONTWRITEBYTECODE": ""}
"""As after ``pip install``. Without it, imports take twice as long and hide what follows them."""


def median_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time of ``work`` in seconds, after one call that warms it up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def in_turns(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """The median CPU seconds of each job. They take turns, so that a slow spell falls on all."""
    rounds = [[cpu_time(job) for job in jobs] for _ in range(1 + repeats)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def cpu_time(job: Callable[[], object]) -> float:
    """The CPU seconds of one call."""
    start = time.process_time()
    job()
    return time.process_time() - start


class Cost(NamedTuple):
    """What a process took. Its CPU time includes its children's."""

    seconds: float
    cpu_seconds: float
    megabytes: float


def command(*words: str, **variables: str) -> Cost:
    """Run Python with these arguments and variables, in an empty folder."""
    cost, failure = attempt(words, variables)
    if failure:
        sys.exit(f"python {' '.join(words)} failed with {failure}")
    return cost


def attempt(
    words: Sequence[str], variables: Mapping[str, str], prepare: Callable[[], None] | None = None
) -> tuple[Cost, str]:
    """The same, and how it failed if it did. ``prepare`` runs first, in the new process."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *words],
            cwd=folder,
            env={**os.environ, **_WITH_BYTECODE, **variables},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=prepare,
        )
        message = process.stderr.read().strip().rpartition("\n")[2]
        _, status, usage = os.wait4(process.pid, 0)
        cost = Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, _megabytes(usage))
    return cost, f"status {os.waitstatus_to_exitcode(status)}: {message}" if status else ""


def peak_memory_mb(*, children: bool = False) -> float:
    """The most memory that this process, or any finished child, has held."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF)
    return _megabytes(usage)


def _megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def show(header: Sequence[str], *rows: Sequence[object]) -> None:
    """Print a Markdown table, floats to three significant digits."""
    cells = [[_text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("|", " | ".join(map(str.ljust, row, widths)), "|")
    print(flush=True)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.3g}"
    return str(cell)
