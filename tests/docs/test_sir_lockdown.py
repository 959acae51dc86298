"""The example of a user's own planner, against an optimiser that never sees its costates."""

import json

import numpy as np
import pytest
from scipy.optimize import minimize

import hasir
from hasir.cli import main
from hasir.models.registry import load_model_file


@pytest.fixture
def file(checkout, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return checkout / "transitions" / "sir_lockdown.py"


def cost(lockdowns, value_of_life):
    """The example's objective, written again for many paths at once."""
    s, i, total = 0.99, 0.01, 0.0
    for lockdown in lockdowns:
        total += lockdown / 52 + value_of_life * 0.4 * i * (0.005 + 0.1 * i)
        new = 0.9 * (1 - lockdown) ** 2 * s * i
        s, i = s - new, 0.6 * i + new
    return 100 * total


def slsqp(start, value_of_life):
    """SciPy's optimum, on complex-step derivatives of ``cost``."""

    def gradient(path, value):
        return cost(path[:, None] + 1e-20j * np.eye(78), value).imag / 1e-20

    settings = {"bounds": [(0, 0.7)] * 78, "tol": 1e-12, "options": {"maxiter": 1000}}
    return minimize(cost, start, value_of_life, "SLSQP", gradient, **settings)


@pytest.mark.parametrize("value_of_life", [20, 50])
def test_the_optimum_agrees_with_slsqp(file, value_of_life):
    peer = slsqp(np.full(78, 0.3), value_of_life)
    result = hasir.run(load_model_file(file)[0], {"optimize.value_of_life": value_of_life})
    ours = result.outcomes["loss_pct"] + value_of_life * result.outcomes["deaths_pct"]
    assert ours == pytest.approx(peer.fun, rel=1e-8)
    assert result.paths["lockdown"] == pytest.approx(peer.x, abs=1e-3)
    assert peer.x.max() > 0.1


def test_waiting_for_the_vaccine_ends_at_one_of_several_nearly_equal_local_optima(file):
    path = hasir.run(load_model_file(file)[0], {"optimize.value_of_life": 100}).paths["lockdown"]
    assert slsqp(path, 100).fun == pytest.approx(cost(path, 100), rel=1e-10)
    assert slsqp(0 * path, 100).fun == pytest.approx(cost(path, 100), rel=1e-4)


@pytest.mark.parametrize(
    ("right", "wrong", "measure"),
    [
        ("2 * p.congestion", "p.congestion", "deaths"),
        ("costate_s += harm", "costate_s -= harm", "deaths"),
        ('weights["loss"] / 52', 'weights["loss"] / 50', "loss"),
    ],
)
def test_a_slip_in_the_costates_is_named(file, right, wrong, measure, tmp_path, capsys):
    slipped = tmp_path / "slipped.py"
    slipped.write_text(file.read_text("utf-8").replace(right, wrong), "utf-8")
    assert main(["run", "sir_lockdown/optimal", "--model-file", str(slipped)]) == 2
    message = " ".join(capsys.readouterr().err.split())
    assert f"the costates of SirLockdown are wrong: the gradient of '{measure}'" in message


def test_it_is_listed_and_its_new_file_runs(file, tmp_path, capsys):
    def command(*words):
        assert main([*words, "--model-file", str(file)]) == 0
        return capsys.readouterr().out

    assert "sir_lockdown/optimal" in command("list", "sir_lockdown")
    (tmp_path / "mine.toml").write_text(command("new", "sir_lockdown/optimal"), "utf-8")
    outcomes = json.loads(command("run", str(tmp_path / "mine.toml"), "--json"))["outcomes"]
    assert outcomes == pytest.approx(dict(hasir.run("sir_lockdown/optimal").outcomes))


def test_it_is_swept_searched_and_calibrated(file):
    model = load_model_file(file)[0]
    sweep = hasir.sweep(model, {"optimize.value_of_life": [0, 20, 100]}, workers=1)
    assert (np.diff(sweep.outcomes["deaths_pct"]) < 0).all()

    search = {"minimize": "loss_pct", "bounds": {"policy.lockdown": [0, 0.7]}}
    best = hasir.run(model, {"optimize": search | {"at_most": {"deaths_pct": 0.5}}}, workers=1)
    assert best.outcomes["deaths_pct"] == pytest.approx(0.5, rel=1e-3)

    deaths = hasir.run(model, {"parameters.transmission": 0.7}).outcomes["deaths_pct"]
    fit = hasir.calibrate(
        {
            "model": "sir_lockdown",
            "free": {"parameters.transmission": [0.5, 1]},
            "targets": {"deaths_pct": deaths},
        }
    )
    assert fit.parameters["parameters.transmission"] == pytest.approx(0.7, rel=1e-5)
