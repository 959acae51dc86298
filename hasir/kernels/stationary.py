"""Stationary distributions and present values, in far fewer sweeps than there are periods to wait.

While a person's type stays the same, wealth moves one way, towards a target level between two
nodes. Visiting the nodes in that order solves a whole spell in the type at once. So the sweeps
needed depend on how often types change before wealth is forgotten, not on the period's length.
Policies that are not monotone take more sweeps. If hundreds are not enough, as when risks are tiny
and short-lived, a sparse factorisation takes over.
"""

from typing import Any

import numpy as np

from hasir.errors import ConvergenceError, InputError
from hasir.kernels.anderson import accelerate, empty_history
from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import Lottery, add_multiple, check_shapes, combine, places_of
from hasir.kernels.interpolation import Indices, scatter
from hasir.kernels.jit import REORDER, inner, kernel

_unsigned: Any = np.uint32
"""An index of this type needs no test for negative values."""

_DEPTH = 8
_MOST_SWEEPS = 400
_LONGEST_STAY = 0.999
"""The most of a type's chance of staying that one sweep solves, so that spells stay finite."""


def stationary_distribution(
    moves: Lottery,
    transition: Floats,
    *,
    newborns: Floats | None = None,
    guess: Floats | None = None,
    tolerance: float = 1e-13,
) -> Floats:
    """The ``mass`` that equals ``distribution_step(mass, moves, transition) + newborns``.

    With no newborns it sums to 1. With them, rows of ``transition`` that sum to less than 1 are
    deaths, and the population is whatever births sustain. ``tolerance`` bounds the share of
    people whom one more period would leave in another place.
    """
    shape = moves.weight.shape
    mass = np.full(shape, 1 / moves.weight.size) if guess is None else np.array(guess, dtype=float)
    births = np.zeros(shape) if newborns is None else np.ascontiguousarray(newborns, dtype=float)
    transition = np.ascontiguousarray(transition, dtype=float)
    check_shapes(mass, moves, transition)
    check_shapes(births, moves, transition)
    if newborns is None and not np.abs(transition.sum(axis=1) - 1).max() < 1e-9:
        raise InputError("with no newborns, each row of the transition matrix must sum to 1")
    residual = _iterate_mass(mass, moves, transition, births, tolerance)
    if residual > tolerance:
        mass = _factorised_mass(moves, transition, newborns)
    _require_finite("The stationary distribution", mass)
    np.maximum(mass, 0.0, out=mass)
    if newborns is None:
        mass /= mass.sum()
    return mass


def present_value(
    flow: Floats,
    moves: Lottery,
    transition: Floats,
    discount: float | Floats,
    *,
    tolerance: float = 1e-13,
) -> Floats:
    """The ``value`` that equals ``flow + discount * expectation_step(value, moves, transition)``.

    ``discount`` may differ by state. ``tolerance`` is relative to the value's mean size.
    """
    value, discounts = np.zeros(flow.shape), np.full(flow.shape, discount, dtype=float)
    flow, transition = (np.ascontiguousarray(each, dtype=float) for each in (flow, transition))
    check_shapes(flow, moves, transition)
    if (discounts * transition.sum(axis=1)[:, None]).min() > 1 - 1e-12:
        raise InputError("a present value needs a discount below 1, or deaths")
    residual = iterate_value(value, flow, moves, transition, discounts, tolerance, _MOST_SWEEPS)
    if residual > tolerance:
        value = _factorise(moves, transition, discounts).solve(flow.ravel()).reshape(flow.shape)
    _require_finite("The present value", value)
    return value


def _require_finite(stage: str, solution: Floats) -> None:
    if not np.isfinite(solution).all():
        raise ConvergenceError(stage, "it is not finite", advice="less extreme inputs")


def _factorised_mass(moves: Lottery, transition: Floats, newborns: Floats | None) -> Floats:
    """A direct solve or, as a closed chain's matrix is singular, inverse iteration beside it."""
    shape = moves.weight.shape
    factors = _factorise(moves, transition, np.full(shape, 1.0 - 1e-13 * (newborns is None)))
    if newborns is not None:
        return np.reshape(factors.solve(np.ravel(newborns), "T"), shape)
    return np.reshape(factors.solve(factors.solve(np.ones(moves.weight.size), "T"), "T"), shape)


def _factorise(moves: Lottery, transition: Floats, discount: Floats) -> Any:
    """The LU factors of ``I - discount Q``, where ``Q`` is the chain over types and nodes."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    types, nodes = discount.shape
    lower = (moves.lower + nodes * np.arange(types)[:, None]).ravel()
    chances = np.ravel([discount * (1 - moves.weight), discount * moves.weight])
    places = np.tile(np.arange(lower.size), 2), np.concatenate([lower, lower + 1])
    saving = sparse.csr_array((chances, places), shape=(lower.size, lower.size))
    chain = saving @ sparse.kron(transition, sparse.eye_array(nodes))
    try:
        return splu((sparse.eye_array(lower.size) - chain).tocsc())
    except RuntimeError as error:
        raise ConvergenceError("The stationary solve", "its solution is not unique") from error


@kernel(fastmath=REORDER)
def _iterate_mass(
    mass: Floats, moves: Lottery, transition: Floats, newborns: Floats, tolerance: float
) -> float:
    """Improve ``mass`` in place, and return its residual.

    The iteration is on ``waiting``: those who enter each state and whose spell is yet to be run.
    """
    types, nodes = mass.shape
    waiting, left, saved = np.zeros(mass.shape), np.empty(mass.shape), np.empty(nodes)
    for row in range(types):
        saved.fill(0.0)
        scatter(mass[row], places_of(moves, row), saved)
        for other in range(row):
            add_multiple(transition[row, other], saved, waiting[other])
        add_multiple(max(transition[row, row] - _LONGEST_STAY, 0.0), saved, waiting[row])
    history, residual = empty_history(_DEPTH, mass.size), np.inf
    for sweep in range(_MOST_SWEEPS):
        for row in range(types):
            for i in range(nodes):
                left[row, i] = waiting[row, i] + newborns[row, i]
        for row in range(types):
            stay = min(transition[row, row], _LONGEST_STAY)
            _run_spell(left[row], moves.lower[row], moves.weight[row], stay, mass[row], saved)
            add_multiple(-1.0, mass[row], left[row])
            for other in range(types):
                add_multiple(transition[row, other], saved, left[other])
        residual = _relative_gap(waiting.ravel(), left.ravel(), mass.ravel())
        if not residual > tolerance:
            break
        accelerate(history, sweep, waiting.ravel(), left.ravel())
    return residual


@inner
def _run_spell(
    entering: Floats, lower: Indices, weight: Floats, stay: float, mass: Floats, saved: Floats
) -> None:
    """Solve ``mass = entering + stay * saved``, where ``saved`` is ``mass`` after its lottery."""
    saved.fill(0.0)
    last = mass.size - 1
    for i in range(last):
        at, up = lower[i], weight[i]
        if at > i or (at == i and lower[i + 1] != i):
            rounds = 1.0 / (1.0 - stay * (1.0 - up)) if at == i else 1.0
            mass[i] = people = (entering[i] + stay * saved[i]) * rounds
            saved[at] += people * (1.0 - up)
            saved[at + 1] += people * up
    for step in range(last):
        i = _unsigned(last - step)
        at, up = lower[i], weight[i]
        if at >= i:
            continue
        people = entering[i] + stay * saved[i]
        if at + 1 == i and lower[at] == at:  # two nodes that trade people around a target level
            below, rise, fall = entering[at] + stay * saved[at], stay * weight[at], stay * (1 - up)
            both = (people + below) / (1.0 - stay)
            people = (people + rise * both) / (1.0 - stay + rise + fall)
            mass[at] = both - people
            saved[at] += mass[at] * (1.0 - weight[at])
            saved[i] += mass[at] * weight[at]
        elif at + 1 == i:
            people *= 1.0 / (1.0 - stay * up)
        mass[i] = people
        saved[at] += people * (1.0 - up)
        saved[at + 1] += people * up


@kernel(fastmath=REORDER)
def iterate_value(
    value: Floats,
    flow: Floats,
    moves: Lottery,
    transition: Floats,
    discount: Floats,
    tolerance: float,
    most_sweeps: int,
) -> float:
    """Improve ``value`` in place, and return its residual: :func:`present_value` for kernels."""
    types, nodes = value.shape
    point, ahead = value.ravel().copy(), np.empty(nodes)
    history, residual, flat = empty_history(_DEPTH, value.size), np.inf, value.ravel()
    for sweep in range(most_sweeps):
        for i in range(flat.size):
            flat[i] = point[i]
        for row in range(types):
            combine(transition[row], value, ahead)
            lower, weight, stay = moves.lower[row], moves.weight[row], transition[row, row]
            _value_spell(flow[row], lower, weight, discount[row], stay, value[row], ahead)
        residual = _relative_gap(point, flat, flat)
        if not residual > tolerance:
            break
        accelerate(history, sweep, point, flat)
    return residual


@inner
def _value_spell(
    flow: Floats,
    lower: Indices,
    weight: Floats,
    discount: Floats,
    stay: float,
    value: Floats,
    ahead: Floats,
) -> None:
    """Update one type's ``value`` outward from its target levels.

    ``ahead`` is the expected value of each node next period, and is kept up to date.
    """
    last = value.size - 1
    for i in range(1, last + 1):
        at, up = lower[i], weight[i]
        if at >= i:
            continue
        gap = flow[i] - value[i] + discount[i] * ((1.0 - up) * ahead[at] + up * ahead[at + 1])
        own = 1.0 - stay * discount[i] * up if at + 1 == i else 1.0
        if at + 1 == i and lower[at] == at:  # two nodes whose values depend on each other
            rise, rest = discount[at] * weight[at], discount[at] * (1.0 - weight[at])
            gap_below = flow[at] - value[at] + rest * ahead[at] + rise * ahead[i]
            own_below, fall = 1.0 - stay * rest, stay * discount[i] * (1.0 - up)
            change = (gap_below * own + stay * rise * gap) / (own_below * own - stay * rise * fall)
            value[at] += change
            ahead[at] += stay * change
            gap += fall * change
        inverse = 1.0 / own
        value[i] += inverse * gap
        ahead[i] += stay * inverse * gap
    for step in range(last):
        i = _unsigned(last - 1 - step)
        at, up = lower[i], weight[i]
        if at > i or (at == i and lower[i + 1] != i):
            gap = flow[i] - value[i] + discount[i] * ((1.0 - up) * ahead[at] + up * ahead[at + 1])
            inverse = 1.0 / (1.0 - stay * discount[i] * (1.0 - up)) if at == i else 1.0
            value[i] += inverse * gap
            ahead[i] += stay * inverse * gap


@inner
def _relative_gap(old: Floats, new: Floats, scale: Floats) -> float:
    gap, size = 0.0, 1e-300
    for i in range(old.size):
        gap += abs(new[i] - old[i])
        size += abs(scale[i])
    return gap / size
