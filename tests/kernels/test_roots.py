"""The bracketed secant search."""

import math

import pytest

from hasir.kernels.roots import Search, narrow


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
    search = Search(1.0, 0.0, 4.0, 4.0, float(function(4.0)))
    for count in range(most_steps):
        if abs(search.trial - root) < 1e-12:
            return
        search = narrow(search, float(function(search.trial)), count)
        assert search.low <= root <= search.high
        assert search.low <= search.trial <= search.high
    pytest.fail(f"still at {search.trial} after {most_steps} steps")
