"""The search, on problems with known answers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hasir
from hasir.calibration.least_squares import descend, slopes
from hasir.calibration.targets import Settings

BOTH = {"a": [-10, 10], "b": [0, 10]}


def test_exactly_identified_targets_are_met(fit_toy):
    fit = fit_toy(BOTH, {"sum": 7, "difference": -1})
    assert fit.parameters == pytest.approx({"parameters.a": 3, "parameters.b": 4}, rel=1e-7)
    assert fit.targets["sum"].model == pytest.approx(7)
    assert all(p.identified and not p.at_bound for p in fit.free.values())
    assert fit.notes == ()


def test_a_curved_valley_is_followed_to_its_end(fit_toy):
    fit = fit_toy(BOTH, {"valley": 0, "cube": 8}, parameters={"a": -1.2})
    assert list(fit.parameters.values()) == pytest.approx([2, 4], rel=1e-6)


@pytest.mark.parametrize("weight", [1, 9, 1e-3])
def test_over_identified_targets_give_weighted_least_squares(fit_toy, weight):
    # With b = 1, the sum asks for a = 2 and the difference for a = 6.
    fit = fit_toy({"a": [0, 10]}, {"sum": 3, "difference": {"value": 5, "weight": weight}})
    pulls = np.array([1 / 3**2, weight / 5**2])
    a = pulls @ [2, 6] / pulls.sum()
    assert fit.parameters["parameters.a"] == pytest.approx(a, rel=1e-5)
    cost = pulls @ (a - np.array([2, 6])) ** 2
    assert fit.diagnostics["error"] == pytest.approx((cost / (1 + weight)) ** 0.5)


def test_a_scale_replaces_the_size_of_the_target(fit_toy):
    targets = {"sum": {"value": 3, "scale": 1}, "difference": {"value": 5, "scale": 1}}
    fit = fit_toy({"a": [0, 10]}, targets)
    assert fit.targets["sum"].error == pytest.approx(2, rel=1e-5)


def test_a_target_without_weight_is_only_reported(fit_toy):
    fit = fit_toy({"a": [0, 10]}, {"sum": 3, "cube": {"value": 4, "weight": 0}})
    assert (fit.targets["cube"].model, fit.targets["cube"].error) == pytest.approx((8, 1))


def test_targets_mix_the_steady_state_the_transition_and_a_variant(fit_toy):
    fit = fit_toy(
        BOTH | {"pair": {"old": [0, 9]}},
        {
            "rest": {"value": 6, "command": "steady"},
            "with_large_b": {"outcome": "sum", "value": 104, "set": {"parameters.b": 100}},
            "old": 7,
        },
    )
    assert list(fit.parameters.values()) == pytest.approx([4, 2, 7])
    assert fit.scenario["parameters"]["pair"] == pytest.approx([1, 7])
    assert fit.result.outcomes["sum"] == pytest.approx(6)


def test_steady_state_targets_solve_no_transition(fit_toy, toy):
    before = toy.solves
    fit = fit_toy({"b": [0, 10]}, {"rest": {"value": 6, "command": "steady"}})
    assert (toy.solves, fit.result.kind) == (before, "steady_state")


def test_bounds_over_many_orders_of_magnitude_keep_their_digits(fit_toy):
    fit = fit_toy({"b": [1e-12, 1e3]}, {"product": 3e-10})
    assert fit.parameters["parameters.b"] == pytest.approx(3e-10, rel=1e-6, abs=0)
    assert not fit.free["parameters.b"].at_bound


@pytest.mark.parametrize(
    ("target", "closest", "words"),
    [
        ({"sum": 50}, 6, r"sum is 6 \(target 50\).*parameters.a = 5 \(its upper bound\)"),
        ({"sum": -50}, 1, "its lower bound"),
        ({"hill": 6}, 5, r"hill is 5 \(target 6\)"),
        ({"ridge": 6}, 5, "ridge is 5"),
        ({"old": 3}, 2, "old is 2"),
    ],
)
def test_an_unreachable_target_gets_the_closest_value(fit_toy, target, closest, words):
    with pytest.raises(hasir.UnattainableError, match=words) as caught:
        fit_toy({"a": [0, 5]}, target)
    assert caught.value.closest == pytest.approx(closest, abs=1e-6)


def test_the_closest_value_is_that_of_the_target_that_is_missed(fit_toy):
    with pytest.raises(hasir.UnattainableError) as caught:
        fit_toy({"a": [0, 5], "pair": {"old": [0, 9]}}, {"old": 4, "cube": 200})
    assert caught.value.closest == pytest.approx(125)
    assert "old is" not in str(caught.value)


def test_an_over_identified_fit_at_a_bound_says_so(fit_toy):
    fit = fit_toy({"a": [0, 5]}, {"sum": 50, "difference": 48})
    assert fit.free["parameters.a"].at_bound == "upper"
    assert "at its upper bound" in repr(fit)


@pytest.mark.parametrize("targets", [{"cube": 900}, {"cube": 900, "sum": 12}])
def test_a_search_that_stops_early_is_not_a_fit(fit_toy, targets):
    with pytest.raises(hasir.ConvergenceError, match=r"(?s)used all 1 steps.*fit.max_iterations"):
        fit_toy({"a": [0, 100]}, targets, fit={"max_iterations": 1})


@pytest.mark.parametrize(
    "targets", [{"ramp": 1}, {"ramp": 1, "again": {"outcome": "ramp", "value": 1}}]
)
def test_a_start_on_a_plateau_is_rescued(fit_toy, targets):
    assert fit_toy({"a": [0, 5]}, targets).parameters["parameters.a"] == pytest.approx(4)


def test_restarts_leave_a_local_minimum(fit_toy):
    problem = {"a": [0, 12]}, {"waves": -3, "sum": {"value": 7, "weight": 1e-6}}
    local = fit_toy(*problem, parameters={"a": 3})
    best = fit_toy(*problem, parameters={"a": 3}, fit={"restarts": 4})
    trough = np.pi + np.arcsin(0.1)
    assert local.parameters["parameters.a"] == pytest.approx(trough, abs=1e-3)
    assert best.parameters["parameters.a"] == pytest.approx(trough + 2 * np.pi, abs=1e-3)
    assert best.diagnostics["starts"] == 5 > best.diagnostics["starts_at_best"]


def test_restarts_that_find_a_second_solution_say_so(fit_toy):
    with pytest.warns(hasir.HasirWarning, match="not unique"):
        fit_toy({"a": [0, 5]}, {"hill": 4}, fit={"restarts": 3})


@pytest.mark.parametrize("start", [0.5, 6])
def test_trials_that_fail_do_not_end_the_fit(fit_toy, start):
    fit = fit_toy({"a": [0, 10]}, {"cube": 27}, parameters={"a": start, "fails": [3.2, 9.9]})
    assert fit.parameters["parameters.a"] == pytest.approx(3)
    assert fit.diagnostics["failed_trials"] > 0
    assert "a is in its gap" in fit.notes[0]


def test_an_outcome_that_is_undefined_at_a_trial_does_not_end_the_fit(fit_toy):
    fit = fit_toy({"a": [-50, 50]}, {"root": 0.5}, parameters={"a": 16})
    assert fit.parameters["parameters.a"] == pytest.approx(0.25)
    assert fit.diagnostics["failed_trials"] > 0


@pytest.mark.parametrize("targets", [{"sum": 9}, {"sum": 9, "difference": 7}])
def test_a_search_held_up_by_failures_is_not_a_fit(fit_toy, targets):
    with pytest.raises(hasir.ConvergenceError, match=r"a is in its gap.*sum is 5 \(target 9\)"):
        fit_toy({"a": [0, 10]}, targets, parameters={"fails": [4, 11]})


def test_a_model_that_never_solves_gives_its_own_reason(fit_toy):
    with pytest.raises(hasir.ConvergenceError, match=r"fails at the start.*a is in its gap"):
        fit_toy({"a": [0, 10]}, {"sum": 3}, parameters={"fails": [-1, 11]})


def test_a_parameter_that_moves_nothing_is_not_identified(fit_toy):
    with pytest.warns(hasir.HasirWarning, match="parameters.idle is not identified"):
        fit = fit_toy({"a": [0, 5], "idle": [0, 5]}, {"sum": 3, "cube": 8})
    assert [p.identified for p in fit.free.values()] == [True, False]


@pytest.mark.parametrize("also", [{}, {"product_squared": 36}, {"product_squared": 30}])
def test_parameters_that_offset_each_other_are_named_together(fit_toy, also):
    free = {"a": [0.1, 9], "b": [1, 9], "pair": {"old": [0, 9]}}
    targets = {"product": 6, "old": 3, "twice": {"outcome": "old", "value": 3}} | also
    with pytest.warns(hasir.HasirWarning, match="parameters.a, parameters.b are not identified"):
        fit = fit_toy(free, targets)
    assert [p.identified for p in fit.free.values()] == [False, False, True]
    assert "not identified" in repr(fit)


def test_unequal_weights_do_not_look_like_a_lack_of_identification(fit_toy):
    fit = fit_toy(BOTH, {"sum": {"value": 7, "weight": 1e8}, "difference": -1})
    assert all(parameter.identified for parameter in fit.free.values())


@pytest.mark.parametrize("position", [0.0, 0.4, 1.0])
def test_slopes_are_second_order_at_the_bounds_too(position):
    jacobian = slopes(lambda x: np.exp(3 * x), np.array([position]))
    assert jacobian[0, 0] == pytest.approx(3 * np.exp(3 * position), rel=1e-5)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(0, 3))
def test_a_descent_agrees_with_bounded_linear_least_squares(seed, unknowns, spare):
    from scipy.optimize import lsq_linear

    random = np.random.default_rng(seed)
    matrix = random.normal(size=(unknowns + spare, unknowns))
    wanted, weights = random.normal(size=len(matrix)), random.uniform(0.1, 1, len(matrix))
    start = random.choice([0.0, 0.3, 1.0], unknowns)
    found = descend(lambda x: matrix @ x - wanted, weights, start, Settings())
    truth = lsq_linear(matrix * weights[:, None] ** 0.5, wanted * weights**0.5, (0, 1), "bvls")
    assert found.converged
    assert found.cost == pytest.approx(2 * truth.cost, rel=1e-5, abs=1e-10)
