"""What a fit says of each parameter, target and series."""

from dataclasses import dataclass

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.results.labels import Axis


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
    """A time series to match, and the model's counterpart at each of its times."""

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
