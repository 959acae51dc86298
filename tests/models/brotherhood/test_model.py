import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hasir
from hasir.models.brotherhood import Parameters, Policy
from hasir.models.brotherhood.model import Brotherhood, _benchmark
from hasir.scenarios.scenario import open_scenario

quietly = pytest.mark.filterwarnings("ignore::hasir.HasirWarning")


def outcomes(name="benchmark", **parameters):
    return hasir.run(f"brotherhood/{name}", {"parameters": parameters}).outcomes


@quietly
def test_every_named_scenario_is_an_equilibrium():
    for name in Brotherhood.scenarios:
        diagnostics = hasir.run(open_scenario(f"brotherhood/{name}").without_search()).diagnostics
        assert diagnostics["iterations"] <= 25, name
        assert name.endswith("age-partial") or diagnostics["equilibrium_error"] < 1e-8, name


@pytest.mark.parametrize(
    ("name", "young", "old"),
    [
        ("benchmark", 3740.8, 1802.0),
        ("fixed-behaviour", 3736.3, 1770.6),
        ("age-partial", 1610.3, 1802.0),
        ("age-general", 1615.5, 1803.3),
        ("sh90-a-26", 3685.1, 1789.4),
        ("sh90-o-26", 3740.8, 1792.6),
        ("q90-a-50t", 3746.0, 1811.2),
        ("selective-mixing", 3740.2, 1809.8),
        ("icu-sh75-a-35", 519.62, 394.72),
    ],
)
def test_values_match_the_paper_to_a_tenth_of_a_util(name, young, old):
    """The epidemic costs the young 0.3% of their value, so a tolerance of 1% would say nothing."""
    found = outcomes(name)
    assert (found["value_young"], found["value_old"]) == pytest.approx((young, old), abs=0.15)


@pytest.mark.parametrize(
    ("name", "changes", "outcome", "expected"),
    [
        ("benchmark", {"parameters.infectiousness": 11.56}, "immune_pct_young", 63.34),
        ("benchmark", {"parameters.mild_recovery": [0.983, 0.954]}, "deaths_pct", 0.217),
        ("benchmark", {"parameters.seeding": "equal"}, "old_deaths_week3_pct", 85.44),
        ("benchmark", {"parameters.outset_week": 8}, "outset_home_rise_pct", 11.95),
        ("sh75-a-35", {"parameters.vaccine_week": 79}, "immune_pct_young", 48.20),
        ("icu", {"parameters.bed_demand": "all"}, "deaths_pct", 1.272),
        ("q90-a-50t", {"policy.order_on_infected": "added"}, "immune_pct_young", 35.26),
        ("no-vaccine-age-general", {"solver.horizon": 1040}, "deaths_pct_old", 1.478),
    ],
)
def test_each_other_reading_matches_its_check_values(name, changes, outcome, expected):
    found = hasir.run(f"brotherhood/{name}", changes).outcomes[outcome]
    assert found == pytest.approx(expected, rel=2e-3)


def test_the_age_externality_changes_sign_with_the_discount_factor():
    own, benchmark, paper = (
        outcomes(name)["deaths_pct_old"]
        for name in ("age-general-own-discount", "benchmark", "age-general")
    )
    assert (own, benchmark, paper) == pytest.approx((0.710, 0.900, 0.968), abs=1.5e-3)


def test_in_partial_equilibrium_the_young_lose_from_their_mistake_and_the_old_are_untouched():
    partial = hasir.run("brotherhood/age-partial")
    risk = hasir.run("brotherhood").paths["infection_risk"]
    assert np.array_equal(partial.paths["infection_risk"], risk)
    assert partial.outcomes["welfare_vs_benchmark_pct_young"] < -0.1
    assert partial.outcomes["welfare_vs_benchmark_pct_old"] == pytest.approx(0, abs=1e-7)


def test_the_consistent_cost_prices_each_week_at_a_weeks_gdp():
    policy, benchmark = hasir.run("brotherhood/sh90-a-26"), hasir.run("brotherhood")
    output = benchmark.paths["output"][:78]
    dollars = Parameters().gdp_per_person / 52 / output.mean()
    lost = dollars * (output - policy.paths["output"][:78]).sum()
    cost = lost / (benchmark.paths["dead"][77] - policy.paths["dead"][77]) / 1e6
    assert policy.outcomes["cost_per_life"] == pytest.approx(cost)
    assert policy.outcomes["cost_per_life_paper"] == pytest.approx(cost * 52 / 78)


def test_the_consumption_equivalent_makes_people_indifferent():
    """One more util a week is worth as much as multiplying consumption by e."""
    found = outcomes()
    for group in ("", "_young", "_old"):
        poorer = 6.5 + math.log1p(found[f"welfare_pct{group}"] / 100)
        at_rest = hasir.steady_state("brotherhood", {"parameters.value_of_life": poorer})
        assert at_rest.outcomes[f"value{group}"] == pytest.approx(found[f"value{group}"], abs=1e-8)


def test_with_no_virus_only_natural_death_moves():
    result = hasir.run("brotherhood", {"parameters.initial_infected": 0})
    alive = np.array(Parameters().survival) ** np.arange(208)[:, None]
    assert result.paths["susceptible_by_age"] == pytest.approx(alive)
    for name in result.paths.keys() - {"susceptible", "susceptible_by_age", "dead_other_causes"}:
        assert np.ptp(result.paths[name], axis=0).max() < 1e-12, name
    assert result.paths["output"] == pytest.approx(1)
    for group in ("", "_young", "_old"):
        assert result.outcomes[f"welfare_pct{group}"] == pytest.approx(0, abs=1e-9)
    assert "peak_week" not in result.outcomes


def test_r0_is_one_at_the_threshold_of_an_epidemic():
    """With one age, Appendix B.2 is exact."""
    young = {"parameters.old_share": 0, "parameters.worsening": 0.5}
    threshold = 11.29 / hasir.steady_state("brotherhood", young).outcomes["r0"]
    changes = {"parameters.infectiousness": threshold, "parameters.initial_infected": 1e-12}
    infected = hasir.run("brotherhood/fixed-behaviour", young, changes).paths["infected"]
    assert infected[75] / infected[70] == pytest.approx(1, abs=1e-8)


def test_a_strict_lockdown_keeps_a_tiny_risk_that_starts_the_next_wave():
    result = hasir.run("brotherhood/sh90-a-26")
    assert 0 < result.paths["infection_risk"][:77].min() < 1e-9
    assert result.outcomes["peak_serious_week_young"] == 54


def test_with_a_vaccine_the_horizon_does_not_matter():
    short, long = outcomes("icu"), hasir.run("brotherhood/icu", {"solver.horizon": 2000}).outcomes
    for name in ("deaths_pct", "welfare_pct_old", "home_hours_peak_young"):
        assert short[name] == pytest.approx(long[name], rel=1e-8)


def test_the_solution_scales_with_incomes():
    """Goods count in thousandths, so theta and b must be restated to keep preferences."""
    p = Parameters()
    goods = p.goods_weight * 1000**-p.leisure_curvature
    total = goods + 1 - p.goods_weight
    shift = math.log(1000) - p.leisure_weight * math.log(total) / p.leisure_curvature
    scaled = outcomes(
        wage=1000, pension=214.2, goods_weight=goods / total, value_of_life=6.5 - shift
    )
    assert scaled == pytest.approx(outcomes(), rel=1e-7, abs=1e-9)


def test_a_result_does_not_depend_on_earlier_solves():
    outcomes("sh25-a-4")
    after_others = outcomes("sh25-a-4", altruism=1.0)
    _benchmark.cache_clear()
    assert outcomes("sh25-a-4", altruism=1.0) == after_others


def test_a_failed_solve_raises():
    with pytest.raises(hasir.ConvergenceError, match=r"(?s)'risk'.*solver.max_iterations"):
        hasir.run("brotherhood", {"solver.max_iterations": 1})


@pytest.mark.parametrize(
    "changes",
    [
        {"home_weight": 0.1, "cold_risk": 0.9, "experiment": "fixed-behaviour"},
        # Here the fault is only in the equilibrium whose risks people respond to.
        {"home_weight": 0.008, "infectiousness": 451, "worsening": [0, 1], "old_share": 0}
        | {"leisure_weight": 1, "leisure_curvature": 0.5, "experiment": "age-partial"},
    ],
)
def test_a_chance_of_fever_above_one_is_refused(changes):
    with pytest.raises(hasir.InputError, match=r"parameters\.cold_risk"):
        outcomes(**changes)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("no-vaccine-age-general", {}, "not over in week 208"),
        ("no-vaccine", {"policy.shelter": 0.9}, "still in force"),
        ("benchmark", {"parameters.value_of_life": 3.4}, "young prefer death.*exceed 3.55"),
    ],
)
def test_doubtful_results_come_with_a_warning(name, changes, message):
    with pytest.warns(hasir.HasirWarning, match=message):
        hasir.run(f"brotherhood/{name}", changes)


def by_age(low, high):
    return st.tuples(st.floats(low, high), st.floats(low, high))


def paths(high):
    level = st.floats(0, high) | st.lists(st.floats(0, high), max_size=6)
    return st.tuples(level, level)


def within_bounds(table):
    """Any value that each of the table's numeric keys admits."""
    strategies = {}
    for name, info in table.describe().items():
        low = info.gt if info.ge is None else info.ge
        if low is not None and table.model_fields[name].annotation is not int:
            number = st.floats(low, info.le or info.lt or 300).filter(info.admits)
            strategies[name] = st.tuples(number, number) if info.groups else number
    return st.fixed_dictionaries({}, optional=strategies)


POLICIES = st.builds(
    Policy,
    shelter=paths(1.0),
    shelter_weeks=by_age(0, 104),
    shelter_start=by_age(1, 30),
    testing=paths(1.0),
    quarantine=paths(1.0),
    selective_mixing=st.floats(0, 1),
    mixing_time_cost=st.floats(0, 1),
    step_weeks=st.integers(1, 26),
)
EXPERIMENTS = st.sampled_from(["none", "fixed-behaviour", "age-partial", "age-general"])


def solve_and_check(*changes):
    """Nobody is lost, time and money add up, and the vaccine ends the risk."""
    result = hasir.run("brotherhood", *changes, details=True)
    p, risk = result.inputs["parameters"], result.paths["infection_risk"]
    masses, work, leisure, goods = (
        result.details[name] for name in ("masses", "work", "leisure", "goods")
    )
    assert masses.min() >= -1e-15
    assert np.abs(masses.sum(axis=2) - 1).max() < 1e-10
    assert np.diff(result.paths["dead"]).min() >= -1e-15
    assert np.diff(result.paths["susceptible"]).max() <= 1e-15
    assert min(work.min(), leisure.min(), goods.min(), risk.min()) >= 0
    assert (work + leisure).max() < 1
    assert risk.max() <= 1
    assert not risk[np.arange(1, len(risk) + 1) >= float(p["vaccine_week"])].any()
    assert goods[:, 1].max() < p["pension"]
    if not result.inputs["policy"]["mixing_time_cost"]:
        # The young spend gamma times their consumption on leisure, with its time at the wage.
        consumption = p["wage"] * work[:, 0] - goods[:, 0]
        spent = goods[:, 0] + p["wage"] * leisure[:, 0]
        assert np.allclose(spent, p["leisure_weight"] * consumption, rtol=1e-8, atol=0)


@quietly
@settings(max_examples=100)
@given(
    parameters=st.builds(
        Parameters,
        value_of_life=st.floats(4, 30),
        infectiousness=st.floats(7, 20),
        icu_beds=st.floats(0, 2e-3),
        vaccine_week=st.sampled_from([40, 78, math.inf]),
        experiment=EXPERIMENTS,
    ),
    policy=POLICIES,
)
def test_hard_cases_converge(parameters, policy):
    solve_and_check(parameters, policy)


@quietly
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(60))
def test_an_economy_whose_chances_stay_below_one_is_solved(seed):
    """People who value life spend at most (1 + gamma) / (1 + gamma + lambda_d) of it outside.

    So with lambda_d above (1 + gamma) Pi*, no risk takes the chance of a fever above 1.
    """
    rng = np.random.default_rng(seed)
    draw = rng.uniform
    gamma, cold = draw(0.1, 2), draw(0.001, 0.6)
    parameters = {
        "leisure_weight": gamma,
        "cold_risk": cold,
        "home_weight": (1 + gamma) * (cold + draw(0.3, 2)),
        "value_of_life": draw(25, 100),
        "infectiousness": 10 ** draw(0, 2),
        "altruism": draw(0, 10),
        "icu_beds": 10 ** draw(-5, 0),
        "vaccine_week": draw(10, 300),
        "initial_infected": 10 ** draw(-8, -1),
        "old_share": draw(0.01, 0.7),
        "mild_recovery": draw(0.3, 1, 2),
        "worsening": draw(0, 1, 2),
        "serious_recovery": draw(0.05, 1, 2),
        "serious_death": draw(0, 1, 2),
        "serious_contact": draw(0, 1),
        "survival": 1 - 10 ** draw(-5, -2, 2),
        "beta": 1 - 10 ** draw(-3.5, -1.5),
        "goods_weight": draw(0.01, 0.9),
        "leisure_curvature": draw(-5, 0.7),
        "wage": draw(0.5, 5),
        "pension": draw(0.1, 2),
        "experiment": ["none", "fixed-behaviour", "age-partial", "age-general"][seed % 4],
    }
    # An order cannot ask for more home time than the week has.
    most = (1 + gamma) / parameters["home_weight"]
    policy = {
        "shelter": draw(0, 0.9 * most, 2),
        "shelter_start": draw(1, 30, 2),
        "shelter_weeks": draw(0, 104, 2),
        "quarantine": draw(0, 0.9 * most, 2),
        "testing": draw(0, 1, 2),
        "selective_mixing": draw(0, 1),
    }
    solve_and_check({"parameters": parameters, "policy": policy if seed % 3 else {}})


REFUSALS = "the chances of a cold and of an infection|infects more than all of one age"
REFUSALS += "|leaves no time outside|needs space for the old|when the order would end"


@quietly
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_admitted_inputs_are_solved_or_refused_for_a_known_cause_and_few_fail(ends):
    @settings(max_examples=150)
    @given(within_bounds(Parameters), EXPERIMENTS, st.just({}) | POLICIES)
    def attempt(parameters, experiment, policy):
        changes = {"parameters": {**parameters, "experiment": experiment}}
        with ends.counted(REFUSALS):
            hasir.steady_state("brotherhood", changes)
            solve_and_check(changes, policy)

    attempt()
    assert ends["solved"] > 0.4 * ends.total()
    assert ends["failed"] < 0.1 * ends.total()
