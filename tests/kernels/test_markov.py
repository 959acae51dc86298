"""Tauchen's method and users' own chains, against quadrature and closed forms."""

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import quad

from hasir import InputError
from hasir.kernels import income_chain, income_from_chain

JOBS = [[0.6, 0.4], [0.04, 0.96]]


def test_tauchens_chances_integrate_the_normal_density_between_midpoints():
    chain = income_chain(5, 0.64, 0.5, periods=2, method="tauchen")
    logs, noise = np.linspace(-1.5, 1.5, 5), 0.5 * np.sqrt(1 - 0.8**2)
    edges = [-10, *(logs[1:] + logs[:-1]) / 2, 10]

    def density(following, now):
        return np.exp(-(((following - 0.8 * now) / noise) ** 2) / 2) / noise / np.sqrt(2 * np.pi)

    chances = [[quad(density, *edges[j : j + 2], (now,))[0] for j in range(5)] for now in logs]
    np.testing.assert_allclose(chain.transition, chances, atol=1e-10)
    assert np.diff(np.log(chain.levels)) == pytest.approx(0.75)
    assert chain.stationary @ chain.transition == pytest.approx(chain.stationary)
    assert chain.stationary @ chain.levels == pytest.approx(1)


def test_tauchens_method_allows_no_risk():
    assert income_chain(3, 0.5, 0.0, method="tauchen").levels == pytest.approx(1)


@pytest.mark.parametrize("rarity", [1.0, 1e-18])
def test_two_states_have_shares_in_proportion_to_the_flows_into_them(rarity):
    find, lose = 0.4 * rarity, 0.04 * rarity
    chain = income_from_chain([[1 - find, find], [lose, 1 - lose]], [2, 5])
    assert chain.stationary == pytest.approx([1 / 11, 10 / 11], rel=1e-14)
    assert chain.levels == pytest.approx([22 / 52, 55 / 52])


def test_a_chain_may_have_a_cycle_and_states_that_people_leave_for_good():
    transition = [[0, 0, 1, 0], [0.5, 0.5, 0, 0], [0, 0, 0, 1], [1, 0, 0, 0]]
    shares = income_from_chain(transition, [1, 2, 3, 4]).stationary
    assert shares == pytest.approx([1 / 3, 0, 1 / 3, 1 / 3])


@pytest.mark.parametrize("stored", [np.array, sparse.csr_matrix])
def test_a_quantecon_chain_is_taken_with_its_values(stored):
    from quantecon import MarkovChain

    matrix = np.random.default_rng(0).dirichlet(np.ones(6), 6)
    chain = income_from_chain(MarkovChain(stored(matrix), np.arange(1, 7)))
    shares = np.linalg.matrix_power(matrix, 200)[0]
    assert chain.transition == pytest.approx(matrix)
    assert chain.stationary == pytest.approx(shares)
    assert chain.levels == pytest.approx(np.arange(1, 7) / (shares @ np.arange(1, 7)))


@pytest.mark.parametrize(
    ("transition", "levels", "message"),
    [
        (JOBS, None, "needs levels"),
        (JOBS, [1, 2, 3], r"3 by 3 matrix for 3 levels, not \(2, 2\)"),
        (JOBS, [[1, 2]], "a list of 1 to 200 levels"),
        (JOBS, [-0.5, 0.5], "above 0, not -0.5; if they are logarithms"),
        (JOBS, [2, 1], "lowest to highest"),
        (JOBS, [1, np.inf], "finite"),
        ([[0.5, 0.5], [1]], [1, 2], "rows of equal length"),
        ([[0.5, 0.5], [np.nan, 1]], [1, 2], "finite"),
        ([[0.5, 0.5], [-0.1, 1.1]], [1, 2], "at least 0, not -0.1"),
        ([[0.5, 0.5], [0.1, 0.8]], [1, 2], "row 2 sums to 0.9"),
        ([[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]], [1, 2, 3], "several recurrent classes"),
    ],
)
def test_a_bad_chain_is_refused(transition, levels, message):
    with pytest.raises(InputError, match=message):
        income_from_chain(transition, levels)


def test_an_unknown_method_and_a_tauchen_chain_that_never_moves_are_refused():
    with pytest.raises(InputError, match="rouwenhorst or tauchen, not 'tauchen-hussey'"):
        income_chain(7, 0.9, 0.5, method="tauchen-hussey")
    with pytest.raises(InputError, match="use more states"):
        income_chain(3, 0.999, 0.5, method="tauchen")
