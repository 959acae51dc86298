"""The two-asset households beside sequence-jacobian: ``python benchmarks/two_asset.py``.

The nine Jacobians are those of both assets and consumption in both returns and pay. The peer has
its grids built once. See ``beside_peer.py`` for the method.
"""

# sequence-jacobian wires its blocks by reading their arguments and return lines.
# ruff: noqa: ANN001, ANN201, RET504

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import sequence_jacobian as sj
from beside_peer import HORIZON, TIGHTEST, Case, compare, given_steady, steady

from hasir.models.two_asset import MULTIPLIERS
from hasir.scenarios.scenario import open_scenario

CHANGES = {"parameters.risk_aversion": 2.13}
OUTPUTS = {"illiquid_wealth": "A", "liquid_wealth": "B", "consumption": "C"}
INPUTS = {"illiquid_return": "ra", "liquid_return": "rb", "income": "z"}


def pay(z, e_grid):
    """Earnings, under the name that the peer's households expect."""
    z_grid = z * e_grid
    return z_grid


class Peer:
    """The same households, from sequence-jacobian's own block."""

    def __init__(self) -> None:
        model = open_scenario("two-asset", CHANGES).build()
        p, (liquid, illiquid) = model.parameters, model.assets.values()
        self.block = sj.hetblocks.hh_twoasset.hh.add_hetinputs([pay])
        self.inputs = {
            "b_grid": liquid,
            "a_grid": illiquid,
            "k_grid": MULTIPLIERS[::-1].copy(),
            "e_grid": model.income.levels,
            "Pi": model.income.transition,
            "beta": p.beta,
            "eis": 1 / p.risk_aversion,
            "z": p.income,
            "ra": p.interest_rate,
            "rb": p.interest_rate - p.liquidity_premium,
            "chi0": p.adjustment_shift,
            "chi1": p.adjustment_cost,
            "chi2": p.adjustment_power,
        }

    def steady_state(self, tolerance: float) -> Any:
        """Its distribution needs a tolerance 1e5 times smaller than its policy."""
        limits = max(tolerance, 1e-11), max(tolerance / 1e5, 1e-14)
        return self.block.steady_state(self.inputs, backward_tol=limits[0], forward_tol=limits[1])

    def means(self, tolerance: float) -> np.ndarray:
        found = self.steady_state(tolerance)
        return np.array([[[found[name]]] for name in OUTPUTS.values()])

    def jacobians(self, at: Any, tolerance: float) -> np.ndarray:
        """The step of its differences takes the place of a tolerance. The tightest is two-sided."""
        outputs, inputs = list(OUTPUTS.values()), list(INPUTS.values())
        settings = {"h": max(tolerance, 1e-6), "twosided": tolerance == TIGHTEST}
        found = self.block.jacobian(at, inputs, outputs, HORIZON, **settings)
        return np.array([found[of][to] for of in outputs for to in inputs])


def jacobians(economy: Any) -> np.ndarray:
    """The same outputs and prices as the peer's."""
    return np.array([economy.jacobian(of, to) for of in OUTPUTS for to in INPUTS])


def cases() -> Iterator[Case]:
    """Households at given prices."""
    peer = Peer()
    yield Case("steady state", steady("two-asset", CHANGES, *OUTPUTS), peer.means)
    theirs = partial(peer.jacobians, peer.steady_state(TIGHTEST))
    yield Case("Jacobians", given_steady("two-asset", CHANGES, jacobians), theirs, 1e-4)


if __name__ == "__main__":
    compare(cases)
