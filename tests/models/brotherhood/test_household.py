"""The choice within a week, against maximisation that uses no first-order condition."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit, softmax

from hasir.models.brotherhood import Parameters
from hasir.models.brotherhood.economy import OLD, YOUNG, build_tastes
from hasir.models.brotherhood.household import Choice, adjust, choose, utility


def objective(p, age, weight, loss, usable, work, leisure, goods):
    income = p.pension if age == OLD else p.wage * usable * work
    theta, rho, time = p.goods_weight, p.leisure_curvature, usable * leisure
    if rho == 0:
        outing = goods**theta * time ** (1 - theta)
    else:
        outing = (theta * goods**rho + (1 - theta) * time**rho) ** (1 / rho)
    flow = np.log(income - goods) + p.leisure_weight * np.log(outing) + p.value_of_life
    return flow + weight * np.log(1 - work - leisure) - loss * (work + leisure)


def brute_force(p, age, weight, loss, usable):
    """The best of a grid over all feasible choices, polished by Nelder-Mead."""

    def feasible(z):
        work, leisure, _ = softmax([z[0] - 1e3 * (age == OLD), z[1], 0 * z[0]], axis=0)
        return work, leisure, expit(z[2]) * (p.pension if age == OLD else p.wage * usable * work)

    def cost(z):
        return -objective(p, age, weight, loss, usable, *feasible(z))

    grid = np.array(np.meshgrid(*[np.linspace(-9, 6, 21)] * 3)).reshape(3, -1)
    options = {"xatol": 1e-8, "fatol": 1e-14}
    best = minimize(cost, grid[:, cost(grid).argmin()], method="Nelder-Mead", options=options)
    return feasible(best.x), -best.fun


@pytest.mark.parametrize("age", [YOUNG, OLD])
@pytest.mark.parametrize(
    ("changes", "weight", "loss", "usable"),
    [
        ({}, 1.5654178, 0.0, 1.0),
        ({}, 4.5, 12.0, 1.0),
        ({}, 21.4, 300.0, 1.0),
        ({}, 1.57, -0.5, 1.0),
        ({}, 1.57, -20.0, 1.0),
        ({"wage": 3.0, "pension": 0.9}, 1.57, 2.0, 0.58),
        ({"leisure_curvature": 0.0, "goods_weight": 0.4}, 2.0, 1.0, 0.9),
        ({"leisure_curvature": 0.6, "goods_weight": 0.4}, 2.0, 1.0, 1.0),
        ({"leisure_curvature": -8.0, "leisure_weight": 3.0}, 2.0, 5.0, 1.0),
    ],
)
def test_the_choice_agrees_with_brute_force(age, changes, weight, loss, usable):
    p = Parameters(**changes)
    tastes = build_tastes(p)
    choice = choose(tastes, age, weight, loss, usable)
    value = utility(tastes, age, choice, weight, usable) - loss * (choice.work + choice.leisure)
    best_choice, best_value = brute_force(p, age, weight, loss, usable)
    assert choice == pytest.approx(best_choice, rel=1e-5, abs=1e-12)
    assert value == pytest.approx(best_value, abs=1e-11)


@settings(max_examples=300)
@given(
    rho=st.floats(-10, 0.9),
    theta=st.floats(0.01, 0.9),
    weight=st.floats(0.1, 1e4),
    loss=st.floats(-100, 1e5),
    start=st.floats(1e-9, 0.999),
)
def test_the_old_meet_their_first_order_conditions_from_any_start(rho, theta, weight, loss, start):
    p = Parameters(leisure_curvature=rho, goods_weight=theta)
    _, leisure, goods = adjust(build_tastes(p), OLD, weight, loss, 1.0, Choice(0.0, start, 0.05))
    by_goods, by_time = theta * goods**rho, (1 - theta) * leisure**rho
    gain = p.leisure_weight / (by_goods + by_time)
    assert gain * by_goods / goods == pytest.approx(1 / (p.pension - goods), rel=1e-9)
    cost = weight / (1 - leisure)
    assert gain * by_time / leisure - loss == pytest.approx(cost, abs=1e-9 * (cost + abs(loss)))
