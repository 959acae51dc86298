"""A planner: the model whose people do not choose, and whose backward pass is the adjoint."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.results.labels import Axis
from hasir.results.report import Report
from hasir.solve import tables
from hasir.solve.control import solve_control
from hasir.solve.control_problem import Dynamics, Optimum, Problem, Shape
from hasir.solve.equilibrium import Paths, Solution, Unknown
from hasir.solve.model import Model
from hasir.solve.tables import key

GROUP_SHARE = "fraction of the group"


class PlannerSolver(tables.Solver):
    """The numerical settings of the optimal-control solver."""

    max_iterations: int = key(
        10_000, "Most descent steps from each start before the solver gives up", ge=1, le=100_000
    )
    tolerance: float = key(
        1e-6,
        "Largest projected gradient, and relative gap to a cap, that counts as solved",
        ge=1e-12,
        le=1e-2,
    )


class Planner(Model):
    """A model whose one unknown is a ``control``, such as a lockdown path.

    A subclass writes :meth:`given_control`, :meth:`forward`, :meth:`backward`, :meth:`problem` and
    ``report``. Without a problem the given control is simulated; with one, the solution is an
    :class:`Optimum`. Either way ``solution.beliefs["control"]`` is the control.
    """

    solver: PlannerSolver

    @abstractmethod
    def given_control(self) -> Floats:
        """The control that ``[policy]`` describes."""

    @abstractmethod
    def forward(self, beliefs: Paths, plans: None = None) -> Paths:
        """What happens under ``beliefs["control"]``, in new arrays.

        ``"measures"`` is one flat vector of all that the planner may value or cap.
        """

    @abstractmethod
    def backward(self, beliefs: Paths) -> Floats:
        """The gradient of ``prices @ measures`` in the control, by the adjoint of ``forward``.

        ``beliefs`` holds the ``"control"``, the ``"prices"`` and all that ``forward`` returned.
        """

    @abstractmethod
    def problem(self) -> Problem | None:
        """What ``[optimize]`` asks for, or ``None`` if there is no such table."""

    def unknowns(self) -> dict[str, Unknown]:
        return {"control": Unknown(self.given_control())}

    def solve(self) -> Solution:
        problem = self.problem()
        if problem is not None:
            return solve_control(self, problem, self.solver)
        beliefs = {"control": self.given_control()}
        return Solution(beliefs, None, self.forward(beliefs), ())

    def add_optimality(self, report: Report, solution: Solution) -> None:
        """Add the diagnostics of an optimum; a simulation has none."""
        if not isinstance(solution, Optimum):
            return
        stop = "at which the solver stopped"
        slope = solution.projected_gradient
        report.diagnostic("projected_gradient", slope, f"Projected adjoint gradient {stop}")
        report.diagnostic("cap_gap", solution.cap_gap, f"Relative gap to any caps {stop}")
        label = "Worst start's objective less best"
        if solution.starts == 1:
            label += "; 0 as only one start was solved"
        report.diagnostic("start_spread", solution.start_spread, label)
        report.diagnostic("evaluations", solution.evaluations, "Forward and adjoint passes")
        if self.given_control().any():
            report.note("The planner's path takes the place of the one in [policy].")


def add_by_group(report: Report, groups: Axis, shares: Mapping[str, Floats]) -> None:
    """Add a path for each health state, from its shares of each group by date and group.

    The state ``"dead"`` also gives each group's deaths by the last date.
    """
    assert report.time is not None
    for state, share in shares.items():
        label = state.capitalize()
        report.path(f"{state}_by_group", share, label, GROUP_SHARE, [report.time, groups])
    for group, share in zip(groups.values, shares["dead"][-1], strict=True):
        report.outcome(f"deaths_pct_{group}", 100 * share, f"Deaths, {group}", "% of the group")


def gradient_error(
    model: Dynamics, shape: Shape, choice: Floats, *, step: float = 1e-5, directions: int = 6
) -> float:
    """How far the adjoint is from central differences, relative to the size of the derivatives.

    Each of a few seeded trials draws a direction in the choice and a price for every measure.
    """
    random = np.random.default_rng(0)
    beliefs = {"control": shape.control(choice)}
    paths = model.forward(beliefs, None)

    def measures(at: Floats) -> Floats:
        return model.forward({"control": shape.control(at)}, None)["measures"]

    by_adjoint, by_differences = np.empty((2, directions))
    for trial in range(directions):
        direction = random.standard_normal(len(choice))
        prices = random.standard_normal(len(paths["measures"]))
        gradient = model.backward(beliefs | paths | {"prices": prices})
        by_adjoint[trial] = shape.pull_back(choice, gradient) @ direction
        change = measures(choice + step * direction) - measures(choice - step * direction)
        by_differences[trial] = prices @ change / (2 * step)
    size = max(np.abs(by_differences).max(), np.abs(by_adjoint).max(), 1e-300)
    return float(np.abs(by_adjoint - by_differences).max() / size)
