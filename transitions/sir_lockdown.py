"""The best lockdown in a one-group SIR model, as a planner of one's own.

Run this file, or ``hasir run sir_lockdown/optimal --model-file transitions/sir_lockdown.py``.
"""

import numpy as np

import hasir
from hasir import Paths, key

WEEKS = 78  # until a vaccine ends the epidemic


class Parameters(hasir.Table):
    """Illustrative weekly values."""

    transmission: float = key(0.9, "Infections per case and week, beta", ge=0, le=1)
    exit_rate: float = key(0.4, "Chance that an infection ends, gamma", gt=0, le=1)
    fatality: float = key(0.005, "Deaths per infection while few are infected", ge=0, le=0.01)
    congestion: float = key(0.1, "Rise in fatality per share infected", ge=0, le=0.9)


class Policy(hasir.Table):
    """A lockdown to simulate."""

    lockdown: float = key(0.0, "Activity stopped in every week, L", unit="fraction", ge=0, le=1)


class Optimize(hasir.Table):
    """The least loss of output plus the value of the lives lost."""

    value_of_life: float = key(20.0, "Value of a life", unit="years of output", ge=0, le=1000)


class SirLockdown(hasir.Planner):
    """A planner trades output against deaths until a vaccine comes."""

    name = "sir_lockdown"
    scenarios = {"optimal": {"summary": "The best lockdown", "optimize": {"value_of_life": 20}}}
    measures = ("loss", "deaths")
    parameters: Parameters
    policy: Policy
    optimize: Optimize | None

    def given_control(self) -> np.ndarray:
        return np.full(WEEKS, self.policy.lockdown)

    def control_problem(self, optimize: Optimize) -> hasir.ControlProblem:
        objective = {"loss": 1.0, "deaths": optimize.value_of_life}
        starts = [np.zeros(WEEKS), np.full(WEEKS, 0.7)]  # herd immunity, or wait for the vaccine
        return hasir.ControlProblem(objective, lower=0.0, upper=0.7, starts=starts)

    def simulate(self, control: np.ndarray) -> Paths:
        """Each week beta (1 - L)^2 s i are infected, and the share L of output is lost."""
        p, s, i = self.parameters, np.full(WEEKS, 0.99), np.full(WEEKS, 0.01)
        for t in range(WEEKS - 1):
            new = p.transmission * (1 - control[t]) ** 2 * s[t] * i[t]
            s[t + 1], i[t + 1] = s[t] - new, (1 - p.exit_rate) * i[t] + new
        deaths = p.exit_rate * i @ (p.fatality + p.congestion * i)
        return {"s": s, "i": i, "loss": 100 * control.sum() / 52, "deaths": 100 * deaths}

    def adjoint(self, control: np.ndarray, paths: Paths, weights: dict[str, float]) -> np.ndarray:
        """H = this week's weighted loss and deaths + costate_s s' + costate_i i'."""
        p, s, i = self.parameters, paths["s"], paths["i"]
        deaths_per_case = 100 * p.exit_rate * (p.fatality + 2 * p.congestion * i)
        gradient, costate_s, costate_i = np.full(WEEKS, 100 * weights["loss"] / 52), 0.0, 0.0
        for t in reversed(range(WEEKS)):
            harm, active = p.transmission * (costate_i - costate_s), 1 - control[t]
            gradient[t] -= 2 * harm * active * s[t] * i[t]  # dH/dL
            costate_s += harm * active**2 * i[t]  # dH/ds, and below dH/di
            costate_i = (1 - p.exit_rate) * costate_i + harm * active**2 * s[t]
            costate_i += weights["deaths"] * deaths_per_case[t]
        return gradient

    def report(self, solution: hasir.Solution) -> hasir.Report:
        paths, report = solution.paths, hasir.Report(hasir.Axis.periods(WEEKS, "weeks"))
        report.outcome("loss_pct", paths["loss"], "Output lost", "% of a year's output")
        report.outcome("deaths_pct", paths["deaths"], "Deaths")
        for name, path in (("lockdown", "control"), ("infected", "i"), ("susceptible", "s")):
            report.path(name, paths[path], name.capitalize(), "fraction")
        self.add_optimality(report, solution)
        return report


if __name__ == "__main__":
    print(hasir.run("sir_lockdown/optimal"))
