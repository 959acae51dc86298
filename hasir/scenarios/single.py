"""Solving a scenario exactly as it is given, in silence: the step that every study repeats."""

import platform
import sys
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache, lru_cache
from importlib.metadata import version
from typing import Any, Literal

from hasir import __version__, interrupts
from hasir.errors import HasirWarning
from hasir.models.fingerprint import Fingerprint
from hasir.results.report import Report, add_convergence, as_notes
from hasir.results.result import Result
from hasir.scenarios.scenario import Scenario
from hasir.solve.model import Model
from hasir.solve.widening import on_a_roomy_grid


def solve_transition(scenario: Scenario, details: bool = False) -> Result:
    """The transition under the scenario's own policy, whatever search it also asks for."""

    def solve(model: Model) -> Report:
        solution = model.solve()
        report = model.report(solution)
        if solution.residuals and "residual" not in report.diagnostics:
            add_convergence(report, solution.residuals)
        if details:
            model.details(solution, report)
        return report

    return _result(scenario, "transition", solve)


def solve_steady_state(scenario: Scenario, details: bool = False) -> Result:
    """The steady state before any shock."""
    return _result(scenario, "steady_state", lambda model: model.steady_state(details))


def warned(result: Result) -> Result:
    """Issue a result's warnings, from the line that called the caller."""
    for warning in result.warnings:
        warnings.warn(warning, HasirWarning, stacklevel=3)
    return result


def _result(
    scenario: Scenario,
    kind: Literal["transition", "steady_state"],
    solve: Callable[[Model], Report],
) -> Result:
    def solve_and_release(model: Model) -> Report:
        try:
            return solve(model)
        finally:
            model._release()

    with interrupts.noticed(), _turn(scenario.model):
        model = scenario.build()
        report = on_a_roomy_grid(model, solve_and_release)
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
        notes=(*as_notes(report.warnings), *report.notes),
        warnings=tuple(report.warnings),
        charts=tuple(report.charts),
        versions=dict(package_versions()),
    )


def _turn(model: type[Model]) -> AbstractContextManager[Any]:
    """hasir's parallel kernels take turns by themselves. A user's need the whole solve to."""
    if "numba" not in sys.modules or not _has_parallel_kernels(model):
        return nullcontext()
    from hasir.kernels.jit import parallel_turn

    return parallel_turn()


@lru_cache(maxsize=32)
def _has_parallel_kernels(model: type[Model]) -> bool:
    return any(each.targetoptions.get("parallel") for each in Fingerprint.of_model(model).kernels)


@cache
def package_versions() -> dict[str, str]:
    """The versions that a result depends on."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "quantecon", "h5py")}
    return {"hasir": __version__, "python": platform.python_version(), **packages}
