"""Faulty input is refused by name; valid input gives a sound result or a clear error."""

import re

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


REFUSALS = "more people in one step than are susceptible|does not pay for the hospital beds"
REFUSALS += "|april_millions are too many|a shutdown leaves nothing to consume"


def solve_and_check(changes):
    """Nobody is lost or returns from the dead, and workers consume at least as much as others."""
    result = hasir.run("glover", changes)
    states = [result.paths[name] for name in ("susceptible", "infected", "recovered", "dead")]
    assert np.abs(sum(states) - 1).max() < 1e-10
    assert np.min(states) >= -1e-12
    assert np.diff(result.paths["susceptible"]).max() <= 1e-12
    assert np.diff(result.paths["dead"]).min() >= -1e-12
    assert 0 <= result.paths["mitigation"].min() <= result.paths["mitigation"].max() <= 1
    workers, others = (result.paths[f"consumption_{who}"] for who in ("workers", "nonworkers"))
    assert np.all((others > 0) & (others <= workers) & (workers <= 1 + 1e-12))
    return result.outcomes


def solve_or_refuse(changes):
    """The checked outcomes, or nothing if the economy is impossible for a known cause."""
    try:
        return solve_and_check(changes)
    except hasir.InputError as error:
        assert all(re.search(REFUSALS, problem) for problem in error.problems)
        return None


def test_most_admitted_paths_are_simulated_and_the_rest_refused_for_a_known_cause():
    solved = []

    @settings(max_examples=200)
    @given(ECONOMIES, POLICIES)
    def attempt(parameters, policy):
        solved.append(solve_or_refuse({"parameters": parameters, "policy": policy}) is not None)

    attempt()
    assert np.mean(solved) > 0.7


def test_admitted_planners_do_no_worse_than_reopening_and_few_fail():
    ends = []

    @settings(max_examples=50)
    @given(ECONOMIES, by_group(0.01, 1), st.sampled_from(["logistic", "free"]))
    def attempt(parameters, weights, shape):
        changes = {"parameters": parameters, "optimize": {"planner": weights, "shape": shape}}
        try:
            found = solve_or_refuse(changes)
        except hasir.ConvergenceError as error:
            assert error.advice
            ends.append("failed")
        else:
            assert found is None or found["planner_welfare_pct"] >= -1e-5
            ends.append("refused" if found is None else "solved")

    attempt()
    assert ends.count("solved") > 0.5 * len(ends)
    assert ends.count("failed") < 0.1 * len(ends)


@pytest.mark.parametrize("seed", range(24))
def test_where_every_path_is_possible_the_planner_beats_one_drawn_at_random(seed):
    """A day's risk stays below 1, and the basic workers who feel well always pay for the beds."""
    rng = np.random.default_rng(seed)
    draw = rng.uniform
    parameters = {
        "transfer_cost": 10 ** draw(-2, 1.5),
        "value_of_life": 10 ** draw(0.5, 2),
        "discount_rate": draw(0, 0.2),
        "later_discount_rate": draw(0.01, 0.3, 3),
        "pandemic_days": rng.integers(100, 700),
        "young_share": draw(0.6, 0.95),
        "basic_share": draw(0.3, 0.8),
        "hospital_capacity": draw(0, 0.001),
        "overload_mortality": draw(0, 20),
        "transmission_scale": draw(0.3, 2),
        "distancing": draw(0.1, 0.8),
        "asymptomatic_days": draw(2, 10),
        "flu_days": draw(3, 15),
        "hospital_days": draw(3, 20),
        "flu_risk": draw(0.1, 0.7, 3),
        "hospital_risk": draw(0, 0.3, 3),
        "death_risk": draw(0, 0.5, 3),
    }
    policy = {"level": draw(0, 0.6), "speed": -(10 ** draw(-2, 0)), "midpoint": draw(30, 300)}
    group, shape = ("basic", "luxury", "old")[seed % 3], ("logistic", "free")[seed % 2]
    given = solve_and_check({"parameters": parameters, "policy": policy})
    best = solve_and_check(
        {"parameters": parameters, "optimize": {"planner": group, "shape": shape}}
    )
    assert best[f"welfare_pct_{group}"] >= max(given[f"welfare_pct_{group}"], 0) - 1e-5


def test_an_epidemic_that_leaves_too_few_workers_to_pay_for_beds_is_refused():
    young = [1, 1, 0]
    sickly = {"flu_risk": young, "hospital_risk": young, "asymptomatic_days": 1, "flu_days": 14}
    sickly |= {"transmission_scale": 3, "start": "february-12"}
    with pytest.raises(hasir.InputError, match="does not pay for the hospital beds"):
        hasir.run("glover", {"parameters": sickly})
