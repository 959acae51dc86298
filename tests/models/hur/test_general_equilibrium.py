"""Hur's economy when the wage and the interest rate clear their markets at every date."""

import numpy as np
import pytest

import hasir

SMALL = {"solver.wealth_nodes": 40, "solver.horizon_years": 40}


@pytest.fixture(scope="module")
def subsidy():
    with pytest.warns(hasir.HasirWarning, match="solver.horizon_years"):
        return hasir.run("hur/general-equilibrium-subsidy", SMALL, details=True)


def test_markets_clear(subsidy):
    """The goods market is not imposed: it clears only if every budget, the state's too, holds."""
    assert subsidy.diagnostics["capital_market"] < 1e-6
    assert subsidy.diagnostics["goods_market"] < 1e-6


def test_factors_earn_their_marginal_products(subsidy):
    paths = subsidy.paths
    assert paths["wage"] == pytest.approx(paths["output"] / paths["labour"], rel=1e-7)
    rental = 0.36 / 4.81 * paths["output"] / paths["capital"]
    compounded = (1 + (rental - 0.05) / 26) ** 26 - 1
    assert paths["interest_rate"] == pytest.approx(compounded, abs=1e-8)
    assert paths["wage"].max() > 1.01


def test_wealth_is_capital_plus_debt(subsidy):
    wealth = subsidy.details["distribution"].sum((1, 2)) @ subsidy.axes["wealth_node"].values
    held = subsidy.paths["capital"] + subsidy.paths["debt"] / 4.81
    assert wealth / wealth[0] == pytest.approx(held, rel=1e-8)


def test_a_longer_horizon_returns_to_the_steady_state_and_changes_little(subsidy):
    changes = SMALL | {"solver.horizon_years": 100}
    longer = hasir.run("hur/general-equilibrium-subsidy", changes)
    assert longer.diagnostics["terminal_gap"] < min(1e-3, subsidy.diagnostics["terminal_gap"] / 5)
    for name in ("welfare_pct", "output_index", "deaths_pct"):
        assert longer.outcomes[name] == pytest.approx(subsidy.outcomes[name], abs=0.005)


def test_with_no_virus_the_path_is_flat():
    result = hasir.run("hur/general-equilibrium", SMALL | {"parameters.initial_infected": 0})
    for name in ("output", "wage_by_year", "capital_by_year", "population_by_year"):
        assert result.paths[name] == pytest.approx(1, abs=1e-7)
    assert np.abs(result.paths["debt_by_year"]).max() < 1e-6
    assert result.outcomes["welfare_pct"] == pytest.approx(0, abs=1e-6)


def test_a_horizon_too_long_for_memory_is_refused():
    with pytest.raises(hasir.InputError, match="horizon_years is 300,000; the limit"):
        hasir.run("hur/general-equilibrium", {"solver.horizon_years": 1000})
