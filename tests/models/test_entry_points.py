"""A model that another package installs is found by its name alone."""

import pytest

import hasir
from hasir.models.registry import model_names


@pytest.fixture
def installed(tmp_path, monkeypatch, checkout):
    source = (checkout / "transitions" / "ert.py").read_text(encoding="utf-8")
    (tmp_path / "plugged.py").write_text(source.replace('"ert"', '"plugged"'), encoding="utf-8")
    record = tmp_path / "plugged-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: plugged\nVersion: 1\n")
    entries = "[hasir.models]\nplugged = plugged:Ert\nbroken = absent:Model\n"
    (record / "entry_points.txt").write_text(entries)
    monkeypatch.syspath_prepend(tmp_path)


def test_an_installed_model_is_listed_and_runs(installed, ert):
    assert "plugged" in model_names()
    assert hasir.run("plugged").outcomes == hasir.run(ert).outcomes


def test_one_that_cannot_be_imported_is_named(installed):
    with pytest.raises(hasir.InputError, match="'broken' fails to load: ModuleNotFoundError"):
        hasir.run("broken")
