"""Welfare as a share of consumption, and its average over groups of people."""

import numpy as np
from numpy.typing import ArrayLike

from hasir.kernels.arrays import Floats


def consumption_equivalent(
    gain: ArrayLike, marginal_value: ArrayLike, risk_aversion: float
) -> Floats:
    """The permanent proportional change in consumption that is worth ``gain`` in utility.

    Utility is ``c^(1 - sigma) / (1 - sigma)``, or ``log c``, plus any terms free of consumption.
    The ``marginal_value`` M of such a change is the present value of ``u'(c) c = c^(1 - sigma)``
    along the path of reference. The change is ``(1 + (1 - sigma) gain / M)^(1 / (1 - sigma)) - 1``.
    A loss that no cut in consumption matches gives -1, and a gain that no rise matches infinity.
    """
    relative, exponent = np.divide(gain, marginal_value), 1.0 - risk_aversion
    with np.errstate(divide="ignore", over="ignore"):
        if exponent != 0.0:
            relative = np.log1p(np.maximum(exponent * relative, -1.0)) / exponent
        return np.asarray(np.expm1(relative))


def mean_over(values: Floats, mass: Floats) -> float:
    """The mean of ``values`` among the people in ``mass``; empty states may hold anything."""
    return float((np.where(mass > 0, values, 0.0) * mass).sum() / mass.sum())


def support(gain: Floats, mass: Floats) -> float:
    """The share of people who gain: exactly 1 if everyone does."""
    return 1.0 - mean_over(np.where(gain > 0, 0.0, 1.0), mass)


def share_below(levels: Floats, mass: Floats, quantile: float) -> Floats:
    """The share of each cell's people who rank below ``quantile`` of ``levels``.

    It is 0 or 1 but for the cell that straddles the quantile, which is split.
    """
    order = np.argsort(levels, kind="stable")
    ranked = np.maximum(mass[order] / mass.sum(), 1e-300)
    shares = np.empty(levels.size)
    shares[order] = np.clip(quantile - (np.cumsum(ranked) - ranked), 0.0, ranked) / ranked
    return shares
