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
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import kernel, repeatedly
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
_SINGLE = 1e-6
"""The least tolerance at which single precision holds the later policies closely enough."""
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
    is_precise: bool = field(kw_only=True)
    """Whether the later policies need double precision."""
    _later_beliefs: Floats = field(init=False)
    """Capital per hour and the debt's service after the vaccine, as last looked at."""
    _later_terms: list[Terms] = field(init=False)

    def __post_init__(self) -> None:
        self._later_beliefs = np.array([[1.0], [0.0]])
        self._later_terms = [self.outbreak.steady.terms] * (self.horizon - self.strength.size)

    @classmethod
    def over(cls, solver: Solver, outbreak: Outbreak, policy: Policy) -> "GeneralEquilibrium":
        """The transition that starts from the steady state, and ends with its values."""
        ends = outbreak.first_mass, outbreak.normal_values
        horizon, is_precise = solver.horizon_years * PERIODS_A_YEAR, solver.tolerance < _SINGLE
        return cls(outbreak, policy, outbreak.people, *ends, horizon=horizon, is_precise=is_precise)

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
        prices = self._at_prices(beliefs["capital_per_hour"][: self.strength.size], 0.0)
        tax = float(beliefs.get("tax", 0.0))
        return [
            self._with_policy(normal, tax, strength)
            for normal, strength in zip(prices, self.strength.tolist(), strict=True)
        ]

    def after_vaccine(self, period: int) -> tuple[Terms, PolicyFunctions]:
        choices = self._normal_choices + self._departures[period]
        return self._later_terms[period], self._policies(choices)

    def look_past_vaccine(self, beliefs: Paths) -> None:
        """Find the later policies and the values at the vaccine, if their terms have changed."""
        whole = np.array([beliefs["capital_per_hour"], self.service * beliefs["debt"]])
        later = whole[:, self.strength.size :]
        if np.allclose(later, self._later_beliefs, rtol=1e-15, atol=0):  # scaling them rounds
            return
        terms = self._at_prices(*later)
        tomorrow = Values(*map(np.copy, self.outbreak.normal_values))
        today, choices = Values.empty(*tomorrow.level.shape), self._normal_choices.copy()
        policies, safe, step = self._policies(choices), Contagion(), repeatedly(step_back)
        for faced, departure in zip(terms[::-1], self._departures[::-1], strict=True):
            step(self._healthy, faced, safe, tomorrow, today, policies, 1)
            _add(choices, -1.0, self._normal_choices, departure)
            today, tomorrow = tomorrow, today
        self._later_beliefs, self._later_terms, self.terminal = later, terms, tomorrow

    def backward(self, beliefs: Paths) -> Plans:
        self.look_past_vaccine(beliefs)
        return super().backward(beliefs)

    def forward(self, beliefs: Paths, plans: Plans) -> Paths:
        """The pandemic's paths, and the economy's totals over the whole horizon."""
        paths = super().forward(beliefs, plans)
        after, at_top = self._carry_on(paths["mass"][-1])
        terms = plans.terms + self._later_terms
        markets = self.markets(terms, beliefs["debt"], paths["totals"], after)
        return paths | markets | {"at_top": at_top}

    def markets(
        self, faced: list[Terms], believed_debt: Floats | float, during: Floats, *after: Floats
    ) -> Paths:
        """Stocks and prices, from the totals ``during`` the pandemic and any ``after`` it."""
        steady, terms = self.outbreak.steady, Terms(*np.transpose(faced))
        totals = np.concatenate([each.sum(2) for each in (during, *after)])
        labour = np.concatenate([self._labour(each) for each in (during, *after)])
        deficit = self._deficit(terms, totals, labour, during[:, :, INFECTED])
        debt = self._debt(terms, believed_debt, deficit)
        capital = totals[:, Total.WEALTH].sum(1) - debt
        return {
            "capital_per_hour": capital / labour * steady.labour / steady.capital,
            "debt": debt,
            "capital": capital,
            "labour": labour,
            "consumption": totals[:, Total.CONSUMPTION].sum(1),
            "population": totals[:, Total.PEOPLE].sum(1),
        } | {name: getattr(terms, name) for name in ("wage", "interest", "labour_tax")}

    def _at_prices(self, capital_per_hour: Floats, service: Floats | float) -> list[Terms]:
        """Marginal products (equations 9 and 10), and the tax that pays the debt's ``service``."""
        steady, economy = self.outbreak.steady, self.outbreak.parameters
        normal, wear = steady.terms, economy.depreciation / PERIODS_A_YEAR
        output_per_hour = capital_per_hour**economy.capital_share
        interest = (normal.interest + wear) * output_per_hour / capital_per_hour - wear
        surtax = service / (normal.wage * steady.labour)
        labour_tax = np.minimum(normal.labour_tax + surtax, HIGHEST_LABOUR_TAX)
        prices = np.broadcast(normal.wage * output_per_hour, interest, labour_tax)
        return [
            Terms(float(w), float(r), normal.pension, float(tax), normal.inheritance)
            for w, r, tax in prices
        ]

    def _carry_on(self, at_vaccine: Floats) -> tuple[Floats, Floats]:
        """Each later period's totals, and the people at the top of the grid."""
        mass, choices = at_vaccine.sum(0, keepdims=True), self._normal_choices.copy()
        following, policies, cured = np.empty(mass.shape), self._policies(choices), Virus()
        totals, at_top = np.empty((len(self._later_terms), len(Total), *mass.shape[:2])), []
        step = repeatedly(step_forward)
        for period, terms in enumerate(self._later_terms):
            _add(self._departures[period], 1.0, self._normal_choices, choices)
            step(self._healthy, terms, cured, policies, mass, following, totals[period])
            mass, following = following, mass
            if period % PERIODS_A_YEAR == 0:
                at_top.append(mass[..., -1].sum())
        return totals, np.array(at_top)

    def _labour(self, totals: Floats) -> Floats:
        efficiency = self.people.efficiency[: totals.shape[2]]
        return np.asarray((totals[:, Total.HOURS] * efficiency).sum((1, 2)))

    def _deficit(self, terms: Terms, totals: Floats, labour: Floats, sick: Floats) -> Floats:
        """Pensions, subsidies and inheritances, less taxes and estates."""
        people, of_survivors = self.people, totals[:, Total.SAVINGS].copy()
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

    def _debt(self, terms: Terms, believed: Floats | float, deficit: Floats) -> Floats:
        """``B' = (1 + r) B + deficit``, with the surtax moved from the believed debt to this one.

        The two agree in equilibrium. Without the move, a wrong belief would compound for decades.
        """
        service = self.service[: deficit.size]
        growth = 1 + terms.interest - service
        steps = np.transpose([growth, deficit + service * believed])[:-1].tolist()
        return np.array([*accumulate(steps, lambda debt, by: by[0] * debt + by[1], initial=0.0)])

    @cached_property
    def service(self) -> Floats:
        """What the labour tax raises for each unit of debt, in each period."""
        repayment = self.outbreak.parameters.debt_repayment / PERIODS_A_YEAR
        after_vaccine = np.arange(self.horizon) >= self.strength.size
        return np.asarray(after_vaccine * (self.outbreak.steady.terms.interest + repayment))

    @cached_property
    def _healthy(self) -> Households:
        return self.outbreak.steady.people._replace(flow_utility=self.people.flow_utility)

    @cached_property
    def _normal_choices(self) -> Floats:
        """The steady state's savings, hours and consumption."""
        return np.array(self.outbreak.steady.policies[:3])

    @cached_property
    def _departures(self) -> NDArray[np.floating]:
        """Each later period's choices less those. They are small, and take most of the memory."""
        shape = len(self._later_terms), *self._normal_choices.shape
        return np.zeros(shape, np.float64 if self.is_precise else np.float32)

    @staticmethod
    def _policies(choices: Floats) -> PolicyFunctions:
        savings, hours, consumption = choices
        return PolicyFunctions(savings, hours, consumption, np.zeros(savings[:, :, 0].shape))


@kernel
def _add(values: NDArray[Any], sign: float, normal: Floats, out: NDArray[Any]) -> None:
    """``out = values + sign normal``. NumPy is five times slower where precisions differ."""
    first, second, total = values.ravel(), normal.ravel(), out.ravel()
    for i in range(total.size):
        total[i] = first[i] + sign * second[i]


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
