"""Keeping other processes away from a file, on any system. A lock ends with its process."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


class LockedError(Exception):
    """Another process or thread holds the lock."""


@contextmanager
def locked(path: Path, *, wait_seconds: float = 0) -> Iterator[None]:
    """Hold the lock on ``path``, which is the file ``PATH.lock`` for as long as the block lasts."""
    warnings.filterwarnings("ignore", "only soft file lock|flock not supported", UserWarning)
    from filelock import FileLock, SoftFileLock, Timeout, UnixFileLock

    native = path.with_name(f"{path.name}.lock")
    with ExitStack() as stack:
        try:
            try:
                stack.enter_context(lock := FileLock(native, timeout=wait_seconds))
            except Timeout:
                raise
            except OSError:  # a file system that refuses locks, as some network ones do
                _remove(native)
                stack.enter_context(SoftFileLock(f"{native}-owner", timeout=wait_seconds))
            else:
                if isinstance(lock, UnixFileLock):  # the one kind that leaves its file behind
                    stack.callback(_remove, native)
        except Timeout:
            raise LockedError(path) from None
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
