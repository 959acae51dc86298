"""A solved epidemic, and the series that follow from its masses and choices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.brotherhood.dynamics import STATES, Simulation
from hasir.models.brotherhood.economy import (
    FEVER,
    HEALTHY,
    IMMUNE,
    KNOWN,
    Economy,
    Rules,
    normal_choices,
)
from hasir.models.brotherhood.household import YOUNG
from hasir.models.brotherhood.values import private_values

KNOWLEDGE = {
    "healthy": HEALTHY,
    "fever_healthy": FEVER,
    "fever_infected": FEVER,
    "known_infected": KNOWN,
    "recovered": IMMUNE,
}
"""The states in which people make choices, and whose choice each makes."""


@dataclass(frozen=True)
class History:
    """Series are by week, and by age per initial member of that age. Week 1 is row 0."""

    economy: Economy
    rules: Rules
    simulation: Simulation
    """In partial equilibrium its risk and load are those that people face, not those they cause."""
    expected_shortage: Floats

    @property
    def risk(self) -> Floats:
        return self.simulation.risk

    @cached_property
    def peak(self) -> int:
        """The row in which the infectious load, the sum in (11), is highest."""
        return int(self.overall(self.simulation.load).argmax())

    def mass(self, *states: str) -> Floats:
        """The people in these states."""
        first, *others = (self.simulation.masses[:, :, STATES.index(state)] for state in states)
        return sum(others, first)

    def overall(self, by_age: Floats) -> Floats:
        """The mean over ages, weighted by the initial population."""
        return np.asarray(by_age @ self.economy.shares)

    @cached_property
    def outside(self) -> Floats:
        """n + l, by week, age and what is known."""
        return self.simulation.choices[..., 0] + self.simulation.choices[..., 1]

    @cached_property
    def time_outside(self) -> Floats:
        """The time that all the people who make choices spend outside."""
        return self._summed(self.outside)

    @cached_property
    def deaths(self) -> Floats:
        """All who have died of the virus, by week."""
        return self.overall(self.mass("dead"))

    @cached_property
    def output(self) -> Floats:
        """Equation (10), by week."""
        work = self._summed(self.simulation.choices[..., 0]) * self.rules.usable
        return self.economy.shares[YOUNG] * self.economy.tastes.wage * work[:, YOUNG]

    @property
    def normal_output(self) -> Floats:
        """Output with no disease and no policy."""
        tastes = self.economy.tastes
        alive = self.economy.actual[YOUNG].survival ** np.arange(len(self.risk), dtype=float)
        return self.economy.shares[YOUNG] * tastes.wage * normal_choices(tastes)[YOUNG].work * alive

    @cached_property
    def new_infections(self) -> Floats:
        """Those who start the week newly infected; in week 1, the seeds."""
        infections = self._exposure_of_survivors * self.risk
        return np.concatenate([[self.economy.seeds], infections[:-1]])

    @cached_property
    def tests(self) -> Floats:
        """The part of the population that is tested, by week. A fever shows a week after it."""
        fevers = self._exposure_of_survivors * (self.risk + self.economy.cold_risk)
        return np.concatenate([[0.0], self.overall(self.rules.testing * fevers)[:-1]])

    @property
    def highest_fever_chance(self) -> float:
        """The most that (n + l) (Pi + Pi*) reaches. Above 1 it is no probability."""
        outside = np.maximum(self.outside[:, :, HEALTHY], self.outside[:, :, FEVER])
        return float((outside * (self.risk + self.economy.cold_risk)).max())

    @cached_property
    def perceived_values(self) -> Floats:
        """Private values by week, age and living state, as people see them."""
        choices = self.simulation.choices
        return private_values(self.economy, self.rules, choices, self.risk, self.expected_shortage)

    @cached_property
    def values(self) -> Floats:
        """Private values at the true chances and discount factors."""
        if self.economy.perceived == self.economy.actual:
            return self.perceived_values
        informed = self.economy._replace(perceived=self.economy.actual)
        choices, shortage = self.simulation.choices, self.simulation.shortage
        return private_values(informed, self.rules, choices, self.risk, shortage)

    @cached_property
    def _exposure_of_survivors(self) -> Floats:
        exposure = self.mass("healthy") * self.outside[:, :, HEALTHY]
        exposure += self.mass("fever_healthy") * self.outside[:, :, FEVER]
        exposure *= [course.survival for course in self.economy.actual]
        return exposure

    def _summed(self, by_knowledge: Floats) -> Floats:
        first, *others = (
            self.mass(state) * by_knowledge[:, :, knows] for state, knows in KNOWLEDGE.items()
        )
        return sum(others, first)
