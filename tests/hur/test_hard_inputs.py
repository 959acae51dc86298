"""Valid inputs give a result that passes its diagnostics, or a clear error."""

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


@settings(max_examples=12)
@given(PLAUSIBLE, POLICIES)
def test_plausible_economies_and_the_papers_policies_always_converge(parameters, policy):
    check(hasir.run("hur", parameters | policy | {"solver.wealth_nodes": 80}))


@settings(max_examples=30)
@given(st.lists(st.one_of(*whole_ranges()), min_size=2, max_size=4), POLICIES)
def test_any_valid_input_gives_a_result_or_a_clear_error(changes, policy):
    solver = {"solver.wealth_nodes": 40, "solver.max_iterations": 60}
    try:
        result = hasir.run("hur", policy | dict(changes) | solver)
    except hasir.InputError as error:
        assert any(table in str(error) for table in ("parameters.", "policy.", "solver."))
    except hasir.ConvergenceError as error:
        assert "Try: " in str(error)
    else:
        check(result)
