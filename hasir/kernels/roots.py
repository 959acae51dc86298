"""The root of a rising function of one number, for use inside kernels.

The caller keeps the loop and evaluates the function, so no compiled function is ever passed.
"""

from typing import NamedTuple

from hasir.kernels.jit import kernel


class Search(NamedTuple):
    """The root lies between ``low`` and ``high``; ``trial`` is the point to evaluate next."""

    trial: float
    low: float
    high: float
    last: float
    last_gap: float


@kernel(forceinline=True)
def narrow(search: Search, gap: float, count: int) -> Search:
    """Take a secant step, given the function's value ``gap`` at the trial and ``count`` before.

    It bisects if the secant leaves the bracket, and at every other step of a slow search.
    """
    trial = search.trial
    low, high = (trial, search.high) if gap < 0.0 else (search.low, trial)
    following = trial - gap * (trial - search.last) / (gap - search.last_gap)
    if not low < following < high or (count > 6 and count % 2 == 1):
        following = 0.5 * (low + high)
    return Search(following, low, high, trial, gap)
