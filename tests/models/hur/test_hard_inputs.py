"""Economies that have a solution are solved; other valid inputs are solved or clearly refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hasir
from hasir.models.hur import Parameters, Policy

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

POLICIES = st.fixed_dictionaries(
    {
        "policy.subsidy": st.integers(0, 12).map(lambda step: 150 * step),
        "policy.months": st.integers(2, 22),
        "policy.hours_threshold": st.sampled_from([0, 5, 10]),
        "policy.lockdown": st.booleans(),
    }
)
PLAUSIBLE = st.fixed_dictionaries(
    {
        "parameters.r0": st.floats(1, 4),
        "parameters.risk_aversion": st.sampled_from([1, 1.5, 2, 3]),
        "parameters.wealth_to_gdp": st.floats(3, 5.5),
        "parameters.vsl": st.floats(2000, 12_000),
        "parameters.hospital_capacity": st.floats(0, 0.05),
        "parameters.initial_infected": st.floats(1e-4, 0.05),
        "parameters.vaccine_period": st.integers(10, 80),
    }
)


def whole_ranges():
    """A strategy for each numeric key, over all that it admits."""
    for table, kind in (("parameters", Parameters), ("policy", Policy)):
        for name, info in kind.describe().items():
            if kind.model_fields[name].annotation in (float, float | None) or info.groups:
                low = info.gt if info.ge is None else info.ge
                high = info.lt if info.le is None else info.le
                yield st.tuples(st.just(f"{table}.{name}"), st.floats(low, high))


def check(result):
    assert result.diagnostics["residual"] <= 1e-5
    assert 0 <= result.outcomes["deaths_pct"] <= 100
    assert all(result.paths[name].min() >= 0 for name in ("susceptible", "infected", "output"))
    assert np.diff(result.paths["dead"]).min() >= 0
    # Births keep their normal level, so only the virus's victims can be missing.
    alive = sum(result.paths[name] for name in ("susceptible", "infected", "recovered"))
    assert np.all((alive <= 1 + 1e-9) & (alive >= 1 - result.paths["dead"] - 1e-9))


@settings(max_examples=12)
@given(PLAUSIBLE, POLICIES)
def test_plausible_economies_and_the_papers_policies_always_converge(parameters, policy):
    check(hasir.run("hur", parameters | policy | {"solver.wealth_nodes": 80}))


@pytest.mark.parametrize("seed", range(12))
def test_an_economy_with_reachable_targets_is_solved_under_any_affordable_policy(seed):
    """A high interest rate keeps the discount factor low, and a tax can pay for the subsidy."""
    rng = np.random.default_rng(seed)
    draw = rng.uniform
    parameters = {
        "risk_aversion": draw(1.1, 3.5),
        "frisch": draw(0.25, 1.2),
        "wealth_to_gdp": draw(2, 4.2),
        "hours": draw(20, 45),
        "replacement_rate": draw(0.15, 0.5),
        "capital_share": draw(0.33, 0.42),
        "depreciation": draw(0.03, 0.06),
        "middle_efficiency": draw(0.9, 1.8),
        "wage_persistence": draw(0.7, 0.96),
        "wage_shock_sd": draw(0.05, 0.25),
        "r0": draw(0.7, 4.5),
        "fatality": np.sort(10 ** draw(-3.5, -0.8, 3)),
        "hospital_capacity": draw(0, 0.05),
        "infection_days": draw(14, 40),
        "initial_infected": 10 ** draw(-5, -1),
        "vaccine_period": rng.integers(10, 80),
        "vsl": draw(2000, 15_000),
        "infected_efficiency": draw(0.2, 1),
        "work_from_home": np.sort(draw(0, 0.9, 5)),
    }
    policy = {"subsidy": draw(0, 1200), "months": draw(0, 24), "hours_threshold": draw(0, 15)}
    policy |= {"lockdown": seed % 2 == 1, "lockdown_hours": draw(5, 30)}
    solver = {"wealth_nodes": 60, "wealth_max": 1e5}
    changes = {"parameters": parameters, "policy": policy, "solver": solver}
    result = hasir.run("hur", changes)
    check(result)
    # The tax pays for the subsidy, in present value.
    paths, rental = result.paths, parameters["capital_share"] / parameters["wealth_to_gdp"]
    rate = (rental - parameters["depreciation"]) / 26
    discount = (1 + rate) ** -np.arange(len(paths["takers"]))
    raised = discount @ (paths["consumption_tax"] * paths["consumption"])
    paid = discount @ (paths["subsidy"] * paths["takers"]) / Parameters().consumption_dollars
    assert raised == pytest.approx(paid, rel=1e-3, abs=1e-4)


def test_an_economy_that_is_solved_also_has_details():
    changes = {"parameters.risk_aversion": 4, "solver": {"wealth_nodes": 40, "wealth_max": 15_000}}
    check(hasir.run("hur/subsidy", changes, details=True))


REFUSALS = "is too low|cannot be reached|cannot be paid|makes the value of a life negative"
REFUSALS += "|has no effect when|transmission_shares are all 0"


def test_admitted_inputs_are_solved_or_refused_for_a_known_cause_and_few_fail(ends):
    @settings(max_examples=30)
    @given(st.lists(st.one_of(*whole_ranges()), min_size=2, max_size=4), POLICIES)
    def attempt(changes, policy):
        solver = {"solver": {"wealth_nodes": 40, "wealth_max": 15_000, "max_iterations": 60}}
        with ends.counted(REFUSALS):
            check(hasir.run("hur", policy | dict(changes), solver))

    attempt()
    assert ends["solved"] > 0.5 * ends.total()
    assert ends["failed"] < 0.2 * ends.total()


def test_a_subsidy_is_paid_for_when_the_labour_tax_hits_its_ceiling():
    policy = {"subsidy": 2500, "months": 18, "funding": "both"}
    result = hasir.run("hur", {"policy": policy, "solver.wealth_nodes": 45})
    assert result.outcomes["tax_pct"] > 99 - 15
    assert abs(result.diagnostics["government_budget"]) < 1e-4
