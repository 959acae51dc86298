"""Drawing a calibration: the model against the data, and its error on each single target."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from hasir.calibration.fitted import FittedSeries
from hasir.calibration.result import Fit
from hasir.kernels.arrays import Floats
from hasir.results.escape import figure_text
from hasir.results.style import (
    COLORS,
    date_ticks,
    label_panel,
    legend_below,
    new_figure,
    paper_style,
)

_DATA, _MODEL = COLORS[-1], COLORS[1]
_LEAST_ERROR_RANGE_PCT = 1.0
_INCHES_PER_TARGET = 0.2


def plot_fit(fit: Fit) -> Figure:
    """A panel for each series, another for the rises of a total, and one for all other targets."""
    views = [(s, False) for s in fit.series.values()]
    views += [(s, True) for s in fit.series.values() if _is_total(s)]
    with paper_style():
        title = f"Calibration: {fit.result.scenario}"
        figure, panels = new_figure(len(views) + bool(fit.targets), title)
        lines = [_draw_series(axes, *view) for axes, view in zip(panels, views, strict=False)]
        if fit.targets:
            _draw_errors(panels[-1], fit)
            needed = _INCHES_PER_TARGET * len(fit.targets) + 1.2
            figure.set_figheight(max(figure.get_figheight(), needed))
        if lines:
            legend_below(figure, lines[0], ["Data", "Model"])
    return figure


def _is_total(series: FittedSeries) -> bool:
    """Whether the series only rises, so that a poor fit shows best in its differences."""
    is_rising = len(series.model) > 2 and bool(np.all(np.diff(series.model) >= 0))
    return is_rising and series.counts == "cumulative"


def _draw_series(axes: Axes, series: FittedSeries, as_rises: bool) -> list[Artist]:
    dates = series.time.dates
    x: NDArray[Any] = series.time.values if dates is None else dates
    data, model = series.data, series.model
    per = {"daily": "a day", "weekly": "a week"}.get(series.counts, "")
    if as_rises:
        x, data, model = x[1:], _rises(series, data), _rises(series, model)
        per = "a day" if dates is not None else f"per {series.time.unit.removesuffix('s')}"
    lines = axes.plot(x, data, "o", color=_DATA, markersize=2.5) + axes.plot(x, model, color=_MODEL)
    unit = series.time.unit.capitalize() if dates is None else ""
    label_panel(axes, ", ".join(filter(None, [series.label, per])), unit, series.unit.capitalize())
    if dates is not None:
        date_ticks(axes)
    return list(lines)


def _rises(series: FittedSeries, values: Floats) -> Floats:
    return np.asarray(np.diff(values) / np.diff(series.time.values))


def _draw_errors(axes: Axes, fit: Fit) -> None:
    """A dot for each target, hollow if the target has no weight."""
    errors = [100 * target.error for target in fit.targets.values()]
    fills = [_MODEL if target.weight else "white" for target in fit.targets.values()]
    rows = np.arange(len(errors))
    axes.axvline(0, color=_DATA, linewidth=0.8)
    axes.scatter(errors, rows, color=fills, edgecolors=_MODEL, zorder=3)
    axes.set_yticks(rows, [figure_text(name[:40]) for name in fit.targets])
    reach = max(1.15 * max(map(abs, errors)), _LEAST_ERROR_RANGE_PCT)
    axes.set(xlim=(-reach, reach), ylim=(len(errors) - 0.5, -0.5))
    label_panel(axes, "Model less target", "% of the target, or of its scale")
