"""Showing the progress of long work on standard error. Quick work shows nothing."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from hasir.output.escape import plain_text
from hasir.progress import Advance, is_watched, watched_by

QUIET_SECONDS = 1.5
"""Work that ends sooner than this is never mentioned."""
LOG_SECONDS = 15.0
"""The time between the lines of a log, unless a new kind of work begins."""
TICK_SECONDS = 0.2

_BAR = 20
_lock = threading.RLock()
_drawn = 0
"""The length of the status line now on the screen."""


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
    """Take the status line off the screen while something else is printed."""
    with _lock:
        _draw("")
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

    def __str__(self) -> str:
        words = self.description
        if self.total:
            filled = _BAR * min(self.done, self.total) // self.total
            words += f" [{'#' * filled:.<{_BAR}}] {self.done}/{self.total}"
            if 0 < self.done < self.total:
                left = (time.monotonic() - self.start) * (self.total / self.done - 1)
                words += f", {_duration(left)} left"
        return f"{words} ({self.status})" if self.status else words


class _Display:
    """One line that is redrawn in a terminal or a notebook, and an occasional line in a log.

    A thread keeps time, because a compilation makes no announcement until it ends.
    """

    def __init__(self) -> None:
        self.tasks: list[_Task] = []
        self.start = self.logged_at = time.monotonic()
        self.logged: set[str] = set()
        self.closed = threading.Event()
        self.clock = threading.Thread(target=self._keep_time, daemon=True)

    @contextmanager
    def watch(self, description: str, total: int | None) -> Iterator[Advance]:
        task = _Task(description, total)
        with _lock:
            self.tasks.append(task)
            if self.clock.ident is None:
                self.clock.start()
        try:
            yield task.advance
        finally:
            with _lock:
                self.tasks.remove(task)
                if not self.tasks:
                    _draw("")

    def close(self) -> None:
        self.closed.set()
        if self.clock.is_alive():
            self.clock.join()

    def _keep_time(self) -> None:
        while not self.closed.wait(TICK_SECONDS):
            with _lock:
                if self.tasks and time.monotonic() - self.start >= QUIET_SECONDS:
                    self._show()

    def _show(self) -> None:
        now = time.monotonic()
        outer, inner = self.tasks[0], self.tasks[-1]
        work = str(outer) if outer is inner else f"{outer}: {inner}"
        line = plain_text(f"[{_duration(now - self.start)}] {work}")
        if _can_redraw():
            _draw(line[: shutil.get_terminal_size((120, 24)).columns - 1])
        elif inner.description not in self.logged or now - self.logged_at >= LOG_SECONDS:
            self.logged.add(inner.description)
            self.logged_at = now
            _write(line + "\n")


def _can_redraw() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    return in_notebook or (in_terminal and os.environ.get("TERM") != "dumb")


def _draw(line: str) -> None:
    global _drawn
    if line or _drawn:
        _write(f"\r{line.ljust(_drawn)}" + ("" if line else "\r"))
    _drawn = len(line)


def _write(text: str) -> None:
    with suppress(OSError, ValueError, AttributeError):  # standard error is closed or absent
        sys.stderr.write(text)
        sys.stderr.flush()


def _duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes}:{seconds:02d}"
