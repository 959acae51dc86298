"""Quantities that are sums of others in every state, as consumption is by the budget.

What people expect of such a quantity follows from its terms, which spares its Jacobians their
costliest part. A term that depends on type alone is left out, since no price moves the types.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hasir.kernels.arrays import Floats

if TYPE_CHECKING:
    from hasir.solve.economy.block import Stationary

HELD = "held.savings"
"""The term for last period's savings."""


def sums_among(steady: "Stationary", names: Sequence[str]) -> dict[str, dict[str, float]]:
    """For each quantity, the weights by which it is a sum of earlier ones; none if it is not."""
    states, terms = steady.block.states, dict[str, Floats]()
    first = ["savings"] if len(states.grids) == 1 else list(states.grids)
    order = sorted(names, key=lambda name: (name not in first, name == "consumption"))
    found: dict[str, dict[str, float]] = {name: {} for name in order}

    def by_wealth(quantity: Floats) -> Floats:
        rows = np.broadcast_to(quantity, states.shape).reshape(states.flat[1:])
        return np.ravel(rows - rows[:, :1])

    for name in order if states.ages == 1 else ():
        own = by_wealth(steady.quantities[name])
        if not (np.isfinite(own).all() and own.any()):
            continue
        if terms and (weights := _exact_weights(np.array([*terms.values()]), own)):
            found[name] = dict(zip(terms, weights, strict=True))
            continue
        terms[name] = own
        if name == "savings" and _savings_become_wealth(steady):
            terms[HELD] = by_wealth(states.wealth)
    return found


def _exact_weights(terms: Floats, total: Floats) -> list[float]:
    """The weights on the rows of ``terms`` that give ``total`` in every state, if there are any."""
    units = np.abs(terms).sum(axis=0) + np.abs(total)
    units += 1e-3 * np.median(units) + 1e-300
    weights = np.linalg.lstsq((terms / units).T, total / units, rcond=None)[0]
    is_exact = (np.abs(weights @ terms - total) <= 1e-11 * units).all()
    return weights.tolist() if is_exact and np.abs(weights).max() < 1e3 else []


def _savings_become_wealth(steady: "Stationary") -> bool:
    """Not so if the end of a grid cuts them off, or if the user defines them."""
    block, saved = steady.block, steady.policy[0]
    defined = *block.names[1:], *block.own_quantities(steady.x, block.choices(steady.policy))
    grid, *others = block.states.grids.values()
    is_on_grid = grid[0] <= saved.min() and saved.max() <= grid[-1]
    return bool(is_on_grid and not others and "savings" not in defined)
