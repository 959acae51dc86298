"""The result of a sweep: outcomes and paths over a grid of scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from hasir.errors import InputError, suggestion
from hasir.kernels.arrays import Floats
from hasir.results.export import as_dataset
from hasir.results.files import StrPath
from hasir.results.labels import Axis, Labelled
from hasir.results.sheet import Sheet, Tabulated
from hasir.sweeps.archive import Index, StoredPaths
from hasir.sweeps.tables import summary

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Tabulated):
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

    def save(self, path: StrPath, *, overwrite: bool = False) -> Path:
        """Copy the archive. An existing file is replaced only with ``overwrite``."""
        return self.paths.copy_archive(path, overwrite=overwrite)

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
        quantities = self.paths if paths else self.outcomes
        about = quantities.about
        dataset = as_dataset(quantities, about, self.axes, scenario=self.scenario, model=self.model)
        for key in self.vary:  # also where there are no quantities to bring them
            dataset.coords[key] = key, self.axes[key].values, {"units": self.axes[key].unit}
        if "converged" not in about:
            dataset["converged"] = list(self.vary), self.converged
        return dataset

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each point, indexed by the varied keys."""
        return self.to_xarray().to_dataframe(dim_order=list(self.vary))

    def _sheets(self) -> list[Sheet]:
        return [summary(self)]
