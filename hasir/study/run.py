"""Solving one scenario."""

import platform
import warnings
from functools import cache
from importlib.metadata import version
from typing import Any, Literal

from hasir import __version__
from hasir.errors import HasirWarning
from hasir.result import Result
from hasir.solve.model import Model
from hasir.solve.report import Report
from hasir.study.scenario import Change, Scenario, Source, open_scenario


def run(scenario: Source, *changes: Change | None, details: bool = False) -> Result:
    """Solve a scenario's transition, or its best policy if it has an ``[optimize]`` table.

    ``scenario`` is a model (``"hur"``), a named scenario (``"hur/subsidy"``), a TOML file, a
    dictionary laid out like one, or a model class. Each of ``changes`` is a dictionary such as
    ``{"policy.subsidy": 900}`` or one of the model's typed tables, of which only the keys that
    were set count. ``details`` keeps the policies and distributions too.
    """
    opened = open_scenario(scenario, *changes)
    model = opened.build()
    solution = model.solve()
    report = model.report(solution)
    if solution.residuals:
        report.diagnostic("residual", solution.residuals[-1], "Largest scaled residual")
        report.diagnostic("iterations", len(solution.residuals), "Iterations")
    if details:
        model.details(solution, report)
    return _result(opened, model, "transition", report)


def steady_state(scenario: Source, *changes: Change | None, details: bool = False) -> Result:
    """Solve the economy at rest, before any shock. The arguments are those of :func:`run`."""
    opened = open_scenario(scenario, *changes)
    model = opened.build()
    return _result(opened, model, "steady_state", model.steady_state(details))


def _result(
    scenario: Scenario, model: Model, kind: Literal["transition", "steady_state"], report: Report
) -> Result:
    for warning in report.warnings:
        warnings.warn(warning, HasirWarning, stacklevel=3)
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
        notes=(*(f"Warning: {warning}" for warning in report.warnings), *report.notes),
        charts=tuple(report.charts),
        versions=dict(package_versions()),
    )


@cache
def package_versions() -> dict[str, Any]:
    """The versions that a result depends on."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "quantecon", "h5py")}
    return {"hasir": __version__, "python": platform.python_version(), **packages}
