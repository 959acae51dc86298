"""Measuring and printing, shared by the benchmarks."""

import resource
import statistics
import sys
import time
from collections.abc import Callable, Sequence


def median_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time of ``work`` in seconds, after one call that warms it up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def peak_memory_mb(*, children: bool = False) -> float:
    """The most memory that this process, or any finished child, has held."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF)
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
