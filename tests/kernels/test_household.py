"""The Bellman step and its fixed point, against closed forms and brute force."""

import copy
from itertools import product

import numba
import numpy as np
import pytest
from scipy.optimize import brentq

from hasir import InputError, kernels

GRID = kernels.geometric_grid(300, 60.0)
INCOME = kernels.income_chain(3, 0.9, 0.5)
BUDGET = kernels.Budget(1.01 * GRID, 1.01, INCOME.levels)
TASTES = [(1.0, 0.0), (2.0, 0.0), (0.5, 0.5), (3.3, 1.2)]


def household(risk_aversion, frisch):
    return kernels.Household(GRID, INCOME.transition, 0.95, risk_aversion, frisch)


def utility(consumption, hours, risk_aversion, frisch):
    curvature = 1 - risk_aversion
    flow = consumption**curvature / curvature if curvature else np.log(consumption)
    return flow - (hours ** (1 + 1 / frisch) / (1 + 1 / frisch) if frisch else 0)


@pytest.mark.parametrize("risk_aversion", [1.0, 2.0, 0.7])
def test_with_no_risk_and_no_impatience_people_live_on_their_income(risk_aversion):
    patient = kernels.Household(GRID, np.ones((1, 1)), 1 / 1.04, risk_aversion)
    plan = kernels.stationary_plan(patient, kernels.Budget(1.04 * GRID, 1.04, [0.7]))
    income = 0.7 + 0.04 * GRID
    assert plan.consumption[0] == pytest.approx(income, rel=1e-8)
    assert plan.value[0] == pytest.approx(26 * utility(income, 1, risk_aversion, 0), abs=1e-7)


@pytest.mark.parametrize("tastes", TASTES)
def test_the_stationary_plan_is_the_limit_of_bellman_steps(tastes):
    stationary = kernels.stationary_plan(household(*tastes), BUDGET)
    plan = kernels.stationary_plan(household(1.5, 0), BUDGET._replace(pay=2 * INCOME.levels))
    for _ in range(500):
        plan = kernels.bellman_step(household(*tastes), BUDGET, plan)
    for name in ("consumption", "hours", "savings", "marginal_value", "value"):
        assert getattr(plan, name) == pytest.approx(getattr(stationary, name), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("tastes", TASTES)
def test_no_feasible_choice_beats_the_plan(tastes):
    plan = kernels.stationary_plan(household(*tastes), BUDGET)
    ahead = 0.95 * INCOME.transition @ plan.value
    hours = np.linspace(0.05, 2.5, 500)[:, None] if tastes[1] else 1.0
    for row, pay in enumerate(INCOME.levels):
        assert plan.consumption[row] + plan.savings[row] == pytest.approx(
            BUDGET.cash + pay * plan.hours[row], rel=1e-12
        )
        for node in (0, 20, 120, 250):
            savings = np.linspace(0, 1.1 * GRID[node] + 2, 1500)
            consumption = BUDGET.cash[node] + pay * hours - savings
            flow = utility(np.maximum(consumption, 1e-9), hours, *tastes)
            lifetime = flow + np.interp(savings, GRID, ahead[row])
            best = lifetime[np.broadcast_to(consumption > 0, lifetime.shape)].max()
            assert best == pytest.approx(plan.value[row, node], abs=3e-4)


def test_the_marginal_value_is_the_slope_of_the_value():
    plan = kernels.stationary_plan(household(2.0, 0.5), BUDGET)
    slopes = np.gradient(plan.value, GRID, axis=1)
    assert slopes[:, 1:-1] == pytest.approx(plan.marginal_value[:, 1:-1], rel=5e-3)


def test_a_borrowing_limit_only_shifts_the_grid():
    plain = kernels.stationary_plan(household(2.0, 0.0), BUDGET._replace(pay=INCOME.levels - 0.02))
    debtor = household(2.0, 0.0)._replace(grid=GRID - 2)
    plan = kernels.stationary_plan(debtor, BUDGET._replace(cash=1.01 * (GRID - 2)))
    assert plan.consumption == pytest.approx(plain.consumption, rel=1e-8)
    assert plan.savings.min() == -2


@pytest.mark.parametrize(
    ("tastes", "budget", "message"),
    [
        ({"grid": GRID[::-1]}, {}, "grid must rise"),
        ({"beta": np.nan}, {}, "beta and risk_aversion"),
        ({"transition": 2 * INCOME.transition}, {}, "chances"),
        ({}, {"cash": GRID[1:]}, "one number for each node"),
        ({}, {"pay": [1, 2]}, "one number for each row"),
        ({}, {"pay": [-1, 1, 2]}, "pay must be at least 0"),
        ({}, {"cash": GRID - 5}, "something to consume"),
        ({}, {"cash": GRID[::-1]}, "must not fall"),
        ({}, {"cash": np.tile(GRID, (2, 1))}, "each type and node"),
        ({}, {"consumption_tax": -1}, "consumption_tax"),
        ({}, {"borrowing_limit": -100}, "borrowing_limit"),
        ({}, {"borrowing_limit": np.nan}, "borrowing_limit"),
        ({"disutility": 0}, {}, "disutility"),
        ({"most_hours": 0.5}, {}, "fixes hours at 1"),
        ({"frisch": 1, "most_hours": 0.1}, {"cash": GRID - 0.2}, "something to consume"),
    ],
)
def test_an_impossible_household_is_refused(tastes, budget, message):
    with pytest.raises(InputError, match=message):
        kernels.stationary_plan(household(1, 0)._replace(**tastes), BUDGET._replace(**budget))


def test_further_terms_leave_the_released_tuples_as_they_were():
    budget = BUDGET._replace(consumption_tax=0.2)._replace(pay=2 * INCOME.levels)
    capped = household(2.0, 0.5)._replace(most_hours=0.9)._replace(beta=0.9)
    assert (len(budget), len(capped)) == (3, 5)
    budget, capped = copy.deepcopy((budget, capped))
    assert (budget.consumption_tax, capped.most_hours, capped.beta) == (0.2, 0.9, 0.9)
    assert numba.njit(lambda h, b: h.beta * b.pay[0])(capped, budget) == 1.8 * INCOME.levels[0]


def best_value(people, budget, following, row, node):
    """Search a lattice of savings and hours."""
    grid, frisch, ahead = people.grid, people.frisch, people.beta * people.transition @ following
    hours = np.linspace(0, min(people.most_hours, 3), 400)[:, None] if frisch else 1.0
    means = np.broadcast_to(budget.cash, following.shape)[row, node] + budget.pay[row] * hours
    savings = np.linspace(max(grid[0], -budget.borrowing_limit), np.max(means), 4000)
    consumption = np.maximum(means - savings, 1e-9) / (1 + budget.consumption_tax)
    weighted = hours * people.disutility ** (frisch / (1 + frisch))
    flow = utility(consumption, weighted, people.risk_aversion, frisch)
    return (flow + np.interp(savings, grid, ahead[row])).max()


@pytest.mark.parametrize("seed", range(8))
def test_no_choice_beats_the_plan_under_taxes_caps_limits_and_deaths(seed):
    draw, grid = np.random.default_rng(seed).uniform, GRID - 0.3
    frisch = draw(0.3, 1.5) if seed % 4 else 0.0
    people = kernels.Household(
        grid,
        draw(0.95, 1, (3, 1)) * INCOME.transition,
        0.95,
        draw(0.6, 3),
        frisch,
        disutility=draw(0.5, 2),
        most_hours=draw(0.7, 1.1) if frisch else 1,
    )
    returns = draw(0.98, 1.04, (3, 1)) * np.ones(grid.size)
    budget = kernels.Budget(
        returns * grid + draw(0.2, 0.4, (3, 1)),
        returns,
        INCOME.levels,
        consumption_tax=draw(-0.1, 0.4),
        borrowing_limit=draw(0, 0.35),
    )
    plan = kernels.stationary_plan(people, budget)
    spent = (1 + budget.consumption_tax) * plan.consumption + plan.savings
    assert spent == pytest.approx(budget.cash + budget.pay[:, None] * plan.hours, abs=1e-11)
    assert plan.savings.min() == max(grid[0], -budget.borrowing_limit)
    assert plan.hours.max() <= people.most_hours
    for row, node in product(range(3), (0, 25, 60, 120, 200)):
        best = best_value(people, budget, plan.value, row, node)
        assert plan.value[row, node] == pytest.approx(best, abs=3e-4)


@pytest.mark.parametrize("frisch", [0.0, 0.7])
def test_a_life_of_fixed_ages_with_no_risk_spends_its_lifetime_income(frisch):
    survival, pay, gross = np.array([0.99, 0.95, 0.9]), np.array([2.0, 1.5, 0.3, 0.0]), 1.05
    people = kernels.Household(GRID, np.diag(survival, 1), 0.96, 2.0, frisch)
    plan = kernels.stationary_plan(people, kernels.Budget(gross * GRID + 0.01, gross, pay))
    newborns = np.zeros(plan.value.shape)
    newborns[0, 0] = 1
    mass = kernels.stationary_distribution(plan.moves, people.transition, newborns=newborns)
    assert mass.sum(1) == pytest.approx(np.cumprod([1, *survival]))
    assert not plan.savings[-1].any()

    growth, prices = np.cumprod([1, *(0.96 * survival * gross) ** 0.5]), gross ** -np.arange(4.0)
    first = brentq(
        lambda c: prices @ (c * growth - 0.01 - pay * (pay / (c * growth) ** 2) ** frisch), 0.1, 9
    )
    assert (mass * plan.consumption).sum(1) / mass.sum(1) == pytest.approx(first * growth, rel=1e-4)


def test_the_upper_envelope_solves_a_means_tested_benefit():
    people, taper = household(2.0, 0.0), np.where(GRID < 1, 0.4, 0.0)
    budget = kernels.Budget(1.04 * GRID + taper * (1 - GRID), 1.04 - taper, INCOME.levels)
    plan = kernels.stationary_plan(people, budget)
    assert (np.diff(plan.consumption) < -0.01).any()  # some cut it to save past the means test
    for row, node in product(range(3), range(0, 200, 7)):
        best = best_value(people, budget, plan.value, row, node)
        assert plan.value[row, node] == pytest.approx(best, abs=2e-3)
