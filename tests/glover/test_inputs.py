"""Faulty input is refused by name; valid input gives a sound result or a clear error."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hasir

pytestmark = [
    pytest.mark.filterwarnings("ignore::hasir.HasirWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"policy.level": 50}, "policy.level.*write 50% as 0.5"),
        ({"parameters.death_risk": [0.1, 0.2]}, r"death_risk.*\(basic, luxury, old\)"),
        ({"parameters.hospital_capacity": 0.042}, "hospital_capacity.*nothing to consume"),
        ({"parameters.population": 1e7}, "april_millions sum to"),
        ({"parameters.april_millions": [0, 0, 200, 0, 0]}, "april_millions.*'old'"),
        ({"parameters.initial_cases": 1e9}, "initial_cases.*exceeds"),
        ({"parameters.home_transmission": 10}, r"transmission.*solver\.steps_per_day"),
        ({"policy": {"path": [0.2], "level": 0.5}}, "both given"),
        ({"policy": {"path": [0.2] * 20, "stage_days": 30}}, "ends after 440 days"),
        ({"optimize.planner": "olds"}, "did you mean 'old'"),
        ({"optimize.planner": [1, 2]}, "a list of 3 weights"),
        ({"optimize.planner": [1, [2, 3], 4]}, "a list of 3 weights"),
        ({"optimize.planner": [0, 0, 0]}, "above 0"),
        ({"optimize.planner": [1, -1, 1]}, "optimize.planner.*at least 0"),
        ({"optimize.shape": "step"}, "optimize.shape.*'logistic' or 'free'"),
    ],
)
def test_a_fault_is_refused_with_its_key_and_cause(changes, message):
    with pytest.raises(hasir.InputError, match=message):
        hasir.run("glover", changes)


def by_group(low, high):
    return st.lists(st.floats(low, high), min_size=3, max_size=3)


ECONOMIES = st.fixed_dictionaries(
    {},
    optional={
        "transfer_cost": st.floats(0, 1000),
        "value_of_life": st.floats(0, 1000),
        "discount_rate": st.floats(0, 1),
        "later_discount_rate": by_group(0.001, 1),
        "pandemic_days": st.integers(61, 700),
        "young_share": st.floats(0.3, 0.99),
        "basic_share": st.floats(0.1, 0.99),
        "hospital_capacity": st.floats(0, 0.002),
        "overload_mortality": st.floats(0, 1000),
        "transmission_scale": st.floats(0, 5),
        "distancing": st.floats(0, 1),
        "asymptomatic_days": st.floats(1, 30),
        "flu_days": st.floats(1, 100),
        "hospital_days": st.floats(1, 100),
        "flu_risk": by_group(0, 1),
        "hospital_risk": by_group(0, 1),
        "death_risk": by_group(0, 1),
        "start": st.just("february-12"),
        "initial_cases": st.floats(0, 1e6),
    },
)
POLICIES = st.fixed_dictionaries(
    {"level": st.floats(0, 1), "speed": st.floats(-10, 10), "midpoint": st.floats(-500, 1000)}
)


def run_or_refuse(changes):
    """The checked result, or nothing if the error says what to change."""
    try:
        result = hasir.run("glover", changes)
    except hasir.InputError as error:
        assert "parameters." in str(error) or "solver." in str(error)
        return None
    states = [result.paths[name] for name in ("susceptible", "infected", "recovered", "dead")]
    assert sum(states) == pytest.approx(1)
    assert np.min(states) >= -1e-12
    workers, others = (result.paths[f"consumption_{who}"] for who in ("workers", "nonworkers"))
    assert np.all((others > 0) & (others <= workers))
    return result


@settings(max_examples=200)
@given(ECONOMIES, POLICIES)
def test_any_path_is_simulated_or_clearly_refused(parameters, policy):
    run_or_refuse({"parameters": parameters, "policy": policy})


@settings(max_examples=50)
@given(ECONOMIES, by_group(0.01, 1), st.sampled_from(["logistic", "free"]))
def test_any_planner_does_no_worse_than_reopening(parameters, weights, shape):
    changes = {"parameters": parameters, "optimize": {"planner": weights, "shape": shape}}
    try:
        result = run_or_refuse(changes)
    except hasir.ConvergenceError as error:
        assert error.advice
    else:
        assert result is None or result.outcomes["planner_welfare_pct"] >= -1e-5


def test_an_epidemic_that_leaves_too_few_workers_to_pay_for_beds_is_refused():
    young = [1, 1, 0]
    sickly = {"flu_risk": young, "hospital_risk": young, "asymptomatic_days": 1, "flu_days": 14}
    sickly |= {"transmission_scale": 3, "start": "february-12"}
    with pytest.raises(hasir.InputError, match="does not pay for the hospital beds"):
        hasir.run("glover", {"parameters": sickly})
