"""The planner's problems: the best logistic path (Section 5.2) and free path (Appendix A)."""

import math
from dataclasses import dataclass

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.glover.policy import MIDPOINT_ORIGIN, Optimize, logistic
from hasir.solve.control_problem import Problem

_STARTS = ((0.25, -0.08, 100.0), (0.4, -0.03, 200.0), (0.8, -0.03, 450.0), (0.1, -0.2, 50.0))
"""The level, speed and midpoint of each path from which the search begins."""


def stated_problem(optimize: Optimize, weights: Floats, given: Floats) -> Problem:
    """Minimise the weighted loss of utility. The search for a free path starts from ``given``."""
    if optimize.shape == "free":
        return Problem(weights, 0.0, 1.0, starts=[given])
    return Problem(
        weights,
        lower=Logistic.choice(0.0, -0.001, -1000.0),
        upper=Logistic.choice(1.0, -10.0, len(given) + 1000.0),
        starts=[Logistic.choice(*start) for start in _STARTS],
        shape=Logistic(len(given)),
    )


@dataclass(frozen=True)
class Logistic:
    """Logistic paths as the planner sees them: the choice is level, ln(-speed), midpoint / 100."""

    days: int

    @staticmethod
    def choice(level: float, speed: float, midpoint: float) -> Floats:
        return np.array([level, math.log(-speed), midpoint / 100])

    @staticmethod
    def gammas(choice: Floats) -> tuple[float, float, float]:
        """The level, speed and midpoint."""
        return float(choice[0]), -math.exp(choice[1]), 100 * float(choice[2])

    def control(self, choice: Floats) -> Floats:
        return logistic(*self.gammas(choice), self.days)

    def pull_back(self, choice: Floats, gradient: Floats) -> Floats:
        level, speed, midpoint = self.gammas(choice)
        curve = logistic(1.0, speed, midpoint, self.days)
        per_day = gradient * (level * speed) * curve * (1 - curve)
        from_midpoint = MIDPOINT_ORIGIN - midpoint + np.arange(self.days)
        return np.array([gradient @ curve, per_day @ from_midpoint, -100 * per_day.sum()])
