"""Run by run, interpolation and lotteries give what they give point by point."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicHermiteSpline

from hasir.kernels.interpolation import (
    empty_places,
    interpolate,
    interpolate_cubic,
    locate,
    relocate,
    scatter,
)


@given(st.integers(0, 10**6), st.integers(2, 120), st.sampled_from([0, 0.001, 0.05, 3]), st.data())
def test_points_in_step_out_of_order_or_out_of_range(seed, size, disorder, data):
    random = np.random.default_rng(seed)
    nodes, (values, slopes) = np.cumsum(random.uniform(0.1, 1, size)), random.random((2, size))
    points = (nodes * random.normal(1, disorder, size))[: data.draw(st.integers(1, size))]
    inside, mass = np.clip(points, nodes[0], nodes[-1]), random.random(points.size)
    places, found, moved = empty_places(size), np.empty(points.size), np.zeros(size)
    locate(nodes, points, places)

    interpolate(values, places, found)
    np.testing.assert_allclose(found, np.interp(points, nodes, values), atol=1e-12)
    interpolate_cubic(nodes, values, slopes, places, found)
    np.testing.assert_allclose(found, CubicHermiteSpline(nodes, values, slopes)(inside), atol=1e-12)
    scatter(mass, places, moved)
    tents = [np.interp(points, nodes, row) @ mass for row in np.eye(size)]
    np.testing.assert_allclose(moved, tents, atol=1e-12)

    lower = random.integers(size - 1, size=points.size, dtype=np.uint32)
    relocate(nodes, points, lower, found)
    assert found.min() >= 0 and found.max() <= 1
    np.testing.assert_allclose(nodes[lower] + found * np.diff(nodes)[lower], inside, atol=1e-12)
