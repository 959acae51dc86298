"""The standard economy beside sequence-jacobian: ``python benchmarks/aiyagari.py``.

The peer has its grids built once. See ``beside_peer.py`` for the method.
"""

# sequence-jacobian wires its blocks by reading their arguments and return lines.
# ruff: noqa: ANN001, ANN201, E741, RET504

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import sequence_jacobian as sj
from beside_peer import HORIZON, TIGHTEST, Case, compare, given_steady, limits, response, steady
from timing import cpu_time, show

from hasir.scenarios.scenario import open_scenario

RISK_AVERSION, FRISCH = 1.37, 0.61


@sj.simple
def firm(k, Z):
    """Prices from capital per efficiency hour, the single unknown."""
    r = 0.11 * Z * k**-0.89 - 0.025
    w = 0.89 * Z * k**0.11
    return r, w


@sj.simple
def market(A, L, k):
    """Excess supply of capital."""
    excess = A(-1) / L - k
    return excess


def income(w, e):
    """Earnings, under the names that each of the peer's households expects."""
    y = we = w * e
    return y, we


def labour(n, e):
    """Efficiency hours, which the peer adds up as L."""
    l = e[:, None] * n
    return l


class Peer:
    """The same economy in sequence-jacobian, from its own household blocks."""

    def __init__(self, scenario: str, changes: dict[str, float]) -> None:
        model = open_scenario(scenario, changes).build()
        p, top, frisch = model.parameters, model.solver.wealth_max, model.parameters.frisch
        e, _, transition = sj.grids.markov_rouwenhorst(p.income_persistence, p.income_sd, 7)
        grid = np.geomspace(0.25, top + 0.25, 500) - 0.25
        self.inputs = {
            "e": e,
            "Pi": transition,
            "a_grid": grid,
            "beta": p.beta,
            "eis": 1 / p.risk_aversion,
        }
        self.inputs |= {"r": p.interest_rate, "w": p.wage, "Z": p.tfp, "L": 1.0}
        self.inputs |= {"frisch": frisch, "vphi": 1.0, "T": np.zeros(7)}
        block = (sj.hetblocks.hh_labor if frisch else sj.hetblocks.hh_sim).hh
        self.block = block.add_hetinputs([income])
        if frisch:
            self.block = self.block.add_hetoutputs([labour])
        self.outputs = ["A", "C", "L"] if frisch else ["A", "C"]
        self.economy = sj.create_model([firm, self.block, market])

    def household(self, tolerance: float) -> Any:
        return self.block.steady_state(self.inputs, **limits(tolerance))

    def equilibrium(self, tolerance: float) -> Any:
        options = {self.block.name: limits(tolerance)}
        settings = {"solver": "brentq", "ttol": tolerance, "options": options}
        return self.economy.solve_steady_state(
            self.inputs, {"k": (3.0, 3.9)}, ["excess"], **settings
        )

    def jacobian(self, at: Any, tolerance: float) -> np.ndarray:
        """The step of its differences costs no time, so takes the place of a tolerance."""
        step = max(tolerance, 1e-7)
        return self.block.jacobian(at, ["r", "w"], self.outputs, HORIZON, h=step)["A"]["r"]

    def path(self, at: Any, tolerance: float) -> np.ndarray:
        shock = {"Z": -0.1 * at["Z"] * 0.8 ** np.arange(HORIZON)}
        settings = {"tol": max(tolerance, 1e-10), "verbose": False}
        paths = self.economy.solve_impulse_nonlinear(at, ["k"], ["excess"], shock, **settings)
        return paths["A"]


def jacobians(economy: Any) -> np.ndarray:
    """The same outputs and prices as the peer's."""
    outputs = ["savings", "consumption", *["labour"] * bool(economy.parameters.frisch)]
    found = [economy.jacobian(of, to) for to in ("interest_rate", "wage") for of in outputs]
    return found[0]


def cases() -> Iterator[Case]:
    """Six jobs, with fixed hours and with chosen ones."""
    given, recession = "aiyagari/given-prices", "aiyagari/recession"
    for hours, frisch in (("fixed", 0.0), ("chosen", FRISCH)):
        changes = {"parameters.frisch": frisch, "parameters.risk_aversion": RISK_AVERSION}
        # Where the top of the grid binds, the peer extrapolates to negative masses.
        roomy = "aiyagari/two-week", changes | {"solver.wealth_max": 5200}
        for name, scenario in (("household", (given, changes)), ("two-week household", roomy)):
            peer, ours = Peer(*scenario), steady(*scenario, "capital")
            yield Case(f"{name}, {hours}", ours, lambda tol, peer=peer: peer.household(tol)["A"])
        economy, peer = Peer("aiyagari", changes), Peer(given, changes)
        ours = steady("aiyagari", changes, "capital")
        yield Case(f"equilibrium, {hours}", ours, lambda tol, e=economy: e.equilibrium(tol)["A"])
        theirs = partial(peer.jacobian, peer.household(TIGHTEST))
        yield Case(f"Jacobians, {hours}", given_steady(given, changes, jacobians), theirs, 1e-4)
        theirs = partial(economy.path, economy.equilibrium(1e-11))
        for name, with_report in (("path", False), ("path with report", True)):
            ours = given_steady(recession, changes, response("capital", with_report=with_report))
            yield Case(f"{name}, {hours}", ours, theirs)


def exponents() -> None:
    """The path at its default tolerance, at round exponents and at others."""
    rows = []
    for pairs in (((1.0, 0.0), (RISK_AVERSION, 0.0)), ((1.0, 1.0), (RISK_AVERSION, FRISCH))):
        changes = [{"parameters.risk_aversion": s, "parameters.frisch": f} for s, f in pairs]
        paths = [given_steady("aiyagari/recession", each, response("capital")) for each in changes]
        times = np.min([[cpu_time(path(1e-8)) for path in paths] for _ in range(9)], axis=0)
        rows.append([*pairs, *(1e3 * times).tolist(), float(times[1] / times[0])])
    show(
        ["Round: risk aversion, Frisch", "Not round", "Round, ms", "Not round, ms", "Ratio"], *rows
    )


if __name__ == "__main__":
    compare(cases)
    if not sys.argv[1:]:
        exponents()
