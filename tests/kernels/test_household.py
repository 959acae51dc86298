"""The Bellman step and its fixed point, against closed forms and brute force."""

import numpy as np
import pytest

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
def test_the_plan_at_rest_is_the_limit_of_bellman_steps(tastes):
    at_rest = kernels.stationary_plan(household(*tastes), BUDGET)
    plan = kernels.stationary_plan(household(1.5, 0), BUDGET._replace(pay=2 * INCOME.levels))
    for _ in range(500):
        plan = kernels.bellman_step(household(*tastes), BUDGET, plan)
    for name in ("consumption", "hours", "savings", "marginal_value", "value"):
        assert getattr(plan, name) == pytest.approx(getattr(at_rest, name), rel=1e-8, abs=1e-8)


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
    ],
)
def test_an_impossible_household_is_refused(tastes, budget, message):
    with pytest.raises(InputError, match=message):
        kernels.stationary_plan(household(1, 0)._replace(**tastes), BUDGET._replace(**budget))
