"""The chart of a calibration: the model against the data, and its error on each single target."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hasir.calibration.fitted import FittedSeries
from hasir.results.labels import Axis
from hasir.results.layout import Curve, Drawing, Plot

if TYPE_CHECKING:
    from hasir.calibration.result import Fit


def describe_fit(fit: Fit) -> Drawing:
    """A panel for each series, another for the rises of a total, and one for all other targets."""
    plots = [_series(each, as_rises=False) for each in fit.series.values()]
    plots += [_series(each, as_rises=True) for each in fit.series.values() if _is_total(each)]
    if fit.targets:
        names = Axis.groups("target", [name[:40] for name in fit.targets])
        errors, weights = np.transpose([(t.error, t.weight) for t in fit.targets.values()])
        unit = "% of the target, or of its scale"
        curve = Curve(names, 100 * errors, unit, "errors", tint=Axis("weight", weights))
        plots.append(Plot("Model less target", [curve]))
    return Drawing(
        f"Calibration: {fit.result.scenario}", plots, ["Model", "Data"] * bool(fit.series)
    )


def _is_total(series: FittedSeries) -> bool:
    """Whether the series only rises, so that a poor fit shows best in its differences."""
    is_rising = len(series.model) > 2 and bool(np.all(np.diff(series.model) >= 0))
    return is_rising and series.counts == "cumulative"


def _series(series: FittedSeries, *, as_rises: bool) -> Plot:
    time, data, model, unit = series.time, series.data, series.model, series.unit
    per = {"daily": "a day", "weekly": "a week"}.get(series.counts, "")
    if as_rises:
        data, model = np.diff([data, model]) / np.diff(time.values)
        time = Axis(time.name, time.values[1:], time.unit)
        per = "a day" if time.start else f"per {time.unit.removesuffix('s')}"
    curves = [Curve(time, data, unit, "data", owner=1), Curve(time, model, unit)]
    return Plot(", ".join(filter(None, [series.label, per])), curves)
