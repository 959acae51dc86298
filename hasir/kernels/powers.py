"""Powers, logarithms and exponentials of whole rows.

The C library's ``pow`` does not vectorise, in Numba or (short of AVX-512) in NumPy. Here a power is
``exp(y log x)``, each half a short polynomial with no branch, in a loop of its own so that it stays
in registers. Several powers of one row can share the logarithm. The relative error of a power is
below ``1e-15 (1 + |y log x|)``; zeros, denormals, infinities and NaN behave as in ``pow``.
"""

import math
import sys
from typing import Any

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import IN_PLACE, inner, kernel

_IN_ORDER: dict[str, Any] = IN_PLACE | {"fastmath": {"contract"}}
"""Rounding by adding and subtracting a constant would not survive reordering."""

_LOG = (
    *(0.666666666666667, 0.39999999999899505, 0.28571428625975487, 0.22222211134795075),
    *(0.18182889125261995, 0.1533172160054796, 0.14616449685135013),
)
"""``(2 atanh(s) / s - 2) / s^2`` in powers of ``s^2``, exact at Chebyshev's nodes."""
_EXP = (
    *(0.6931471805599462, 0.24022650695910075, 0.05550410866465167, 0.009618129107618665),
    *(0.0013333558200794592, 0.00015403530424776529, 1.5252672924850737e-05),
    *(1.3215451633221412e-06, 1.02059054137656e-07, 7.070977866512594e-09),
)
"""``(2^r - 1) / r`` in powers of ``r``, exact at Chebyshev's nodes between -1/2 and 1/2."""

_LN2, _LEAST, _MOST = math.log(2.0), sys.float_info.min, sys.float_info.max
_BIAS, _FRACTION, _SHIFT, _ONE = 1023, 2**52 - 1, np.uint64(52), np.uint64(1)
"""A float's bits are its sign, its exponent plus the bias, and 52 of its fraction."""
_WHOLE = 2.0**52
"""From here to twice as far floats are whole numbers, which their last bits spell."""
_LEAST_BITS, _MOST_BITS, _WHOLE_BITS, _ONE_BITS, _ROOT_HALF_BITS = (
    np.array([_LEAST, _MOST, _WHOLE, 1.0, math.sqrt(0.5)]).view(np.int64).tolist()
)


@inner(forceinline=True)
def power(base: float, exponent: float) -> float:
    """``base ** exponent`` for one number, quick for the exponents 1, 2 and 1/2."""
    if exponent == 1.0:
        return base
    if exponent == 2.0:
        return base * base
    if exponent == 0.5:
        return math.sqrt(base)
    return math.pow(base, exponent)


@inner(forceinline=True)
def needs_logarithm(exponent: float) -> bool:
    """Whether :func:`powers` has no quicker way."""
    return exponent != 2.0 and abs(exponent) != 1.0 and abs(exponent) != 0.5


@kernel(**IN_PLACE)
def powers(bases: Floats, exponent: float, out: Floats) -> None:
    """``out = bases ** exponent``, for bases that are not negative. ``out`` is another array."""
    if exponent == 0.0:
        out.fill(1.0)
    elif needs_logarithm(exponent):
        logarithms(bases, out)
        exponentiate(out, exponent)
    elif exponent == 1.0:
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
    else:
        for i in range(out.size):
            out[i] = 1.0 / math.sqrt(bases[i])


@kernel(**_IN_ORDER)
def logarithms(numbers: Floats, out: Floats) -> None:
    """``out = log(numbers)``, where ``out`` is another array.

    With ``x = 2^k m`` and ``m`` between ``sqrt(1/2)`` and ``sqrt(2)``, the logarithm is
    ``k log 2 + 2 atanh(s)``, where ``s = (m - 1) / (m + 1)``. The division has a loop of its own:
    in one with the series, the processor would spend a third of its time waiting.
    """
    a, b, c, d, e, f, g = _LOG
    signs, offset = 0, _ONE_BITS - _ROOT_HALF_BITS
    for i in range(out.size):
        bits = np.float64(numbers[i]).view(np.int64)
        signs |= (bits - _LEAST_BITS) | (_MOST_BITS - bits)
        m = np.int64((bits + offset & _FRACTION) + _ROOT_HALF_BITS).view(np.float64)
        out[i] = (m - 1.0) / (m + 1.0)
    for i in range(out.size):
        s, shifted = out[i], np.uint64(np.float64(numbers[i]).view(np.int64) + offset)
        k = np.int64(shifted >> _SHIFT | _WHOLE_BITS).view(np.float64) - (_WHOLE + _BIAS)
        z = s * s
        z2 = z * z
        series = a + b * z + z2 * (c + d * z + z2 * (e + f * z + z2 * g))
        out[i] = k * _LN2 + s * (2.0 + z * series)
    for i in range(out.size if signs < 0 else 0):  # some number is not a positive, normal float
        if not _LEAST <= numbers[i] <= _MOST:
            out[i] = math.log(numbers[i]) if numbers[i] else -math.inf


@kernel(**_IN_ORDER)
def exponentiate(row: Floats, factor: float) -> None:
    """``row = exp(factor * row)``, as ``2^k 2^r`` with ``k`` whole and ``r`` within 1/2 of 0.

    ``2^k`` is applied in two halves, so that the product overflows and underflows as it should.
    """
    a, b, c, d, e, f, g, h, p, q = _EXP
    scale, rounding = factor / _LN2, _WHOLE + 2 * _BIAS
    for i in range(row.size):
        t = scale * row[i]
        t = 1100.0 if t > 1100.0 else t  # unlike min and max, these are sure to keep NaN
        t = -1100.0 if t < -1100.0 else t
        rounded = t + rounding
        r = t - (rounded - rounding)
        r2 = r * r
        high = e + f * r + r2 * (g + h * r + r2 * (p + q * r))
        series = a + b * r + r2 * (c + d * r + r2 * high)
        both = np.float64(rounded).view(np.uint64)
        first = np.uint64(both >> _ONE << _SHIFT).view(np.float64)
        second = np.uint64(both + _ONE >> _ONE << _SHIFT).view(np.float64)
        row[i] = (1.0 + r * series) * first * second
