"""The epidemic up to April 12, which every policy shares (Section 4)."""

from typing import NamedTuple

import numpy as np

from hasir.errors import InputError
from hasir.kernels.arrays import Floats
from hasir.models.glover.dynamics import (
    ASYMPTOMATIC,
    SUSCEPTIBLE,
    Virus,
    infections_by_place,
    simulate,
    virus_of,
)
from hasir.models.glover.parameters import DAYS_TO_DECISION, DAYS_TO_DISTANCING, GROUPS, Parameters


class Course(NamedTuple):
    """A stretch of the epidemic, by day. The states have one more row, for the day after."""

    states: Floats
    mitigation: Floats
    infections: Floats
    """New infections in each place."""

    def then(self, later: "Course") -> "Course":
        """This stretch followed by one that starts where it ends."""
        earlier = self._replace(states=self.states[:-1])
        return Course(*(np.concatenate(pair) for pair in zip(earlier, later, strict=True)))


def follow(virus: Virus, start: Floats, mitigation: Floats, steps_per_day: int) -> Course:
    """The course from ``start`` under a daily path of mitigation."""
    by_step = np.repeat(mitigation, steps_per_day)
    states = simulate(virus, start, by_step)
    if not states[:, SUSCEPTIBLE].min() >= 0:
        raise InputError(
            "the virus infects more people in one step than are susceptible; lower the "
            f"transmission rates, or raise solver.steps_per_day from {steps_per_day}"
        )
    infections = infections_by_place(virus, states, by_step)
    by_day = infections.reshape(len(mitigation), steps_per_day, -1).sum(axis=1)
    return Course(states[::steps_per_day], mitigation, by_day)


def from_february(p: Parameters, steps_per_day: int) -> Course:
    """Life as usual from February 12, then distancing and a shutdown from March 21."""
    start = np.zeros((6, 3))
    start[ASYMPTOMATIC] = p.group_sizes * (p.initial_cases / p.population)
    start[SUSCEPTIBLE] = p.group_sizes - start[ASYMPTOMATIC]
    unchecked = virus_of(p, distanced=False, steps_per_day=steps_per_day)
    first = follow(unchecked, start, np.zeros(DAYS_TO_DISTANCING), steps_per_day)
    distanced = virus_of(p, distanced=True, steps_per_day=steps_per_day)
    shutdown = np.full(DAYS_TO_DECISION - DAYS_TO_DISTANCING, p.march_shutdown)
    return first.then(follow(distanced, first.states[-1], shutdown, steps_per_day))


def april_state(p: Parameters, steps_per_day: int) -> Floats:
    """The state on April 12.

    Table 1 gives only totals. Each is split among the groups as in the run from February, or by
    their sizes if that run puts nobody in the health state. That run takes daily steps, so that the
    start does not move with ``steps_per_day``.
    """
    if p.start == "february-12":
        reached: Floats = from_february(p, steps_per_day).states[-1]
        return reached
    simulated = from_february(p, 1).states[-1, ASYMPTOMATIC:]
    split = np.where(simulated.any(axis=1, keepdims=True), simulated, p.group_sizes)
    totals = np.array(p.april_millions) * 1e6 / p.population
    touched = totals[:, None] * (split / split.sum(axis=1, keepdims=True))
    susceptible = p.group_sizes - touched.sum(axis=0)
    if susceptible.min() < 0:
        raise InputError(
            "parameters.april_millions are too many: split as in the run from February, they "
            f"outnumber the group {GROUPS[susceptible.argmin()]!r}"
        )
    return np.vstack([susceptible, touched])
