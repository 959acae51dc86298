"""The result of a sweep: outcomes and paths over a grid of scenarios."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from hasir.errors import InputError, suggestion
from hasir.kernels.arrays import Floats
from hasir.results.labels import About, Axis, Labelled

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

Index = tuple[int, ...]


class StoredPaths(Mapping[str, Floats]):
    """Paths that stay in the archive until they are asked for, so a sweep of any size opens."""

    about: dict[str, About]

    @abstractmethod
    def read(self, name: str, index: tuple[int | slice, ...]) -> Floats:
        """Part of one path, such as that of the point ``(3, 0)``."""


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """A grid of solved scenarios. Every array starts with one axis for each varied key.

    A number is NaN where its point failed, or where it is not defined for that point.
    """

    scenario: str
    model: str
    kind: Literal["transition", "steady_state"]
    inputs: dict[str, Any]
    """The resolved scenario. ``hasir.run(sweep.inputs, sweep.point(index))`` repeats a point."""
    vary: dict[str, list[Any]]
    """The values of each varied key."""
    outcomes: Labelled[Floats]
    diagnostics: Labelled[Floats]
    paths: StoredPaths
    axes: dict[str, Axis]
    """The varied keys, then the axes of the paths."""
    failures: dict[Index, str]
    """The reason why each failed point failed."""
    notes: tuple[str, ...]
    """The notes that hold for every solved point."""
    point_notes: dict[Index, tuple[str, ...]]
    """The notes and warnings of single points."""
    versions: dict[str, str]
    archive: Path
    """The file that holds the sweep; a temporary one if none was named."""

    @property
    def shape(self) -> Index:
        return tuple(len(values) for values in self.vary.values())

    @property
    def converged(self) -> NDArray[np.bool_]:
        """Whether each point was solved."""
        solved = np.ones(self.shape, dtype=bool)
        for index in self.failures:
            solved[index] = False
        return solved

    @property
    def charts(self) -> list[str]:
        """The names of the charts that :meth:`plot` can draw, the default first."""
        from hasir.sweeps.charts import charts_of

        return charts_of(self)

    def point(self, index: Sequence[int]) -> dict[str, Any]:
        """The value of each varied key at one place in the arrays."""
        return {key: values[at] for (key, values), at in zip(self.vary.items(), index, strict=True)}

    def outcome(self, name: str) -> Floats:
        """``outcomes[name]``, with a suggestion if the name is misspelt."""
        if name not in self.outcomes:
            raise InputError(f"there is no outcome {name!r}; {suggestion(name, self.outcomes)}")
        return self.outcomes[name]

    def best(self, outcome: str, *, minimize: bool = False, where: Any = True) -> dict[str, Any]:
        """The point with the highest ``outcome``, of those at which the array ``where`` is true."""
        values = np.where(where, self.outcome(outcome), np.nan)
        if np.isnan(values).all():
            raise InputError(f"no solved point has {outcome} and meets the condition")
        position = np.nanargmin(values) if minimize else np.nanargmax(values)
        return self.point([int(at) for at in np.unravel_index(position, self.shape)])

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Copy the archive. An existing file is replaced only with ``overwrite``."""
        from hasir.sweeps.archive import copy

        return copy(self, path, overwrite=overwrite)

    def plot(
        self,
        chart: str | None = None,
        *,
        show: Sequence[str] = (),
        at: Mapping[str, Any] | None = None,
    ) -> "Figure":
        """Draw ``"lines"``, a ``"heatmap"``, the ``"tradeoff"`` or the ``"paths"``.

        ``show`` names the outcomes or paths to draw, and ``at`` holds some keys at one value.
        """
        from hasir.results.figures import draw
        from hasir.sweeps.charts import describe_sweep

        return draw(describe_sweep(self, chart, show, at or {}))

    def to_xarray(self, *, paths: bool = False) -> "xarray.Dataset":
        """The outcomes, or the paths, on their labelled axes."""
        from hasir.sweeps.tables import to_xarray

        return to_xarray(self, paths=paths)

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each point, indexed by the varied keys."""
        return self.to_xarray().to_dataframe(dim_order=list(self.vary))

    def __repr__(self) -> str:
        from hasir.results.render import to_text
        from hasir.sweeps.tables import summary

        return to_text(summary(self))

    def _repr_html_(self) -> str:
        from hasir.results.render import to_html
        from hasir.sweeps.tables import summary

        return to_html(summary(self))
