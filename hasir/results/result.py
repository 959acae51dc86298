"""The one result type that every model returns."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from hasir.kernels.arrays import Floats
from hasir.results.charts import Chart
from hasir.results.labels import Axis, Labelled

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A solved scenario. A solve that fails raises instead, so every result has converged.

    The methods are conveniences that call the writers and plotters, which they import when used.
    """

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
    """What a reader must know to interpret the numbers."""
    charts: tuple[Chart, ...]
    versions: dict[str, str]
    """The versions of hasir, Python and the numerical packages that computed it."""

    @property
    def converged(self) -> bool:
        return True

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write an HDF5 archive. An existing file is replaced only with ``overwrite``."""
        from hasir.results.archive import save

        return save([self], path, overwrite=overwrite)

    def plot(self, chart: str | None = None) -> "Figure":
        """Draw the named chart, or the first."""
        from hasir.results.figures import plot

        return plot(self, chart=chart)

    def to_xarray(self) -> "xarray.Dataset":
        """Paths, details and outcomes on their labelled axes."""
        from hasir.results.frames import to_xarray

        return to_xarray(self)

    def to_dataframe(self) -> "pandas.DataFrame":
        """The paths over time, one column for each path and group."""
        from hasir.results.frames import to_dataframe

        return to_dataframe(self)

    def __repr__(self) -> str:
        from hasir.results.tables import as_text

        return as_text([self])

    def _repr_html_(self) -> str:
        from hasir.results.tables import as_html

        return as_html([self])
