"""Glover's free path in CasADi, written from the paper's equations and sharing no code with hasir.

Only the parameters and the state on April 12 come from hasir. The kink at hospital capacity is
left sharp. The objective is the planner's gain over reopening, in percent of consumption, negated.
"""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from hasir.models.glover import Parameters

_IPOPT = {"print_level": 0, "sb": "yes", "hessian_approximation": "limited-memory"}


class Peer:
    """The problem of a planner with ``weights`` on a member of each group."""

    def __init__(self, p: Parameters, start: np.ndarray, weights: Any, tail_days: int) -> None:
        self.p, self.start = p, start[:5].ravel()
        self.free_days, self.days = p.policy_days, p.policy_days + tail_days
        self.day = _day(p)
        discount = _discount(p, self.days) * (np.array(weights) / start[:5].sum(axis=0))[:, None]
        states, utility = self._simulate(ca.DM.zeros(self.free_days))
        alive = np.array(states).reshape(5, 3, -1).sum(axis=0)
        self.weights = ca.DM(100 * discount / (discount * alive).sum())
        self.reopening = ca.dot(self.weights, utility)

    def objective(self, mitigation: Any) -> Any:
        """The objective of a path, which may be numbers or symbols."""
        return self.reopening - ca.dot(self.weights, self._simulate(mitigation)[1])

    def build(self, *, compiled: bool) -> Callable[..., Callable[[], float]]:
        """A function from IPOPT's options to a solve, which returns the best objective."""
        symbol = ca.MX if compiled else ca.SX
        mitigation, no_parameters = symbol.sym("m", self.free_days), symbol.sym("p", 0)
        loss = self.objective(mitigation)
        jit = {"jit": compiled, "compiler": "shell", "jit_options": {"flags": ["-O2"]}}
        outputs = {"nlp_f": [loss], "nlp_grad_f": [loss, ca.gradient(loss, mitigation)]}
        functions = {
            name: ca.Function(name, [mitigation, no_parameters], values, jit)
            for name, values in outputs.items()
        }
        options = {"cache": functions, "no_nlp_grad": True, "calc_lam_p": False}

        def with_settings(**settings: Any) -> Callable[[], float]:
            own = {"ipopt": _IPOPT | settings, "print_time": False}
            solver = ca.nlpsol("solver", "ipopt", {"x": mitigation, "f": loss}, options | own)
            return lambda: float(solver(x0=0, lbx=0, ubx=1)["f"])

        return with_settings

    def _simulate(self, mitigation: Any) -> tuple[Any, Any]:
        """Each day's state and utility, in columns."""
        states, utility = [type(mitigation)(ca.DM(self.start))], []
        for today in ca.vertsplit(ca.vertcat(mitigation, np.zeros(self.days - self.free_days))):
            state, flow = self.day(states[-1], today)
            states.append(state)
            utility.append(flow)
        return ca.horzcat(*states), ca.horzcat(*utility, self._for_ever(states[-1]))

    def _for_ever(self, state: Any) -> Any:
        survivors = ca.sum2(ca.reshape(state, 3, 5))
        return self.day(ca.vertcat(np.zeros(12), survivors), 0)[1]


def _day(p: Parameters) -> ca.Function:
    """Today's state and mitigation give tomorrow's state and each group's utility today."""
    state, m = ca.SX.sym("x", 15), ca.SX.sym("m")
    s, a, f, e, r = ca.vertsplit(state, 3)
    alive = s + a + f + e + r
    working = (s + a + r) * ca.vertcat(1, 1 - m, 0)
    y = ca.sum1(working)

    intensity = (working[0] + (1 - m) * working[1]) / y
    work = p.work_transmission * intensity * (a[0] + (1 - m) * a[1])
    shops = p.consumption_transmission * intensity * ca.sum1(a) * y
    home = p.home_transmission * ca.sum1(a + f)
    own = ca.vertcat(work + p.hospital_transmission * ca.sum1(e), (1 - m) * work, 0)
    infected = p.transmission_scale * p.distancing * (shops + home + own) * s
    phi = p.overload_mortality * ca.fmax(ca.sum1(e) - p.hospital_capacity, 0)
    from_a, from_f, from_e = a / p.asymptomatic_days, f / p.flu_days, e / p.hospital_days
    to_f, to_e = ca.DM(p.flu_risk) * from_a, ca.DM(p.hospital_risk) * from_f
    to_r = from_a - to_f + from_f - to_e + (1 - ca.DM(p.death_risk)) * from_e - phi * e
    change = ca.vertcat(-infected, infected - from_a, to_f - from_f, to_e - from_e, to_r)

    nu = y / ca.sum1(alive)
    income = nu - p.bed_cost * p.hospital_capacity / ca.sum1(alive)
    c_n = 2 * income / (1 + ca.sqrt(1 + 2 * p.transfer_cost * (1 - nu**2) / nu * income))
    c_w = c_n * (1 + p.transfer_cost * (1 - nu) / nu * c_n)
    utility = working * ca.log(c_w) + (alive - working) * ca.log(c_n)
    utility += p.value_of_life * (alive - p.flu_loss * f - p.hospital_loss * e)
    return ca.Function("day", [state, m], [state + change, utility], {"cse": True})


def _discount(p: Parameters, days: int) -> np.ndarray:
    """Each group's weight on each day; the last column sums all later days."""
    daily = np.exp(-np.array(p.later_discount_rate)[:, None] / 365)
    factors = np.where(np.arange(days) < p.policy_days, np.exp(-p.discount_rate / 365), daily)
    discount = np.hstack([np.ones((3, 1)), factors.cumprod(axis=1)])
    discount[:, -1:] /= 1 - daily
    return discount
