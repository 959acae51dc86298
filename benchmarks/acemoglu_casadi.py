"""The Acemoglu planner's problem transcribed for CasADi and IPOPT, as a peer and a cross-check.

It is written from the equations and reads only the scenario's tables, so it shares no code with
the adjoint. Every week's masses are unknowns, tied by the backward Euler equations.
"""

import casadi
import numpy as np

from hasir.kernels.arrays import Floats
from hasir.models.acemoglu import Parameters

QUIET = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}


class Transcription:
    """Minimises ``weights @ (loss, deaths)`` under caps on both and on the ICU load, in percent."""

    def __init__(
        self, p: Parameters, instruments: Floats, upper: Floats, icu: float | None = None
    ) -> None:
        weeks = round(p.vaccine_day / 7)
        step, start = _week(p, instruments)
        masses = casadi.SX.sym("masses", len(start), weeks)
        choice = casadi.SX.sym("choice", len(instruments), weeks)
        weights = casadi.SX.sym("weights", 2)
        before = casadi.horzcat(start, masses[:, :-1])
        defects, losses, deaths, loads = step.map(weeks)(before, masses, choice)
        discount = np.exp(-p.discount_rate * 7 * np.arange(1, weeks + 1) / 365)
        self.totals = casadi.vertcat(losses @ discount, casadi.sum2(deaths))
        self.defects, self.loads, self.icu = casadi.vec(defects), loads.T, icu
        self.unknowns = casadi.vertcat(casadi.vec(masses), casadi.vec(choice))
        self.weights = weights
        self.lower = np.zeros(self.unknowns.numel())
        self.upper = np.concatenate([np.full(masses.numel(), np.inf), upper])
        self.guess = np.concatenate([np.tile(start, weeks), upper / 2])

    def solver(self, capped: int | None, options: dict[str, object]) -> casadi.Function:
        """IPOPT for a cap on the loss (0), on deaths (1) or on neither."""
        caps = [] if capped is None else [self.totals[capped]]
        path = [] if self.icu is None else [self.loads]
        problem = {
            "x": self.unknowns,
            "p": self.weights,
            "f": casadi.dot(self.weights, self.totals),
            "g": casadi.vertcat(self.defects, *path, *caps),
        }
        return casadi.nlpsol("planner", "ipopt", problem, QUIET | options)

    def solve(
        self, solver: casadi.Function, weights: Floats, cap: float | None, **start: object
    ) -> dict[str, casadi.DM]:
        """One solve, from the guess unless ``start`` has another."""
        zeros = np.zeros(self.defects.numel())
        limits = [self.icu] * self.loads.numel() if self.icu else []
        limits += [] if cap is None else [cap]
        answer = solver(
            **({"x0": self.guess} | start),
            p=weights,
            lbx=self.lower,
            ubx=self.upper,
            lbg=np.concatenate([zeros, np.full(len(limits), -np.inf)]),
            ubg=np.concatenate([zeros, limits]),
        )
        if not solver.stats()["success"]:
            raise RuntimeError(f"IPOPT failed: {solver.stats()['return_status']}")
        return answer


def _week(p: Parameters, instruments: Floats) -> tuple[casadi.Function, Floats]:
    """One week's defects, loss, deaths and ICU load; and the masses on day 0, in percent.

    The exposed and the recovered are unknowns only where they matter.
    """
    count = len(p.groups)

    def each(value: object) -> casadi.DM:
        return casadi.DM(np.full(count, value, dtype=float))

    size, wage, fatality = each(p.population), each(p.wage), each(p.fatality)
    eta, kappa, gamma = 1 - each(p.isolation), each(p.identified), 1 / each(p.infectious_days)
    start = {"s": 1 - each(p.initial_infected) - each(p.initial_recovered)}
    start["i"] = each(p.initial_infected)
    if np.any(p.latent_days):
        start["e"] = each(0)
    if p.matching != 2 or np.min(p.identified) < 1:
        start["r"] = each(p.initial_recovered)
    before, after = (casadi.SX.sym(name, count * len(start)) for name in ("before", "after"))
    choice = casadi.SX.sym("choice", len(instruments))
    now = dict(zip(start, casadi.vertsplit(after / 100, count), strict=True))
    s, i, e, r = now["s"], now["i"], now.get("e", 0), now.get("r", 0)

    lockdown = casadi.sparsify(casadi.DM(instruments.T)) @ choice
    active = 1 - each(p.obedience) * lockdown
    rho = casadi.DM(np.full((count, count), p.contacts))
    present = (s + e + eta * i + (1 - kappa) * r) * active + kappa * r
    matching = (rho @ (size * present)) ** (p.matching - 2)
    new = p.transmission * matching * active * s * (rho @ (size * eta * active * i))
    onset = e / each(p.latent_days) if "e" in start else new
    load = casadi.dot(size * fatality, i) / casadi.dot(size, fatality)
    dying = gamma * fatality * (1 + p.congestion * load) * i
    flows = {"s": -new, "i": onset - gamma * i, "e": new - onset, "r": gamma * i - dying}
    defects = after - before - 700 * casadi.vertcat(*(flows[name] for name in start))

    idle = (s + e + (1 - kappa) * r) * lockdown + i * (1 - eta * (1 - lockdown))
    top = np.max(p.wage)
    idle_cost = (1 - each(p.home_productivity)) * wage + each(p.lockdown_disutility) * top
    years = (1 - casadi.exp(-p.interest_rate * each(p.work_years))) / p.interest_rate
    death_cost = years * (wage if p.wage_of_dead == "own" else top)
    loss = casadi.dot(size, idle_cost * idle / 52 + death_cost * 7 * dying) / casadi.dot(size, wage)
    results = [defects, 100 * loss, 700 * casadi.dot(size, dying), 100 * load]
    step = casadi.Function("week", [before, after, choice], results, {"cse": True})
    return step, 100 * casadi.vertcat(*start.values()).full().ravel()
