"""The keys of ``[optimize]`` that work on any model."""

from collections.abc import Mapping
from typing import Any

from pydantic import field_validator

from hasir.solve.tables import Table, dotted, key, plain


class Search(Table):
    """A search over policy keys in which every trial is a full equilibrium."""

    maximize: str | None = key(None, "The outcome to make as large as possible")
    minimize: str | None = key(None, "The outcome to make as small as possible")
    bounds: dict[str, Any] = key({}, "Keys to choose, each with [lowest, highest]")
    choices: dict[str, Any] = key({}, "Keys to choose, each with a list of the values allowed")
    at_least: dict[str, Any] = key({}, "Outcomes, each with the lowest value allowed")
    at_most: dict[str, Any] = key({}, "Outcomes, each with the highest value allowed")
    grid_points: Any = key(None, "Grid points within the bounds: one count, or a count by key")
    refine_trials: int = key(2000, "Most trials after the grid", ge=0, le=100_000)
    also_maximize: tuple[str, ...] = key((), "Outcomes whose highest grid point is reported too")
    also_minimize: tuple[str, ...] = key((), "Outcomes whose lowest grid point is reported too")
    compare: dict[str, dict[str, Any]] = key({}, "Named settings to show beside the best")
    show: tuple[str, ...] = key((), "Outcomes to draw, in place of the model's first few")

    @field_validator("bounds", "choices", "grid_points", mode="before")
    @classmethod
    def _dotted_keys(cls, value: Any) -> Any:
        return dotted(value) if isinstance(value, Mapping) else plain(value)

    @field_validator("compare", mode="before")
    @classmethod
    def _dotted_settings(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        return {name: cls._dotted_keys(settings) for name, settings in value.items()}

    @field_validator("also_maximize", "also_minimize", "show", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value
