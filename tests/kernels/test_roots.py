"""Secant and Newton steps inside a bracket."""

import math

import numpy as np
import pytest

from hasir.kernels.roots import Bracket, narrow


@pytest.mark.parametrize(
    ("function", "root", "most_steps"),
    [
        (lambda x: 3 * x - 1, 1 / 3, 2),
        (lambda x: x * x - 2, math.sqrt(2), 10),
        (lambda x: math.expm1(20 * (x - 0.1)), 0.1, 60),
        (lambda x: max(x - 3, -1e-3), 3, 60),
        (lambda x: math.copysign(1, x - 0.7), 0.7, 90),
    ],
    ids=["linear", "smooth", "steep", "flat", "jump"],
)
def test_it_closes_in_on_the_root_and_never_loses_it(function, root, most_steps):
    search, last = Bracket(1.0, 0.0, 4.0), 4.0
    for count in range(most_steps):
        trial = search.trial
        if abs(trial - root) < 1e-12:
            return
        slope = np.float64(function(trial) - function(last)) / (trial - last)
        with np.errstate(divide="ignore"):
            search, last = narrow(search, function(trial), slope, count), trial
        assert search.low <= root <= search.high
        assert search.low <= search.trial <= search.high
    pytest.fail(f"still at {search.trial} after {most_steps} steps")


def test_newton_steps_of_limited_length_find_a_root_with_no_bracket_to_start_from():
    search = Bracket(10.0)  # from here, full Newton steps on the arctangent diverge
    for count in range(7):
        search = narrow(search, math.atan(search.trial), 1 / (1 + search.trial**2), count, 3.0)
    assert search.trial == pytest.approx(0, abs=1e-8)
