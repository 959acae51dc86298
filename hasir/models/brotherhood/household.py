"""The choice within a week, which has the same form in every state of health.

    max  ln c + gamma ln g(x, e l) + L ln d - k (n + l),    n + l + d = 1,

with c + x = w e n for the young and c + x = the pension for the old. L is the whole weight on home
time, k the expected loss from a unit of time outside, and e the part of that time that is not lost
to selective mixing.
"""

import math
from typing import NamedTuple

from hasir.kernels.jit import kernel

YOUNG, OLD = 0, 1


class Tastes(NamedTuple):
    """Preferences and incomes, named as in ``Parameters``."""

    leisure_weight: float
    goods_weight: float
    leisure_curvature: float
    home_weight: float
    altruism: float
    value_of_life: float
    wage: float
    pension: float
    leisure_per_goods: float
    """The ratio e l / x that the young choose: ((1 - theta) / (theta w))^(1 / (1 - rho))."""


class Choice(NamedTuple):
    """Work n, outside leisure l and leisure goods x. The constraints give c and d."""

    work: float
    leisure: float
    goods: float


@kernel
def choose(tastes: Tastes, age: int, weight: float, loss: float, usable: float) -> Choice:
    """The best choice at the weight L on home time, the ``loss`` k and the ``usable`` time e."""
    return adjust(tastes, age, weight, loss, usable, Choice(0.0, 0.2, 0.2 * tastes.pension))


@kernel
def adjust(
    tastes: Tastes, age: int, weight: float, loss: float, usable: float, near: Choice
) -> Choice:
    """The same as :func:`choose`, and quicker the closer ``near`` is to the answer."""
    if age == OLD:
        return _choose_retired(tastes, weight, loss, usable, near)
    gamma = tastes.leisure_weight
    outside = _time_outside(1 + gamma, weight, loss)
    consumption = tastes.wage * usable * outside / (1 + gamma)
    goods = gamma * consumption / (1 + tastes.wage * tastes.leisure_per_goods)
    work = (consumption + goods) / (tastes.wage * usable)
    return Choice(work, goods * tastes.leisure_per_goods / usable, goods)


@kernel
def utility(tastes: Tastes, age: int, choice: Choice, weight: float, usable: float) -> float:
    """ln c + gamma ln g + b + L ln d, where g = (theta x^rho + (1 - theta) (e l)^rho)^(1 / rho)."""
    theta, rho = tastes.goods_weight, tastes.leisure_curvature
    income = tastes.pension if age == OLD else tastes.wage * usable * choice.work
    log_ratio = math.log(usable * choice.leisure / choice.goods)
    if abs(rho) < 1e-12:
        log_mix = (1 - theta) * log_ratio
    else:
        log_mix = math.log1p((1 - theta) * math.expm1(rho * log_ratio)) / rho
    return (
        math.log(income - choice.goods)
        + tastes.leisure_weight * (math.log(choice.goods) + log_mix)
        + tastes.value_of_life
        + weight * math.log(1 - choice.work - choice.leisure)
    )


@kernel
def _time_outside(gain: float, weight: float, loss: float) -> float:
    """The root in (0, 1) of gain / s = L / (1 - s) + k, in a form that is safe for any k."""
    total = gain + weight + loss
    root = math.sqrt((gain - weight - loss) ** 2 + 4 * gain * weight)
    return 2 * gain / (total + root) if total > 0 else (total - root) / (2 * loss)


@kernel
def _choose_retired(
    tastes: Tastes, weight: float, loss: float, usable: float, near: Choice
) -> Choice:
    """Newton's method, kept in a bracket, on y = ln((1 - sigma) / sigma).

    sigma is the elasticity of g in x. Given it, the first-order conditions yield x and l in closed
    form, and it must satisfy y = ln((1 - theta) / theta) + rho ln(e l / x). The slope of that
    equation lies between 1 and 1 - rho, so few steps are needed.
    """
    gamma, rho = tastes.leisure_weight, tastes.leisure_curvature
    prior = math.log((1 - tastes.goods_weight) / tastes.goods_weight)
    y = min(max(prior + rho * math.log(usable * near.leisure / near.goods), -30.0), 30.0)
    low, high = -math.inf, math.inf
    goods = leisure = math.nan
    for _ in range(100):
        odds = math.exp(y)
        sigma = 1 / (1 + odds)
        gain = gamma * sigma * odds
        goods = tastes.pension * gamma * sigma / (1 + gamma * sigma)
        leisure = _time_outside(gain, weight, loss)
        gap = y - prior - rho * math.log(usable * leisure / goods)
        leisure_slope = sigma / (1 + weight * (leisure / (1 - leisure)) ** 2 / gain)
        goods_slope = -sigma * odds / (1 + gamma * sigma)
        step = -gap / (1 - rho * (leisure_slope - goods_slope))
        if abs(step) < 1e-7:  # the last step, taken to first order, leaves an error near 1e-14
            leisure *= 1 + leisure_slope * step
            goods *= 1 + goods_slope * step
            break
        low, high = (y, high) if gap < 0 else (low, y)
        y += min(max(step, -20.0), 20.0)
        if not low < y < high:
            y = (low + high) / 2
    return Choice(0.0, leisure, goods)
