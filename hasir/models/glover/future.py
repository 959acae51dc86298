"""Lifetime utility from April 12 as a function of mitigation, and its derivatives."""

from functools import lru_cache

import numpy as np

from hasir.labels import Floats
from hasir.models.glover.adjoint import shadow_values
from hasir.models.glover.dynamics import DEAD, simulate, virus_of
from hasir.models.glover.history import Course, april_state, follow
from hasir.models.glover.parameters import Parameters
from hasir.models.glover.welfare import cure, discounting, economy_of, flows


class Future:
    """All that no policy changes, with reopening on April 12 as the benchmark.

    Utility is in utils x years, for someone who is alive on April 12. The epidemic runs on for
    ``tail_days`` after mitigation must end, and whoever survives that is well for ever.
    """

    def __init__(self, p: Parameters, steps_per_day: int, tail_days: int) -> None:
        self.steps_per_day = steps_per_day
        self.days = p.policy_days + tail_days
        self.virus = virus_of(p, distanced=True, steps_per_day=steps_per_day)
        self.economy = economy_of(p)
        self.start = april_state(p, steps_per_day)
        members = self.start[:DEAD].sum(axis=0)
        self.present_value = discounting(p, self.days * steps_per_day, steps_per_day) / members
        no_mitigation = np.zeros(p.policy_days)
        self.reopening = self.course(no_mitigation)
        states, self.reopening_utility = self.under(no_mitigation)
        self.years_alive: Floats = (self.present_value * states[:, :DEAD].sum(axis=1)).sum(axis=0)

    def under(self, mitigation: Floats) -> tuple[Floats, Floats]:
        """The state at every step, and the lifetime utility of a member of each group."""
        by_step = self._by_step(mitigation)
        states = simulate(self.virus, self.start, by_step[:-1])
        cure(states[-1])
        utility = flows(self.economy, states, by_step)[0]
        return states, np.einsum("tg,tg->g", self.present_value, utility)

    def derivatives(
        self, mitigation: Floats, states: Floats, weights: Floats
    ) -> tuple[Floats, Floats]:
        """The derivatives of weights @ lifetime utility in each day's state and mitigation."""
        steps = self.steps_per_day
        shadow, gradient = shadow_values(
            self.virus,
            self.economy,
            states,
            self._by_step(mitigation),
            weights * self.present_value,
        )
        return shadow[::steps], gradient[: steps * len(mitigation)].reshape(-1, steps).sum(axis=1)

    def course(self, mitigation: Floats) -> Course:
        """The epidemic by day."""
        by_day = np.append(mitigation, np.zeros(self.days - len(mitigation)))
        return follow(self.virus, self.start, by_day, self.steps_per_day)

    def _by_step(self, mitigation: Floats) -> Floats:
        by_step = np.zeros(len(self.present_value))
        by_step[: self.steps_per_day * len(mitigation)] = mitigation.repeat(self.steps_per_day)
        return by_step


future_of = lru_cache(maxsize=4)(Future)
