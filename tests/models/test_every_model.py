"""What holds for every built-in model, whatever its economics."""

import gc
import json
import math
import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

import hasir
from hasir.cli import main
from hasir.models.registry import BUILT_IN, find_model
from hasir.scenarios.scenario import open_scenario

QUICK = {
    "hur": ("hur/subsidy", {"solver.wealth_nodes": 60}),
    "brotherhood": ("brotherhood/icu", {}),
    "glover": ("glover/shutdown", {}),
    "acemoglu": ("acemoglu/semi-safety", {}),
    "aiyagari": ("aiyagari/tfp-shock", {"solver.wealth_nodes": 80}),
    "lifecycle": ("lifecycle/pension-cut", {"solver.wealth_nodes": 40}),
}
ANOTHER = {
    "hur": {"parameters.risk_aversion": 2.2, "parameters.r0": 2.0, "solver.wealth_nodes": 50},
    "brotherhood": {"parameters.value_of_life": 9, "parameters.old_share": 0.2},
    "glover": {"parameters.transfer_cost": 2.0},
    "acemoglu": {"parameters.transmission": 0.17},
    "aiyagari": {"parameters.income_persistence": 0.8, "solver.wealth_nodes": 70},
    "lifecycle": {"parameters.retirement_age": 62},
}
EPIDEMICS = [name for name in BUILT_IN if not issubclass(find_model(name), hasir.Economy)]


def keys(model):
    for table, kind in find_model(model).tables().items():
        for name, info in kind.describe().items():
            yield f"{table}.{name}", kind.model_fields[name].annotation, info


def refusal(model, changes):
    with pytest.raises(hasir.InputError) as error:
        open_scenario(model, changes).build()
    return str(error.value)


@pytest.mark.parametrize("model", BUILT_IN)
def test_every_key_is_explained_and_every_named_scenario_is_valid(model):
    assert [key for key, _, info in keys(model) if not info.meaning] == []
    for name, contents in find_model(model).scenarios.items():
        assert contents["summary"]
        open_scenario(f"{model}/{name}").build()


@pytest.mark.parametrize("model", BUILT_IN)
def test_all_faulty_keys_are_named_at_once(model):
    message = refusal(model, {key: math.nan for key, _, _ in keys(model)})
    assert [key for key, _, _ in keys(model) if f"{key} = nan" not in message] == []


@pytest.mark.parametrize("model", BUILT_IN)
def test_every_count_has_a_limit(model):
    counts = [key for key, annotation, _ in keys(model) if annotation is int]
    assert "solver.max_iterations" in counts
    for key in counts:
        message = refusal(model, {key: 10**9})
        assert key in message
        assert "at most" in message or "limit" in message


@pytest.mark.parametrize("model", BUILT_IN)
def test_a_misspelt_key_gets_the_nearest(model):
    assert "max_iterations'?" in refusal(model, {"solver.max_iteration": 5})


@pytest.mark.parametrize(
    "scenario",
    ["hur", "brotherhood", "glover/optimal", "acemoglu/semi-safety", "aiyagari/tfp-shock"],
)
def test_a_solve_cut_short_shows_and_stores_nothing(scenario, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["run", scenario, "--set", "solver.max_iterations=1"]) == 3
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "solver.max_iterations" in printed.err
    assert "Residual" in printed.err
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


@pytest.mark.parametrize("model", EPIDEMICS)
def test_epidemic_models_report_the_same_things_in_the_same_units(model):
    result = hasir.run(*QUICK[model])
    paths = result.paths
    assert result.outcomes["peak_infected_pct"] == pytest.approx(100 * paths["infected"].max())
    assert result.outcomes["deaths_pct"] == pytest.approx(100 * paths["dead"][-1], rel=0.02)
    people = sum(paths[name] for name in ("susceptible", "infected", "recovered", "dead"))
    assert people[0] == pytest.approx(1)
    assert np.all(np.diff(paths["dead"]) >= 0)
    ever = paths["ever_infected"][0] + paths["new_infections"].sum()
    assert result.outcomes["ever_infected_pct"] == pytest.approx(100 * ever)
    assert 0.3 < paths["output"].min() < paths["output"].max() < 1.1


def test_a_solve_does_not_depend_on_those_before_it(tmp_path):
    """A fresh process runs the scenarios stored in an archive, and finds the stored results."""
    for model, (scenario, changes) in QUICK.items():
        hasir.run(scenario, changes)
        hasir.run(scenario, changes | ANOTHER[model]).save(tmp_path / f"{model}.h5")
    script = (
        "import hasir, json, sys\n"
        "for file in sys.argv[1:]:\n"
        "    print(json.dumps(dict(hasir.run(hasir.load(file).inputs).outcomes)))"
    )
    files = sorted(tmp_path.glob("*.h5"))
    fresh = subprocess.check_output([sys.executable, "-c", script, *files], text=True)
    for file, line in zip(files, fresh.splitlines(), strict=True):
        stored = dict(hasir.load(file).outcomes)
        assert json.loads(line) == pytest.approx(stored, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [("hur", {"solver.wealth_nodes": 90}), ("brotherhood", {}), ("aiyagari/tfp-shock", {})],
)
def test_a_subclass_revises_beliefs_by_its_own_accelerator(scenario, changes):
    model, residuals = open_scenario(scenario, changes).build(), []

    class Watched(type(model)):
        def accelerator(self):
            rule = super().accelerator()
            return SimpleNamespace(step=lambda x, r: residuals.append(r) or rule.step(x, r))

    solution = Watched(**{name: getattr(model, name) for name in model.tables()}).solve()
    assert len(residuals) == len(solution.residuals) - 1 > 1


@pytest.mark.parametrize("model", QUICK)
def test_a_solve_leaves_no_arrays_for_the_garbage_collector(model):
    """A sweep would pile them up, as collections are rare."""
    hasir.run(*QUICK[model])
    gc.disable()
    tracemalloc.start()
    try:
        hasir.run(*QUICK[model])
        left, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert left < 1e6
