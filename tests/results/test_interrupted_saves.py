"""Whatever stops a save, the path holds the old archive or the whole new one."""

import errno
import io
import os
import signal
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hasir
from hasir.results import checksum, files
from hasir.results.files import LockedError, locked


@pytest.fixture
def archive(make_result, tmp_path):
    return make_result("old").save(tmp_path / "base.h5")


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize(
    ("number", "raised"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_a_signal_at_any_write_of_hdf5_stops_the_save(
    archive, make_result, monkeypatch, number, raised
):
    """HDF5 makes many of its writes while h5py frees an object, where no exception gets out."""
    new, write, calls, stop_at = make_result("new", 2), checksum.SignedFile.write, count(), -1

    def interrupted(file, data):
        if next(calls) == stop_at:
            signal.raise_signal(number)
        return write(file, data)

    monkeypatch.setattr(checksum.SignedFile, "write", interrupted)
    new.save(archive.with_name("counted.h5")).unlink()
    writes, before = next(calls), archive.read_bytes()
    handler = signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        for stop_at in range(0, writes, 3):  # noqa: B007
            calls = count()
            with pytest.raises(raised):
                new.save(archive, overwrite=True)
            assert archive.read_bytes() == before
    finally:
        signal.signal(signal.SIGTERM, handler)
    assert writes > 30
    assert names(archive.parent) == ["base.h5"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_checksum_does_not_vouch_for_what_the_disk_changed(archive, make_result, monkeypatch):
    sign = checksum.SignedFile.sign

    def after_a_lost_write(file):
        with io.FileIO(file.name, "r+") as other:
            other.seek(5000)
            other.write(b"not this")
        sign(file)

    monkeypatch.setattr(checksum.SignedFile, "sign", after_a_lost_write)
    with pytest.raises(hasir.ArchiveError, match="cannot write"):
        make_result("new").save(archive, overwrite=True)
    assert hasir.load(archive).scenario == "old"


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(0, 70_000), st.integers(0, 40_000), st.booleans()), max_size=8)
)
def test_the_checksum_follows_any_writes_and_truncations(tmp_path, steps):
    expected = bytearray()
    with checksum.SignedFile(tmp_path / "any") as file:
        for step, (at, length, truncates) in enumerate(steps):
            expected += bytes(max(at - len(expected), 0))
            if truncates:
                file.truncate(at)
                del expected[at:]
            else:
                file.seek(at)
                expected[at : at + length + 1] = data = bytes([step + 1]) * (length + 1)
                file.write(data)
        file.sign()
    line = b"\nhasir crc32 %08x\n" % zlib.crc32(expected)
    assert (tmp_path / "any").read_bytes() == expected + line


def test_the_next_write_clears_what_a_killed_one_left_and_spares_a_living_one(archive, make_result):
    script = (
        "import os, sys, hasir\n"
        "os.fsync = lambda _: print(flush=True) or input()\n"
        "hasir.load(sys.argv[1]).save(sys.argv[1], overwrite=True)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, archive], **pipes) as writer:
        writer.stdout.readline()
        make_result().save(archive.with_name("second.h5"))
        drafts = list(archive.parent.glob(".hasir-*.part"))
        writer.kill()
    assert len(drafts) == 1
    assert hasir.load(archive).scenario == "old"
    make_result().save(archive.with_name("third.h5"))
    assert names(archive.parent) == ["base.h5", "second.h5", "third.h5"]


def test_without_hard_links_a_name_is_never_empty_nor_taken_twice(tmp_path, monkeypatch):
    def no_links(*_):
        raise OSError(errno.EPERM, "")

    def write(text):
        try:
            return files.write_text(tmp_path / "one.txt", text).read_text()
        except files.NameTakenError:
            return None

    monkeypatch.setattr(os, "link", no_links)
    monkeypatch.delattr(type(tmp_path).__base__, "touch")
    with ThreadPoolExecutor(6) as threads:
        winners = list(filter(None, threads.map(write, "abcdef")))
    assert winners == [(tmp_path / "one.txt").read_text()]
    assert names(tmp_path) == ["one.txt"]


@pytest.mark.parametrize("refusal", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_that_refuses_locks_still_keeps_a_second_writer_out(
    tmp_path, monkeypatch, refusal
):
    def refuse(*_):
        raise OSError(refusal, "")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with locked(tmp_path / "a"), pytest.raises(LockedError), locked(tmp_path / "a"):
        pass
    files.write_text(tmp_path / "a", "text")
    assert names(tmp_path) == ["a"]
