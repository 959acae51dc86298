"""Consumption equivalents, and their means over groups."""

import numpy as np
import pytest

from hasir.solve.welfare import consumption_equivalent, mean_over, share_below, support


@pytest.mark.parametrize("sigma", [0.5, 1.0, 1 + 1e-7, 2.0, 5.0])
@pytest.mark.parametrize("change", [-0.6, 0.0, 0.25])
def test_scaling_consumption_is_worth_that_scaling(sigma, change):
    path, discount = np.array([1.0, 3.0, 0.5]), 0.9 ** np.arange(3)

    def value(goods):
        return discount @ (np.log(goods) if sigma == 1 else goods ** (1 - sigma) / (1 - sigma))

    gain, marginal = value((1 + change) * path) - value(path), discount @ path ** (1 - sigma)
    assert consumption_equivalent(gain, marginal, sigma) == pytest.approx(change, abs=1e-7)


def test_gains_and_losses_that_no_change_in_consumption_matches():
    assert consumption_equivalent(-3.0, 1.0, 0.5) == -1
    assert consumption_equivalent(3.0, 1.0, 2.0) == np.inf


def test_empty_states_do_not_count():
    assert mean_over(np.array([1.0, np.inf, 4.0]), np.array([2.0, 0.0, 1.0])) == 2
    assert support(np.array([1.0, -1.0, 1e-9]), np.array([0.1, 0.0, 0.7])) == 1


def test_the_indifferent_do_not_support():
    assert support(np.array([1.0, 0.0, -1.0]), np.array([1.0, 1.0, 2.0])) == 0.25


def test_the_cell_that_straddles_a_quantile_is_split():
    levels, mass = np.array([3.0, 1.0, 2.0]), np.array([3.0, 3.0, 4.0])
    assert share_below(levels, mass, 0.4) == pytest.approx([0, 1, 0.25])
    for quantile in (0.0, 0.3, 0.85, 1.0):
        assert share_below(levels, mass, quantile) @ mass == pytest.approx(10 * quantile)
