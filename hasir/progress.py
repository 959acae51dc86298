"""Announcements of long work. Solvers make them; whoever is watching decides how they look."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[str], None]
"""Marks one more step of a task as done, with a few words on how it stands."""

Watcher = Callable[[str, int | None], AbstractContextManager[Advance]]
"""Shows a task, given its description and its number of steps if that is known."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
"""Each thread has its own, so that one solve neither silences nor outlives another's display."""


def task(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """Announce a piece of work: ``with task("Solving") as advance: advance("residual 1e-3")``."""
    return (_watcher.get() or unwatched)(description, total)


def unwatched(description: str, total: int | None) -> AbstractContextManager[Advance]:
    """The watcher that shows nothing."""
    return nullcontext(lambda status: None)


def is_watched() -> bool:
    """Whether a caller has already chosen how tasks are shown."""
    return _watcher.get() is not None


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Send the tasks announced inside the block to ``watcher``."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
