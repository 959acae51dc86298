"""Solving a scenario exactly as it is given, in silence: the step that every study repeats."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Literal

from hasir import __version__
from hasir.result import Result
from hasir.solve.model import Model
from hasir.solve.report import Report
from hasir.study.scenario import Scenario

WARNING = "Warning: "
"""How the notes that are warnings begin."""


def solve_transition(scenario: Scenario, details: bool = False) -> Result:
    """The transition under the scenario's own policy, whatever search it also asks for."""
    model = scenario.build()
    solution = model.solve()
    report = model.report(solution)
    if solution.residuals:
        report.diagnostic("residual", solution.residuals[-1], "Largest scaled residual")
        report.diagnostic("iterations", len(solution.residuals), "Iterations")
    if details:
        model.details(solution, report)
    return _result(scenario, model, "transition", report)


def solve_steady_state(scenario: Scenario, details: bool = False) -> Result:
    """The economy at rest."""
    model = scenario.build()
    return _result(scenario, model, "steady_state", model.steady_state(details))


def _result(
    scenario: Scenario, model: Model, kind: Literal["transition", "steady_state"], report: Report
) -> Result:
    return Result(
        scenario=scenario.name,
        model=model.name,
        kind=kind,
        inputs=scenario.resolved(model),
        outcomes=report.outcomes,
        paths=report.paths,
        diagnostics=report.diagnostics,
        details=report.details,
        axes=report.axes,
        notes=(*(WARNING + warning for warning in report.warnings), *report.notes),
        charts=tuple(report.charts),
        versions=dict(package_versions()),
    )


@cache
def package_versions() -> dict[str, str]:
    """The versions that a result depends on."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "quantecon", "h5py")}
    return {"hasir": __version__, "python": platform.python_version(), **packages}
