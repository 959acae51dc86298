"""A solved path against the paper's equations, written out afresh from the result's details."""

import numpy as np
import pytest
from scipy.optimize import minimize

import hasir
from hasir.models.brotherhood import Parameters, Policy

P = Parameters(
    worsening=(0.7, 0.9), survival=(0.9999, 0.999), icu_beds=3e-4, bed_demand="all", wage=1.3
)
POLICY = Policy(testing=(0.3, 0.6), selective_mixing=0.4, mixing_time_cost=0.5, old_space=0.3)
SHARES, SPACE = np.array(P.shares), np.array([0.7, 0.3])
TESTING = np.array(POLICY.testing)
USABLE = 1 - 0.4 * (1 - np.sqrt(SPACE))
MILD, WORSE, SERIOUS, SURVIVAL = np.array(
    [P.mild_recovery, P.worsening, P.serious_recovery, P.survival]
)


@pytest.fixture(scope="module")
def result():
    return hasir.run("brotherhood", P, POLICY, details=True)


def by_state(array):
    return np.moveaxis(array, -1, 0)


def flow(age, work, leisure, goods, infected):
    rho, theta = P.leisure_curvature, P.goods_weight
    income = P.pension if age else P.wage * USABLE[age] * work
    outing = (theta * goods**rho + (1 - theta) * (USABLE[age] * leisure) ** rho) ** (1 / rho)
    home = (P.home_weight + infected * P.altruism) * np.log(1 - work - leisure)
    return np.log(income - goods) + P.leisure_weight * np.log(outing) + P.value_of_life + home


def death_chance(result):
    patients = result.paths["serious_by_age"] @ SHARES
    in_bed = np.minimum(P.icu_beds / np.maximum(patients, 1e-300), 1)[:, None]
    assert in_bed.min() < 0.5
    return in_bed * P.serious_death + (1 - in_bed) * P.serious_death_no_bed


def beliefs(result):
    last = np.vstack([[0, 0], result.paths["infection_risk"][:-1]])
    return last / (last + P.cold_risk)


def test_the_risk_follows_equations_12_and_c1(result):
    _, _, fever, known, serious, *_ = by_state(result.details["masses"])
    outside = by_state(result.details["work"] + result.details["leisure"])
    load = SHARES * (fever * outside[1] + known * outside[2] + serious * P.serious_contact)
    rate = 0.6 * load.sum(axis=1, keepdims=True) + 0.4 * np.sqrt(SPACE) ** 2 / SPACE * load
    risk = result.paths["infection_risk"]
    assert risk[:77] == pytest.approx(-np.expm1(-P.infectiousness * rate[:77]), rel=1e-12)
    assert not risk[77:].any()


def test_masses_follow_appendix_a(result):
    masses = by_state(result.details["masses"])
    h, fh, fi, i, s, r, dead, _ = masses
    outside = by_state(result.details["work"] + result.details["leisure"])
    risk, death = result.paths["infection_risk"], death_chance(result)
    exposure = h * outside[0] + fh * outside[1]
    following = SURVIVAL * np.array(
        [
            h + fh - exposure * (risk + P.cold_risk - P.cold_risk * TESTING),
            exposure * (1 - TESTING) * P.cold_risk,
            exposure * (1 - TESTING) * risk,
            exposure * TESTING * risk + (fi + i) * (1 - MILD) * (1 - WORSE),
            (fi + i) * (1 - MILD) * WORSE + s * (1 - death) * (1 - SERIOUS),
            (fi + i) * MILD + s * SERIOUS + r,
            dead / SURVIVAL + (1 - SERIOUS) * death * s,
        ]
    )
    np.testing.assert_allclose(masses[:7, 1:], following[:, :-1], rtol=1e-11)
    np.testing.assert_allclose(masses.sum(axis=0), 1, rtol=1e-13)


@pytest.mark.parametrize("age", [0, 1])
@pytest.mark.parametrize("week", [0, 11, 40, 76])
def test_choices_solve_the_bellman_equations(result, week, age):
    """Equations (3) to (7) with one value for the fever state, maximised numerically."""
    risk, xi = result.paths["infection_risk"][week, age], TESTING[age]
    belief, beta = beliefs(result)[:, age], P.beta * SURVIVAL[age]

    def values(at):
        h, fh, fi, i, s, r = result.details["values"][at, age]
        return h, belief[at] * fi + (1 - belief[at]) * fh, i, s, r

    h, f, i, s, r = values(week + 1)
    ill = MILD[age] * r + (1 - MILD[age]) * (WORSE[age] * s + (1 - WORSE[age]) * i)

    def well(outside):
        fever, cold = outside * (risk + P.cold_risk), outside * P.cold_risk
        return (1 - fever + cold * xi) * h + xi * outside * risk * i + (1 - xi) * fever * f

    def lifetime(z, infected, is_immune):
        work, leisure, goods = np.exp(z) * [age == 0, 1, 1]
        later = r if is_immune else infected * ill + (1 - infected) * well(work + leisure)
        return flow(age, work, leisure, goods, infected) + beta * later

    now = values(week)
    for knows, (value, infected) in enumerate(
        zip([*now[:3], now[4]], [0, belief[week], 1, 0], strict=True)
    ):
        best = minimize(
            lambda z, *state: -lifetime(z, *state),
            np.log([0.2, 0.1, 0.02]),
            (infected, knows == 3),
            method="Nelder-Mead",
            options={"xatol": 1e-6, "fatol": 1e-11},
        )
        assert -best.fun == pytest.approx(value, abs=1e-8)
        leisure = result.details["leisure"][week, age, knows]
        assert np.exp(best.x[1]) == pytest.approx(leisure, rel=1e-4)
    staying = (1 - SERIOUS[age]) * (1 - death_chance(result)[week, age])
    assert now[3] == pytest.approx(beta * (SERIOUS[age] * r + staying * s), abs=1e-7)


@pytest.mark.parametrize("age", [0, 1])
def test_welfare_is_the_discounted_utility_of_the_population_without_the_orders(age):
    orders = {"policy.shelter": 0.4, "policy.shelter_weeks": 10, "policy.quarantine": 0.9}
    result = hasir.run("brotherhood", P, POLICY, orders, details=True)
    masses, values = result.details["masses"][:, age, :6], result.details["values"][:, age]
    choices = [result.details[name][:, age] for name in ("work", "leisure", "goods")]
    infected = np.outer(beliefs(result)[:, age], [0, 1, 0, 0]) + np.array([0, 0, 1, 0])
    flows = (flow(age, *choices, infected)[:, [0, 1, 1, 2, 3]] * masses[:, [0, 1, 2, 3, 5]]).sum(1)
    total = P.beta ** np.arange(207) @ flows[:-1] + P.beta**207 * masses[-1] @ values[-1]
    assert masses[0] @ values[0] == pytest.approx(total, abs=1e-7)


def test_output_and_tests_add_up(result):
    masses, work = result.details["masses"], result.details["work"]
    hours = (masses[:, 0, [0, 1, 2, 3, 5]] * work[:, 0, [0, 1, 1, 2, 3]]).sum(axis=1)
    normal = hasir.steady_state("brotherhood", P).outcomes["work_hours"] / 112
    alive = SURVIVAL[0] ** np.arange(208)
    assert result.paths["output"] == pytest.approx(USABLE[0] * hours / normal / alive)
    untested = masses[1:, :, 1] + masses[1:, :, 2]
    assert result.paths["tests"][1:] == pytest.approx(untested * TESTING / (1 - TESTING) @ SHARES)
