"""Eichenbaum, Rebelo and Trabandt, "The Macroeconomics of Epidemics", as a model of one's own.

Run ``python transitions/ert.py``, or ``hasir run ert --model-file transitions/ert.py``.
"""

import numpy as np

import hasir
from hasir import Paths, key


class Parameters(hasir.Table):
    """Weekly values from the paper's baseline."""

    productivity: float = key(39.835165, "Dollars per hour worked, A", gt=0)
    work_disutility: float = key(1 / 784, "Weight on squared hours, theta", gt=0)
    beta: float = key(0.96 ** (1 / 52), "Discount factor", gt=0, lt=1)
    infected_efficiency: float = key(0.8, "Productivity of the infected, phi", gt=0, le=1)
    exit_rate: float = key(7 / 18, "Chance that an infection ends", gt=0, le=1)
    fatality: float = key(0.005, "Deaths per infection", unit="fraction", ge=0, le=1)
    initial_infected: float = key(0.001, "Infected in week 0", unit="fraction", ge=0, le=1)
    shopping_risk: float = key(7.8408424e-8, "Transmission through consumption, pi1", ge=0)
    work_risk: float = key(1.2442165e-4, "Transmission at work, pi2", ge=0)
    other_risk: float = key(0.39018630, "Other transmission, pi3", ge=0, le=1)
    weeks: int = key(250, "Horizon, after which nobody is infected", ge=52, le=5000)


class Ert(hasir.Model):
    """People shop and work less to avoid infection (Eichenbaum, Rebelo and Trabandt)."""

    name = "ert"
    parameters: Parameters

    def unknowns(self) -> dict[str, hasir.Unknown]:
        return {"infected": hasir.Unknown(np.zeros(self.parameters.weeks), scale=0.05)}

    def backward(self, beliefs: Paths) -> np.ndarray:
        """The hours of the susceptible in each week. Everyone else works the normal hours."""
        p = self.parameters
        recovered = self.utility(self.normal_hours) / (1 - p.beta)
        recovery = p.beta * p.exit_rate * (1 - p.fatality) * recovered
        sick_utility = self.utility(self.normal_hours) + np.log(p.infected_efficiency)
        infected = (sick_utility + recovery) / (1 - p.beta * (1 - p.exit_rate))
        susceptible, hours = recovered, np.empty(p.weeks)
        for week in reversed(range(p.weeks)):
            mass = max(beliefs["infected"][week], 0.0)
            loss = p.beta * (susceptible - infected)
            cost = loss * self.risk_per_hour * mass  # so 1/n = theta n + cost
            hours[week] = 2 / (cost + np.sqrt(cost**2 + 4 * p.work_disutility))
            risk = min(mass * (self.risk_per_hour * hours[week] + p.other_risk), 1.0)
            susceptible = self.utility(hours[week]) + p.beta * susceptible - risk * loss
        return hours

    def forward(self, beliefs: Paths, plans: np.ndarray) -> Paths:
        p = self.parameters
        masses = np.empty((p.weeks, 4))
        s, i, r, d = 1 - p.initial_infected, p.initial_infected, 0.0, 0.0
        for week, hours in enumerate(plans):
            masses[week] = s, i, r, d
            new, ended = (
                s * min(i * (self.risk_per_hour * hours + p.other_risk), 1),
                p.exit_rate * i,
            )
            s, i = s - new, i + new - ended
            r, d = r + ended * (1 - p.fatality), d + ended * p.fatality
        paths = dict(zip(("susceptible", "infected", "recovered", "dead"), masses.T, strict=True))
        labour = masses[:, 0] * plans / self.normal_hours
        return paths | {"output": labour + p.infected_efficiency * masses[:, 1] + masses[:, 2]}

    def report(self, solution: hasir.Solution) -> hasir.Report:
        paths = solution.paths
        report = hasir.Report(hasir.Axis.periods(self.parameters.weeks, "weeks"))
        report.epidemic(**paths)
        report.outcome("ever_infected_pct", 100 * (1 - paths["susceptible"][-1]), "Ever infected")
        report.outcome("trough_pct", 100 * (paths["output"].min() - 1), "Consumption, trough")
        report.outcome("year_pct", 100 * (paths["output"][:52].mean() - 1), "Consumption, year 1")
        report.path("hours", solution.plans, "Hours of the susceptible", "hours a week")
        return report

    @property
    def normal_hours(self) -> float:
        return self.parameters.work_disutility**-0.5

    @property
    def risk_per_hour(self) -> float:
        """The risk from working an hour and spending its pay, per unit mass of infected."""
        p = self.parameters
        shopping = p.shopping_risk * p.productivity**2 * p.infected_efficiency
        return (shopping + p.work_risk) * self.normal_hours

    def utility(self, hours: float) -> float:
        p = self.parameters
        return np.log(p.productivity * hours) - p.work_disutility * hours**2 / 2


if __name__ == "__main__":
    print(hasir.run(Ert))
