"""Powers for isoelastic utility. The usual ones avoid ``pow``, which does not vectorise."""

import math

from hasir.kernels.jit import REORDER, kernel
from hasir.labels import Floats


@kernel(inline="always")
def power(base: float, exponent: float) -> float:
    """``base ** exponent``, quick for the exponents 1, 2 and 1/2."""
    if exponent == 1.0:
        return base
    if exponent == 2.0:
        return base * base
    if exponent == 0.5:
        return math.sqrt(base)
    return math.pow(base, exponent)


@kernel(fastmath=REORDER)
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
    else:
        for i in range(out.size):
            out[i] = math.pow(bases[i], exponent)
