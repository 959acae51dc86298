"""Results pass continuously through the values at which a formula changes, such as log utility."""

import numpy as np
import pytest

import hasir
from hasir import kernels
from hasir.kernels.utility import isoelastic
from hasir.solve.welfare import consumption_equivalent

TEN_TENTHS = float(np.full(10, 0.1).cumsum()[-1])
NEXT_TO_ONE = [TEN_TENTHS, 1 + 1e-13, 1 - 1e-12, 1 + 1e-9, 1 - 1e-7]
SMALL = {"solver.wealth_nodes": 50}


def assert_close(near, at, tolerance=1e-5):
    assert dict(near.outcomes) == pytest.approx(dict(at.outcomes), rel=tolerance, abs=tolerance)


@pytest.mark.parametrize("sigma", NEXT_TO_ONE)
@pytest.mark.parametrize("life", [{}, {"parameters.life_utility": 9.5}])
def test_hur_next_to_log_utility(sigma, life):
    assert sigma != 1
    changes = [SMALL | life | {"parameters.risk_aversion": each} for each in (sigma, 1)]
    assert_close(*(hasir.run("hur/subsidy", each) for each in changes), 1e-4)
    near, at = (hasir.steady_state("hur", each, details=True) for each in changes)
    assert_close(near, at)
    np.testing.assert_allclose(near.details["value"], at.details["value"], rtol=1e-5)


def test_hurs_welfare_is_smooth_where_the_constant_in_utility_returns():
    sigmas = 1 + np.array([-2e-4, -7e-5, -3e-5, 0, 1.1e-5, 5e-5, 8.9e-5, 2e-4])
    runs = (hasir.run("hur", SMALL, {"parameters.risk_aversion": sigma}) for sigma in sigmas)
    welfare = np.array([result.outcomes["welfare_pct"] for result in runs])
    assert welfare == pytest.approx(np.interp(sigmas, sigmas[[0, -1]], welfare[[0, -1]]), abs=1e-4)


@pytest.mark.parametrize("sigma", NEXT_TO_ONE)
def test_the_public_kernels_next_to_log_utility(sigma):
    grid, income = kernels.geometric_grid(60, 50.0), kernels.income_chain(3, 0.9, 0.5)
    budget = kernels.Budget(1.02 * grid, 1.02, income.levels)

    def values(sigma):
        household = kernels.Household(grid, income.transition, 0.95, sigma, 0.7)
        plan = kernels.stationary_plan(household, budget)
        richer = kernels.bellman_step(household, budget._replace(cash=budget.cash + 0.1), plan)
        return (
            plan.value,
            richer.value,
            consumption_equivalent(richer.value - plan.value, 20, sigma),
        )

    np.testing.assert_allclose(values(sigma), values(1), atol=1e-5)


@pytest.mark.parametrize("sigma", [0.5, 0.9999, 1.0001, 1.001, 2, 3.7])
def test_away_from_log_utility_the_level_is_the_usual_one(sigma):
    assert isoelastic(1.7, sigma) == 1.7 ** (1 - sigma) / (1 - sigma)


def test_utility_has_no_jump_near_log():
    levels = [isoelastic(1.7, sigma) for sigma in np.linspace(1 - 2e-4, 1 + 2e-4, 4001)]
    assert np.abs(np.diff(levels)).max() < 0.02 * np.abs(levels).max()


@pytest.mark.parametrize(
    ("scenario", "key", "at", "near"),
    [
        ("brotherhood", "parameters.leisure_curvature", 0, [1e-17, -1e-13, 2e-12, -1e-9]),
        ("aiyagari/tfp-shock", "parameters.risk_aversion", 1, NEXT_TO_ONE),
        ("aiyagari/tfp-shock", "parameters.frisch", 0, [1e-300, 1e-13]),
        ("aiyagari/tfp-shock", "shock.persistence", 1, [TEN_TENTHS]),
        ("aiyagari/tfp-linear", "shock.persistence", 1, [TEN_TENTHS]),
        ("acemoglu", "parameters.interest_rate", 0, [1e-17, 2e-12]),
        ("acemoglu", "parameters.matching", 2, [2 - 1e-13]),
        ("acemoglu", "parameters.latent_days", 0, [1e-13]),
        ("glover/shutdown", "parameters.transfer_cost", 0, [1e-17, 1e-12]),
        ("hur", "parameters.home_consumption", 0, [1e-13]),
        ("hur", "parameters.risk_aversion", 2, [2 + 1e-13]),
    ],
)
def test_other_special_values(scenario, key, at, near):
    grid = SMALL if scenario.startswith(("hur", "aiyagari")) else {}
    exact = hasir.run(scenario, grid, {key: at})
    for value in near:
        outcomes = hasir.run(scenario, grid, {key: value}).outcomes
        assert {name: outcomes[name] for name in exact.outcomes} == pytest.approx(
            dict(exact.outcomes), rel=1e-5, abs=1e-5
        )


def test_a_persistence_that_rounds_to_one_over_a_short_period():
    chain = kernels.income_chain(3, TEN_TENTHS, 0.5, periods=26)
    np.testing.assert_allclose(chain.levels, kernels.income_chain(3, 0.9, 0.5).levels)
    np.testing.assert_allclose(chain.transition, np.eye(3), atol=1e-15)
