"""The upper envelope against brute force, and the smooth maximum against its definition."""

import numpy as np
import pytest
from scipy import stats

from hasir.kernels.envelope import Candidates, smooth_maximum, upper_envelope

GRID = np.linspace(0.05, 6, 300)
UNTOUCHED = -99.0


def continuation(saving, prize, place):
    """A concave value with a smooth step in it, and its slope."""
    step = np.tanh((saving - place) / 0.15)
    return np.log(1 + saving) + prize * step, 1 / (1 + saving) + prize * (1 - step**2) / 0.15


def envelope(prize, place, smoothing=1e-6, nodes=2000):
    """Value and saving under log utility, where the envelope sets them or nothing is saved."""
    saving = np.linspace(0, 6, nodes)
    later, slope = continuation(saving, prize, place)
    candidates = Candidates(saving + 1 / slope, later - np.log(slope), slope, saving[None])
    poorest = candidates.cash[0] > GRID
    value = np.where(poorest, np.log(GRID) + later[0], UNTOUCHED)
    plans = np.where(poorest, 0.0, UNTOUCHED)[None]
    upper_envelope(GRID, candidates, 0, smoothing, value, plans)
    return value, plans[0]


@pytest.mark.parametrize(("prize", "place"), [(0.2, 2.0), (0.05, 1.0), (0.4, 0.5)])
def test_it_finds_the_best_plan_in_a_fold(prize, place):
    value, saving = envelope(prize, place)
    trials = GRID[:, None] * np.linspace(0, 0.999, 5000)
    worth = np.log(GRID[:, None] - trials) + continuation(trials, prize, place)[0]
    best = trials[np.arange(GRID.size), worth.argmax(1)]
    solved = value != UNTOUCHED
    assert solved[np.diff(best).argmax() + np.arange(2)].all()
    assert value[solved] == pytest.approx(worth.max(1)[solved], abs=1e-5)
    assert saving[solved] == pytest.approx(best[solved], abs=2e-3)


def test_a_concave_problem_is_left_alone():
    value, _ = envelope(0.0, 2.0)
    assert np.all(value[GRID > 1] == UNTOUCHED)


def test_smoothing_makes_plans_continuous_in_the_problem():
    def largest_jump(smoothing):
        plans = np.array([envelope(0.2, at, smoothing)[1] for at in np.linspace(2, 2.03, 100)])
        return np.abs(np.diff(plans[:, (plans != UNTOUCHED).all(0)], axis=0)).max()

    assert largest_jump(1e-3) < 0.1 * largest_jump(1e-9)


@pytest.mark.parametrize("gap", [-5.0, -0.3, 0.0, 0.1, 0.44, 0.45, 5.0])
def test_the_smooth_maximum_is_an_expectation_over_noise(gap):
    reach = np.sqrt(6 * stats.logistic(scale=0.1).var())
    noise = stats.triang(0.5, -reach, 2 * reach)
    draws = noise.ppf((np.arange(100_000) + 0.5) / 100_000)
    value, chance = smooth_maximum(1.0, 1.0 + gap, 0.1)
    assert value == pytest.approx(1 + np.maximum(gap + draws, 0).mean(), abs=1e-6)
    assert chance == pytest.approx(noise.sf(-gap))
