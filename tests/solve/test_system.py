"""Broyden's method on systems with known roots."""

import numpy as np
import pytest

import hasir
from hasir.solve.system import solve_system


def root(gaps, guess, max_iterations=50):
    seen = []

    def watched(point):
        seen.append(point)
        return gaps(point)

    solve_system(
        watched, np.array(guess), tolerance=1e-10, max_iterations=max_iterations, stage="The test"
    )
    return seen[-1]


def circle_and_line(point):
    return np.array([point @ point - 25, 4 * point[0] - 3 * point[1]])


def test_the_last_call_is_at_the_root():
    assert root(circle_and_line, [1.0, 0.5]) == pytest.approx([3, 4])


def test_a_step_into_a_region_that_cannot_be_solved_is_shortened():
    def gaps(point):
        if point[0] > 1.05:
            raise hasir.ConvergenceError("The household", "out of range")
        return point**8 - 1

    assert root(gaps, [0.7]) == pytest.approx([1])


def test_no_root_and_too_few_iterations_are_failures():
    with pytest.raises(hasir.ConvergenceError, match="no step lowers"):
        root(lambda point: point**2 + 1, [0.3])
    with pytest.raises(hasir.ConvergenceError, match=r"solver\.max_iterations"):
        root(circle_and_line, [1.0, 0.5], max_iterations=2)
