"""The pandemic with a wage and an interest rate that clear their markets at every date.

The closure: as many are born as in normal times, with the normal inheritance, and pensions keep
their level. The government takes the estates that heirs do not get, and borrows whatever its taxes
leave uncovered. Its debt ``B`` displaces capital, ``K = wealth - B``. From the vaccine on, the
labour tax also pays the interest on the debt, and a fixed share of it each year.

Two unknowns join the pandemic's: capital per efficiency hour, which sets both prices, and the debt.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.hur.calibration import Outbreak
from hasir.models.hur.dynamics import step_forward
from hasir.models.hur.household import step_back
from hasir.models.hur.pandemic import Pandemic, Plans
from hasir.models.hur.parameters import PERIODS_A_YEAR, Solver
from hasir.models.hur.policy import Policy
from hasir.models.hur.records import (
    INFECTED,
    Contagion,
    Households,
    PolicyFunctions,
    Terms,
    Total,
    Values,
    Virus,
)
from hasir.models.hur.steady_state import HIGHEST_LABOUR_TAX, SteadyState
from hasir.results.charts import Chart, Panel
from hasir.results.labels import Axis
from hasir.results.report import RATIO_TO_NORMAL, Report
from hasir.solve.acceleration import Accelerator, Anderson
from hasir.solve.equilibrium import Paths, Solution, Unknown

_CAPITAL_SCALE = 0.08
"""A residual of 1 is a gap in the capital market of this share of a period's output."""
_RETURNED = 1e-3
"""How near its steady state the economy must end."""

_PRICES = Chart(
    "prices",
    "Prices in the pandemic",
    [
        Panel("Wage", ["wage"], percent=True),
        Panel("Interest rate", ["interest_rate"], percent=True),
        Panel("Capital", ["capital"], percent=True),
        Panel("Government debt", ["debt"], percent=True),
    ],
)
_LONG_RUN = Chart(
    "long-run",
    "The return to the steady state",
    [
        Panel(name.replace("_", " ").capitalize(), [f"{name}_by_year"], percent=True)
        for name in ("population", "capital", "debt", "wage", "interest_rate", "labour_tax")
    ],
)


@dataclass(eq=False)
class GeneralEquilibrium(Pandemic):
    """The pandemic's passes, carried on for ``horizon`` periods in all with no virus."""

    horizon: int = field(kw_only=True)
    _faced: list[Terms] = field(default_factory=list, init=False)

    @classmethod
    def over(cls, years: int, outbreak: Outbreak, policy: Policy) -> "GeneralEquilibrium":
        """The transition that starts from the steady state, and ends with its values."""
        start, end = outbreak.first_mass, outbreak.normal_values
        return cls(outbreak, policy, outbreak.people, start, end, horizon=years * PERIODS_A_YEAR)

    def unknowns(self) -> dict[str, Unknown]:
        steady = self.outbreak.steady
        gap = _CAPITAL_SCALE * steady.output
        return super().unknowns() | {
            "capital_per_hour": Unknown(np.ones(self.horizon), gap / steady.capital, positive=True),
            "debt": Unknown(np.zeros(self.horizon), gap),
        }

    def accelerator(self) -> Accelerator:
        return Anderson(damping=0.7)

    def terms(self, beliefs: Paths) -> list[Terms]:
        return self._faced[: self.strength.size]

    def after_vaccine(self, period: int) -> tuple[Terms, PolicyFunctions]:
        return self._faced[self.strength.size + period], self._later_policies[period]

    def backward(self, beliefs: Paths) -> Plans:
        self._faced = self._all_terms(beliefs)
        tomorrow = Values(*map(np.copy, self.outbreak.normal_values))
        today, safe = Values.empty(*tomorrow.level.shape), Contagion()
        for period in reversed(range(len(self._later_policies))):
            terms, policies = self.after_vaccine(period)
            step_back(self._healthy, terms, safe, tomorrow, today, policies, 1)
            today, tomorrow = tomorrow, today
        self.terminal = tomorrow
        return super().backward(beliefs)

    def forward(self, beliefs: Paths, plans: Plans) -> Paths:
        """The pandemic's paths, and the economy's totals over the whole horizon."""
        paths, steady = super().forward(beliefs, plans), self.outbreak.steady
        during, (after, at_top) = paths["totals"], self._carry_on(paths["mass"][-1])
        totals = np.concatenate([during.sum(2), after.sum(2)])
        labour = np.concatenate([self._labour(during), self._labour(after)])
        debt = self._debt(beliefs["debt"], self._deficit(totals, labour, during[:, :, INFECTED]))
        capital = totals[:, Total.WEALTH].sum(1) - debt
        wage, interest, _, labour_tax, *_ = np.transpose(self._faced)
        return paths | {
            "capital_per_hour": capital / labour * steady.labour / steady.capital,
            "debt": debt,
            "capital": capital,
            "labour": labour,
            "consumption": totals[:, Total.CONSUMPTION].sum(1),
            "population": totals[:, Total.PEOPLE].sum(1),
            "wage": wage,
            "interest": interest,
            "labour_tax": labour_tax,
            "at_top": at_top,
        }

    def _all_terms(self, beliefs: Paths) -> list[Terms]:
        """Marginal products (equations 9 and 10), the fiscal rule, and the pandemic's policy."""
        steady, economy = self.outbreak.steady, self.outbreak.parameters
        normal, wear = steady.terms, economy.depreciation / PERIODS_A_YEAR
        output_per_hour = beliefs["capital_per_hour"] ** economy.capital_share
        interest = (normal.interest + wear) * output_per_hour / beliefs["capital_per_hour"] - wear
        surtax = self._service * beliefs["debt"] / (normal.wage * steady.labour)
        labour_tax = np.minimum(normal.labour_tax + surtax, HIGHEST_LABOUR_TAX)
        prices = np.transpose([normal.wage * output_per_hour, interest, labour_tax]).tolist()
        terms = [Terms(w, r, normal.pension, tax, normal.inheritance) for w, r, tax in prices]
        for t, strength in enumerate(self.strength.tolist()):
            terms[t] = self._with_policy(terms[t], float(beliefs.get("tax", 0.0)), strength)
        return terms

    def _carry_on(self, at_vaccine: Floats) -> tuple[Floats, Floats]:
        """Each later period's totals, and the people at the top of the grid."""
        mass, periods = at_vaccine.sum(0, keepdims=True), len(self._later_policies)
        following, cured = np.empty(mass.shape), Virus()
        totals, at_top = np.empty((periods, len(Total), *mass.shape[:2])), []
        for period in range(periods):
            terms, policies = self.after_vaccine(period)
            step_forward(self._healthy, terms, cured, policies, mass, following, totals[period])
            mass, following = following, mass
            if period % PERIODS_A_YEAR == 0:
                at_top.append(mass[..., -1].sum())
        return totals, np.array(at_top)

    def _labour(self, totals: Floats) -> Floats:
        efficiency = self.people.efficiency[: totals.shape[2]]
        return np.asarray((totals[:, Total.HOURS] * efficiency).sum((1, 2)))

    def _deficit(self, totals: Floats, labour: Floats, sick: Floats) -> Floats:
        """Pensions, subsidies and inheritances, less taxes and estates."""
        people, terms = self.people, Terms(*np.transpose(self._faced))
        of_survivors = totals[:, Total.SAVINGS].copy()
        dying = sick[:, Total.LEAVING] / np.maximum(sick[:, Total.PEOPLE], 1e-300)
        of_survivors[: len(sick)] -= dying * sick[:, Total.SAVINGS]
        estates = totals[:, Total.SAVINGS].sum(1) - of_survivors @ people.transition.sum(1)
        spending = terms.pension * totals[:, Total.PEOPLE, -1] + terms.subsidy * totals[
            :, Total.TAKERS
        ].sum(1)
        inheritances = people.heirs * people.births.sum() * terms.inheritance
        taxes = terms.labour_tax * terms.wage * labour
        taxes += terms.consumption_tax * totals[:, Total.CONSUMPTION].sum(1)
        return np.asarray(spending + inheritances - taxes - estates)

    def _debt(self, believed: Floats, deficit: Floats) -> Floats:
        """``B' = (1 + r) B + deficit``, with the surtax moved from the believed debt to this one.

        The two agree in equilibrium. Without the move, a wrong belief would compound for decades.
        """
        growth = 1 + np.array([terms.interest for terms in self._faced]) - self._service
        steps = np.transpose([growth, deficit + self._service * believed])[:-1].tolist()
        return np.array([*accumulate(steps, lambda debt, by: by[0] * debt + by[1], initial=0.0)])

    @cached_property
    def _service(self) -> Floats:
        """What the labour tax raises for each unit of debt, in each period."""
        repayment = self.outbreak.parameters.debt_repayment / PERIODS_A_YEAR
        after_vaccine = np.arange(self.horizon) >= self.strength.size
        return np.asarray(after_vaccine * (self.outbreak.steady.terms.interest + repayment))

    @cached_property
    def _healthy(self) -> Households:
        return self.outbreak.steady.people._replace(flow_utility=self.people.flow_utility)

    @cached_property
    def _later_policies(self) -> list[PolicyFunctions]:
        types, nodes = self.outbreak.steady.mass.shape
        plans = np.zeros((self.horizon - self.strength.size, 3, 1, types, 1, nodes))
        nobody = np.zeros((1, types, nodes))
        return [
            PolicyFunctions(saving, hours, consumption, nobody)
            for saving, hours, consumption in plans
        ]


def add_markets(
    report: Report, steady: SteadyState, solution: Solution, periods: int, solver: Solver
) -> None:
    """Prices and stocks over the first ``periods`` and by year, with their diagnostics."""
    paths = solution.paths
    series = {
        "wage": (paths["wage"] / steady.terms.wage, RATIO_TO_NORMAL),
        "interest_rate": ((1 + paths["interest"]) ** PERIODS_A_YEAR - 1, "fraction a year"),
        "capital": (paths["capital"] / steady.capital, RATIO_TO_NORMAL),
        "debt": (paths["debt"] / (PERIODS_A_YEAR * steady.output), "fraction of a year's output"),
        "labour_tax": (paths["labour_tax"], "fraction"),
        "population": (paths["population"], RATIO_TO_NORMAL),
    }
    years = Axis("year", np.arange(1, paths["debt"].size // PERIODS_A_YEAR + 1), "years")
    for name, (path, unit) in series.items():
        label = name.replace("_", " ").capitalize()
        report.path(name, path[:periods], label, unit)
        yearly = path.reshape(-1, PERIODS_A_YEAR).mean(1)
        report.path(f"{name}_by_year", yearly, f"{label}, yearly mean", unit, [years])
    report.chart(_PRICES, _LONG_RUN)
    _check_clearing(report, steady, solution.paths, solver.tolerance)
    _check_horizon(report, [series[name][0] for name in ("capital", "population")])


def _check_clearing(report: Report, steady: SteadyState, paths: Paths, tolerance: float) -> None:
    """Firms hire the hours on offer, and the capital that suits the prices people faced."""
    economy, capital, labour = steady.economy, paths["capital"], paths["labour"]
    rental = paths["interest"] + economy.depreciation / PERIODS_A_YEAR
    demand = labour * economy.capital_share / (1 - economy.capital_share) * paths["wage"] / rental
    excess = np.abs(capital - demand).max() / steady.output
    label = "Wealth less debt and the capital that firms want, over a period's output"
    report.diagnostic("capital_market", excess, label, limit=100 * tolerance + 1e-6)
    output = capital**economy.capital_share * labour ** (1 - economy.capital_share)
    investment = capital[1:] - (1 - economy.depreciation / PERIODS_A_YEAR) * capital[:-1]
    excess = np.abs(paths["consumption"][:-1] + investment - output[:-1]).max() / steady.output
    label = "Largest gap in the goods market, over a period's output"
    advice = "a higher solver.wealth_max or a lower solver.tolerance"
    report.diagnostic("goods_market", excess, label, limit=1e-3, advice=advice)


def _check_horizon(report: Report, ratios: list[Floats]) -> None:
    gap = max(abs(ratio[-1] - 1) for ratio in ratios)
    report.diagnostic("terminal_gap", gap, "Distance from the steady state at the horizon")
    if gap > _RETURNED:
        years = ratios[0].size // PERIODS_A_YEAR
        report.warn(
            f"after {years} years the economy is still {100 * gap:.2g}% from its steady state; "
            f"try solver.horizon_years = {math.ceil(years / 50) * 100}"
        )
