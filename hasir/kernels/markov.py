"""Markov chains for idiosyncratic income."""

import math
from typing import NamedTuple

import numpy as np

from hasir.errors import InputError
from hasir.kernels.arrays import Floats

_MOST_STATES = 200


class IncomeChain(NamedTuple):
    """A finite chain for productivity."""

    levels: Floats
    """Productivity in each state, rising, with mean 1."""
    transition: Floats
    """The chance of moving from the row's state to the column's."""
    stationary: Floats
    """The long-run share of people in each state."""


def income_chain(states: int, persistence: float, sd: float, *, periods: float = 1) -> IncomeChain:
    """Rouwenhorst's chain for ``log e' = rho log e + noise``, scaled to ``E[e] = 1``.

    ``sd`` is the unconditional s.d. of ``log e``: that of the noise over ``sqrt(1 - rho^2)``.
    ``persistence`` is the autocorrelation over ``periods`` periods, so an annual estimate in a
    two-week model takes ``periods=26``. The unconditional s.d. is the same at any period length.
    """
    _check(states, persistence, sd, periods)
    stationary = np.array([math.comb(states - 1, k) / 2 ** (states - 1) for k in range(states)])
    levels = np.exp(sd * math.sqrt(states - 1) * np.linspace(-1, 1, states))
    transition = _rouwenhorst(states, (1 + persistence ** (1 / periods)) / 2)
    return IncomeChain(levels / (stationary @ levels), transition, stationary)


def _rouwenhorst(states: int, stay: float) -> Floats:
    """The state counts the heads among ``states - 1`` coins, each kept with chance ``stay``.

    QuantEcon has the same matrix, but takes seconds to import, and two processes that first import
    it at once can corrupt its Numba cache.
    """
    heads_kept = [np.ones(1)]
    for _ in range(states - 1):
        heads_kept.append(np.convolve(heads_kept[-1], [1 - stay, stay]))
    return np.array([np.convolve(heads_kept[k], heads_kept[-1 - k][::-1]) for k in range(states)])


def _check(states: int, persistence: float, sd: float, periods: float) -> None:
    rules = {
        f"2 to {_MOST_STATES} states, not {states}": 2 <= states <= _MOST_STATES,
        f"a persistence of at least 0 and below 1, not {persistence}": 0 <= persistence < 1,
        f"a finite s.d. of at least 0, not {sd}": 0 <= sd < math.inf,
        f"a finite number of periods above 0, not {periods}": 0 < periods < math.inf,
    }
    if broken := [f"an income chain needs {rule}" for rule, holds in rules.items() if not holds]:
        raise InputError(*broken)
