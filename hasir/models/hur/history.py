"""A solved pandemic, period by period, with the time after the vaccine."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.hur.dynamics import step_forward
from hasir.models.hur.outbreak import Outbreak
from hasir.models.hur.pandemic import Pandemic, Plans
from hasir.models.hur.parameters import AGES, PERIODS_A_YEAR
from hasir.models.hur.records import (
    HEALTHS,
    HOURS,
    INFECTED,
    RECOVERED,
    WEALTH,
    Choices,
    Households,
    Terms,
    Virus,
)
from hasir.models.hur.steady_state import AGE_OF_TYPE
from hasir.solve.equilibrium import Solution

TWO_YEARS = 2 * PERIODS_A_YEAR


@dataclass(frozen=True, eq=False)
class History:
    """Each period's terms, plans, distribution and ``totals[time, total, health, type]``."""

    outbreak: Outbreak
    people: list[Households]
    terms: list[Terms]
    choices: list[Choices]
    masses: list[Floats]
    totals: Floats
    debt: Floats
    """The government's debt, which displaces capital; 0 but in general equilibrium."""

    def periods(self) -> Iterator[tuple[Households, Terms, Choices]]:
        """Who acts in each period, on what terms and how."""
        return zip(self.people, self.terms, self.choices, strict=True)

    def total(self, which: int, health: int | slice = slice(None)) -> Floats:
        """One total over time, for everyone or for one state of health."""
        return np.asarray(self.totals[:, which, health].reshape(len(self.terms), -1).sum(1))

    def by_age(self, which: int, health: int | None = None) -> Floats:
        """One total by time and age."""
        totals = self.totals[:, which]
        by_type = totals.sum(1) if health is None else totals[:, health]
        return np.asarray(by_type @ np.eye(len(AGES))[AGE_OF_TYPE])

    def term(self, name: str) -> Floats:
        """One field of the terms over time."""
        return np.array([getattr(terms, name) for terms in self.terms])

    @property
    def labour(self) -> Floats:
        """Efficiency hours."""
        return np.asarray((self.totals[:, HOURS] * self.outbreak.people.efficiency).sum((1, 2)))

    @property
    def output(self) -> Floats:
        """What capital and efficiency hours would produce (equation 7)."""
        share = self.outbreak.parameters.capital_share
        return np.asarray((self.total(WEALTH) - self.debt) ** share * self.labour ** (1 - share))


def history(pandemic: Pandemic, solution: Solution) -> History:
    """The pandemic and the vaccine's first period, carried on to two years if they are shorter."""
    plans: Plans = solution.plans
    outbreak, masses = pandemic.outbreak, list(solution.paths["mass"])
    healthy, terms, choices = outbreak.steady.people, plans.terms[:], plans.choices[:]
    later = max(TWO_YEARS - len(terms), 0) + 1
    totals = np.empty((later, *solution.paths["totals"].shape[1:]))
    masses[-1] = cured(masses[-1])
    for t in range(later):
        faced, chosen = pandemic.after_vaccine(t)
        terms.append(faced)
        choices.append(Choices(*(np.repeat(each, len(HEALTHS), axis=0) for each in chosen)))
        masses.append(np.empty(masses[-1].shape))
        step_forward(healthy, faced, Virus(), choices[-1], masses[-2], masses[-1], totals[t])
    return History(
        outbreak,
        [outbreak.people] * len(plans.terms) + [healthy] * later,
        terms,
        choices,
        masses[:-1],
        np.concatenate([solution.paths["totals"], totals]),
        solution.paths.get("debt", np.zeros(len(terms)))[: len(terms)],
    )


def cured(mass: Floats) -> Floats:
    """The distribution once the cure has moved the infected to the recovered."""
    after = mass.copy()
    after[RECOVERED] += mass[INFECTED]
    after[INFECTED] = 0.0
    return after
