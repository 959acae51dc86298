"""What ``--json`` prints: one object to a line, in JSON that any parser accepts."""

import json
import math
from collections.abc import Mapping
from typing import Any

from hasir.errors import ConvergenceError, UnattainableError
from hasir.results.result import Result


def result_record(result: Result) -> dict[str, Any]:
    """A solved scenario."""
    return {
        "scenario": result.scenario,
        "model": result.model,
        "converged": True,
        "outcomes": result.outcomes,
        "diagnostics": result.diagnostics,
        "notes": result.notes,
    }


def failure_record(scenario: str | None, model: str | None, error: object) -> dict[str, Any]:
    """A scenario that was refused or did not converge. It has no outcomes."""
    record: dict[str, Any] = {
        "scenario": scenario,
        "model": model,
        "converged": False,
        "outcomes": {},
        "diagnostics": {},
        "error": str(error),
    }
    if isinstance(error, ConvergenceError):
        record |= {"stage": error.stage, "residuals": error.residuals}
    if isinstance(error, UnattainableError):
        record["closest"] = error.closest
    return record


def json_line(record: Mapping[str, Any]) -> str:
    """JSON has no NaN or infinity, so they become ``null`` and ``"inf"``."""
    return json.dumps(_strict(record), allow_nan=False, default=str)


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: _strict(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
