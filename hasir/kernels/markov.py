"""Markov chains for idiosyncratic income."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hasir.errors import InputError
from hasir.kernels.arrays import Floats

_MOST_STATES = 200
_METHODS = ("rouwenhorst", "tauchen")
_ROW_SUM_TOLERANCE = 1e-8
_RAREST_MOVE = 1e-6


class IncomeChain(NamedTuple):
    """A finite chain for productivity."""

    levels: Floats
    """Productivity in each state, rising, with mean 1."""
    transition: Floats
    """The chance of moving from the row's state to the column's."""
    stationary: Floats
    """The long-run share of people in each state."""


def income_chain(
    states: int,
    persistence: float,
    sd: float,
    *,
    periods: float = 1,
    method: Literal["rouwenhorst", "tauchen"] = "rouwenhorst",
) -> IncomeChain:
    """A chain for ``log e' = rho log e + noise``, scaled to ``E[e] = 1``.

    ``sd`` is the unconditional s.d. of ``log e``: that of the noise over ``sqrt(1 - rho^2)``.
    ``persistence`` is the autocorrelation over ``periods`` periods, so an annual estimate in a
    two-week model takes ``periods=26``. The unconditional s.d. is the same at any period length.

    Rouwenhorst's chain has exactly these moments. Tauchen's, from QuantEcon, spans three s.d. each
    way and only approaches them, needing more states the nearer ``rho`` is to 1.
    """
    _require(
        {
            f"2 to {_MOST_STATES} states, not {states}": 2 <= states <= _MOST_STATES,
            f"a persistence of at least 0 and below 1, not {persistence}": 0 <= persistence < 1,
            f"a finite s.d. of at least 0, not {sd}": 0 <= sd < math.inf,
            f"a finite number of periods above 0, not {periods}": 0 < periods < math.inf,
            f"the method rouwenhorst or tauchen, not {method!r}": method in _METHODS,
        }
    )
    rho = persistence ** (1 / periods)
    if method == "tauchen":
        return _tauchen(states, rho, sd)
    stationary = np.array([math.comb(states - 1, k) / 2 ** (states - 1) for k in range(states)])
    levels = np.exp(sd * math.sqrt(states - 1) * np.linspace(-1, 1, states))
    transition = _rouwenhorst(states, (1 + rho) / 2)
    return IncomeChain(levels / (stationary @ levels), transition, stationary)


def income_from_chain(chain: Any, levels: ArrayLike | None = None) -> IncomeChain:
    """Your own chain: a transition matrix, from row to column, or a QuantEcon ``MarkovChain``.

    ``levels`` are productivities, not their logarithms, from lowest to highest; by default they are
    the ``MarkovChain``'s ``state_values``. They are scaled to ``E[e] = 1``.
    """
    levels = getattr(chain, "state_values", None) if levels is None else levels
    _require({"levels, or a MarkovChain with state_values": levels is not None})
    matrix = getattr(chain, "P", chain)
    try:
        transition = np.array(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float)
        levels = np.array(levels, float)
    except (TypeError, ValueError):
        problem = "an income chain needs numbers: a list of levels, and rows of equal length"
        raise InputError(problem) from None
    _check_chain(levels, transition)
    transition /= transition.sum(axis=1, keepdims=True)
    stationary = _stationary_shares(transition)
    return IncomeChain(levels / (stationary @ levels), np.ascontiguousarray(transition), stationary)


def _tauchen(states: int, rho: float, sd: float) -> IncomeChain:
    """The matrix is the same for any ``sd``, so it is found for an s.d. of 1, and 0 is allowed."""
    from quantecon.markov import tauchen

    chain = tauchen(states, rho, math.sqrt(1 - rho**2)) if rho < 1 else None
    if chain is None or chain.P.diagonal().max() > 1 - _RAREST_MOVE:
        raise InputError(
            f"in Tauchen's chain with {states} states and a persistence of {rho:.6g} a period, "
            "people all but never change state; use more states, or Rouwenhorst's method"
        )
    return income_from_chain(chain, np.exp(sd * chain.state_values))


def _rouwenhorst(states: int, stay: float) -> Floats:
    """The state counts the heads among ``states - 1`` coins, each kept with chance ``stay``.

    QuantEcon has the same matrix, but takes seconds to import, and two processes that first import
    it at once can corrupt its Numba cache.
    """
    heads_kept = [np.ones(1)]
    for _ in range(states - 1):
        heads_kept.append(np.convolve(heads_kept[-1], [1 - stay, stay]))
    return np.array([np.convolve(heads_kept[k], heads_kept[-1 - k][::-1]) for k in range(states)])


def _stationary_shares(transition: Floats) -> Floats:
    """By Grassmann, Taksar and Heyman's elimination, which is accurate however rare moves are."""
    reaches = (transition > 0) | np.eye(len(transition), dtype=bool)
    for via in range(len(reaches)):
        reaches |= np.outer(reaches[:, via], reaches[via])
    recurrent = reaches.all(axis=0)
    rule = "a state that can be reached from all: with several recurrent classes, the stationary"
    _require({f"{rule} distribution is not unique": bool(recurrent.any())})
    moves, shares = transition[recurrent][:, recurrent], np.ones(recurrent.sum())
    for last in range(len(moves) - 1, 0, -1):
        moves[:last, last] /= moves[last, :last].sum()
        moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last])
    for state in range(1, len(moves)):
        shares[state] = shares[:state] @ moves[:state, state]
    stationary = np.zeros(len(transition))
    stationary[recurrent] = shares / shares.sum()
    return stationary


def _check_chain(levels: Floats, transition: Floats) -> None:
    size, shape = levels.size, transition.shape
    is_list = levels.ndim == 1 and 1 <= size <= _MOST_STATES
    _require({f"a list of 1 to {_MOST_STATES} levels, not the shape {levels.shape}": is_list})
    _require({f"a {size} by {size} matrix for {size} levels, not {shape}": shape == (size, size)})
    _require({"finite levels and chances": bool(np.isfinite([levels, *transition]).all())})
    sums = transition.sum(axis=1)
    row, lowest, rarest = int(np.abs(sums - 1).argmax()), levels.min(), transition.min()
    sums_to_one = abs(sums[row] - 1) <= _ROW_SUM_TOLERANCE
    _require(
        {
            f"levels above 0, not {lowest:g}; if they are logarithms, take exp": lowest > 0,
            "levels in order from lowest to highest": bool((np.diff(levels) >= 0).all()),
            f"chances of at least 0, not {rarest:g}": rarest >= 0,
            f"rows that sum to 1, but row {row + 1} sums to {sums[row]:.10g}": sums_to_one,
        }
    )


def _require(rules: dict[str, bool]) -> None:
    if broken := [f"an income chain needs {rule}" for rule, holds in rules.items() if not holds]:
        raise InputError(*broken)
