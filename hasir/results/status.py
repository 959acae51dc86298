"""Showing the progress of long work on standard error. Quick work shows nothing."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from hasir.progress import Advance, is_watched, watched_by
from hasir.results.escape import plain_text

if TYPE_CHECKING:
    from rich.progress import TaskID

QUIET_SECONDS = 1.5
"""Work that ends sooner than this is never mentioned."""
LOG_SECONDS = 15.0
"""The time between the lines of a log, unless a new kind of work begins."""
TICK_SECONDS = 0.2

_lock = threading.RLock()
_on_screen: list["_Bars"] = []


@contextmanager
def shown_progress() -> Iterator[None]:
    """Show the tasks announced in the block, unless they are watched or ``HASIR_PROGRESS=0``."""
    if is_watched() or os.environ.get("HASIR_PROGRESS") == "0":
        yield
        return
    display = _Display()
    try:
        with watched_by(display.watch):
            yield
    finally:
        display.close()


@contextmanager
def status_hidden() -> Iterator[None]:
    """Take the bars off the screen while something else is printed. The next tick restores them."""
    with _lock:
        while _on_screen:
            _on_screen.pop().progress.stop()
        yield


@dataclass(eq=False)
class _Task:
    description: str
    total: int | None
    done: int = 0
    status: str = ""
    start: float = field(default_factory=time.monotonic)

    def advance(self, status: str) -> None:
        self.done += 1
        self.status = status

    @property
    def standing(self) -> str:
        """Such as ``3/12, 0:45 left, residual 1e-03``."""
        words = [f"{self.done}/{self.total}"] if self.total else []
        if self.total and 0 < self.done < self.total:
            left = (time.monotonic() - self.start) * (self.total / self.done - 1)
            words.append(f"{_duration(left)} left")
        return plain_text(", ".join(filter(None, [*words, self.status])))


class _Display:
    """The open tasks. A thread keeps time, as a compilation makes no announcement until it ends."""

    def __init__(self) -> None:
        self.tasks: list[_Task] = []
        self.closed = threading.Event()
        self.clock = threading.Thread(target=self._keep_time, daemon=True)

    @contextmanager
    def watch(self, description: str, total: int | None) -> Iterator[Advance]:
        task = _Task(plain_text(description), total)
        with _lock:
            self.tasks.append(task)
            if self.clock.ident is None:
                self.clock.start()
        try:
            yield task.advance
        finally:
            with _lock:
                self.tasks.remove(task)

    def close(self) -> None:
        self.closed.set()
        if self.clock.is_alive():
            self.clock.join()

    def _keep_time(self) -> None:
        start, log = time.monotonic(), _Log()
        while not self.closed.wait(TICK_SECONDS):
            if time.monotonic() - start >= QUIET_SECONDS:
                with _lock, suppress(OSError, ValueError, AttributeError):  # no standard error
                    is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
                    (_Bars.current() if is_terminal else log).show(self.tasks)
        with status_hidden():
            return


class _Bars:
    """A bar for each task, for a terminal."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        self.rows: dict[_Task, TaskID] = {}
        self.progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(20),
            TextColumn("{task.fields[standing]}", markup=False),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self.progress.start()

    @classmethod
    def current(cls) -> "_Bars":
        if not _on_screen:
            _on_screen.append(cls())
        return _on_screen[0]

    def show(self, tasks: list[_Task]) -> None:
        for ended in self.rows.keys() - tasks:
            self.progress.remove_task(self.rows.pop(ended))
        for task in tasks:
            if task not in self.rows:
                self.rows[task] = self.progress.add_task(
                    task.description, total=task.total, standing=""
                )
            self.progress.update(self.rows[task], completed=task.done, standing=task.standing)
        self.progress.refresh()


class _Log:
    """An occasional line, for a file or a notebook."""

    def __init__(self) -> None:
        self.start = self.last = time.monotonic()
        self.mentioned: set[str] = set()

    def show(self, tasks: list[_Task]) -> None:
        now = time.monotonic()
        if tasks and (tasks[-1].description not in self.mentioned or now - self.last > LOG_SECONDS):
            self.mentioned.add(tasks[-1].description)
            self.last = now
            work = [
                f"{task.description} ({task.standing})" if task.standing else task.description
                for task in dict.fromkeys([tasks[0], tasks[-1]])
            ]
            print(f"[{_duration(now - self.start)}] {': '.join(work)}", file=sys.stderr, flush=True)


def _duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes}:{seconds:02d}"
