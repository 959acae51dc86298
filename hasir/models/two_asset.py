"""Liquid and illiquid wealth: Kaplan, Moll and Violante (2018), as in Auclert and others (2021).

Periods are quarters. The illiquid asset a pays more than the liquid b, but is costly to adjust:

    c + a' + b' + Psi = z e + (1 + ra) a + (1 + rb) b,    a' >= 0,  b' >= 0,
    Psi = (chi1 / chi2) |a' - (1 + ra) a|^chi2 / ((1 + ra) a + chi0)^(chi2 - 1).

Prices are given or, in equilibrium, come from an economy with capital and sticky prices and wages.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

import hasir
from hasir import Guess, Size, Variables, key
from hasir.kernels import geometric_grid, kernel, raise_to

__all__ = ["Parameters", "Shock", "Solver", "TwoAsset"]

RATE, STOCK = "fraction per period", "ratio to a period's output"
MULTIPLIERS = geometric_grid(50, 1.0)
"""Nodes of the multiplier on b' >= 0, as a share of the value of liquid wealth."""
ONE: Any = np.uint64(1)
"""Unsigned indices spare compiled code a test for negative ones."""

Triple = tuple[float, float, float]


class HouseholdParameters(hasir.HouseholdParameters):
    """Tastes, risks, returns and the cost of adjustment."""

    equilibrium: bool = key(False, "Solve the whole economy, not households at given prices")
    beta: float = key(0.976, "Discount factor", unit="per period", ge=0.5, lt=1)
    income_sd: float = 0.92
    income_states: int = 3
    income: float = key(0.425, "Mean pay after tax, at given prices", unit="goods", gt=0, le=100)
    interest_rate: float = key(0.0125, "Steady illiquid return", unit=RATE, gt=-0.2, le=0.2)
    liquidity_premium: float = key(0.005, "Illiquid less liquid return", unit=RATE, ge=0, le=0.2)
    adjustment_shift: float = key(0.25, "Added to wealth in the cost", unit="goods", gt=0, le=100)
    adjustment_cost: float = key(6.5, "Scale of the cost of adjustment", gt=0, le=1e4)
    adjustment_power: float = key(2.0, "Power of the cost of adjustment", gt=1, le=5)


class Parameters(HouseholdParameters):
    """Households and, for the equilibrium, firms, unions and policy."""

    wealth: float = key(14.0, "Steady wealth of both kinds", unit=STOCK, gt=0, le=1000)
    liquid_wealth: float = key(1.04, "Steady liquid wealth", unit=STOCK, gt=0, le=1000)
    capital: float = key(10.0, "Steady capital", unit=STOCK, gt=0, le=1000)
    bonds: float = key(2.8, "Public debt", unit=STOCK, ge=0, le=1000)
    spending: float = key(0.2, "Public spending", unit=STOCK, ge=0, lt=1)
    depreciation: float = key(0.02, "Depreciation of capital", unit=RATE, gt=0, le=1)
    investment_elasticity: float = key(4.0, "Elasticity of investment to Tobin's Q", gt=0, le=1000)
    frisch: float = key(1.0, "Frisch elasticity of hours", ge=0.01, le=10)
    wage_markup: float = key(1.1, "Unions' steady markup", ge=1, le=10)
    wage_phillips_slope: float = key(0.1, "Slope of the Phillips curve for wages", gt=0, le=100)
    phillips_slope: float = key(0.1, "Slope of the Phillips curve for prices", gt=0, le=100)
    taylor_inflation: float = key(1.5, "Response of the nominal rate to inflation", ge=0, le=100)


class Shock(hasir.Shock):
    """What people learn at date 0."""

    interest_rate: Size = key(
        0.0, "Change in both returns, or in the Taylor rule's intercept", unit=RATE, gt=-1, le=1
    )
    liquidity_premium: Size = key(0.0, "Change in the premium", unit=RATE, gt=-1, lt=0.5)
    income: Size = key(0.0, "Change in pay, at given prices", unit="fraction", gt=-1, le=10)
    tfp: Size = key(0.0, "Change in productivity, in equilibrium", unit="fraction", gt=-1, le=1)


class Solver(hasir.EconomySolver):
    """The grids, the horizon and the kind of response."""

    wealth_nodes: int = key(70, "Nodes of the grid of illiquid wealth", ge=10, le=2000)
    wealth_max: float = key(4000.0, "Top of that grid", unit="goods", ge=1, le=1e15)
    liquid_nodes: int = key(50, "Nodes of the grid of liquid wealth", ge=10, le=2000)
    liquid_max: float = key(50.0, "Top of that grid", unit="goods", ge=1, le=1e15)


@kernel(fastmath={"contract", "arcp"})
def adjustment(chosen: Any, held: Any, chi: Triple, cost: Any, slope: Any) -> None:
    """Psi and its slope in a', for a row of ``chosen`` a' and of the (1 + ra) a ``held``."""
    for j in range(held.size):
        cost[j] = abs(chosen[j] - held[j]) / (held[j] + chi[0])
    raise_to(cost, chi[2] - 1, slope)
    for j in range(held.size):
        slope[j] *= chi[1] if chosen[j] > held[j] else -chi[1]
        cost[j] = slope[j] * (chosen[j] - held[j]) / chi[2]


@kernel(fastmath={"contract"})
def gridpoints(
    wb: Any, wa: Any, grids: Any, held: Any, least: float, sigma: float, chi: Triple
) -> Any:
    """Optimal b' and a', and the outlay c + b' + a' + Psi, by point and a, at one productivity.

    With Wb and Wa the discounted expected marginal values, and m the multiplier on b' >= 0,

        u'(c) = (1 + m) Wb(b', a')    and    u'(c) (1 + dPsi/da') = Wa(b', a').

    The points run down the nodes of m at b' = 0, from the first that the ``least`` cash needs, and
    then up the nodes of b' at m = 0. The condition for a' is linear between nodes. If chi2 < 2,
    dPsi/da' is too steep for that, so both sides are first raised to a power that straightens it.
    """
    (liquid, illiquid, slopes), nodes, bound = grids, held.size, MULTIPLIERS.size - 1
    saved, top = np.empty(bound + liquid.size), np.uint64(nodes - 1)
    chosen, outlay = np.empty((saved.size, nodes)), np.empty((saved.size, nodes))
    gain, marginal, cost = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for k in range(saved.size - 1, -1, -1):
        i, tight, n = max(k - bound, 0), 1 + MULTIPLIERS[max(bound - k, 0)], ONE
        saved[k], worth, other, a, total = liquid[i], wb[i], wa[i], chosen[k], outlay[k]
        for j in range(nodes):
            gain[j] = other[j] / (tight * worth[j]) - 1
        for j in range(nodes if chi[2] < 2 else 0):
            gain[j] *= abs(gain[j] / chi[1]) ** (1 / (chi[2] - 1) - 1)
        for j in range(nodes):
            while n < top and gain[n] >= slopes[j, n]:
                n += ONE
            below, above = gain[n - ONE] - slopes[j, n - ONE], gain[n] - slopes[j, n]
            up = below / (below - above) if below > 0 else 0.0
            a[j] = illiquid[n - ONE] + up * (illiquid[n] - illiquid[n - ONE])
            marginal[j] = tight * (worth[n - ONE] + up * (worth[n] - worth[n - ONE]))
        raise_to(marginal, -1 / sigma, total)
        adjustment(a, held, chi, cost, gain)
        beyond = 0
        for j in range(nodes):
            total[j] += liquid[i] + a[j] + cost[j]
            beyond += total[j] >= least + held[j]
        if k < bound and not beyond:
            break
    return saved[k:], chosen[k:], outlay[k:]


@kernel(fastmath={"contract"})
def backward_step(values: Any, grids: Any, cash: Any, held: Any, sigma: float, chi: Triple) -> Any:
    """Interpolate the gridpoints in ``cash``, z e + (1 + rb) b, and take c from the budget."""
    (liquid, illiquid), nodes, out = grids, held.size, np.empty((6, *values.shape[1:]))
    slopes, row = np.empty((nodes, nodes)), np.empty(nodes)
    convex = chi[0], chi[1], max(chi[2], 2.0)
    for j in range(nodes):
        adjustment(illiquid, np.full(nodes, held[j]), convex, row, slopes[j])
    for e in range(len(cash)):
        saved, chosen, outlay = gridpoints(
            values[0, e], values[1, e], (liquid, illiquid, slopes), held, cash[e, 0], sigma, chi
        )
        places, top = np.full(nodes, ONE), np.uint64(saved.size - 1)
        for i in range(liquid.size):
            b, a, c, cost = out[0, e, i], out[1, e, i], out[2, e, i], out[3, e, i]
            marginal, relief, own = out[4, e, i], out[5, e, i], cash[e, i]
            for j in range(nodes):
                k, means = places[j], own + held[j]
                while k < top and outlay[k, j] < means:
                    k += ONE
                low, places[j] = k - ONE, k
                up = (means - outlay[low, j]) / (outlay[k, j] - outlay[low, j])
                b[j] = saved[low] + up * (saved[k] - saved[low])
                a[j] = max(chosen[low, j] + up * (chosen[k, j] - chosen[low, j]), 0.0)
            adjustment(a, held, chi, cost, relief)
            for j in range(nodes):
                relief[j] += (chi[2] - 1) * cost[j] / (held[j] + chi[0])  # -dPsi / d((1 + ra) a)
            for j in range(nodes):
                c[j] = own + held[j] - a[j] - b[j] - cost[j]
                row[j] = max(c[j], 1e-8)
            raise_to(row, -sigma, marginal)
    return out


class TwoAsset(hasir.Economy):
    """Households with liquid and illiquid wealth, alone or in a HANK (Kaplan et al.)."""

    name = "two-asset"
    scenarios: ClassVar = {
        "monetary-shock": {
            "summary": "The policy rate is cut by 25 basis points a quarter, and the cut fades",
            "parameters": {"equilibrium": True},
            "shock": {"interest_rate": -0.0025, "persistence": 0.61},
            "solver": {"linear": True, "horizon": 450},
        },
    }
    parameters: Parameters
    shock: Shock
    solver: Solver
    period = "quarters"
    labels: ClassVar = {
        "interest_rate": "Real interest rate, paid at the date",
        "income": ("Pay after tax", "goods per period"),
        "adjustment_cost": "Scale of the cost of adjustment",
        "adjustment_costs": ("Costs of adjusting illiquid wealth", "goods per period"),
        "tobins_q": "Tobin's Q",
    }

    def __init__(self, **tables: hasir.Table | None) -> None:
        super().__init__(**tables)
        self.shown = ("consumption", "liquid_wealth", "illiquid_wealth", "adjustment_costs")
        if self.parameters.equilibrium:
            self.unknown = ("output", "wage", "inflation", "capital", "equity")
            self.shown = ("output", "consumption", "investment", "inflation", "interest_rate")
            self.shown += ("equity", "wage", "liquid_wealth", "illiquid_wealth")

    # Households

    @cached_property
    def assets(self) -> Mapping[str, Any]:
        solver = self.solver
        shift = solver.wealth_shift or 0.25
        liquid = geometric_grid(solver.liquid_nodes, solver.liquid_max, shift=shift)
        return {"liquid_wealth": liquid, "illiquid_wealth": self.grid}

    def first_guess(self, x: Variables) -> Any:
        b, a = self.assets.values()
        spent = x.income * self.income.levels[:, None, None] + 0.03 * (b[:, None] + a)
        return [spent**-self.parameters.risk_aversion] * 2

    def step(self, x: Variables, expected: Any) -> tuple[Any, Mapping[str, Any]]:
        p, sigma = self.parameters, self.parameters.risk_aversion
        (liquid, illiquid), rb, ra = self.assets.values(), x.liquid_return, x.illiquid_return
        chi, held = (p.adjustment_shift, x.adjustment_cost, p.adjustment_power), (1 + ra) * illiquid
        cash = x.income * self.income.levels[:, None] + (1 + rb) * liquid + x.gift
        b, a, c, cost, marginal, relief = backward_step(
            x.beta * expected, (liquid, illiquid), cash, held, sigma, chi
        )
        utility = (c * marginal - 1) / (1 - sigma) if abs(sigma - 1) > 1e-6 else -np.log(marginal)
        return ((1 + rb) * marginal, (1 + ra) * (1 + relief) * marginal), {
            "liquid_wealth": b,
            "illiquid_wealth": a,
            "consumption": c,
            "adjustment_costs": cost,
            "marginal_utility": marginal,
            "utility": utility - x.toil if p.equilibrium else utility,
        }

    def aggregates(self, x: Variables, policy: Variables) -> Mapping[str, Any]:
        return {"value_of_pay": self.income.levels[:, None, None] * policy.marginal_utility}

    # The economy

    @cached_property
    def technology(self) -> tuple[float, float]:
        """The marginal cost and capital's share at which firms are worth the wealth less bonds."""
        p = self.parameters
        marginal_cost = 1 - p.interest_rate * (p.wealth - p.bonds - p.capital)
        return marginal_cost, (p.interest_rate + p.depreciation) * p.capital / marginal_cost

    def steady(self) -> Mapping[str, float | Guess]:
        p = self.parameters
        if not p.equilibrium:
            return {"beta": p.beta, "adjustment_cost": p.adjustment_cost}
        (marginal_cost, alpha), patient = self.technology, 1 / (1 + p.interest_rate)
        return {
            "output": 1.0,
            "wage": (1 - alpha) * marginal_cost,
            "inflation": 0.0,
            "capital": p.capital,
            "equity": p.wealth - p.bonds,
            "beta": Guess(min(p.beta, 0.995 * patient), 0, patient),
            "adjustment_cost": Guess(p.adjustment_cost, 0),
            "labour_disutility": Guess(1.7, 0),
        }

    def prices(self, x: Variables) -> None:
        p, premium = self.parameters, self.parameters.liquidity_premium + x.shock.liquidity_premium
        if not p.equilibrium:
            x.illiquid_return = p.interest_rate + x.shock.interest_rate
            x.liquid_return = x.illiquid_return - premium
            x.income = p.income * (1 + x.shock.income)
            return
        (steady_cost, alpha), k = self.technology, x.lag("capital")
        x.labour = (x.output / (1 + x.shock.tfp) / (k / p.capital) ** alpha) ** (1 / (1 - alpha))
        x.toil = x.labour_disutility * x.labour ** (1 + 1 / p.frisch) / (1 + 1 / p.frisch)
        x.marginal_cost = x.wage * x.labour / ((1 - alpha) * x.output)
        growth = x.capital / k - 1
        x.tobins_q = 1 + growth / (p.depreciation * p.investment_elasticity)
        x.investment = k * (p.depreciation + growth * (1 + x.tobins_q) / 2)
        x.repricing = (
            x.output * np.log1p(x.inflation) ** 2 / (2 * p.phillips_slope * (1 - steady_cost))
        )
        x.dividends = x.output - x.wage * x.labour - x.investment - x.repricing
        x.nominal_rate = p.interest_rate + x.shock.interest_rate + p.taylor_inflation * x.inflation
        x.interest_rate = r = (1 + x.lag("nominal_rate")) / (1 + x.inflation) - 1
        x.wage_inflation = np.log((1 + x.inflation) * x.wage / x.lag("wage"))
        x.income = x.wage * x.labour - r * p.bonds - p.spending
        x.liquid_return = r - premium
        in_equity = (p.wealth - p.bonds) / (p.wealth - p.liquid_wealth)
        x.illiquid_return = r + in_equity * ((x.dividends + x.equity) / x.lag("equity") - 1 - r)

    def markets(self, x: Variables, households: Variables) -> Mapping[str, Any]:
        p, h = self.parameters, households
        x.liquid_wealth, x.illiquid_wealth = h.liquid_wealth, h.illiquid_wealth
        x.adjustment_costs = h.adjustment_costs
        used, b, a = (
            h.consumption + h.adjustment_costs,
            h.lag("liquid_wealth"),
            h.lag("illiquid_wealth"),
        )
        if not p.equilibrium:
            means = x.income + (1 + x.liquid_return) * b + (1 + x.illiquid_return) * a
            return {"goods": means - used - h.savings}
        (steady_cost, alpha), gross, later = self.technology, 1 + x.lead("interest_rate"), x.lead
        rent = alpha * later("marginal_cost") * later("output") - later("investment")
        expected = later("output") / x.output * np.log1p(later("inflation")) / gross
        wedge = (1 + 1 / p.frisch) * x.toil - x.income * h.value_of_pay / p.wage_markup
        used = used + (x.interest_rate - x.liquid_return) * b
        return {
            "assets": h.savings - x.equity - p.bonds,
            "wages": p.wage_phillips_slope * wedge
            + x.beta * later("wage_inflation")
            - x.wage_inflation,
            "phillips": p.phillips_slope * (x.marginal_cost - steady_cost)
            + expected
            - np.log1p(x.inflation),
            "capital": (rent + later("tobins_q") * later("capital")) / gross
            - x.tobins_q * x.capital,
            "equity": (later("dividends") + later("equity")) / gross - x.equity,
            "goods": x.output - used - x.investment - p.spending - x.repricing,
        }

    def targets(self, x: Variables, households: Variables) -> Mapping[str, Any]:
        p = self.parameters
        return (
            {"liquid_wealth": households.liquid_wealth - p.liquid_wealth} if p.equilibrium else {}
        )

    def problems(self) -> Iterator[str]:
        yield from super().problems()
        p = self.parameters
        general = [
            name for name in Parameters.model_fields if name not in HouseholdParameters.model_fields
        ]
        mode = f"with parameters.equilibrium = {str(p.equilibrium).lower()}"
        for name in ["income"] if p.equilibrium else general:
            if getattr(p, name) != Parameters.model_fields[name].default:
                yield f"parameters.{name} does nothing {mode}; leave it out"
        if not p.equilibrium:
            if p.beta * (1 + p.interest_rate) >= 1:
                yield "wealth has no bound: parameters.beta x (1 + interest_rate) must be below 1"
            return
        if p.liquid_wealth >= p.wealth:
            yield "parameters.liquid_wealth must be below parameters.wealth"
        if p.interest_rate <= 0 or p.wealth <= p.bonds + p.capital:
            yield (
                "firms need a markup: parameters.interest_rate must be above 0, and "
                "parameters.wealth above parameters.bonds + parameters.capital"
            )
        elif p.interest_rate * p.wealth + p.depreciation * p.capital + p.spending >= 1:
            yield (
                "no output is left for pay: interest_rate x wealth + depreciation x capital + "
                "spending, in [parameters], must be below 1"
            )
