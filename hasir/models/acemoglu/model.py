"""The multi-group SIR model as a planner whose control is the lockdown, by week and group."""

from collections.abc import Iterator
from functools import cached_property
from typing import get_args

import numpy as np

from hasir.errors import ConvergenceError
from hasir.kernels.arrays import Floats
from hasir.models.acemoglu import charts, checks, outcomes, planning
from hasir.models.acemoglu.adjoint import adjoint
from hasir.models.acemoglu.dynamics import simulate
from hasir.models.acemoglu.economy import LOSS, Economy, build_economy, given_lockdown
from hasir.models.acemoglu.parameters import Parameters, Solver
from hasir.models.acemoglu.policy import Optimize, Policy, Targeting
from hasir.progress import task
from hasir.results.labels import Axis
from hasir.results.report import POPULATION_SHARE, Report
from hasir.solve.control_problem import Optimum, Problem
from hasir.solve.equilibrium import Paths, Solution
from hasir.solve.model import scenarios_beside
from hasir.solve.planner import Planner


class Acemoglu(Planner):
    """Targeted lockdowns in a multi-group SIR model (Acemoglu, Chernozhukov, Werning, Whinston)."""

    name = "acemoglu"
    scenarios = scenarios_beside(__file__)

    parameters: Parameters
    policy: Policy
    solver: Solver
    optimize: Optimize | None

    def problems(self) -> Iterator[str]:
        return checks.problems(self.parameters, self.policy, self.optimize, self.solver)

    @cached_property
    def economy(self) -> Economy:
        return build_economy(self.parameters, self.policy, self.solver)

    def given_control(self) -> Floats:
        return given_lockdown(self.parameters, self.policy)

    def forward(self, beliefs: Paths, plans: None = None) -> Paths:
        measures, masses, pressure, stages = simulate(self.economy, beliefs["control"])
        return {"measures": measures, "masses": masses, "pressure": pressure, "stages": stages}

    def backward(self, beliefs: Paths) -> Floats:
        pressure, stages = beliefs["pressure"], beliefs["stages"]
        return adjoint(self.economy, beliefs["control"], pressure, stages, beliefs["prices"])

    def problem(self) -> Problem | None:
        if self.optimize is None:
            return None
        return planning.stated_problem(self, self.parameters, self.optimize)

    def report(self, solution: Solution) -> Report:
        p, lockdown = self.parameters, solution.beliefs["control"]
        if np.isnan(solution.paths["measures"][LOSS]):
            cause = "Newton's method found no infection pressure for a time step"
            raise ConvergenceError("The epidemic", cause, advice='solver.scheme = "accurate"')
        report = Report(outcomes.time_axis(p))
        frontiers = self.frontiers()
        if frontiers:
            report.chart(charts.FRONTIERS)
        if len(p.groups) == 2:
            report.chart(charts.herd_immunity(*p.groups))
        report.chart(charts.POLICY, charts.ICU_LOAD)
        outcomes.add_epidemic(report, p, self.economy, lockdown, solution.paths)
        outcomes.warn_if_coarse(report, self.economy)
        if isinstance(solution, Optimum):
            chi = planning.value_of_life(solution)
            report.outcome("chi", chi, "Supporting value of life", outcomes.CHI_UNIT)
        self.add_optimality(report, solution)
        if frontiers:
            outcomes.add_frontiers(report, frontiers)
        if len(p.groups) == 2:
            unchecked = self.forward({"control": 0 * lockdown})
            outcomes.add_herd_immunity(report, p, self.economy, unchecked)
        return report

    def frontiers(self) -> dict[str, list[planning.FrontierPoint]]:
        """The points along the frontier of each kind of targeting, if they are asked for."""
        if self.optimize is None or self.optimize.frontier_points is None:
            return {}
        points, kinds = self.optimize.frontier_points, get_args(Targeting)
        frontiers: dict[str, list[planning.FrontierPoint]] = {kind: [] for kind in kinds}
        with task("Tracing the frontiers", len(kinds) * points) as advance:
            for kind in kinds:
                problem = planning.least_loss(self.parameters, self.optimize, kind)
                for optimum in planning.frontier(self, problem, points, self.solver):
                    frontiers[kind].append(planning.FrontierPoint.of(optimum))
                    advance(kind)
        return frontiers

    def details(self, solution: Solution, report: Report) -> None:
        """Everyone's state, and what one more point of lockdown would do to the loss and deaths."""
        p, masses = self.parameters, outcomes.weekly(solution.paths)
        states = np.insert(masses, 3, 1 - masses.sum(axis=2), axis=2)
        health = Axis.groups("health", ["susceptible", "exposed", "infected", "recovered", "dead"])
        axes = [outcomes.time_axis(p), health, outcomes.group_axis(p)]
        people = states.swapaxes(1, 2) * self.economy.groups["size"]
        report.detail("distribution", people, "People", POPULATION_SHARE, axes)
        weeks = [Axis("week", np.arange(len(masses) - 1), "weeks"), outcomes.group_axis(p)]
        units = {"loss": outcomes.OF_GDP, "deaths": "% of adults"}
        prices = np.eye(len(units), len(solution.paths["measures"]))
        for (name, unit), price in zip(units.items(), prices, strict=True):
            gradient = self.backward(solution.beliefs | solution.paths | {"prices": price})
            label = f"Change in {name} per unit of lockdown"
            report.detail(f"marginal_{name}", gradient, label, unit, weeks)

    def steady_state(self, details: bool) -> Report:
        return outcomes.normal_times(self.parameters, self.economy, details)
