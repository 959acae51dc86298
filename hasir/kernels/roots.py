"""The root of a rising function of one number, by secant or Newton steps inside a bracket.

The caller keeps the loop and evaluates the function, so no compiled function is ever passed, and
a search can start from the last one's root and slope. SciPy's root finders allow neither.
"""

import math
from typing import NamedTuple

from hasir.kernels.jit import shared


class Bracket(NamedTuple):
    """The root lies between ``low`` and ``high``; ``trial`` is the point to evaluate next."""

    trial: float
    low: float = -math.inf
    high: float = math.inf


@shared(forceinline=True)
def narrow(
    bracket: Bracket, gap: float, slope: float, count: int = 0, longest: float = math.inf
) -> Bracket:
    """Step by ``-gap / slope``, but by at most ``longest``, given the ``gap`` at the trial.

    The ``slope`` is a derivative for Newton's method, or that of the last two trials for the secant
    method. It bisects if the step leaves the bracket, and at every other step of a search whose
    ``count`` of steps shows it to be slow.
    """
    trial = bracket.trial
    low, high = (trial, bracket.high) if gap < 0.0 else (bracket.low, trial)
    following = trial + min(max(-gap / slope, -longest), longest)
    is_slow = count > 6 and count % 2 == 1 and high - low < math.inf
    if is_slow or not low < following < high:
        following = 0.5 * (low + high)
    return Bracket(following, low, high)
