"""Archives that releases wrote, which every later one must open. Never regenerate them."""

from pathlib import Path

import pytest

import hasir
from hasir.cli import main

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_results_in_format_1(ert):
    own, planner, at_rest = hasir.load(FIXTURES / "format-1" / "results.h5")
    assert own.outcomes["deaths_pct"] == 0.24473717682247437
    assert hasir.run(own.inputs).paths["hours"] == pytest.approx(own.paths["hours"])
    assert planner.details.about["distribution"].axes == ("time", "health", "group")
    assert planner.details["distribution"].sum((1, 2)) == pytest.approx(1)
    assert hasir.run(planner.inputs).outcomes["loss_pct"] == pytest.approx(5.8981, abs=1e-3)
    assert planner.plot("herd-immunity").axes
    assert (at_rest.kind, at_rest.outcomes["output"]) == ("steady_state", 0.85)


def test_a_calibration_in_format_1():
    fit = hasir.load(FIXTURES / "format-1" / "calibration.h5")
    assert fit.parameters == {"parameters.fatality": 0.008146917514358289}
    assert fit.targets["peak_infected_pct"].model == fit.result.outcomes["peak_infected_pct"]
    assert fit.series["deaths"].model == pytest.approx(1e6 * fit.result.paths["dead"])
    assert str(fit.series["deaths"].time.dates[-1]) == "2021-02-21"


@pytest.mark.parametrize("command", ["show", "export", "plot"])
@pytest.mark.parametrize(
    "archive", sorted(FIXTURES.glob("format-*/*.h5")), ids=lambda at: f"{at.parent.name}/{at.name}"
)
def test_the_commands_read_every_stored_archive(archive, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main([command, str(archive)]) == 0
