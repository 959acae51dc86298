"""The planner's problems (Section 2.4), and the frontier between deaths and economic loss."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.acemoglu.economy import DEATHS, ICU, LOSS, by_group, is_vulnerable, week_ends
from hasir.models.acemoglu.parameters import Parameters
from hasir.models.acemoglu.policy import Optimize, Targeting
from hasir.solve.control import least, solve_control, solve_in_turn
from hasir.solve.control_problem import Cap, Dynamics, Linear, Optimum, Problem
from hasir.solve.tables import Solver

_ESSENTIAL_WORK = 0.3
_TYPICAL_OBJECTIVE = 30.0
_SAFEST_END = 1.25
"""A frontier stops at this multiple of the fewest attainable deaths, where it turns vertical."""


class FrontierPoint(NamedTuple):
    """The little that is kept of each optimum on a frontier."""

    deaths: float
    loss: float
    chi: float
    residual: float

    @classmethod
    def of(cls, optimum: Optimum) -> Self:
        measures, chi = optimum.paths["measures"], value_of_life(optimum) or 0.0
        return cls(measures[DEATHS], measures[LOSS], chi, optimum.residuals[-1])


def instruments(p: Parameters, targeting: Targeting) -> Floats:
    """A row for each lockdown that the planner may set, with a one for each group under it."""
    count = len(p.groups)
    apart = {
        "uniform": np.zeros(count, bool),
        "semi": is_vulnerable(p),
        "full": np.ones(count, bool),
    }
    rows = np.vstack([~apart[targeting], np.eye(count)[apart[targeting]]])
    used: Floats = rows[rows.any(axis=1)]
    return used


def least_loss(p: Parameters, optimize: Optimize, targeting: Targeting) -> Problem:
    """Minimise the loss alone, within the ICU cap, from no lockdown and from the strictest."""
    matrix = instruments(p, targeting)
    if optimize.max_lockdown is None:
        strictest = np.where(is_vulnerable(p), 1.0, 1 - _ESSENTIAL_WORK)
    else:
        strictest = by_group(p, optimize.max_lockdown)
    upper = np.tile(np.where(matrix, strictest, 1.0).min(axis=1), len(week_ends(p)) - 1)
    icu = optimize.max_icu_pct
    caps = [] if icu is None else [Cap("optimize.max_icu_pct", slice(ICU, None), icu)]
    return Problem([1.0], 0.0, upper, [0 * upper, upper], caps, Linear(matrix))


def stated_problem(model: Dynamics, p: Parameters, optimize: Optimize) -> Problem:
    """The problem that the table states."""
    problem = least_loss(p, optimize, optimize.targeting)
    if optimize.max_deaths_pct is not None:
        return with_deaths_cap(problem, optimize.max_deaths_pct)
    if optimize.chi is not None:
        scale = 1 / max(1.0, optimize.chi / 1000)
        return replace(problem, weights=[scale, scale * optimize.chi])
    assert optimize.max_loss_pct is not None
    no_lockdown = {"control": problem.shape.control(problem.starts[0])}
    most_deaths = model.forward(no_lockdown, None)["measures"][DEATHS]
    cap = Cap("optimize.max_loss_pct", LOSS, optimize.max_loss_pct)
    weights = [0.0, _TYPICAL_OBJECTIVE / max(most_deaths, 1e-12)]
    return replace(problem, weights=weights, caps=[*problem.caps, cap])


def with_deaths_cap(problem: Problem, max_deaths_pct: float) -> Problem:
    """The same problem with a cap on deaths."""
    return replace(problem, caps=[*problem.caps, _deaths_cap(max_deaths_pct)])


def frontier_caps(
    model: Dynamics, problem: Problem, cheapest: Optimum, points: int, settings: Solver
) -> Floats:
    """Caps on deaths, from those at the least loss down to nearly the fewest.

    Their cube roots are evenly spaced, which puts points on both bends of the frontier.
    """
    most = float(cheapest.paths["measures"][DEATHS])
    fewest = least(model, problem, _deaths_cap(most), settings)
    if not 0 < fewest < most * (1 - 1e-4):
        return np.full(points, most)
    last = min(_SAFEST_END * fewest, (most * fewest) ** 0.5)
    return np.linspace(np.cbrt(most), np.cbrt(last), points) ** 3


def frontier(model: Dynamics, problem: Problem, points: int, settings: Solver) -> Iterator[Optimum]:
    """The optima along one frontier, of which the first solves ``problem`` as it is.

    The sweep is over caps on deaths, because no value of life supports the points where the
    frontier is not convex, and a narrow range of values covers its straight part.
    """
    cheapest = solve_control(model, problem, settings)
    caps = frontier_caps(model, problem, cheapest, points, settings)
    yield cheapest
    if caps[-1] == caps[0]:
        yield from [cheapest] * (points - 1)
    else:
        capped = (with_deaths_cap(problem, cap) for cap in caps[1:].tolist())
        yield from solve_in_turn(model, capped, settings, cheapest)


def value_of_life(optimum: Optimum) -> float | None:
    """The chi that supports an optimum: the price of deaths in terms of the loss, if finite."""
    prices = optimum.beliefs["prices"]
    return float(prices[DEATHS] / prices[LOSS]) if prices[LOSS] > 0 else None


def _deaths_cap(limit: float) -> Cap:
    return Cap("optimize.max_deaths_pct", DEATHS, limit)
