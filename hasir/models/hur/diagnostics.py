"""Checks of a solution against conditions that the solver does not impose directly."""

import numpy as np

from hasir.kernels.distribution import lottery
from hasir.labels import Floats
from hasir.models.hur.choice import LOSS, LOSS_SLOPE, STAY_SLOPE
from hasir.models.hur.history import History
from hasir.models.hur.household import look_ahead
from hasir.models.hur.pandemic import Pandemic, Plans
from hasir.models.hur.parameters import PERIODS_A_YEAR
from hasir.models.hur.records import (
    CONSUMPTION,
    INFECTED,
    LEAVING,
    PEOPLE,
    SAVING,
    SUSCEPTIBLE,
    TAKERS,
    WEALTH,
    Choices,
    Contagion,
    Households,
    Terms,
    Values,
)
from hasir.models.hur.steady_state import MOST_AT_TOP, WORKERS, SteadyState
from hasir.solve.report import Report

_FINER = "a larger solver.wealth_nodes"
_HIGHER = "a larger solver.wealth_max"


def check_steady_state(report: Report, steady: SteadyState) -> None:
    """The markets, the budget, the population and the Euler equation before the pandemic."""
    terms, mass = steady.terms, steady.mass
    report.diagnostic(
        "residual", steady.residuals[-1], "Largest relative gap in a market or target"
    )
    report.diagnostic("iterations", len(steady.residuals), "Iterations")
    values = Values(steady.level[None], steady.marginal[None])
    _check_euler(
        report, *euler_errors(steady.people, terms, Contagion(), values, steady.choices, mass[None])
    )
    report.diagnostic("mass_error", mass.sum() - 1, "Population less 1", limit=1e-9)
    _check_goods_market(report, steady)
    surplus = terms.labour_tax * terms.wage * steady.labour - (1 - WORKERS) * terms.pension
    label = "Labour tax less pensions, over output"
    report.diagnostic("government_budget", surplus / steady.output, label, limit=1e-6)
    report.diagnostic("mass_at_top", mass[:, -1].sum(), "People at the top of the wealth grid")


def check_transition(report: Report, pandemic: Pandemic, plans: Plans, history: History) -> None:
    """The same checks along a transition. Euler errors are taken when most people are infected."""
    periods, steady = len(plans.terms), history.outbreak.steady
    t = int(history.total(PEOPLE, INFECTED)[:periods].argmax())
    state = (plans.terms[t], plans.dangers[t], plans.values[t + 1], plans.choices[t])
    _check_euler(report, *euler_errors(pandemic.people, *state, history.masses[t]))
    label = "Change in population not due to births and deaths"
    report.diagnostic("mass_error", np.abs(_lost_people(history)).max(), label, limit=1e-10)
    _check_goods_market(report, steady)
    label = "Income less consumption and saving along the path, over output"
    lost = np.abs(_lost_goods(history)).max() / steady.output
    report.diagnostic("resource_error", lost, label, limit=1e-4, advice=_HIGHER)
    cost, base = pandemic.budget(plans.terms, history.totals[:periods])
    surplus = (plans.terms[0].consumption_tax * base - cost) / (PERIODS_A_YEAR * steady.output)
    label = "Present value of the tax less the subsidy, over a year's output"
    report.diagnostic("government_budget", surplus, label, limit=1e-2)
    at_top = max(mass[..., -1].sum() for mass in history.masses)
    label = "People at the top of the wealth grid"
    report.diagnostic("mass_at_top", at_top, label, limit=10 * MOST_AT_TOP, advice=_HIGHER)


def euler_errors(
    people: Households,
    terms: Terms,
    danger: Contagion,
    tomorrow: Values,
    choices: Choices,
    mass: Floats,
) -> tuple[Floats, Floats]:
    """Relative errors in the consumption of savers who consume only outside, and their masses."""
    healths, types, options, nodes = shape = choices.saving.shape
    outlooks = np.stack(
        [look_ahead(people, danger, tomorrow, kind) for kind in range(types)], axis=1
    )
    moves = lottery(people.grid, choices.saving.reshape(-1, nodes))
    lower, weight = moves.lower.reshape(shape), moves.weight.reshape(shape)

    def at_saving(row: int) -> Floats:
        below, above = (np.take_along_axis(outlooks[:, :, [row]], lower + n, 3) for n in (0, 1))
        return np.asarray(below + weight * (above - below))

    exposed = (np.arange(healths) == SUSCEPTIBLE)[:, None, None, None]
    outside = people.outside[:healths, :, None, None] * choices.hours
    risk = np.minimum(
        danger.shopping * choices.consumption + danger.work * outside + danger.other, 1
    )
    goods = (1 + terms.consumption_tax) * (at_saving(STAY_SLOPE) - risk * at_saving(LOSS_SLOPE))
    cost = goods + exposed * danger.shopping * np.maximum(at_saving(LOSS), 0)
    errors = np.abs(choices.consumption * cost ** (1 / people.risk_aversion) - 1)
    shares = np.stack([1 - choices.take_up, choices.take_up], axis=2)[:, :, :options]
    interior = (choices.saving > 0) & (people.home_consumption * cost < 0.9 * goods)
    return errors, mass[:, :, None] * shares * interior


def _check_euler(report: Report, errors: Floats, mass: Floats) -> None:
    mean = (errors * mass).sum() / max(mass.sum(), 1e-300)
    label = "Mean Euler error, as a share of consumption"
    report.diagnostic("euler_error_mean", mean, label, limit=0.05, advice=_FINER)
    largest = errors.max(where=mass > 1e-6, initial=0.0)
    report.diagnostic("euler_error_max", largest, "Largest Euler error in an occupied state")


def _check_goods_market(report: Report, steady: SteadyState) -> None:
    investment = steady.economy.depreciation / PERIODS_A_YEAR * steady.capital
    excess = (steady.consumption + investment) / steady.output - 1
    label = "Steady-state consumption and investment over output, less 1"
    report.diagnostic("goods_market", excess, label, limit=1e-4, advice=_HIGHER)


def _lost_people(history: History) -> Floats:
    people = history.outbreak.people
    survivors = history.totals[:, PEOPLE].sum(1) - history.totals[:, LEAVING, INFECTED]
    expected = survivors @ people.transition.sum(1) + people.births.sum()
    return np.asarray(history.total(PEOPLE)[1:] - expected[:-1])


def _lost_goods(history: History) -> Floats:
    """The gap between next period's wealth and what this period's incomes and estates leave."""
    people, term, total = history.outbreak.people, history.term, history.total
    income = (
        (1 + term("interest")) * total(WEALTH)
        + term("wage") * (1 - term("labour_tax")) * history.labour
        + term("pension") * history.by_age(PEOPLE)[:, -1]
        + term("subsidy") * total(TAKERS)
    )
    sick = history.totals[:, :, INFECTED]
    saved = history.totals[:, SAVING].sum(1)
    left_by_sick = sick[:, SAVING] * sick[:, LEAVING] / np.maximum(sick[:, PEOPLE], 1e-300)
    estates = saved.sum(1) - (saved - left_by_sick) @ people.transition.sum(1)
    inherited = people.heirs * people.births.sum() * term("inheritance")
    expected = income - (1 + term("consumption_tax")) * total(CONSUMPTION) - estates + inherited
    return np.asarray(total(WEALTH)[1:] - expected[:-1])
