"""The steady state. Check values are from sequence-jacobian 1.0.0 on the same grid."""

import re

import numpy as np
import pytest

import hasir

CHOSEN = {"parameters.frisch": 0.5}
COARSE = {"solver.wealth_nodes": 100}


def outcomes(name="", *changes):
    return hasir.steady_state(f"aiyagari/{name}".rstrip("/"), *changes).outcomes


@pytest.mark.parametrize(
    ("name", "hours", "expected"),
    [
        ("given-prices", {}, {"capital": 2.12915106, "consumption": 0.91129151}),
        ("given-prices", CHOSEN, {"capital": 3.06433193, "consumption": 0.91516413}),
        ("", {}, {"interest_rate": 0.011747258, "capital": 2.96921000}),
        ("", CHOSEN, {"interest_rate": 0.010088806, "capital": 3.10746856}),
    ],
)
def test_it_agrees_with_sequence_jacobian(name, hours, expected):
    found = outcomes(name, hours)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-7)


def test_two_week_periods_agree_with_sequence_jacobian():
    """At a top of 1,300 the peer extrapolates, and a mass of -3.5e-7 raises its answer."""
    roomy = outcomes("two-week", {"solver.wealth_max": 2600})
    assert roomy["capital"] == pytest.approx(95.712845, rel=1e-7)
    assert outcomes("two-week")["capital"] == pytest.approx(95.656678, rel=1e-5)


@pytest.mark.parametrize("changes", [{}, {"parameters": {"frisch": 1.3, "risk_aversion": 2.5}}])
def test_firms_pay_marginal_products_and_policies_add_up(changes):
    result = hasir.steady_state("aiyagari", changes, {"solver.horizon": 2}, details=True)
    found, details = result.outcomes, result.details
    mass, productivity = details["distribution"], result.axes["productivity"].values
    capital = np.vdot(mass, details["savings_policy"])
    labour = np.vdot(mass, productivity[:, None] * details["hours_policy"])
    output = 0.88 * capital**0.11 * labour**0.89
    assert mass.min() >= 0
    assert found["capital"] == pytest.approx(capital, rel=1e-10)
    assert found["interest_rate"] == pytest.approx(0.11 * output / capital - 0.025, rel=1e-7)
    assert found["wage"] == pytest.approx(0.89 * output / labour, rel=1e-8)
    assert np.vdot(mass, details["consumption_policy"]) == pytest.approx(output - 0.025 * capital)


def test_inequality_is_that_of_a_million_people_in_line():
    result = hasir.steady_state("aiyagari", COARSE, {"solver.horizon": 2}, details=True)
    below = np.cumsum(result.details["distribution"].sum(axis=0))
    ranks = (np.arange(10**6) + 0.5) / 10**6
    wealth = result.axes["wealth"].values[np.searchsorted(below, ranks)]
    shares = 100 * wealth / wealth.sum()
    expected = {
        "wealth_gini": 2 * ranks @ shares / 100 - 1,
        "wealth_pct_bottom_50": shares[ranks < 0.5].sum(),
        "wealth_pct_top_10": shares[ranks > 0.9].sum(),
        "wealth_pct_top_1": shares[ranks > 0.99].sum(),
        "constrained_pct": 100 * np.mean(wealth == 0),
    }
    assert {name: result.outcomes[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert result.paths["lorenz_curve"] == pytest.approx(
        np.cumsum(shares)[9999::10000] / 100, abs=1e-4
    )


def test_as_risk_vanishes_the_rate_rises_to_that_of_time_preference():
    rates = [outcomes("", {"parameters.income_sd": sd})["interest_rate"] for sd in (0.5, 0.1, 0.02)]
    gaps = 1 / 0.98 - 1 - np.array(rates)
    assert gaps[0] > gaps[1] > gaps[2] > 0
    assert gaps[2] < gaps[0] / 50


def test_impatient_people_who_face_no_risk_hold_nothing():
    result = hasir.run("aiyagari/given-prices", {"parameters.income_sd": 0, "shock.wage": 0.1})
    found = result.outcomes
    assert (found["capital"], found["wealth_gini"]) == (0, 0)
    assert found["consumption"] == pytest.approx(0.89)
    assert "capital_peak_pct" not in found
    assert result.paths["capital"][0] > result.paths["capital"][-1] == 0


def test_markets_clear_where_wealth_is_very_sensitive_to_the_rate():
    tastes = {
        "beta": 0.98938,
        "risk_aversion": 1.55,
        "income_persistence": 0.27,
        "income_sd": 0.147,
    }
    firms = {"capital_share": 0.318, "depreciation": 0.079, "tfp": 2}
    grid = {"wealth_nodes": 200, "wealth_max": 2e4}
    result = hasir.steady_state("aiyagari", {"parameters": tastes | firms, "solver": grid})
    assert 0 < 1 / 0.98938 - 1 - result.outcomes["interest_rate"] < 2e-4
    assert abs(result.diagnostics["capital_market"]) < 1e-7


def test_the_euler_error_falls_with_the_square_of_the_nodes():
    coarse, fine = (
        hasir.steady_state("aiyagari", {"solver.wealth_nodes": nodes}).diagnostics[
            "euler_error_mean"
        ]
        for nodes in (100, 1000)
    )
    assert 30 < coarse / fine < 300


@pytest.mark.parametrize("name", ["aiyagari", "aiyagari/given-prices", "aiyagari/tfp-shock"])
def test_a_top_that_binds_is_refused_with_one_that_does_not(name):
    with pytest.raises(hasir.InputError, match=r"solver.wealth_max = 2 .* a mass of 0\.") as error:
        hasir.run(name, COARSE, {"solver.wealth_max": 2})
    suggested = float(re.search(r"try solver.wealth_max = (\S+)", str(error.value))[1])
    result = hasir.run(name, COARSE, {"solver.wealth_max": suggested})
    assert result.diagnostics["mass_at_top"] < 1e-7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters.interest_rate": 0.03}, r"beta \(1 \+ r\) = 1.0094.*below 0.0204"),
        ({"parameters.income_persistence": 1.2}, "income_persistence = 1.2.*below 1"),
        ({"parameters.income_sd": -0.5}, "income_sd = -0.5.*at least 0"),
        ({"parameters.income_sd": 0}, "income_sd = 0 must be at least 0.01.*with no risk"),
        ({"parameters.capital_share": 36}, "write 36% as 0.36"),
        ({"parameters.wage": 1}, "set parameters.interest_rate too"),
        ({"parameters.interest_rate": -0.03}, "above -parameters.depreciation"),
        ({"parameters.interest_rate": 0.01, "shock.tfp": 0.01}, "does nothing at given prices"),
        (
            {"parameters.interest_rate": 0.01, "shock": {"interest_rate": 0.02, "persistence": 1}},
            "shock.interest_rate = 0.02 is permanent",
        ),
        ({"parameters": {"interest_rate": 0.03, "wage": -1, "income_sd": -1}}, "3 problems"),
        ({"solver.wealth_nodes": 10**9}, "at most 100,000"),
        ({"solver.wealth_nodes": 10**5}, "the limit is 20,000,000"),
    ],
)
def test_impossible_input_is_refused(changes, message):
    with pytest.raises(hasir.InputError, match=message):
        hasir.run("aiyagari", changes)


@pytest.mark.parametrize("name", ["", "given-prices"])
def test_a_solve_cut_short_raises(name):
    with pytest.raises(hasir.ConvergenceError, match=r"larger solver\.max_iterations"):
        outcomes(name, {"solver.max_iterations": 1})


def test_a_rental_rate_of_almost_nothing_is_refused():
    with pytest.raises(hasir.InputError, match="boundless capital"):
        hasir.steady_state("aiyagari", {"parameters": {"interest_rate": 0, "depreciation": 1e-300}})


def own_chain(levels, transition):
    return {"parameters.income_levels": levels, "parameters.income_transition": transition}


@pytest.mark.parametrize("method", ["rouwenhorst", "tauchen"])
def test_a_users_own_chain_gives_the_economy_of_the_same_autoregression(method):
    """With two states and no persistence, both methods toss a coin between their extremes."""
    process = {"income_states": 2, "income_persistence": 0, "income_sd": 0.2}
    expected = outcomes("", COARSE, {"parameters": process | {"income_method": method}})
    spread = np.exp(0.4 if method == "rouwenhorst" else 1.2)
    found = outcomes("", COARSE, own_chain([3, 3 * spread], [[0.5, 0.5], [0.5, 0.5]]))
    assert dict(found) == pytest.approx(dict(expected), rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters.income_levels": [1, 2]}, "must be given together"),
        (own_chain([1, 2], [[0.5, 0.5], [0.5, 0.4]]), "income_transition: .* row 2 sums to 0.9"),
        (own_chain([1, 2], [[0.5, 0.5], [0, 1]]), "nobody is in state 1"),
        (own_chain([1, 1], [[0.5, 0.5]] * 2), "must differ for markets to clear"),
        (own_chain([1, 2], [[0.5, 0.5]] * 2) | {"parameters.income_sd": 0.3}, "sd does nothing"),
    ],
)
def test_a_chain_that_cannot_be_used_is_refused(changes, message):
    with pytest.raises(hasir.InputError, match=message):
        outcomes("", changes)
