import math

import numpy as np
import pytest

import hasir
from hasir.models.brotherhood import Parameters, Policy
from hasir.models.brotherhood.policy import schedule

NO_VIRUS = {"parameters.initial_infected": 0}


def run(*changes, **policy):
    return hasir.run("brotherhood", *changes, Policy(**policy), details=True)


def shelter(**policy):
    return schedule(Policy(**policy), Parameters(), 208).shelter


def test_each_age_has_its_own_level_start_and_length():
    young, old = shelter(shelter=(0.2, 0.5), shelter_start=(3, 1), shelter_weeks=(2, math.inf)).T
    assert young.tolist() == [0, 0, 0.2, 0.2] + [0] * 204
    assert old.tolist() == [0.5] * 77 + [0] * 131


def test_a_list_runs_in_steps_from_the_start_until_it_ends_or_is_cut():
    levels = (0.1, 0.2, 0.3)
    plan = shelter(shelter=(levels, levels), step_weeks=2, shelter_start=2, shelter_weeks=(99, 3))
    assert plan[:9, 0].tolist() == [0, 0.1, 0.1, 0.2, 0.2, 0.3, 0.3, 0, 0]
    assert plan[:9, 1].tolist() == [0, 0.1, 0.1, 0.2, 0, 0, 0, 0, 0]


def test_part_of_a_week_counts_in_part():
    plan = shelter(shelter=(0.4, (0.4, 0.8)), shelter_start=1.75, shelter_weeks=1.5)
    assert plan[:4, 0] == pytest.approx([0.1, 0.4, 0.1, 0])
    assert plan[:4, 1] == pytest.approx([0.1, 0.3 + 0.2, 0.2, 0])


def test_constant_lists_equal_numbers():
    levels = {"testing": 0.4, "quarantine": 0.9, "shelter": 0.2}
    lists = {name: [[level] * 16] * 2 for name, level in levels.items()}
    by_list = run(**lists, selective_mixing=[0.3] * 16, step_weeks=13, shelter_weeks=30)
    assert by_list.outcomes == run(**levels, selective_mixing=0.3, shelter_weeks=30).outcomes


def test_a_policy_changes_in_the_week_that_is_given():
    result = run(testing=([0, 0, 0, 1], 0))
    assert np.flatnonzero(result.paths["tests"]).tolist() == [4]
    assert np.flatnonzero(result.paths["known_infected_by_age"][:, 0]).tolist() == [4]


@pytest.mark.parametrize("rise", [0.25, 0.9, 1.04])
def test_shelter_raises_the_home_time_of_the_young_by_its_level(rise):
    result = run(NO_VIRUS, shelter=(rise, 0), shelter_weeks=4)
    home = result.paths["home_hours"]
    assert home[:4] / home[4] == pytest.approx(np.tile([1 + rise, 1], (4, 1)))
    assert result.outcomes["welfare_pct_young"] < 0
    assert result.outcomes["welfare_pct_old"] == pytest.approx(0, abs=1e-9)


def test_an_order_tops_up_the_altruism_of_the_infected_or_adds_to_it():
    def rise(**policy):
        result = run(testing=0.5, **policy)
        home = 1 - (result.details["work"] + result.details["leisure"])[0, 0]
        return home[2] / home[3] - 1

    assert rise(quarantine=0.9) == pytest.approx(0.9)
    assert rise(quarantine=0.3) == rise() == pytest.approx(0.5, abs=1e-4)
    assert rise(quarantine=0.9, order_on_infected="added") > 0.91


def test_a_quarantine_without_tests_does_nothing_and_says_so():
    result = run(quarantine=0.9)
    assert result.outcomes["deaths_pct"] == pytest.approx(run().outcomes["deaths_pct"], rel=1e-12)
    assert "cost_per_life" not in result.outcomes
    assert "no effect" in " ".join(result.notes)


def test_complete_separation_makes_the_young_independent_of_the_old():
    free, sheltered = run(selective_mixing=1), run(selective_mixing=1, shelter=(0, 0.9))
    risks = free.paths["infection_risk"], sheltered.paths["infection_risk"]
    assert risks[0][:, 0] == pytest.approx(risks[1][:, 0], rel=1e-7)
    assert risks[1][20, 1] < risks[0][20, 1] / 10


def test_time_lost_to_mixing_is_a_tax_on_output():
    result = run(NO_VIRUS, selective_mixing=0.5, mixing_time_cost=1)
    assert result.paths["output"] == pytest.approx(1 - 0.5 * 0.1602)
    # Both c and g shrink with the usable time, and utility is logarithmic in each.
    loss = (1 + Parameters().leisure_weight) * math.log(1 - 0.5 * 0.1602)
    expected = 100 * math.expm1(loss * (1 - 0.96**4))
    assert result.outcomes["welfare_pct_young"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"policy.shelter": 1.05}, "policy.shelter = 1.05 leaves no time outside.*below 1.0450"),
        ({"policy.shelter": [0, [0.2, 2]]}, "policy.shelter = 2 leaves no time outside"),
        ({"policy.shelter": 25}, "write 25% as 0.25"),
        ({"policy.shelter": 0.9, "parameters.home_weight": 3}, "leaves no time outside"),
        ({"policy.quarantine": 1.1}, "policy.quarantine = 1.1 leaves no time outside"),
        ({"policy.shelter": -0.1}, "policy.shelter.*at least 0"),
        ({"policy.shelter": [0.1, 0.2, 0.3]}, r"list of 2 \(young, old\)"),
        ({"policy.testing": 50}, "write 50% as 0.5"),
        ({"policy.testing": [[0.5, math.nan], 0]}, "policy.testing.*finite"),
        ({"policy.testing": [[1] * 17, 0], "policy.step_weeks": 13}, "beyond solver.horizon"),
        ({"policy.shelter": 0.5, "policy.shelter_weeks": 300}, "beyond solver.horizon"),
        ({"policy.shelter": 0.5, "policy.shelter_start": 300}, "after solver.horizon"),
        ({"policy.shelter": 0.5, "policy.shelter_start": 90}, "after parameters.vaccine_week"),
        ({"policy.mixing_time_cost": 1, "parameters.old_share": 0}, "policy.old_space"),
        ({"parameters.initial_infected": 0.99}, "more than all of one age"),
        ({"parameters.serious_death": 6.5}, "write 6.5% as 0.065"),
        ({"solver.horizon": 10**8}, "at most 5,200"),
        ({"policy.shelter": 2, "parameters.wage": -1}, "2 problems"),
    ],
)
def test_impossible_input_is_refused(changes, message):
    with pytest.raises(hasir.InputError, match=message):
        hasir.run("brotherhood", changes)
