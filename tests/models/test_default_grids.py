"""A top of the wealth grid that nobody chose is raised where it binds, and one that was is not."""

import pickle
import re

import pytest

import hasir
from hasir.cli import main

QUARTERLY = {"parameters": {"beta": 0.99, "capital_share": 0.36, "tfp": 1}}
CASES = {
    "steady state": ("aiyagari", QUARTERLY, 200),
    "path": ("aiyagari", {"shock.initial_wealth": 10}, 200),
    "heirs": ("hur", {"parameters.heirs": 0.01}, 15_000),
}
SMALL = {"solver.wealth_nodes": 100}


def raised_top(notes):
    (note,) = (note for note in notes if "solver.wealth_max" in note)
    return float(re.search(r" to ([\d,]+)", note)[1].replace(",", ""))


@pytest.mark.parametrize(("model", "changes", "default"), CASES.values(), ids=CASES)
def test_only_the_default_top_is_raised(model, changes, default):
    result = hasir.run(model, SMALL, changes)
    top = raised_top(result.notes)
    assert top > default
    assert result.diagnostics["mass_at_top"] < 1e-6
    assert hasir.run(model, SMALL, changes, {"solver.wealth_max": top}).outcomes == result.outcomes
    assert hasir.run(result.inputs).outcomes == result.outcomes
    for refused in [
        (model, SMALL, changes, {"solver.wealth_max": default}),
        (model, SMALL, changes, {"solver.widen_default_grid": False}),
        (result.inputs, {"solver.wealth_max": default / 2}),
    ]:
        with pytest.raises(hasir.InputError, match=r"wealth_max = \d+ is too low") as error:
            hasir.run(*refused)
        assert str(pickle.loads(pickle.dumps(error.value))) == str(error.value)


def test_a_quarterly_calibration_is_solved_from_an_untouched_scenario_file(tmp_path, capsys):
    assert main(["new", "aiyagari"]) == 0
    (tmp_path / "mine.toml").write_text(capsys.readouterr().out)
    found = hasir.steady_state(tmp_path / "mine.toml", QUARTERLY).outcomes
    assert 0 < found["interest_rate"] < 1 / 0.99 - 1
    assert found["interest_rate"] == pytest.approx(0.36 * found["capital"] ** -0.64 - 0.025)


def test_a_sweep_raises_the_top_where_it_must():
    changes = {"parameters.beta": 0.99, "parameters.tfp": 1} | SMALL
    vary = {"parameters.capital_share": [0.05, 0.36]}
    sweep = hasir.sweep("aiyagari", vary, changes, {"parameters.income_sd": 0.2}, steady=True)
    assert list(sweep.point_notes) == [(1,)]
    again = hasir.steady_state(sweep.inputs, sweep.point([1]))
    assert again.outcomes["capital"] == sweep.outcomes["capital"][1]
