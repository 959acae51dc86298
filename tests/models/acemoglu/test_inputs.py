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
        ({"parameters.fatality": 8.47}, "parameters.fatality.*write 8.47% as 0.0847"),
        ({"parameters.fatality": [0.1, 0.2]}, r"fatality has 2 entries.*\(young, middle, old\)"),
        ({"parameters.contacts": [[1, 1, 1], [1, 1], [1, 1, 1]]}, "contacts: each row"),
        ({"parameters.contacts": [1, 1, 1]}, "parameters.contacts.*matrix"),
        ({"parameters.population": [0.5, 0.3, 0.3]}, "population sums to 1.1"),
        ({"parameters.wage": 0}, "parameters.wage is zero"),
        ({"parameters.initial_infected": 0.999}, "sum to more than 1"),
        ({"parameters.groups": ["a", "a", "old"]}, "same name twice"),
        ({"parameters.groups": ["=cmd()", "b", "old"]}, "lower-case letter"),
        ({"parameters.groups": [f"g{i}" for i in range(65)]}, "the limit is 1 to 64"),
        ({"parameters.vulnerable": ["olds"]}, "did you mean 'old'"),
        ({"parameters.vaccine_day": 1e8}, "vaccine_day.*at most 3,650"),
        ({"policy.lockdown": [0, 0, [0.1] * 5]}, "list of 5 weeks, but there are 78"),
        ({"policy.lockdown": [0.1] * 78}, "78 entries.*a list of 3"),
        ({"policy": {"start_day": 50, "end_day": 20}}, "end_day = 20 is before"),
        ({"optimize.targeting": "semi"}, "needs one of"),
        ({"optimize": {"chi": 35, "max_loss_pct": 10}}, "different goals"),
        ({"parameters.latent_days": 0.1, "solver.scheme": "accurate"}, "steps_per_week.*needs 70"),
    ],
)
def test_a_fault_is_refused_with_its_key_and_cause(changes, message):
    with pytest.raises(hasir.InputError, match=message):
        hasir.run("acemoglu", changes)


def test_too_many_steps_for_so_many_groups_are_refused():
    many = {"groups": [f"g{i}" for i in range(64)], "population": 1 / 64, "vaccine_day": 3650}
    many |= {"fatality": 0.01, "wage": 1, "work_years": 10}
    solver = {"scheme": "accurate", "steps_per_week": 200}
    with pytest.raises(hasir.InputError, match=r"solver\.steps_per_week.*1,000,000"):
        hasir.run("acemoglu", {"parameters": many, "solver": solver})


@st.composite
def economies(draw):
    """Any valid parameters for one to five groups, the ends of each range included."""
    count = draw(st.integers(1, 5))

    def each(low, high):
        return st.lists(st.floats(low, high), min_size=count, max_size=count)

    sizes, names = np.array(draw(each(0.01, 1))), [f"g{i}" for i in range(count)]
    shares = ("obedience", "isolation", "identified", "home_productivity")
    optional = dict.fromkeys(shares, each(0, 1)) | {
        "transmission": st.floats(0, 0.3) | st.floats(0, 5),
        "contacts": st.lists(each(0, 3), min_size=count, max_size=count),
        "matching": st.floats(0.1, 2),
        "infectious_days": each(1, 60),
        "latent_days": each(0, 20),
        "congestion": st.floats(0, 1000),
        "initial_infected": each(0, 0.5),
        "vaccine_day": st.floats(7, 700),
        "discount_rate": st.floats(0, 1),
        "interest_rate": st.floats(0, 1),
    }
    needed = {"fatality": each(0, 1), "wage": each(0.01, 5), "work_years": each(0, 50)}
    drawn = draw(st.fixed_dictionaries(needed, optional=optional))
    return drawn | {"groups": names, "vulnerable": names[-1:], "population": sizes / sizes.sum()}


def check(result):
    states = [result.paths[name] for name in ("susceptible", "infected", "recovered", "dead")]
    assert sum(states) == pytest.approx(1)
    assert np.min(states) >= -1e-9
    assert np.all(np.diff(result.paths["susceptible"]) <= 1e-12)
    assert result.outcomes["loss_pct"] >= -1e-9


@settings(max_examples=150)
@given(economies(), st.floats(0, 1))
def test_any_lockdown_can_be_simulated(parameters, lockdown):
    check(hasir.run("acemoglu", {"parameters": parameters, "policy.lockdown": lockdown}))


GOALS = st.one_of(
    st.fixed_dictionaries({key: st.floats(0.01, most)})
    for key, most in (("chi", 500), ("max_deaths_pct", 30), ("max_loss_pct", 100))
)


def solve_within_caps(parameters, goal, targeting):
    changes = {"parameters": parameters, "optimize": goal | {"targeting": targeting}}
    result = hasir.run("acemoglu", changes)
    check(result)
    for name in ("deaths_pct", "loss_pct"):
        assert result.outcomes[name] <= goal.get(f"max_{name}", np.inf) * (1 + 2e-6)


def test_problems_are_solved_unless_their_cap_is_one_that_no_plain_lockdown_meets():
    ends = []

    @settings(max_examples=60)
    @given(economies(), GOALS, st.sampled_from(["uniform", "semi", "full"]))
    def attempt(parameters, goal, targeting):
        try:
            solve_within_caps(parameters, goal, targeting)
        except hasir.UnattainableError as error:
            [(key, cap)] = goal.items()
            assert error.closest > cap
            for level in (0, 0.35, 0.7):
                plain = hasir.run("acemoglu", {"parameters": parameters, "policy.lockdown": level})
                assert error.closest <= plain.outcomes[key.removeprefix("max_")] * (1 + 1e-5)
            ends.append("refused")
        except hasir.ConvergenceError as error:
            assert error.advice
            ends.append("failed")
        else:
            ends.append("solved")

    attempt()
    assert ends.count("solved") > 0.4 * len(ends)
    assert ends.count("failed") < 0.05 * len(ends)
