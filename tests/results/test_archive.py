"""Archives hold everything, open without hasir, and are never half written or replaced."""

import errno
import os
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import hasir
from hasir import ArchiveError


@pytest.fixture
def archive(make_result, tmp_path):
    return make_result().save(tmp_path / "base.h5")


def assert_same(read, saved):
    for field in ("scenario", "model", "kind", "inputs", "notes", "charts", "versions"):
        assert getattr(read, field) == getattr(saved, field)
    for part in ("outcomes", "paths", "diagnostics", "details"):
        assert list(getattr(read, part).about.items()) == list(getattr(saved, part).about.items())
        np.testing.assert_equal(dict(getattr(read, part)), dict(getattr(saved, part)))
    np.testing.assert_equal(
        {name: (axis.values, axis.unit) for name, axis in read.axes.items()},
        {name: (axis.values, axis.unit) for name, axis in saved.axes.items()},
    )


@settings(max_examples=20)
@given(st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0")))
def test_a_result_comes_back_whole_under_any_name(make_result, tmp_path, name):
    saved = make_result(name)
    assert_same(hasir.load(saved.save(tmp_path / "any.h5", overwrite=True)), saved)


def test_many_results_keep_their_order(make_result, tmp_path):
    saved = hasir.Comparison(make_result(str(-size), size) for size in range(12))
    read = hasir.load(saved.save(tmp_path / "many.h5"))
    assert read.names == saved.names
    assert_same(read["-11"], saved[11])


def test_plain_h5py_finds_labels_units_and_axes(archive):
    with h5py.File(archive) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("hasir", 1)
        hours = file["results/0/paths/hours"]
        assert hours.attrs["units"] == "hours a week"
        assert hours.dims[0][0].attrs["units"] == "days since 2020-03-27"
        assert hours.dims[1][0].asstr()[:].tolist() == ["young", "old"]


def test_plain_xarray_selects_by_date_and_group(archive, make_result):
    with xarray.open_dataset(archive, group="results/0/paths", engine="h5netcdf") as paths:
        found = paths["hours"].sel(time="2020-04-10", age="young").item()
    assert found == make_result().paths["hours"][1, 0]
    with xarray.open_datatree(archive, engine="h5netcdf") as tree:
        assert tree["results/0/details/contacts"].dims == ("age", "age_2")


def test_an_existing_file_is_replaced_only_on_request(archive, make_result):
    with pytest.raises(ArchiveError, match="already exists"):
        make_result("other").save(archive)
    assert hasir.load(archive).scenario == "base"
    assert hasir.load(make_result("other").save(archive, overwrite=True)).scenario == "other"


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "full"), ArchiveError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_write_that_fails_leaves_the_earlier_archive(
    archive, make_result, monkeypatch, fault, raised
):
    def fail(descriptor):
        raise fault

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        make_result("other").save(archive, overwrite=True)
    assert list(archive.parent.iterdir()) == [archive]
    assert hasir.load(archive).scenario == "base"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_disk_that_fills_midway_gets_a_clear_error(archive):
    script = (
        "import resource, signal, sys, hasir\n"
        "result = hasir.load(sys.argv[1])\n"
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
        "for room in range(20_000, -1, -2500):\n"
        "    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))\n"
        "    try:\n"
        "        result.save(sys.argv[1], overwrite=True)\n"
        "    except hasir.ArchiveError as error:\n"
        "        print(error)"
    )
    ended = subprocess.run([sys.executable, "-c", script, archive], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")
    assert ended.stdout.count("too large") == 9
    assert list(archive.parent.iterdir()) == [archive]
    assert hasir.load(archive).scenario == "base"


@settings(max_examples=40)
@given(st.floats(0, 0.99), st.booleans())
def test_a_flipped_bit_or_a_lost_tail_is_noticed(archive, place, is_cut):
    data = bytearray(archive.read_bytes())
    at = int(place * len(data))
    data[at] ^= 4
    damaged = archive.with_name("damaged.h5")
    damaged.write_bytes(data[:at] if is_cut else data)
    with pytest.raises(ArchiveError, match=r"damaged or incomplete|not a hasir archive"):
        hasir.load(damaged)


def test_a_remark_that_another_program_adds_does_no_harm(archive):
    with h5py.File(archive, "r+") as file:
        file.attrs["remark"] = "for the referee"
    assert hasir.load(archive).scenario == "base"


@pytest.mark.parametrize(
    ("attribute", "value", "words"),
    [
        ("format", "other", "not a hasir archive"),
        ("format_version", 99, "version 99, from a newer hasir"),
        ("kind", "movie", "needs a newer hasir"),
    ],
)
def test_a_foreign_or_newer_file_is_refused(archive, attribute, value, words):
    with h5py.File(archive, "r+") as file:
        file.attrs[attribute] = value
    with pytest.raises(ArchiveError, match=words):
        hasir.load(archive)


def test_a_link_to_another_file_is_not_followed(archive):
    other = shutil.copy(archive, archive.with_name("other.h5"))
    with h5py.File(archive, "r+") as file:
        file["results/1"] = h5py.ExternalLink(other, "results/0")
    with pytest.raises(ArchiveError, match="is a link"):
        hasir.load(archive)


@pytest.mark.parametrize(("name", "words"), [("none.h5", "No such file"), ("", "not a plain")])
def test_what_is_no_file_is_refused(tmp_path, name, words):
    with pytest.raises(ArchiveError, match=words):
        hasir.load(tmp_path / name)
