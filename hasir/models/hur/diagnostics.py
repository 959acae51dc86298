"""Checks of a solution against conditions that the solver does not impose directly."""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import lottery
from hasir.models.hur.household import LOSS, LOSS_SLOPE, OUTLOOK_ROWS, STAY_SLOPE, look_ahead
from hasir.models.hur.pandemic import History, Pandemic, Plans
from hasir.models.hur.parameters import PERIODS_A_YEAR, Solver
from hasir.models.hur.records import (
    INFECTED,
    SUSCEPTIBLE,
    Contagion,
    Households,
    PolicyFunctions,
    Terms,
    Total,
    Values,
)
from hasir.models.hur.steady_state import MOST_AT_TOP, SteadyState
from hasir.results.report import Report, add_convergence
from hasir.solve.equilibrium import Solution
from hasir.solve.widening import CrampedGridError

_FINER = "a larger solver.wealth_nodes"
_HIGHER = "a larger solver.wealth_max"
_LESS_SUBSIDY = "a smaller policy.subsidy"


def check_steady_state(report: Report, steady: SteadyState) -> None:
    """The markets, the budget, the population and the Euler equation before the pandemic."""
    terms, mass = steady.terms, steady.mass
    add_convergence(report, steady.residuals)
    values = Values(steady.level[None], steady.marginal[None])
    errors = euler_errors(steady.people, terms, Contagion(), values, steady.policies, mass[None])
    _check_euler(report, *errors, "in the steady state")
    report.diagnostic("mass_error", mass.sum() - 1, "Population less 1", limit=1e-9)
    investment = steady.economy.depreciation / PERIODS_A_YEAR * steady.capital
    excess = (steady.consumption + investment) / steady.output - 1
    label = "Consumption and investment less output, over output"
    report.diagnostic("goods_market", excess, label, limit=1e-4, advice=_HIGHER)
    spent = steady.consumption + np.vdot(mass, steady.policies.savings[0, :, 0])
    earned = (1 + terms.interest) * steady.capital + terms.wage * steady.labour
    label = "Taxes less pensions, as households' accounts show them, over output"
    limit = 1e-6 + mass[:, -1].sum() * steady.people.grid[-1] / steady.output  # savings stop there
    report.diagnostic("government_budget", (earned - spent) / steady.output, label, limit=limit)
    report.diagnostic("mass_at_top", mass[:, -1].sum(), "People at the top of the wealth grid")


def check_transition(
    report: Report, pandemic: Pandemic, solution: Solution, history: History, solver: Solver
) -> None:
    """The same along a transition. If prices move, ``add_markets`` checks the goods market."""
    plans: Plans = solution.plans
    periods, steady = len(plans.terms), history.outbreak.steady
    later = solution.paths.get("at_top", ())
    _check_top(report, max([*(mass[..., -1].sum() for mass in history.masses), *later]), solver)
    t = int(history.total(Total.PEOPLE, INFECTED)[:periods].argmax())
    state = (plans.terms[t], plans.contagions[t], plans.values[t + 1], plans.policies[t])
    errors = euler_errors(pandemic.people, *state, history.masses[t])
    _check_euler(report, *errors, "at the peak of infections")
    label = "Change in population not due to births and deaths"
    report.diagnostic("mass_error", np.abs(_lost_people(history)).max(), label, limit=1e-10)
    label = "Income less consumption and saving along the path, over output"
    lost = np.abs(_lost_goods(history, _market_income(history))).max() / steady.output
    report.diagnostic("resource_error", lost, label, limit=1e-4, advice=_HIGHER)
    if not history.outbreak.parameters.general_equilibrium:
        lost = np.abs(_lost_goods(history, _open_economy_income(history))).max() / steady.output
        label = "Goods used less those produced or borrowed along the path, over output"
        report.diagnostic("goods_market", lost, label, limit=1e-4, advice=_HIGHER)
    surplus = _policy_surplus(history, periods) / (PERIODS_A_YEAR * steady.output)
    label = "Present value of tax less subsidy in households' accounts, over a year's output"
    limit = min(100 * solver.tolerance + 1e-4, 1e-2)
    report.diagnostic("government_budget", surplus, label, limit=limit, advice=_LESS_SUBSIDY)


def euler_errors(
    people: Households,
    terms: Terms,
    contagion: Contagion,
    tomorrow: Values,
    policies: PolicyFunctions,
    mass: Floats,
) -> tuple[Floats, Floats]:
    """Relative errors in the consumption of savers who consume only outside, and their masses."""
    healths, types, options, nodes = shape = policies.savings.shape
    by_type = np.empty((types, len(tomorrow.level), OUTLOOK_ROWS, people.grid.size))
    for kind, outlook in enumerate(by_type):
        look_ahead(people, contagion, tomorrow, kind, outlook)
    outlooks = by_type.swapaxes(0, 1)
    moves = lottery(people.grid, policies.savings.reshape(-1, nodes))
    lower, weight = moves.lower.reshape(shape), moves.weight.reshape(shape)

    def at_saving(row: int) -> Floats:
        below, above = (np.take_along_axis(outlooks[:, :, [row]], lower + n, 3) for n in (0, 1))
        return np.asarray(below + weight * (above - below))

    exposed = (np.arange(healths) == SUSCEPTIBLE)[:, None, None, None]
    outside = people.outside[:healths, :, None, None] * policies.hours
    risk = np.minimum(
        contagion.shopping * policies.consumption + contagion.work * outside + contagion.other, 1
    )
    goods = (1 + terms.consumption_tax) * (at_saving(STAY_SLOPE) - risk * at_saving(LOSS_SLOPE))
    cost = goods + exposed * contagion.shopping * np.maximum(at_saving(LOSS), 0)
    errors = np.abs(policies.consumption * cost ** (1 / people.risk_aversion) - 1)
    shares = np.stack([1 - policies.take_up, policies.take_up], axis=2)[:, :, :options]
    interior = (policies.savings > 0) & (people.home_consumption * cost < 0.9 * goods)
    return errors, mass[:, :, None] * shares * interior


def _check_euler(report: Report, errors: Floats, mass: Floats, when: str) -> None:
    mean = (errors * mass).sum() / max(mass.sum(), 1e-300)
    label = f"Mean Euler error over consumption, {when}"
    report.diagnostic("euler_error_mean", mean, label, limit=0.05, advice=_FINER)
    largest = errors.max(where=mass > 1e-6, initial=0.0)
    report.diagnostic("euler_error_max", largest, f"Largest Euler error of anyone, {when}")


def _check_top(report: Report, at_top: float, solver: Solver) -> None:
    if at_top > 10 * MOST_AT_TOP and solver.may_widen:
        cause = f"{100 * at_top:.2g}% of people reach the top of the grid"
        raise CrampedGridError(solver.wealth_max, cause, 4 * solver.wealth_max)
    label = "Most people at the top of the wealth grid"
    report.diagnostic("mass_at_top", at_top, label, limit=10 * MOST_AT_TOP, advice=_HIGHER)


def _policy_surplus(history: History, periods: int) -> float:
    """What people would have had left under normal taxes and pensions, in present value.

    It reads neither the policy's tax nor its subsidy, which the solver balanced, nor who took it.
    """
    normal, total = history.outbreak.steady.terms, history.total
    income = _market_income(history) - normal.labour_tax * history.term("wage") * history.labour
    income += normal.pension * history.by_age(Total.PEOPLE)[:, -1]
    left = total(Total.WEALTH) + income - total(Total.CONSUMPTION) - total(Total.SAVINGS)
    discount = np.cumprod(1 / (1 + history.term("interest"))) * history.no_cure
    return float(left[:periods] @ discount[:periods])


def _market_income(history: History) -> Floats:
    """Interest and wages before tax."""
    return (
        history.term("interest") * history.total(Total.WEALTH)
        + history.term("wage") * history.labour
    )


def _open_economy_income(history: History) -> Floats:
    """The same from the firms' side: output less wear, and interest on what is lent abroad.

    At fixed prices, firms keep their normal capital per efficiency hour.
    """
    steady = history.outbreak.steady
    capital, share = history.labour * steady.capital / steady.labour, steady.economy.capital_share
    output = capital**share * history.labour ** (1 - share)
    wear = steady.economy.depreciation / PERIODS_A_YEAR * capital
    return np.asarray(
        output - wear + history.term("interest") * (history.total(Total.WEALTH) - capital)
    )


def _lost_people(history: History) -> Floats:
    people = history.outbreak.people
    survivors = history.totals[:, Total.PEOPLE].sum(1) - history.totals[:, Total.LEAVING, INFECTED]
    expected = survivors @ people.transition.sum(1) + people.births.sum()
    return np.asarray(history.total(Total.PEOPLE)[1:] - expected[:-1])


def _lost_goods(history: History, market_income: Floats) -> Floats:
    """The gap between next period's wealth and what this period's incomes and estates leave."""
    people, term, total = history.outbreak.people, history.term, history.total
    income = (
        total(Total.WEALTH)
        + market_income
        - term("labour_tax") * term("wage") * history.labour
        + term("pension") * history.by_age(Total.PEOPLE)[:, -1]
        + term("subsidy") * total(Total.TAKERS)
    )
    sick = history.totals[:, :, INFECTED]
    saved = history.totals[:, Total.SAVINGS].sum(1)
    left_by_sick = (
        sick[:, Total.SAVINGS] * sick[:, Total.LEAVING] / np.maximum(sick[:, Total.PEOPLE], 1e-300)
    )
    estates = saved.sum(1) - (saved - left_by_sick) @ people.transition.sum(1)
    inherited = people.heirs * people.births.sum() * term("inheritance")
    expected = (
        income - (1 + term("consumption_tax")) * total(Total.CONSUMPTION) - estates + inherited
    )
    return np.asarray(total(Total.WEALTH)[1:] - expected[:-1])
