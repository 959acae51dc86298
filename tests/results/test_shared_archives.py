"""An archive opens, whole, while other programs have it open and after users have added to it."""

import shutil
from dataclasses import asdict

import h5py
import numpy as np
import pytest
import xarray

import hasir
from hasir.cli.archives import load_all, records_of

KINDS = ["results", "sweep", "calibration"]


@pytest.fixture(params=KINDS)
def archive(request, checkout, tmp_path):
    return shutil.copyfile(
        checkout / f"tests/fixtures/format-1/{request.param}.h5", tmp_path / "a.h5"
    )


def contents(path):
    (stored,) = load_all([path])
    results = (
        stored if isinstance(stored, hasir.Comparison) else [getattr(stored, "result", stored)]
    )
    return [
        list(records_of(stored)),
        [(dict(each.paths), each.paths.about) for each in results],
        [{name: asdict(axis) for name, axis in each.axes.items()} for each in results],
        {name: series.data for name, series in getattr(stored, "series", {}).items()},
    ]


@pytest.mark.parametrize(
    "opener",
    [
        lambda path: h5py.File(path, "r"),
        lambda path: h5py.File(path, "r+"),
        lambda path: h5py.File(path, "r", locking=False),
        lambda path: xarray.open_dataset(path, engine="h5netcdf"),
    ],
)
def test_an_archive_that_is_open_loads(archive, opener):
    saved = contents(archive)
    with opener(archive):
        np.testing.assert_equal(contents(archive), saved)


def additions(file):
    """Add to every group all that a user might, and yield after each kind."""
    groups = [file]
    file.visititems(lambda _, node: groups.append(node) if isinstance(node, h5py.Group) else None)
    for group in groups:
        originals = dict(group.items())
        group["number"], group["array"], group["remark"] = 1.5, np.arange(7.0), "text"
        group["array"].attrs.update(long_name="Mine", units="people")
        group["remark"].attrs.update(long_name="Mine", units="")
        group.create_dataset("roomy", (10**6, 10**6), "f8", chunks=(10, 10))
        group.create_group("99")
        for name, node in originals.items():
            group[f"0 soft {name}"], group[f"0 hard {name}"] = h5py.SoftLink(node.name), node
        group["dangling"], group["circle"] = h5py.SoftLink("/nowhere"), h5py.SoftLink("/")
        yield


def test_what_a_user_adds_is_passed_over(archive):
    saved = contents(archive)
    with h5py.File(archive, "r+") as file:
        for _ in additions(file):
            np.testing.assert_equal(contents(archive), saved)
    np.testing.assert_equal(contents(archive), saved)


@pytest.mark.parametrize("archive", ["sweep"], indirect=True)
def test_a_scaled_copy_does_not_take_the_place_of_its_original(archive):
    saved = contents(archive)
    with h5py.File(archive, "r+") as file:
        for name in ("first_price", "paths/price"):
            file.copy(name, f"{name}_in_cents")
            file[f"{name}_in_cents"][...] *= 100
    np.testing.assert_equal(contents(archive), saved)


def test_a_variable_that_xarray_appends_is_passed_over(make_result, tmp_path):
    archive = make_result().save(tmp_path / "a.h5")
    saved, where = contents(archive), {"group": "results/0/paths", "engine": "h5netcdf"}
    xarray.Dataset({"mine": ("row", [1.0, 2.0])}).to_netcdf(archive, mode="a", **where)
    np.testing.assert_equal(contents(archive), saved)


def test_a_path_that_no_longer_fits_its_axes_is_left_out_aloud(make_result, tmp_path):
    archive = make_result().save(tmp_path / "a.h5")
    with h5py.File(archive, "r+") as file:
        paths = file["results/0/paths"]
        paths["new_deaths"] = np.diff(paths["dead"])
        paths["new_deaths"].attrs.update(
            {n: paths["dead"].attrs[n] for n in ("long_name", "units", "axes")}
        )
    with pytest.warns(hasir.HasirWarning, match="new_deaths does not fit"):
        assert list(hasir.load(archive).paths) == list(make_result().paths)


@pytest.mark.parametrize("archive", ["sweep"], indirect=True)
def test_a_slip_of_the_reader_is_not_called_damage(archive):
    with pytest.raises(hasir.ArchiveError, match=r"^the path 'price' has no part \(99,\)"):
        hasir.load(archive).paths.read("price", (99,))


@pytest.mark.parametrize("archive", ["results"], indirect=True)
def test_data_kept_in_another_file_is_refused(archive):
    with h5py.File(archive, "r+") as file:
        layout = h5py.VirtualLayout((1,), "f8")
        layout[:] = h5py.VirtualSource("other.h5", "data", (1,))
        file.create_virtual_dataset("borrowed", layout)
    with pytest.raises(hasir.ArchiveError, match="'borrowed' is a link to another file"):
        hasir.load(archive)
