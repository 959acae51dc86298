import numpy as np
import pytest

from hasir.errors import ConvergenceError
from hasir.kernels import stationary
from hasir.kernels.distribution import distribution_step, expectation_step, lottery
from hasir.kernels.grids import power_grid
from hasir.kernels.stationary import present_value, stationary_distribution

GRID = power_grid(40, 30.0, power=2.0)
TARGETS = np.array([[-3.0], [6.0], [40.0]])
SAVINGS = {
    "monotone": GRID + 0.05 * (TARGETS - GRID),
    "fast": GRID + 0.9 * (TARGETS - GRID),
    "scrambled": np.random.default_rng(0).uniform(-1, 31, (3, GRID.size)),
}
CHAINS = {
    "persistent": np.array([[0.9995, 0.0005, 0.0], [0.01, 0.98, 0.01], [0.0, 0.02, 0.98]]),
    "independent": np.full((3, 3), 1 / 3),
    "ageing": np.array([[0.99, 0.01, 0.0], [0.0, 0.99, 0.01], [0.0, 0.0, 0.98]]),
}


def dense_chain(savings, transition):
    """The chance of moving between any two states, from hat functions."""
    hats = np.stack([np.interp(savings, GRID, unit) for unit in np.eye(GRID.size)], axis=-1)
    return np.einsum("ef,eij->eifj", transition, hats).reshape(savings.size, savings.size)


@pytest.mark.parametrize("policy", SAVINGS)
def test_steps_equal_the_dense_chain(policy):
    savings, transition = SAVINGS[policy], CHAINS["ageing"]
    moves, chain = lottery(GRID, savings), dense_chain(savings, transition)
    values = np.random.default_rng(1).random(savings.shape)
    forward = distribution_step(values, moves, transition)
    assert forward.ravel() == pytest.approx(values.ravel() @ chain)
    backward = expectation_step(values, moves, transition)
    assert backward.ravel() == pytest.approx(chain @ values.ravel())


@pytest.mark.parametrize("policy", SAVINGS)
@pytest.mark.parametrize("types", ["persistent", "independent"])
def test_stationary_distribution_is_the_unit_eigenvector(policy, types):
    savings, transition = SAVINGS[policy], CHAINS[types]
    system = np.eye(savings.size) - dense_chain(savings, transition).T + 1
    mass = stationary_distribution(lottery(GRID, savings), transition)
    assert mass.min() >= 0
    assert mass.ravel() == pytest.approx(np.linalg.solve(system, np.ones(savings.size)), abs=1e-10)


@pytest.mark.parametrize("policy", SAVINGS)
def test_newborns_replace_the_dead(policy):
    savings, transition = SAVINGS[policy], CHAINS["ageing"]
    newborns = np.zeros(savings.shape)
    newborns[0, [0, 20]] = 0.003, 0.001
    mass = stationary_distribution(lottery(GRID, savings), transition, newborns=newborns)
    system = np.eye(savings.size) - dense_chain(savings, transition).T
    assert mass.ravel() == pytest.approx(np.linalg.solve(system, newborns.ravel()), abs=1e-10)
    assert mass.sum(axis=1) == pytest.approx([0.4, 0.4, 0.2])


def test_a_single_type_settles_at_its_resting_point():
    mass = stationary_distribution(lottery(GRID, SAVINGS["monotone"][1:2]), np.ones((1, 1)))
    assert mass[0] @ GRID == pytest.approx(6.0)
    assert np.count_nonzero(mass > 1e-10) == 2


@pytest.mark.parametrize("policy", SAVINGS)
@pytest.mark.parametrize("types", CHAINS)
def test_present_value_solves_the_linear_system(policy, types):
    savings, transition = SAVINGS[policy], CHAINS[types]
    flow = np.sqrt(GRID) - TARGETS
    value = present_value(flow, lottery(GRID, savings), transition, 0.998)
    system = np.eye(savings.size) - 0.998 * dense_chain(savings, transition)
    assert value.ravel() == pytest.approx(np.linalg.solve(system, flow.ravel()), rel=1e-9)


def test_a_chain_too_slow_for_sweeps_is_solved_directly(monkeypatch):
    """Types are drawn anew each period and barely move wealth, which thus diffuses slowly."""
    factorised, factorise = [], stationary._factorise
    monkeypatch.setattr(stationary, "_factorise", lambda *a: factorised.append(1) or factorise(*a))
    grid, transition = np.arange(400.0), np.full((2, 2), 0.5)
    moves = lottery(grid, grid + np.array([[-0.0101], [0.01]]))
    people = stationary_distribution(moves, transition).sum(axis=0)
    assert people[1:] / people[:-1] == pytest.approx(0.01 / 0.0101, rel=1e-7)
    flow = np.tile(np.sqrt(grid), (2, 1))
    value = present_value(flow, moves, transition, 0.999999)
    ahead = expectation_step(value, moves, transition)
    assert value - 0.999999 * ahead == pytest.approx(flow, abs=1e-6)
    assert len(factorised) == 2


def test_a_policy_that_is_not_a_number_fails_clearly():
    moves = lottery(GRID, np.full((3, GRID.size), np.nan))
    with pytest.raises(ConvergenceError, match="stationary distribution"):
        stationary_distribution(moves, CHAINS["independent"])
