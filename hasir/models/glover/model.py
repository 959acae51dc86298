"""The SAFER model as a planner whose control is mitigation, by day from April 12."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hasir.errors import InputError
from hasir.kernels.arrays import Floats
from hasir.models.glover import outcomes
from hasir.models.glover.charts import charts
from hasir.models.glover.dynamics import DEAD
from hasir.models.glover.future import Future, future_of
from hasir.models.glover.history import from_february
from hasir.models.glover.parameters import (
    DECISION,
    GROUPS,
    INFERRED_SCALE,
    OUTBREAK,
    Parameters,
    Solver,
)
from hasir.models.glover.planning import Logistic, stated_problem
from hasir.models.glover.policy import Optimize, Policy
from hasir.results.labels import Axis
from hasir.results.report import POPULATION_SHARE, Report
from hasir.solve.control_problem import Optimum, Problem
from hasir.solve.equilibrium import Paths, Solution
from hasir.solve.model import scenarios_beside
from hasir.solve.planner import Planner


class Glover(Planner):
    """Shutdowns when transfers are costly (Glover, Heathcote, Krueger and Ríos-Rull)."""

    name = "glover"
    scenarios = scenarios_beside(__file__)

    parameters: Parameters
    policy: Policy
    solver: Solver
    optimize: Optimize | None

    def problems(self) -> Iterator[str]:
        yield from self.parameters.problems()
        yield from self.policy.problems(self.parameters.policy_days)

    @cached_property
    def future(self) -> Future:
        return future_of(self.parameters, self.solver.steps_per_day, self.solver.tail_days)

    def given_control(self) -> Floats:
        return self.policy.mitigation(self.parameters.policy_days)

    def forward(self, beliefs: Paths, plans: None = None) -> Paths:
        """The measures are the lifetime utility that each group loses against reopening."""
        paths = self.future.under(beliefs["control"])
        return paths | {"measures": self.future.reopening_utility - paths["utility"]}

    def backward(self, beliefs: Paths) -> Floats:
        return self.future.derivatives(beliefs, -beliefs["prices"])[1]

    def problem(self) -> Problem | None:
        if self.optimize is None:
            return None
        return stated_problem(self.optimize, self._percent_per_util, self.given_control())

    def report(self, solution: Solution) -> Report:
        p, future = self.parameters, self.future
        course = future.course(solution.beliefs["control"])
        if not np.isfinite(solution.paths["measures"]).all():
            raise InputError(
                "so few people can work that output does not pay for the hospital beds; "
                "lower parameters.bed_cost, the transmission rates or the mitigation"
            )
        history = None
        if p.start == "february-12":
            history = from_february(p, self.solver.steps_per_day)
            course = history.then(course)
        start = DECISION if history is None else OUTBREAK
        time = Axis.calendar(len(course.mitigation), start, step_days=1)
        report = Report(time)
        report.chart(*charts(start))
        self._add_welfare(report, -solution.paths["measures"])
        if isinstance(solution, Optimum) and self.optimize and self.optimize.shape == "logistic":
            self._add_gammas(report, solution)
        outcomes.add_epidemic(report, p, course, time)
        saved = p.population * (future.reopening.states[-1] - course.states[-1])[DEAD].sum()
        report.outcome("lives_saved", saved, "Lives saved against reopening", "people")
        if history is not None:
            outcomes.add_history(report, p, history)
        self.add_optimality(report, solution)
        outcomes.add_checks(report, p, course, future.reopening)
        if p.transmission_scale == INFERRED_SCALE:
            report.note("parameters.transmission_scale is inferred from the paper's death toll.")
        return report

    def details(self, solution: Solution, report: Report) -> None:
        """The distribution, and the shadow values of the planner or else of the utilitarian."""
        control = solution.beliefs["control"]
        shadow, gradient = self.future.derivatives(solution.paths, self._percent_per_util)
        days = Axis("day", np.arange(len(shadow)), "days after April 12")
        axes = [days, outcomes.HEALTH_AXIS, outcomes.GROUP_AXIS]
        distribution = self.future.course(control).states
        report.detail("distribution", distribution, "People", POPULATION_SHARE, axes)
        unit = "% of consumption per unit"
        report.detail("shadow_value", shadow, "Shadow value of people", unit, axes)
        policy_days = Axis("policy_day", np.arange(len(control)), days.unit)
        report.detail("marginal_gain", gradient, "Gain from mitigation", unit, [policy_days])

    def steady_state(self, details: bool) -> Report:
        return outcomes.normal_times(self.parameters, details)

    @property
    def _percent_per_util(self) -> Floats:
        """The planner's weights, scaled so that a small gain reads as percent of consumption."""
        weights = (self.optimize or Optimize()).weights(self.parameters.group_sizes)
        return 100 * weights / float(weights @ self.future.years_alive)

    def _add_welfare(self, report: Report, gains: Floats) -> None:
        def add(name: str, weights: Floats, label: str) -> None:
            percent = 100 * np.expm1(weights @ gains / (weights @ self.future.years_alive))
            report.outcome(name, float(percent), label, "% of consumption")

        for group, weights in zip(GROUPS, np.eye(len(GROUPS)), strict=True):
            add(f"welfare_pct_{group}", weights, f"Welfare gain, {group}")
        add("welfare_pct", self.parameters.group_sizes, "Welfare gain")
        report.note("Welfare is measured against reopening on April 12.")
        if self.optimize is not None:
            add("planner_welfare_pct", self._percent_per_util, "Welfare gain, planner")

    def _add_gammas(self, report: Report, optimum: Optimum) -> None:
        level, speed, midpoint = Logistic.gammas(optimum.choice)
        report.outcome("level", level, "Best level, gamma-0", "fraction")
        if level > 0:
            report.outcome("speed", speed, "Best speed, gamma-1", "per day")
            report.outcome("midpoint", midpoint, "Best midpoint, gamma-2", "days after March 21")
