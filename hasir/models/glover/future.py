"""Lifetime utility from April 12 as a function of mitigation, and its derivatives."""

from functools import lru_cache

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.glover.adjoint import shadow_values
from hasir.models.glover.dynamics import DEAD, simulate, virus_of
from hasir.models.glover.history import Course, april_state, follow
from hasir.models.glover.parameters import Parameters
from hasir.models.glover.welfare import cure, discounting, economy_of, flows
from hasir.solve.equilibrium import Paths


class Future:
    """All that no policy changes, with reopening on April 12 as the benchmark.

    Utility is in utils x years, for someone who is alive on April 12. The epidemic runs on for
    ``tail_days`` after mitigation must end, and whoever survives that is well for ever.
    """

    def __init__(self, p: Parameters, steps_per_day: int, tail_days: int) -> None:
        self.steps_per_day = steps_per_day
        self.policy_days, self.days = p.policy_days, p.policy_days + tail_days
        self.virus = virus_of(p, distanced=True, steps_per_day=steps_per_day)
        self.economy = economy_of(p)
        self.start = april_state(p, steps_per_day)
        members = self.start[:DEAD].sum(axis=0)
        self.present_value = discounting(p, self.days * steps_per_day, steps_per_day) / members
        no_mitigation = np.zeros(p.policy_days)
        self.reopening = self.course(no_mitigation)
        paths = self.under(no_mitigation)
        self.reopening_utility = paths["utility"]
        alive = paths["states"][:, :DEAD].sum(axis=1)
        self.years_alive: Floats = (self.present_value * alive).sum(axis=0)

    def under(self, mitigation: Floats) -> Paths:
        """Each step's state, mitigation and log consumption, and each group's lifetime utility."""
        by_step = np.zeros(len(self.present_value))
        by_step[: self.steps_per_day * len(mitigation)] = mitigation.repeat(self.steps_per_day)
        states = simulate(self.virus, self.start, by_step[:-1])
        cure(states[-1])
        utility, log_consumption = flows(self.economy, states, by_step)
        return {
            "states": states,
            "mitigation": by_step,
            "log_consumption": log_consumption,
            "utility": self.present_value.T.dot(utility).diagonal(),
        }

    def derivatives(self, paths: Paths, weights: Floats) -> tuple[Floats, Floats]:
        """The derivatives of weights @ lifetime utility in each day's state and mitigation."""
        shadow, gradient = shadow_values(
            self.virus,
            self.economy,
            paths["states"],
            paths["mitigation"],
            paths["log_consumption"],
            self.present_value.dot(np.diag(weights)),
        )
        steps = self.steps_per_day
        by_day = gradient[: steps * self.policy_days].reshape(-1, steps).sum(axis=1)
        return shadow[::steps], by_day

    def course(self, mitigation: Floats) -> Course:
        """The epidemic by day."""
        by_day = np.append(mitigation, np.zeros(self.days - len(mitigation)))
        return follow(self.virus, self.start, by_day, self.steps_per_day)


future_of = lru_cache(maxsize=4)(Future)
