"""Searches on a model whose optima are known in closed form."""

import json
import math
from itertools import product
from typing import Literal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hasir
from hasir import key
from hasir.cli import main

UNIT = {"policy.x": [0, 1], "policy.y": [0, 1]}


class Parameters(hasir.Table):
    peak: tuple[float, float] = key((0.37, 0.81), "Where hill is highest")
    weight: float = key(2.0, "The weight of y in gain")
    fails_above: float = key(2.0, "There is no equilibrium at a higher x")


class Policy(hasir.Table):
    x: float = key(0.0, "An instrument", unit="dollars", ge=0, le=1)
    y: float = key(0.0, "Another", ge=0, le=1)
    teams: int = key(0, "A count", ge=0, le=1000)
    beds: int = key(0, "Another count", ge=0, le=1000)
    plan: Literal["low", "high"] = key("low", "A choice")
    path: tuple[tuple[float, ...], tuple[float, ...]] = key(
        ((0.0,) * 4,) * 2, "A level by age and quarter", groups=("young", "old")
    )


IDEAL_PATH = np.array([[0.1, 0.25, 0.6, 1.3], [0.9, -0.2, 0.45, 0.33]])


class Landscape(hasir.Model):
    """People take up half of x and copy half of what others do, so take-up is x in equilibrium."""

    name = "landscape"
    parameters: Parameters
    policy: Policy

    def unknowns(self):
        return {"take_up": hasir.Unknown(np.zeros(1))}

    def backward(self, beliefs):
        if self.policy.x > self.parameters.fails_above:
            raise hasir.ConvergenceError("The transition", "x is too high")
        return (self.policy.x + beliefs["take_up"]) / 2

    def forward(self, beliefs, plans):
        return {"take_up": plans}

    def report(self, solution):
        p, policy = self.parameters, self.policy
        x, y, teams = solution.paths["take_up"][0], policy.y, policy.teams
        radius = math.hypot(x, y)
        outcomes = {
            "hill": -((x - p.peak[0]) ** 2) - (y - p.peak[1]) ** 2 - (x - p.peak[0]) ** 4,
            "gain": x + p.weight * y,
            "radius": radius,
            "support_pct": 100 - 10 * math.ceil(20 * max(radius - 0.9, 0)),
            "two_hills": max(1 - 3 * (x - 0.25) ** 2, 1.1 - 150 * (x - 0.87) ** 2),
            "mixed": (policy.plan == "high") - (teams - 137) ** 2 / 1e4 - (x - teams / 500) ** 2,
            "care": math.sqrt(teams * policy.beds),
            "bill": 3 * teams + 2 * policy.beds,
            "fit": -((np.array(policy.path) - IDEAL_PATH) ** 2).sum(),
            "per_dollar": y / x if x > 0.01 else None,
        }
        report = hasir.Report(hasir.Axis.periods(1))
        report.path("take_up", solution.paths["take_up"], "Take-up")
        for name, value in outcomes.items():
            report.outcome(name, value, name.capitalize())
        return report


def best(changes=None, *, workers=1, **optimize):
    return hasir.run(Landscape, changes, {"optimize": optimize}, workers=workers)


def chosen(result, *names):
    return [result.inputs["policy"][name] for name in names]


def test_the_top_of_a_hill_between_grid_points():
    result = best(maximize="hill", bounds=UNIT, grid_points=3)
    assert chosen(result, "x", "y") == pytest.approx([0.37, 0.81], abs=1e-3)
    assert [result.outcomes["best_x"], result.outcomes["best_y"]] == chosen(result, "x", "y")
    assert [result.outcomes["grid_x"], result.outcomes["grid_y"]] == [0.5, 1]


def test_an_optimum_at_a_bound_is_exactly_there():
    result = best({"parameters.peak": [-1, 0.4]}, maximize="hill", bounds=UNIT, grid_points=3)
    assert chosen(result, "x", "y") == [0, pytest.approx(0.4, abs=1e-3)]


def test_a_binding_limit_is_met_and_followed():
    result = best(maximize="gain", at_most={"radius": 0.9}, bounds=UNIT, grid_points=3)
    assert result.outcomes["radius"] <= 0.9
    assert result.outcomes["gain"] == pytest.approx(0.9 * math.sqrt(5), abs=1e-5)


def test_the_least_cost_of_a_floor():
    result = best(minimize="radius", at_least={"gain": 1.3}, bounds=UNIT, grid_points=3)
    assert result.outcomes["gain"] >= 1.3
    assert result.outcomes["radius"] == pytest.approx(1.3 / math.sqrt(5), abs=1e-5)


@pytest.mark.parametrize("weight", [0.3, 1.0, 2.0, 7.0])
def test_a_limit_with_no_slope_is_followed(weight):
    """Support is 100 inside a circle and falls in steps outside, like unanimity."""
    result = best(
        {"parameters.weight": weight},
        maximize="gain",
        at_least={"support_pct": 100},
        bounds=UNIT,
        grid_points=4,
        refine_trials=200,
    )
    assert result.outcomes["support_pct"] == 100
    assert result.outcomes["gain"] == pytest.approx(0.9 * math.hypot(1, weight), rel=1e-3)


def test_a_higher_hill_that_the_grid_ranks_second():
    result = best(maximize="two_hills", bounds={"policy.x": [0, 1]}, grid_points=11)
    assert result.outcomes["grid_x"] in (0.2, 0.3)
    assert chosen(result, "x") == pytest.approx([0.87], abs=1e-3)


def test_real_whole_and_listed_keys_together():
    result = best(
        maximize="mixed",
        bounds={"policy.x": [0, 1], "policy.teams": [0, 1000]},
        choices={"policy.plan": ["low", "high"]},
        grid_points=3,
    )
    assert chosen(result, "x", "teams", "plan") == [pytest.approx(0.274, abs=5e-3), 137, "high"]
    assert result.outcomes["mixed"] == pytest.approx(1, abs=1e-5)
    assert any("policy.plan = high" in note for note in result.notes)


def test_whole_numbers_within_a_budget_against_brute_force():
    bounds = {"policy.teams": [0, 40], "policy.beds": [0, 40]}
    result = best(maximize="care", at_most={"bill": 103}, bounds=bounds, grid_points=3)
    most = max(a * b for a, b in product(range(41), repeat=2) if 3 * a + 2 * b <= 103)
    assert result.outcomes["bill"] <= 103
    assert result.outcomes["care"] == pytest.approx(math.sqrt(most), rel=0.01)


def test_a_path_by_group_and_period():
    bounds = {f"policy.path.{age}.{at}": [0, 1] for age in ("young", "old") for at in range(4)}
    result = best(maximize="fit", bounds=bounds)
    np.testing.assert_allclose(chosen(result, "path")[0], IDEAL_PATH.clip(0, 1), atol=1e-3)
    assert result.outcomes["best_path_old_2"] == pytest.approx(0.45, abs=1e-3)


@settings(max_examples=12)
@given(
    peak=st.tuples(st.floats(-0.5, 1.5), st.floats(-0.5, 1.5)),
    radius=st.floats(0.01, 1.5),
    count=st.integers(2, 5),
    allowance=st.sampled_from([0, 1, 7, 60]),
)
@pytest.mark.filterwarnings("ignore:Refinement was cut short")
def test_the_optimum_is_never_worse_than_the_grid(peak, radius, count, allowance):
    changes = {"parameters.peak": peak}
    grid = [
        hasir.run(Landscape, changes, {"policy.x": x, "policy.y": y}).outcomes
        for x, y in product(np.linspace(0, 1, count), repeat=2)
    ]
    result = best(
        changes,
        maximize="hill",
        at_most={"radius": radius},
        bounds=UNIT,
        grid_points=count,
        refine_trials=allowance,
    )
    allowed = [point["hill"] for point in grid if point["radius"] <= radius]
    assert result.outcomes["hill"] >= max(allowed) - 1e-12
    assert result.outcomes["radius"] <= radius * (1 + 1e-11)
    assert result.diagnostics["trials"] <= count**2 + allowance


def test_a_search_cut_short_says_so():
    with pytest.warns(hasir.HasirWarning, match="refine_trials = 2"):
        best(maximize="hill", bounds=UNIT, grid_points=3, refine_trials=2)


def test_failed_trials_are_passed_over_and_counted():
    with pytest.warns(hasir.HasirWarning, match="trials failed.*x is too high"):
        result = best({"parameters.fails_above": 0.7}, maximize="gain", bounds=UNIT, grid_points=3)
    assert chosen(result, "x", "y") == [pytest.approx(0.7, abs=2e-3), 1]
    assert result.diagnostics["failed_trials"] >= 3


def test_a_comparison_that_fails_does_not_cost_the_search():
    with pytest.warns(hasir.HasirWarning, match="'Doomed', is left out.*x is too high"):
        result = best(
            maximize="gain",
            bounds=UNIT,
            grid_points=2,
            compare={"Doomed": {"parameters.fails_above": 0}},
        )
    assert chosen(result, "x", "y") == [1, 1]


def test_a_search_in_which_every_trial_fails():
    with pytest.raises(hasir.ConvergenceError, match="x is too high"):
        best({"parameters.fails_above": -1}, maximize="gain", bounds=UNIT, grid_points=2)


def test_trials_without_the_outcome_cannot_win():
    bounds = {"policy.x": [0, 1], "policy.y": [0.5, 1]}
    result = best(minimize="per_dollar", bounds=bounds, grid_points=3)
    assert chosen(result, "x", "y") == [1, 0.5]
    assert result.plot("search-x-y").axes


def test_a_limit_that_cannot_be_met_gives_the_closest_value():
    with pytest.raises(hasir.UnattainableError, match=r"at_least\.hill = 0\.5") as error:
        best(maximize="gain", at_least={"hill": 0.5}, bounds=UNIT, grid_points=3)
    assert error.value.closest == pytest.approx(0, abs=1e-5)


def test_a_limit_that_no_grid_point_meets():
    result = best(maximize="gain", at_least={"hill": -0.0025}, bounds=UNIT, grid_points=3)
    assert result.outcomes["gain"] == pytest.approx(1.99 + 0.05 * math.sqrt(5), abs=1e-4)
    assert "grid_x" not in result.outcomes


def test_other_goals_and_named_policies_are_reported():
    result = best(
        maximize="hill",
        bounds=UNIT,
        grid_points=5,
        also_maximize="gain",
        also_minimize=["radius"],
        compare={"Corner": {"policy": {"x": 0.6, "y": 0.8}}},
    )
    assert result.outcomes["highest_gain_gain"] == pytest.approx(3)
    assert result.outcomes["lowest_radius_y"] == 0
    assert any("Corner" in note and "gain = 2.2" in note for note in result.notes)
    x, y = (result.axes[name].values for name in UNIT)
    np.testing.assert_allclose(result.paths["gain_by_x_y"], x[:, None] + 2 * y, atol=1e-7)
    tried = result.paths["trial_policy_x"] + 2 * result.paths["trial_policy_y"]
    np.testing.assert_allclose(result.paths["trial_gain"], tried, atol=1e-7)


def test_workers_and_a_stored_search_take_the_same_course(tmp_path):
    search = {"maximize": "gain", "at_most": {"radius": 0.9}, "bounds": UNIT, "grid_points": 3}
    serial = best(**search)
    stored = hasir.load(serial.save(tmp_path / "search.h5"))
    for again in (best(workers=2, **search), hasir.run(stored.inputs)):
        assert again.outcomes == serial.outcomes
        assert again.diagnostics == serial.diagnostics


def test_a_sweep_of_searches_traces_a_frontier():
    optimize = {"maximize": "gain", "at_most": {"radius": 1}, "bounds": UNIT, "grid_points": 2}
    radii = [0.3, 0.6]
    sweep = hasir.sweep(Landscape, {"optimize.at_most.radius": radii}, {"optimize": optimize})
    np.testing.assert_allclose(sweep.outcomes["gain"], np.multiply(radii, math.sqrt(5)), atol=1e-5)
    with pytest.raises(hasir.InputError, match="chosen by"):
        hasir.sweep(Landscape, {"policy.x": [0, 1]}, {"optimize": optimize})


@pytest.mark.parametrize(
    ("optimize", "message"),
    [
        ({"maximize": None}, "give one of optimize.maximize"),
        ({"minimize": "gain"}, "give one of optimize.maximize"),
        ({"maximize": "hil"}, "did you mean 'hill'"),
        ({"show": ["gian"]}, "did you mean 'gain'"),
        ({"maximise": "hill"}, "did you mean 'maximize'"),
        ({"bounds": {}}, "must name 1 to 100 keys"),
        ({"bounds": {"policy.team": [0, 1]}}, "did you mean 'teams'"),
        ({"bounds": {"policy.x": [1, 0]}}, r"expected \[lowest, highest\]"),
        ({"bounds": {"policy.x": [0, math.inf]}}, "two finite numbers"),
        ({"bounds": {"policy.x": [0, 2]}}, "at most 1"),
        ({"bounds": {"policy.path.old.4": [0, 1]}}, "there is no entry '4'"),
        ({"bounds": {"solver.tolerance": [1e-8, 1e-4]}}, "cannot be chosen"),
        ({"choices": {"policy.x": [0, 1]}}, "varied twice"),
        ({"choices": {"policy.plan": ["low", "mid"]}}, "'mid'"),
        ({"at_most": {"radius": "small"}}, "expected a number"),
        ({"grid_points": 1}, "at least 2"),
        ({"grid_points": 10**9}, "limit of 100,000"),
        ({"compare": {"Typo": {"policy.z": 1}}}, "Typo"),
    ],
)
def test_bad_tables_are_refused(optimize, message):
    with pytest.raises(hasir.InputError, match=message):
        best(**{"maximize": "hill", "bounds": UNIT} | optimize)


def test_the_command_writes_the_archive_and_every_search_chart(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "top.toml").write_text(
        'model = "landscape"\n[optimize]\nmaximize = "hill"\nshow = ["hill", "gain"]\n'
        "grid_points = 5\nbounds.policy.x = [0, 1]\nbounds.policy.y = [0, 1]\n"
    )
    assert main(["run", "top.toml", "--json", "--out", "top.h5"]) == 0
    assert json.loads(capsys.readouterr().out)["outcomes"]["hill"] == pytest.approx(0, abs=1e-6)
    names = {path.name for path in tmp_path.glob("*.png")}
    assert names == {"top.png", "top-search-tradeoff.png"}
