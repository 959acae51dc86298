"""The finished points of a sweep under way, in a file that only ever grows at its end.

HDF5 cannot be trusted after a kill in mid-write, so points wait here until the last is done. The
first line names the sweep. Each record has a length and a checksum, then JSON and raw numbers; a
record that was cut short is dropped when the journal is opened again.
"""

import json
import os
import struct
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from hasir.errors import ArchiveError
from hasir.labels import About, Axis, Labelled
from hasir.output.files import cause_of
from hasir.result import Result

PARTS = ("outcomes", "diagnostics", "paths")

_FRAME = struct.Struct("<QI")
"""The length and the CRC-32 of what follows."""
_START = struct.Struct("<QQ")
"""The point's position, and the length of its JSON."""
_SYNC_SECONDS = 1.0
"""A killed process loses nothing. A power cut loses what was written since the last sync."""


@dataclass(frozen=True)
class Entry:
    """What a sweep keeps of one point: its quantities by part, or why it has none."""

    failure: str = ""
    parts: dict[str, Labelled[Any]] = field(default_factory=lambda: {p: Labelled() for p in PARTS})
    axes: dict[str, Axis] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, result: Result) -> "Entry":
        used = (axis for about in result.paths.about.values() for axis in about.axes)
        axes = {name: result.axes[name] for name in used}
        return cls("", {part: getattr(result, part) for part in PARTS}, axes, result.notes)


class Journal:
    """An open journal of ``size`` points; see :func:`open_journal`."""

    def __init__(self, file: FileIO, size: int) -> None:
        self._file = file
        self._offsets = np.zeros(size, dtype=np.int64)
        self._synced = time.monotonic()
        self._end = file.tell()
        while (record := self._read()) and (position := _START.unpack_from(record)[0]) < size:
            self._offsets[position], self._end = self._end, file.tell()
        file.truncate(self._end)

    def __len__(self) -> int:
        return int(np.count_nonzero(self._offsets))

    def __contains__(self, position: int) -> bool:
        return position < self._offsets.size and bool(self._offsets[position])

    def __getitem__(self, position: int) -> Entry:
        self._file.seek(self._offsets[position])
        if not (record := self._read()):
            raise ArchiveError(
                f"{self._file.name} has been damaged; run the sweep again to mend it"
            )
        return _decode(record)

    def add(self, position: int, entry: Entry) -> None:
        record = _encode(position, entry)
        try:
            self._file.seek(self._end)
            _write(self._file, _FRAME.pack(len(record), zlib.crc32(record)) + record)
            self._offsets[position], self._end = self._end, self._file.tell()
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise ArchiveError(f"cannot write {self._file.name}: {cause_of(error)}") from None

    def _read(self) -> bytes | None:
        """The record at the current place, if it is whole."""
        frame = self._file.read(_FRAME.size)
        length, checksum = _FRAME.unpack(frame) if len(frame) == _FRAME.size else (0, 0)
        if not _START.size <= length <= os.fstat(self._file.fileno()).st_size:
            return None
        record = self._file.read(length)
        return record if zlib.crc32(record) == checksum else None


def journal_path(archive: Path) -> Path:
    """Where the points of ``archive`` wait."""
    return archive.with_name(f"{archive.name}.partial")


@contextmanager
def open_journal(path: Path, sweep: str, size: int, *, overwrite: bool) -> Iterator[Journal]:
    """The journal of the sweep whose fingerprint is ``sweep``, with the points it already has.

    It is deleted if the block completes, or if it is empty. That of another sweep is emptied only
    with ``overwrite``.
    """
    heading = f"hasir sweep journal 1 {sweep}\n".encode()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = FileIO(path, "a+")
    except OSError as error:
        raise ArchiveError(f"cannot write {path}: {cause_of(error)}") from None
    with file:
        try:
            _lock(file)
            file.seek(0)
            found = file.read(len(heading))
            if not heading.startswith(found) and not overwrite:
                raise ArchiveError(
                    f"{path} holds an unfinished sweep with other inputs or another version of "
                    "the model; choose another name, or discard it with --overwrite"
                )
            if found != heading:
                file.truncate(0)
                _write(file, heading)
            journal = Journal(file, size)
        except OSError as error:
            raise ArchiveError(f"cannot write {path}: {cause_of(error)}") from None
        is_needed = True
        try:
            yield journal
            is_needed = False
        finally:
            if not (is_needed and len(journal)):
                if sys.platform == "win32":  # elsewhere the lock lasts until the name is gone
                    file.close()
                with suppress(OSError):
                    path.unlink()


def _lock(file: FileIO) -> None:
    """Keep a second process out, where the file system has locks. They end with their process."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ArchiveError(f"another sweep is writing {file.name} right now") from None
        except OSError:
            return


def _write(file: FileIO, data: bytes) -> None:
    while data:
        data = data[file.write(data) :]


def _encode(position: int, entry: Entry) -> bytes:
    parts = entry.parts.items()
    text = json.dumps(
        {
            "failure": entry.failure,
            "notes": entry.notes,
            "axes": {name: (axis.values.tolist(), axis.unit) for name, axis in entry.axes.items()},
            "about": {part: quantities.about for part, quantities in parts},
        },
        default=str,
    ).encode()
    arrays = (quantities[name] for _, quantities in parts for name in quantities.about)
    numbers = b"".join(np.asarray(array, dtype="<f8").tobytes() for array in arrays)
    return _START.pack(position, len(text)) + text + numbers


def _decode(record: bytes) -> Entry:
    end = _START.size + _START.unpack_from(record)[1]
    stored = json.loads(record[_START.size : end])
    axes = {
        name: Axis(name, np.array(values), unit) for name, (values, unit) in stored["axes"].items()
    }
    entry = Entry(stored["failure"], axes=axes, notes=tuple(stored["notes"]))
    for part, quantities in stored["about"].items():
        for name, (label, unit, on) in quantities.items():
            array = np.ndarray([len(axes[axis]) for axis in on], "<f8", record, end)
            entry.parts[part].add(
                name, array if on else array.item(), About(label, unit, tuple(on))
            )
            end += array.nbytes
    return entry
