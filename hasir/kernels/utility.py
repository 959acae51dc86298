"""Isoelastic utility, and its powers. The usual ones avoid ``pow``, which does not vectorise."""

import math
from typing import TypeVar

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import IN_PLACE, inner, kernel, shared

Amount = TypeVar("Amount", float, Floats)

_CONSTANT_GONE, _CONSTANT_WHOLE = 1e-5, 9e-5
"""Distances of the risk aversion from 1; see :func:`isoelastic`."""


@inner(forceinline=True)
def power(base: float, exponent: float) -> float:
    """``base ** exponent``, quick for the exponents 1, 2 and 1/2."""
    if exponent == 1.0:
        return base
    if exponent == 2.0:
        return base * base
    if exponent == 0.5:
        return math.sqrt(base)
    return math.pow(base, exponent)


@kernel(**IN_PLACE)
def powers(bases: Floats, exponent: float, out: Floats) -> None:
    """:func:`power` of a row, with one loop for each exponent so that each vectorises."""
    if exponent == 1.0:
        for i in range(out.size):
            out[i] = bases[i]
    elif exponent == 2.0:
        for i in range(out.size):
            out[i] = bases[i] * bases[i]
    elif exponent == 0.5:
        for i in range(out.size):
            out[i] = math.sqrt(bases[i])
    elif exponent == -1.0:
        for i in range(out.size):
            out[i] = 1.0 / bases[i]
    elif exponent == -0.5:
        for i in range(out.size):
            out[i] = 1.0 / math.sqrt(bases[i])
    else:
        for i in range(out.size):
            out[i] = math.pow(bases[i], exponent)


@shared
def isoelastic(consumption: Amount, risk_aversion: float) -> Amount:
    """``c^(1 - sigma) / (1 - sigma)``, passing continuously through ``log c`` at ``sigma = 1``.

    That formula holds the constant ``1 / (1 - sigma)``, which next to 1 has a pole and drowns all
    else in rounding. So there, and only there, the constant fades out. No choice depends on it.
    """
    rise = 1.0 - risk_aversion
    if abs(rise) >= _CONSTANT_WHOLE:
        return consumption**rise / rise  # type: ignore[no-any-return]
    if rise == 0.0:
        return np.log(consumption)  # type: ignore[no-any-return]
    kept = max(abs(rise) - _CONSTANT_GONE, 0.0) / (_CONSTANT_WHOLE - _CONSTANT_GONE)
    return (np.expm1(rise * np.log(consumption)) + kept) / rise  # type: ignore[no-any-return]


@inner(forceinline=True)
def isoelastic_at_margin(consumption: float, marginal: float, risk_aversion: float) -> float:
    """The same with no ``pow``, given the ``marginal`` utility ``c^-sigma``."""
    rise = 1.0 - risk_aversion
    if abs(rise) >= _CONSTANT_WHOLE:
        return consumption * marginal / rise
    return isoelastic(consumption, risk_aversion)
