"""Jacobians by finite differences, against derivatives taken by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hasir.solve.differences import finite_differences


def curve(x):
    return np.array([x[0] ** 2 * x[1], np.sin(x[1]), x[0]])


POINT = np.array([1.3, 0.4])
SLOPES = [[2 * 1.3 * 0.4, 1.3**2], [0, np.cos(0.4)], [1, 0]]


def test_central_differences_are_of_second_order():
    assert_allclose(finite_differences(curve, POINT, [1e-4, 2e-4]), SLOPES, atol=1e-8)


def test_a_one_sided_step_past_a_bound_is_taken_to_the_other_side():
    def bounded(x):
        return curve(x) if x[0] <= POINT[0] else np.full(3, np.nan)

    assert_allclose(finite_differences(bounded, POINT, 1e-7, curve(POINT)), SLOPES, atol=1e-6)


@pytest.mark.parametrize("side", [1, -1])
def test_central_differences_stay_of_second_order_at_a_bound(side):
    def bounded(x):
        return curve(x) if side * (x[1] - POINT[1]) <= 0 else np.full(3, np.inf)

    assert_allclose(finite_differences(bounded, POINT, 1e-4), SLOPES, atol=1e-8)
