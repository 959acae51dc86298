"""A checksum of a whole archive, kept in a last line that HDF5 ignores.

HDF5's own checksums leave out text and single numbers, and it can crash or hang on damage there.
"""

import os
import zlib
from pathlib import Path
from typing import BinaryIO

_MARK = b"\nhasir crc32 "
_LENGTH = len(_MARK) + 9
_BLOCK = 2**20


def append(path: Path) -> None:
    """Add the line to a finished file."""
    with path.open("rb+") as file:
        file.write(_line(file, path.stat().st_size))


def is_wrong(path: Path) -> bool:
    """Whether the file belies its line. One that another program rewrote has none, and passes."""
    with path.open("rb") as file:
        size = file.seek(-_LENGTH, os.SEEK_END)
        stored = file.read()
        return stored.startswith(_MARK) and stored != _line(file, size)


def _line(file: BinaryIO, size: int) -> bytes:
    """The line for the first ``size`` bytes."""
    file.seek(0)
    checksum = 0
    for start in range(0, size, _BLOCK):
        checksum = zlib.crc32(file.read(min(_BLOCK, size - start)), checksum)
    return b"%b%08x\n" % (_MARK, checksum)
