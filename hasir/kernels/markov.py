"""Markov chains for idiosyncratic income."""

import math
import sys
import warnings
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from hasir.errors import InputError
from hasir.labels import Floats

_MOST_STATES = 200
_ALIAS = "_hasir_quantecon"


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
    rho = persistence ** (1 / periods)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # on its argument order, at every call
        chain = _rouwenhorst()(n=states, rho=rho, sigma=sd * math.sqrt(1 - rho**2), mu=0.0)
    stationary = np.array([math.comb(states - 1, k) / 2 ** (states - 1) for k in range(states)])
    levels = np.exp(chain.state_values)
    return IncomeChain(levels / (stationary @ levels), np.ascontiguousarray(chain.P), stationary)


@cache
def _rouwenhorst() -> Callable[..., Any]:
    """QuantEcon's function, from a private import of the one module that holds it.

    Importing the whole package compiles ufuncs into Numba's cache. That fails where no folder is
    writable, and two processes that do it at once can leave a cache that crashes every later
    import (https://github.com/numba/numba/issues/10128).
    """
    installed = find_spec("quantecon")
    if installed is None or installed.origin is None:
        raise ModuleNotFoundError("No module named 'quantecon'")
    folder = Path(installed.origin).parent
    for name, place in {_ALIAS: folder, f"{_ALIAS}.markov": folder / "markov"}.items():
        sys.modules.setdefault(name, ModuleType(name)).__path__ = [str(place)]
    with patch("numba.core.dispatcher.Dispatcher.enable_caching"):
        function: Callable[..., Any] = import_module(f"{_ALIAS}.markov.approximation").rouwenhorst
    return function


def _check(states: int, persistence: float, sd: float, periods: float) -> None:
    rules = {
        f"2 to {_MOST_STATES} states, not {states}": 2 <= states <= _MOST_STATES,
        f"a persistence of at least 0 and below 1, not {persistence}": 0 <= persistence < 1,
        f"a finite s.d. of at least 0, not {sd}": 0 <= sd < math.inf,
        f"a finite number of periods above 0, not {periods}": 0 < periods < math.inf,
    }
    if broken := [f"an income chain needs {rule}" for rule, holds in rules.items() if not holds]:
        raise InputError(*broken)
