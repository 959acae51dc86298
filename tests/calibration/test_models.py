"""Calibration on the real models: known parameters come back, and the papers' procedures run."""

import runpy

import pytest

import hasir

# A scenario, the true value and the start of each free parameter, and the outcomes to match.
CASES = {
    "hur": (
        {"model": "hur", "solver": {"wealth_nodes": 40}},
        {"r0": (2.6, 1.5, [1.2, 4]), "vsl": (6000, 12_000, [3000, 15_000])},
        ["deaths_pct", "output_index"],
    ),
    "brotherhood": (
        {"model": "brotherhood"},
        {"infectiousness": (13, 7, [6, 20]), "value_of_life": (9, 2, [1, 30])},
        ["deaths_pct", "immune_pct", "peak_infected_pct"],
    ),
    "glover": (
        {"base": "glover/shutdown"},
        {"transfer_cost": (2, 12, [0, 15]), "hospital_capacity": (3e-4, 1e-5, [0, 5e-4])},
        ["deaths_pct", "welfare_pct_luxury"],
    ),
    "acemoglu": (
        {"model": "acemoglu", "policy": {"lockdown": 0.3}},
        {"transmission": (0.14, 0.3, [0.1, 0.4]), "congestion": (2, 9, [0, 10])},
        ["deaths_pct", "loss_pct", "peak_infected_pct"],
    ),
    "aiyagari": (
        {"model": "aiyagari", "solver": {"wealth_nodes": 100, "horizon": 40}},
        {"beta": (0.985, 0.91, [0.9, 0.99]), "tfp": (1.1, 0.6, [0.5, 1.5])},
        ["interest_rate", "wage"],
    ),
}


@pytest.mark.parametrize("model", CASES)
def test_parameters_are_recovered_from_far_away(model):
    scenario, keys, outcomes = CASES[model]
    truth = {f"parameters.{name}": value for name, (value, _, _) in keys.items()}
    made = hasir.run(scenario, truth).outcomes
    free = {name: {"start": start, "bounds": bounds} for name, (_, start, bounds) in keys.items()}
    targets = {name: made[name] for name in outcomes}
    fit = hasir.calibrate(scenario | {"free": {"parameters": free}, "targets": targets})
    assert fit.parameters == pytest.approx(truth, rel=1e-3)


def script(checkout, name):
    return runpy.run_path(str(checkout / "calibration" / f"{name}.py"))["fit"]


def test_hurs_procedure_agrees_with_the_models_own_calibration(checkout):
    fitted, own = script(checkout, "hur").result.outcomes, hasir.steady_state("hur").outcomes
    assert fitted == pytest.approx(own, rel=1e-4)


def test_brotherhoods_procedure_gives_the_papers_parameters(checkout):
    for parameter in script(checkout, "brotherhood").free.values():
        assert parameter.value == pytest.approx(parameter.start, rel=0.01)


def test_glovers_procedure_gives_the_recalibrated_scenario(checkout):
    deaths = script(checkout, "glover").result.outcomes["deaths_pct"]
    assert deaths == pytest.approx(
        hasir.run("glover/recalibrated").outcomes["deaths_pct"], rel=1e-3
    )


def test_acemoglus_procedure_has_a_closed_form(checkout):
    assert list(script(checkout, "acemoglu").parameters.values()) == pytest.approx([1.9 / 18, 1])
