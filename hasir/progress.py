"""Announcements of long work. Solvers make them; whoever is watching decides how they look."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

Advance = Callable[[str], None]
"""Marks one more step of a task as done, with a few words on how it stands."""

Watcher = Callable[[str, int | None], AbstractContextManager[Advance]]
"""Shows a task, given its description and its number of steps if that is known."""

_watchers: list[Watcher] = []


def task(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """Announce a piece of work: ``with task("Solving") as advance: advance("residual 1e-3")``."""
    if _watchers:
        return _watchers[-1](description, total)
    return unwatched(description, total)


def unwatched(description: str, total: int | None) -> AbstractContextManager[Advance]:
    """The watcher that shows nothing."""
    return nullcontext(lambda status: None)


def is_watched() -> bool:
    """Whether a caller has already chosen how tasks are shown."""
    return bool(_watchers)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Send the tasks announced inside the block to ``watcher``."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)
