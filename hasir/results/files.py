"""Writing files whole or not at all, never over another by accident, and one writer at a time."""

import errno
import os
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from hasir import interrupts
from hasir.errors import ArchiveError

StrPath = str | os.PathLike[str]

RESULTS_FOLDER = Path("results")
ARCHIVE_SUFFIXES = (".h5", ".hdf5")

_LONGEST_NAME = 120
_DRAFT = re.compile(r"\.hasir-[0-9a-f]{12}\.part")
_RENAMING = ".hasir-000000000000.part"
"""The lock on a folder's names. It looks like a draft's, so that a leftover one is cleared."""
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class NameTakenError(ArchiveError):
    """The file exists, and replacing it was not asked for."""

    def __str__(self) -> str:
        return (
            f"{self.args[0]} already exists; choose another name, or replace it with "
            "--overwrite (overwrite=True in Python)"
        )


@contextmanager
def atomic_write(path: StrPath, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft to write to, which takes the name ``path`` once it is complete and on disk.

    Interrupts are held meanwhile, so long work should call ``interrupts.deliver`` now and then.
    """
    target = Path(path).expanduser()
    check_writable(target, overwrite=overwrite)
    draft = target.with_name(f".hasir-{os.urandom(6).hex()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with interrupts.held():
            _clear_abandoned_drafts(target.parent)
            with _drafting(draft, wait_seconds=10):
                yield draft
                with draft.open("rb+") as written:
                    os.fsync(written.fileno())
                interrupts.deliver()
                if overwrite:
                    draft.replace(target)
                else:
                    _rename_unless_taken(draft, target)
    except OSError as error:
        raise ArchiveError(f"cannot write {target}: {cause_of(error)}") from None
    except LockedError:
        raise ArchiveError(f"cannot write {target}: another process is writing it") from None


def write_text(path: StrPath, text: str, *, overwrite: bool = False) -> Path:
    """Write UTF-8 text atomically."""
    with atomic_write(path, overwrite=overwrite) as draft:
        draft.write_bytes(text.encode(errors="replace"))
    return Path(path).expanduser()


def check_writable(path: Path, *, overwrite: bool = False) -> None:
    """Raise :class:`ArchiveError` now if writing ``path`` later is bound to fail."""
    try:
        with suppress(FileNotFoundError):
            path.lstat()
            if not path.is_file():
                raise ArchiveError(f"cannot write {path}: it exists and is not a plain file")
            if not overwrite:
                raise NameTakenError(path)
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, ValueError) as error:
        raise ArchiveError(f"cannot write {path}: {cause_of(error)}") from None


def check_suffix(path: Path, suffixes: Sequence[str]) -> str:
    """The suffix of ``path`` in lower case, which must be one of ``suffixes``."""
    if path.suffix.lower() not in suffixes:
        raise ArchiveError(f"cannot write {path}: the name must end in {' or '.join(suffixes)}")
    return path.suffix.lower()


def cause_of(error: Exception) -> str:
    """The system's words for an error, without the details of the library that met it."""
    number = getattr(error, "errno", 0)
    return os.strerror(number) if number in errno.errorcode else str(error)


def safe_name(*names: str) -> str:
    """A file's stem made of scenario names: letters, digits, ``-`` and ``_`` only."""
    stem = "_".join(re.sub(r"\W+", "-", name).strip("-") for name in names)
    stem = stem.encode()[:_LONGEST_NAME].decode(errors="ignore").strip("-_") or "result"
    return f"{stem}-result" if _WINDOWS_DEVICE.fullmatch(stem) else stem


@dataclass(frozen=True)
class Destination:
    """Where a command will write.

    A ``numbered`` destination moves on to ``NAME-2``, ``NAME-3``... until the name is free with
    its own suffix and with each of ``companions``.
    """

    path: Path
    overwrite: bool = False
    numbered: bool = False
    companions: Sequence[str] = ()

    @classmethod
    def choose(
        cls,
        out: Path | None,
        name: str,
        *,
        overwrite: bool = False,
        suffixes: Sequence[str] = ARCHIVE_SUFFIXES,
        companions: Sequence[str] = (".png",),
    ) -> "Destination":
        """``out``, or else ``results/NAME``. It is checked now, so call this before solving."""
        if out is None:
            path = RESULTS_FOLDER / f"{safe_name(name)}{suffixes[0]}"
            chosen = cls(path, overwrite, numbered=True, companions=companions)
        else:
            check_suffix(out, suffixes)
            chosen = cls(out.expanduser(), overwrite)
        check_writable(chosen.free_path(), overwrite=overwrite)
        return chosen

    def free_path(self) -> Path:
        """The path that would be written now."""
        if self.overwrite or not self.numbered:
            return self.path
        stems = (self.path.stem + (f"-{number}" if number > 1 else "") for number in count(1))
        return next(path for path in map(self.path.with_stem, stems) if self._is_free(path))

    def write(self, save: Callable[..., object]) -> Path:
        """Call ``save(path, overwrite=...)``, again if another process takes a numbered name."""
        while True:
            path = self.free_path()
            try:
                save(path, overwrite=self.overwrite)
            except NameTakenError:
                if self.free_path() == path:
                    raise
            else:
                return path

    def beside(self, written: Path, suffix: str) -> "Destination":
        """The place for a companion of the file ``written``, such as its figure."""
        return Destination(written.with_suffix(suffix), self.overwrite, numbered=True)

    def _is_free(self, path: Path) -> bool:
        return not any(
            os.path.lexists(path.with_suffix(s)) for s in (path.suffix, *self.companions)
        )


@contextmanager
def _drafting(draft: Path, wait_seconds: float = 0) -> Iterator[None]:
    """Own a draft, and remove it afterwards. Its lock shows that its writer is alive."""
    with locked(draft, wait_seconds=wait_seconds):
        try:
            yield
        finally:
            _remove(draft)


def _clear_abandoned_drafts(folder: Path) -> None:
    """Remove what killed processes left."""
    with suppress(OSError):
        for name in {found[0] for each in folder.iterdir() if (found := _DRAFT.match(each.name))}:
            with suppress(LockedError, OSError), _drafting(folder / name):
                pass


def _rename_unless_taken(draft: Path, target: Path) -> None:
    """A hard link claims the name and fills it in one step; a rename would replace a rival."""
    try:
        os.link(draft, target)
    except OSError:  # the name is taken, or the file system has no hard links
        with locked(target.with_name(_RENAMING), wait_seconds=10):
            if os.path.lexists(target):
                raise NameTakenError(target) from None
            draft.rename(target)


class LockedError(Exception):
    """Another process or thread holds the lock."""


@contextmanager
def locked(path: Path, *, wait_seconds: float = 0) -> Iterator[None]:
    """Hold the lock on ``path``, the file ``PATH.lock``, until the block or the process ends."""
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
