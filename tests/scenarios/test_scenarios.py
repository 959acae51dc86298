"""Tables, keys and scenario files."""

import math

import numpy as np
import pytest

import hasir
from hasir import InputError, key
from hasir.scenarios.scenario import open_scenario

AGES = ("young", "old")


class Parameters(hasir.Table):
    fatality: tuple[float, ...] = key(
        (0.001, 0.05), "Fatality", unit="fraction", groups=AGES, ge=0, le=1
    )
    speed: float = key(1.0, "Speed", gt=0)
    cure: float = key(10.0, "Date of the cure", ge=0, infinite=True)
    cap: float | None = key(None, "Cap", ge=0)
    nodes: int = key(10, "Nodes", ge=2, le=1000)


class Policy(hasir.Table):
    masks: bool = key(False, "Masks")
    level: float = key(0.0, "Level", ge=0, le=1)


class Echo(hasir.Model):
    """Reports its inputs."""

    name = "echo"
    parameters: Parameters
    policy: Policy
    scenarios = {
        "strict": {"summary": "Strict", "policy": {"level": 0.9}},
        "masked": {"summary": "Masked", "base": "strict", "policy": {"masks": True}},
    }

    def problems(self):
        if self.policy.masks and self.policy.level == 0:
            yield "policy.masks needs policy.level"

    def unknowns(self):
        return {"x": hasir.Unknown(np.zeros(2))}

    def backward(self, beliefs):
        return None

    def forward(self, beliefs, plans):
        return {"x": beliefs["x"] / 2 + self.parameters.speed}

    def report(self, solution):
        report = hasir.Report(hasir.Axis.periods(2))
        report.path("x", solution.paths["x"], "X")
        report.outcome("inverse", 1 / solution.paths["x"][0], "Inverse")
        return report


def built(source, *changes):
    return open_scenario(source, *changes).build()


def test_every_way_to_give_a_change_agrees():
    changes = [
        {"parameters.speed": 3},
        {"parameters": {"speed": 3}},
        {"Parameters.Speed": np.float32(3)},
        Parameters(speed=3),
        {"parameters": Parameters(speed=3)},
    ]
    assert {built("echo", change).parameters for change in changes} == {Parameters(speed=3.0)}


def test_a_typed_table_changes_only_the_keys_that_were_set():
    assert built("echo/strict", Policy(masks=True)).policy == built("echo/masked").policy


@pytest.mark.parametrize(
    ("change", "fatality"),
    [
        ({"parameters.fatality": 0.1}, (0.1, 0.1)),
        ({"parameters.fatality": np.array([0.1, 0.2])}, (0.1, 0.2)),
        ({"parameters.fatality.old": 0.2}, (0.001, 0.2)),
        ({"parameters.fatality[0]": 0.2}, (0.2, 0.05)),
        ({"parameters": {"fatality": {"old": 0.2}}}, (0.001, 0.2)),
    ],
)
def test_keys_by_group(change, fatality):
    assert built("echo", change).parameters.fatality == fatality


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters.fatality": 8.47}, r"at most 1 \(fraction\); write 8.47% as 0.0847"),
        ({"parameters.fatality": [0.1] * 3}, r"a list of 2 \(young, old\)"),
        ({"parameters.fatality.olde": 0.1}, "did you mean 'old'"),
        ({"parameters.speed": math.nan}, "parameters.speed = nan: expected a finite number"),
        ({"parameters.speed": math.inf}, "finite"),
        ({"parameters.speed": True}, "not true or false"),
        ({"parameters.speed": "fast"}, "parameters.speed = 'fast'"),
        ({"parameters.cure": -math.inf}, "finite"),
        ({"parameters.nodes": 10**9}, "at most 1,000"),
        ({"parameters.nodes": 2.5}, "parameters.nodes = 2.5"),
        ({"parameters.sped": 1}, "did you mean 'speed'"),
        ({"parameters.level": 1}, "did you mean 'policy.level'"),
        ({"level": 1}, "did you mean 'policy.level'"),
        ({"polcy.level": 1}, "did you mean 'policy'"),
        ({"policy.masks": True}, "policy.masks needs policy.level"),
    ],
)
def test_bad_input_names_the_key_and_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        built("echo", change)


def test_all_problems_are_reported_at_once():
    changes = {"parameters.speed": -1, "parameters.nodez": 1, "policy.masks": True}
    with pytest.raises(InputError) as failure:
        built("echo", changes, {"solver.tolerance": 0})
    assert len(failure.value.problems) == 4


@pytest.mark.parametrize(("name", "meant"), [("ecko", "'echo'"), ("echo/strikt", "'echo/strict'")])
def test_a_misspelt_name_gets_the_nearest(name, meant):
    with pytest.raises(InputError, match=f"did you mean {meant}"):
        built(name)


def test_a_files_base_is_found_beside_it(tmp_path):
    (tmp_path / "first.toml").write_text('base = "echo/strict"\n[parameters]\ncure = inf\n')
    (tmp_path / "second.toml").write_text('base = "first.toml"\n[parameters]\ncap = 2\n')
    model = built(tmp_path / "second.toml")
    assert (model.policy.level, model.parameters.cure, model.parameters.cap) == (0.9, math.inf, 2)


def test_a_file_cannot_be_its_own_base(tmp_path):
    (tmp_path / "loop.toml").write_text('base = "loop.toml"\n')
    with pytest.raises(InputError, match="its own base"):
        built(tmp_path / "loop.toml")


def test_stored_inputs_run_again_to_the_same_result():
    first = hasir.run("echo/masked", {"parameters.speed": 2, "parameters.cure": math.inf})
    again = hasir.run(first.inputs)
    assert first.paths["x"] == pytest.approx(4)
    assert (again.scenario, again.inputs) == (first.scenario, first.inputs)
    assert again.outcomes == first.outcomes


def test_a_report_refuses_what_is_not_finite_or_beyond_its_limit():
    report = hasir.Report(hasir.Axis.periods(2))
    with pytest.raises(hasir.ConvergenceError, match="not finite"):
        report.path("x", [0, math.nan], "X")
    with pytest.raises(hasir.ConvergenceError, match="beyond its limit"):
        report.diagnostic("mass", -1e-3, "Mass", limit=1e-6)
