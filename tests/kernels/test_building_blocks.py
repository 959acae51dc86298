"""Grids, income chains, interpolation, inequality and Anderson mixing."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hasir import InputError, kernels
from hasir.kernels.anderson import accelerate, empty_history
from hasir.kernels.grids import power_grid
from hasir.kernels.inequality import group_totals
from hasir.kernels.interpolation import hermite, resample

GRID = power_grid(12, 10.0)
MOVES = kernels.lottery(GRID, np.ones((2, 12)))


def test_every_public_name_is_documented(checkout):
    page = (checkout / "docs" / "kernels.md").read_text(encoding="utf-8")
    assert [name for name in kernels.__all__ if f"`{name}" not in page] == []
    assert all(getattr(kernels, name).__doc__ for name in kernels.__all__)


def test_grids_follow_their_formulas():
    assert kernels.geometric_grid(500, 200) == pytest.approx(np.geomspace(0.25, 200.25, 500) - 0.25)
    assert power_grid(3, 8, power=2).tolist() == [0, 2, 8]


@pytest.mark.parametrize("states", [2, 7, 25])
def test_an_income_chain_has_the_moments_asked_for(states):
    chain = kernels.income_chain(states, 0.9, 0.6, periods=26)
    logs = np.log(chain.levels) - chain.stationary @ np.log(chain.levels)
    assert chain.stationary @ chain.transition == pytest.approx(chain.stationary)
    assert chain.stationary @ chain.levels == pytest.approx(1)
    assert chain.stationary @ logs**2 == pytest.approx(0.36)
    assert np.linalg.matrix_power(chain.transition, 26) @ logs == pytest.approx(0.9 * logs)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kernels.geometric_grid(10**9, 1.0), "2 to 1,000,000 nodes"),
        (lambda: power_grid(10, -1.0), "top must be finite and above 0"),
        (lambda: kernels.income_chain(7, 1.2, -0.5), "(?s)persistence.*1.2.*s.d.*-0.5"),
        (lambda: kernels.distribution_step(np.ones((2, 5)), MOVES, np.eye(2)), "shape of its"),
        (lambda: kernels.stationary_distribution(MOVES, 0.9 * np.eye(2)), "must sum to 1"),
        (lambda: kernels.present_value(np.ones((2, 12)), MOVES, np.eye(2), 1.2), "below 1"),
        (lambda: kernels.lottery(GRID, np.ones((2, 20))), "a column for each node"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@given(st.lists(st.floats(-5, 15), min_size=12, max_size=12))
def test_interpolation_and_lotteries_take_points_in_any_order(points):
    points, values = np.array(points), np.sin(GRID)
    found = resample(GRID, values[None], points)[0]
    assert found == pytest.approx(np.interp(points, GRID, values), abs=1e-12)
    lower, weight = kernels.lottery(GRID, points[None])
    assert 0 <= weight.min() <= weight.max() <= 1
    mean = (1 - weight) * GRID[lower] + weight * GRID[lower + 1]
    assert mean[0] == pytest.approx(points.clip(0, 10), abs=1e-12)


def test_hermite_interpolation_is_exact_for_a_cubic():
    point = 0.7 * GRID[8] + 0.3 * GRID[9]
    assert hermite(GRID, GRID**3 - GRID, 3 * GRID**2 - 1, 8, 0.3) == pytest.approx(point**3 - point)


def test_the_gini_coefficient_is_half_the_relative_mean_difference():
    mass = np.random.default_rng(0).random((3, GRID.size))
    people = mass.sum(axis=0) / mass.sum()
    difference = people @ np.abs(GRID - GRID[:, None]) @ people
    assert kernels.gini(GRID, mass) == pytest.approx(difference / (2 * people @ GRID))
    assert kernels.gini(GRID, np.eye(GRID.size)[0]) == 0


def test_a_cell_that_straddles_groups_is_split_in_proportion():
    people, amounts = np.array([[0.2, 0.0, 0.8]]), np.array([[1.0, 0.0, 8.0]])
    totals = group_totals(people, amounts, np.array([0, 0.1, 0.5, 0.9, 1]))
    assert totals[0] == pytest.approx([0.5, 3.5, 4, 1])


def test_anderson_mixing_solves_a_linear_system_in_as_many_steps_as_unknowns():
    rng = np.random.default_rng(0)
    matrix, constant, point = rng.uniform(-0.6, 0.6, (5, 5)), rng.random(5), np.zeros(5)
    history = empty_history(5, 5)
    for count in range(6):
        accelerate(history, count, point, matrix @ point + constant)
    assert point == pytest.approx(np.linalg.solve(np.eye(5) - matrix, constant), rel=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("states", "rho", "sd"), [(2, 0.0, 0.3), (7, 0.966, 0.5), (40, 0.73, 1.1)])
def test_the_income_chain_is_quantecons(states, rho, sd):
    from quantecon.markov import rouwenhorst

    theirs = rouwenhorst(states, rho, sd * np.sqrt(1 - rho**2))
    ours = kernels.income_chain(states, rho, sd)
    np.testing.assert_allclose(ours.transition, theirs.P, atol=1e-14)
    np.testing.assert_allclose(np.diff(np.log(ours.levels)), np.diff(theirs.state_values))
