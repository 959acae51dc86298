"""A checksum of a whole archive, kept in a last line that HDF5 ignores.

HDF5's own checksums leave out text and single numbers, and it can crash or hang on damage there.
"""

import errno
import io
import os
import zlib
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from hasir import interrupts

_MARK = b"\nhasir crc32 "
_LENGTH = len(_MARK) + 9
_WRITING_FLAG = 11
"""The byte in HDF5's superblock, which has a checksum of its own, that marks an open file."""
_PAGE = 2**14
_BLANK_PAGE = zlib.crc32(bytes(_PAGE))


class SignedFile(io.FileIO):
    """A new file for HDF5 to write, whose checksum is that of the bytes that it was handed.

    A sweep can be larger than memory, so only a checksum of each page is kept. Nothing that is
    read back from the disk is used unless it matches. HDF5 crashes if it hears of a failed write,
    so a failure is raised only when the file is closed. Use it with interrupts held.
    """

    def __init__(self, path: Path) -> None:
        self._pages, self._size = array("L"), 0
        self._fault: BaseException | None = None
        super().__init__(path, "w+")

    def write(self, data: Any, /) -> int:
        view = memoryview(data).cast("B")
        with self._deferred():
            if self._fault is None:
                self._put(self.tell(), view)
        return len(view)

    def truncate(self, size: int | None = None, /) -> int:
        size = self.tell() if size is None else size
        with self._deferred():
            if self._fault is None:
                self._put(min(size, self._size), memoryview(bytes(abs(size - self._size))))
                self._size = super().truncate(size)
        return size

    def sign(self) -> None:
        """Add the checksum's line to the finished file."""
        if self._fault is None:
            checksum = 0
            for start in range(0, self._size, _PAGE):
                checksum = zlib.crc32(self._page(start)[: self._size - start], checksum)
                interrupts.deliver()
            self._put(self._size, memoryview(_line(checksum)))

    def close(self) -> None:
        super().close()
        fault, self._fault = self._fault, None
        if fault:
            raise fault

    def _put(self, at: int, data: memoryview) -> None:
        end = at + len(data)
        for start in range(at - at % _PAGE, end, _PAGE):
            self._pages.extend([_BLANK_PAGE] * (start // _PAGE + 1 - len(self._pages)))
            low, high = max(at, start), min(end, start + _PAGE)
            page = bytearray(_PAGE) if high - low == _PAGE else self._page(start)
            page[low - start : high - start] = data[low - at : high - at]
            self._pages[start // _PAGE] = zlib.crc32(page)
        self.seek(at)
        while data:
            data = data[super().write(data) :]
        self._size = max(self._size, end)

    def _page(self, start: int) -> bytearray:
        """A page as it was written, filled up with zeros."""
        page = bytearray(_PAGE)
        self.seek(start)
        self.readinto(page)
        if zlib.crc32(page) != self._pages[start // _PAGE]:
            raise OSError(errno.EIO, "the disk does not hold what was written")
        return page

    @contextmanager
    def _deferred(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._fault = error.with_traceback(None)


def is_wrong(file: BinaryIO) -> bool:
    """Whether the file belies its line.

    One that another program rewrote has none, and passes. So does one that is open for writing.
    """
    file.seek(_WRITING_FLAG)
    is_being_written = file.read(1) == b"\1"
    size = file.seek(-_LENGTH, os.SEEK_END)
    stored = file.read()
    if is_being_written or not stored.startswith(_MARK):
        return False
    checksum = file.seek(0)
    for start in range(0, size, _PAGE):
        checksum = zlib.crc32(file.read(min(_PAGE, size - start)), checksum)
    return stored != _line(checksum)


def _line(checksum: int) -> bytes:
    return b"%b%08x\n" % (_MARK, checksum)
