"""What a calibration returns."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.results.labels import Axis
from hasir.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class FittedParameter:
    """A free parameter: where it was allowed to be, where it began and where it ended."""

    value: float
    start: float
    lower: float
    upper: float
    at_bound: str
    """``"lower"``, ``"upper"`` or nothing."""
    identified: bool
    """False if, near the fit, it moves no target or other parameters can undo its effect."""


@dataclass(frozen=True)
class FittedTarget:
    """One number to match, and the model's counterpart."""

    label: str
    target: float
    model: float
    error: float
    """``(model - target) / scale``, where the scale is by default the target's size."""
    weight: float


@dataclass(frozen=True, eq=False)
class FittedSeries:
    """A time series to match, and the model's counterpart at each of its moments."""

    label: str
    unit: str
    time: Axis
    data: Floats
    model: Floats
    error: float
    """``rmse / scale``, where the scale is by default the root mean square of the data."""
    weight: float
    counts: str
    """``"cumulative"``, ``"daily"`` or ``"weekly"``."""

    @property
    def rmse(self) -> float:
        """The root mean squared error, in the unit of the data."""
        return float(np.sqrt(np.mean((self.model - self.data) ** 2)))


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A calibrated scenario. A search that fails raises instead, so every fit has converged."""

    free: dict[str, FittedParameter]
    targets: dict[str, FittedTarget]
    series: dict[str, FittedSeries]
    result: Result
    """The scenario solved at the fit: its steady state if no target is on the transition."""
    diagnostics: dict[str, float]
    notes: tuple[str, ...]
    inputs: dict[str, Any]
    """The resolved target file. ``hasir.calibrate(fit.inputs)`` repeats the fit."""

    @property
    def converged(self) -> bool:
        return True

    @property
    def parameters(self) -> dict[str, float]:
        """The fitted values by key, ready to be passed to ``hasir.run`` as changes."""
        return {name: parameter.value for name, parameter in self.free.items()}

    @property
    def scenario(self) -> dict[str, Any]:
        """The fitted scenario, every key filled in: ``hasir.run(fit.scenario)``."""
        return self.result.inputs

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write an HDF5 archive. An existing file is replaced only with ``overwrite``."""
        from hasir.calibration.archive import save

        return save(self, path, overwrite=overwrite)

    def save_scenario(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the fitted scenario as a file for ``hasir run``."""
        from hasir.results.files import write_text
        from hasir.scenarios.toml_writer import toml_text

        return write_text(path, toml_text(self.scenario), overwrite=overwrite)

    def plot(self, chart: str | None = None) -> "Figure":
        """Draw the model against the targets, or the named chart of the fitted scenario."""
        from hasir.calibration.charts import describe_fit
        from hasir.results.figures import draw

        return draw(describe_fit(self)) if chart is None else self.result.plot(chart)

    def __repr__(self) -> str:
        from hasir.calibration.tables import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from hasir.calibration.tables import as_html

        return as_html(self)
