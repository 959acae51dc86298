"""The one result type that every model returns, and several of them side by side."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from hasir.errors import InputError, suggestion
from hasir.kernels.arrays import Floats
from hasir.results import export
from hasir.results.charts import Chart
from hasir.results.files import StrPath
from hasir.results.labels import Axis, Labelled
from hasir.results.tables import as_html, as_text, distinct_names

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A solved scenario. A solve that fails raises instead, so every result has converged."""

    scenario: str
    """The scenario's name."""
    model: str
    kind: Literal["transition", "steady_state"]
    inputs: dict[str, Any]
    """The resolved scenario, every default filled in. ``hasir.run(result.inputs)`` repeats it."""
    outcomes: Labelled[float]
    """Headline numbers. One that is not defined for this scenario is left out."""
    paths: Labelled[Floats]
    diagnostics: Labelled[float]
    details: Labelled[Floats]
    """Policies and distributions, if they were asked for."""
    axes: dict[str, Axis]
    notes: tuple[str, ...]
    """What a reader must know to interpret the numbers, the warnings included."""
    charts: tuple[Chart, ...]
    versions: dict[str, str]
    """The versions of hasir, Python and the numerical packages that computed it."""
    warnings: tuple[str, ...] = ()
    """What deserves caution. Solving issues each as a ``HasirWarning``."""

    @property
    def converged(self) -> bool:
        return True

    def save(self, path: StrPath, *, overwrite: bool = False) -> Path:
        """Write an HDF5 archive. An existing file is replaced only with ``overwrite``."""
        from hasir.results.archive import save

        return save([self], path, overwrite=overwrite)

    def plot(self, chart: str | None = None) -> "Figure":
        """Draw the named chart, or the first."""
        from hasir.results.figures import plot

        return plot(self, chart=chart)

    def to_xarray(self) -> "xarray.Dataset":
        """Paths, details and outcomes on their labelled axes."""
        return export.to_xarray(self)

    def to_dataframe(self) -> "pandas.DataFrame":
        """The paths over time, one column for each path and group."""
        return export.to_dataframe(self)

    def __repr__(self) -> str:
        return as_text([self])

    def _repr_html_(self) -> str:
        return as_html([self])


class Comparison(Sequence[Result]):
    """Results that print as one table and plot as one figure. Index by position or by name."""

    def __init__(self, results: Iterable[Result]) -> None:
        self._results = tuple(results)
        if not self._results or not all(isinstance(each, Result) for each in self._results):
            raise InputError("a comparison takes a list of one or more results")

    @property
    def names(self) -> list[str]:
        """A distinct name for each result, as in tables and legends."""
        return distinct_names(self._results)

    def save(self, path: StrPath, *, overwrite: bool = False) -> Path:
        """Write one HDF5 archive. An existing file is replaced only with ``overwrite``."""
        from hasir.results.archive import save

        return save(self, path, overwrite=overwrite)

    def plot(self, chart: str | None = None) -> "Figure":
        """Overlay the results in the named chart, or in the first that they share."""
        from hasir.results.figures import plot

        return plot(self, chart=chart)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, at: int | str) -> Result: ...
    @overload
    def __getitem__(self, at: slice) -> "Comparison": ...
    def __getitem__(self, at: int | str | slice) -> "Result | Comparison":
        if isinstance(at, slice):
            return Comparison(self._results[at])
        if isinstance(at, str) and at not in self.names:
            raise KeyError(f"there is no result {at!r}; {suggestion(at, self.names)}")
        return self._results[self.names.index(at) if isinstance(at, str) else at]

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)
