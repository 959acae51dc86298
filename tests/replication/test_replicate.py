"""The replication report, recomputed and held against the one that is committed."""

import csv
import json
from functools import cache

import pytest

import hasir
from hasir.cli import main

PAPERS = ["hur", "brotherhood", "glover", "acemoglu"]
replication = cache(hasir.replicate)


@pytest.mark.parametrize("model", PAPERS)
def test_every_verdict_is_as_reported_and_every_difference_has_a_reason(model, checkout):
    cells = replication(model).cells[model]
    with (checkout / "results" / "replication" / f"{model}.csv").open(encoding="utf-8") as file:
        reported = list(csv.DictReader(file))
    changed = [
        cell
        for cell, line in zip(cells, reported, strict=True)
        if (cell.verdict, cell.published) != (line["verdict"], float(line["published"]))
        or cell.ours != pytest.approx(float(line["ours"]), rel=1e-3, abs=cell.tolerance / 4)
    ]
    assert changed == []
    assert [cell for cell in cells if cell.verdict != "matches" and not cell.reason] == []


def test_the_command_writes_a_report_with_every_cell_and_figure(tmp_path, capsys):
    assert main(["replicate", "glover", "--json", "--out", str(tmp_path)]) == 0
    printed = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    page = (tmp_path / "glover.md").read_text(encoding="utf-8")
    for verdict in ("matches", "differs", "inferred"):
        assert page.count(f"| {verdict}") == sum(cell["verdict"] == verdict for cell in printed)
    figures = [path.name for path in tmp_path.glob("*.png")]
    assert figures
    assert all(f"({name})" in page for name in figures)


def test_a_folder_with_other_files_is_left_alone(tmp_path, capsys):
    (tmp_path / "README.md").write_text("Mine")
    assert main(["replicate", "glover", "--out", str(tmp_path)]) == 2
    assert "holds other files" in capsys.readouterr().err
    assert (tmp_path / "README.md").read_text() == "Mine"


@pytest.mark.parametrize(
    ("model", "message"), [("aiyagari", "no published tables"), ("glovr", "did you mean 'glover'")]
)
def test_a_model_without_tables_is_refused(model, message):
    with pytest.raises(hasir.InputError, match=message):
        hasir.replicate(model)
