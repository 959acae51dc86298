"""Hur's economy before the pandemic."""

import numpy as np
import pytest

import hasir
from hasir.models.hur import Parameters, Solver
from hasir.models.hur.steady_state import steady_state

SMALL = {"solver.wealth_nodes": 60}
CHECK_VALUES = {
    "beta": "0.9660",
    "work_disutility": "12.60",
    "life_utility": "9.601",
    "pension": "1.0002",
    "labour_tax": "0.1500",
    "transmission_consumption": "0.0820",
    "transmission_work": "14.26",
    "transmission_other": "0.5704",
    "infected_utility": "-4.611",
    "inheritance": "27.3",
    "wage": "9.6785",
    "interest_rate": "0.02514",
    "output": "3.4731",
    "consumption": "2.6378",
    "capital": "434.34",
    "labour": "0.22966",
}


@pytest.fixture(scope="module")
def steady():
    return hasir.steady_state("hur", details=True)


@pytest.mark.parametrize("name", CHECK_VALUES)
def test_it_matches_its_check_values_to_the_last_digit(steady, name):
    expected = CHECK_VALUES[name]
    assert f"{steady.outcomes[name]:.{len(expected.partition('.')[2])}f}" == expected


def test_the_distribution_and_plans_meet_the_targets(steady):
    mass, outcomes = steady.details["distribution"], steady.outcomes
    assert mass.min() >= 0
    assert [mass[:7].sum(), mass[7:14].sum(), mass[14].sum()] == pytest.approx([1 / 3] * 3)
    assert (mass * steady.details["hours_policy"]).sum() == pytest.approx(30 * 2 / 3)
    wealth = mass.sum(0) @ steady.axes["wealth_node"].values
    assert wealth == pytest.approx(4.81 * 26 * outcomes["output"])
    spent = (mass * steady.details["consumption_policy"]).sum()
    assert spent + 0.05 / 26 * wealth == pytest.approx(outcomes["output"])
    estates = mass[14] @ steady.details["saving_policy"][14] * 3
    assert 0.15 * outcomes["inheritance"] * 26 * spent == pytest.approx(estates)


def test_a_retiree_with_nothing_has_the_value_of_the_pension_for_life(steady):
    outcomes = steady.outcomes
    discount = outcomes["beta"] ** (1 / 26) * (1 - 1 / 520)
    flow = outcomes["life_utility"] - 1 / outcomes["pension"]
    assert steady.details["value"][14, 0] == pytest.approx(flow / (1 - discount))


def test_mass_and_present_values_agree_with_dense_linear_algebra():
    steady = steady_state(Parameters().economy, Solver(wealth_nodes=60))
    people, saving = steady.people, steady.policies.savings[0, :, 0]
    lottery = np.stack([np.interp(saving, people.grid, hat) for hat in np.eye(60)], axis=2)
    chain = np.einsum("ab,aij->aibj", people.transition, lottery).reshape(900, 900)
    inherited = [np.interp(steady.terms.inheritance, people.grid, hat) for hat in np.eye(60)]
    newborns = np.outer(people.births, 0.85 * np.eye(60)[0] + 0.15 * np.array(inherited))
    mass = np.linalg.solve(np.eye(900) - chain.T, newborns.ravel())
    assert steady.mass.ravel() == pytest.approx(mass, abs=1e-11)
    flow = 1 / steady.policies.consumption.ravel()
    consumption_value = np.linalg.solve(np.eye(900) - people.beta * chain, flow)
    assert steady.consumption_value.ravel() == pytest.approx(consumption_value, rel=1e-8)


def test_fixing_the_calibrated_parameters_gives_back_the_targets(steady):
    names = ("beta", "work_disutility", "pension", "life_utility", "infected_utility")
    fixed = {f"parameters.{name}": steady.outcomes[name] for name in names}
    rates = [steady.outcomes[f"transmission_{way}"] for way in ("consumption", "work", "other")]
    solved = hasir.steady_state("hur", fixed | {"parameters.transmission": rates})
    assert dict(solved.outcomes) == pytest.approx(dict(steady.outcomes), rel=1e-6)


def test_more_patience_lowers_the_interest_rate():
    rates = [
        hasir.steady_state("hur", SMALL | {"parameters.beta": beta}).outcomes["interest_rate"]
        for beta in (0.9, 0.95, 0.98)
    ]
    assert rates == sorted(rates, reverse=True)


def test_the_printed_disutility_of_work_misses_the_printed_hours():
    outcomes = hasir.steady_state("hur", {"parameters.work_disutility": 114}).outcomes
    assert outcomes["hours"] == pytest.approx(30 * (12.602 / 114) ** (1 / 4), rel=0.005)


@pytest.mark.parametrize("top", [2, 1500, 4000])
def test_a_grid_whose_top_binds_is_refused_with_a_top_that_works(top):
    with pytest.raises(hasir.InputError, match=r"solver.wealth_max.*try .* \d+") as error:
        hasir.steady_state("hur", SMALL | {"solver.wealth_max": top})
    suggested = float(str(error.value).split()[-1])
    result = hasir.steady_state("hur", SMALL | {"solver.wealth_max": suggested})
    assert result.diagnostics["mass_at_top"] < 1e-7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters.depreciation": 0.19}, "wealth_to_gdp = 4.81 cannot be reached"),
        ({"parameters.beta": 0.96, "parameters.wealth_to_gdp": 4}, "wealth_to_gdp has no effect"),
        ({"parameters.pension": 1.5, "parameters.hours": 5}, "pension = 1.5 cannot be paid"),
        ({"parameters.life_utility": -5}, "value of a life negative"),
        ({"parameters.transmission_shares": 0}, "r0 = 0 instead"),
        ({"parameters.fatality": 8.47}, "write 8.47% as 0.0847"),
        ({"parameters.fatality": [0.1, 0.2]}, "young, middle, old"),
        ({"solver.wealth_nodes": 10_000, "parameters.vaccine_period": 500}, "limit is 600,000"),
    ],
)
def test_impossible_inputs_are_refused(changes, message):
    with pytest.raises(hasir.InputError, match=message):
        hasir.run("hur", SMALL | changes)
