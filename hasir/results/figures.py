"""Drawing results: their charts, with any number of scenarios overlaid."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from hasir.errors import InputError
from hasir.results import style
from hasir.results.curves import Curve, is_groups
from hasir.results.escape import figure_text
from hasir.results.labels import Axis
from hasir.results.layout import Plot, lay_out
from hasir.results.result import Result
from hasir.results.tables import distinct_names

_MARKERS = "osD^vP*X"
_GREY = "#555555"


def plot(*results: Any, chart: str | None = None, title: str | None = None) -> Figure:
    """Draw results overlaid, given one by one or in lists; or draw one sweep or one fit.

    ``chart`` names one of the results' charts or paths, or is ``"paths"`` for a panel of each path.
    The default is the first chart that all results have. ``title=""`` leaves the title out.
    """
    if len(results) == 1 and hasattr(results[0], "plot") and not _are_results(results[0]):
        figure: Figure = results[0].plot(chart)
        if title is not None:
            figure.suptitle(figure_text(title))
        return figure
    if not results or not all(map(_are_results, results)):
        raise InputError("expected results to overlay, or else one sweep or one calibration")
    flat = [each for item in results for each in ([item] if isinstance(item, Result) else item)]
    return _draw(flat, chart, title)


def _are_results(item: object) -> bool:
    if isinstance(item, Sequence):
        return len(item) > 0 and all(isinstance(each, Result) for each in item)
    return isinstance(item, Result)


def _draw(results: Sequence[Result], chart: str | None, title: str | None) -> Figure:
    own_title, plots = lay_out(results, chart)
    names = distinct_names(results)
    if len(results) == 1:
        own_title = f"{own_title} ({names[0]})" if own_title else names[0]
    pens = _Pens(plots, overlaid=len(results) > 1)
    with style.paper_style():
        figure, panels = style.new_figure(len(plots), own_title if title is None else title)
        for axes, each in zip(panels, plots, strict=True):
            _draw_panel(figure, axes, each, pens)
        _add_legends(figure, panels, plots, pens, names)
    return figure


class _Pens:
    """In an overlay, colour tells the scenario and dashes the line. Otherwise both tell either."""

    def __init__(self, plots: Sequence[Plot], overlaid: bool) -> None:
        self.overlaid = overlaid
        self.dashes_tell_lines = any(plot.labels for plot in plots)

    def of_scenario(self, owner: int) -> dict[str, Any]:
        lap = owner // len(style.COLORS)
        return _pen(owner, lap if self.dashes_tell_lines else owner)

    def of_line(self, position: int) -> dict[str, Any]:
        return _pen(position, position) | ({"color": _GREY} if self.overlaid else {})

    def of_curve(self, curve: Curve, labels: Sequence[str]) -> dict[str, Any]:
        scenario = self.of_scenario(curve.owner)
        if curve.label not in labels:
            return _marked(scenario, curve)
        line = self.of_line(labels.index(curve.label))
        return _marked(line | ({"color": scenario["color"]} if self.overlaid else {}), curve)


def _pen(color: int, dash: int) -> dict[str, Any]:
    return {
        "color": style.COLORS[color % len(style.COLORS)],
        "linestyle": style.DASHES[dash % len(style.DASHES)],
        "marker": _MARKERS[dash % len(_MARKERS)],
    }


def _marked(pen: dict[str, Any], curve: Curve) -> dict[str, Any]:
    """A pen for a line, for a cloud of points, or for a few points that stand out."""
    if len(curve.values) == 1 or is_groups(curve.across):
        return pen | {"linestyle": "", "markersize": 7, "markeredgecolor": "white", "zorder": 3}
    if curve.line.points:
        return pen | {"linestyle": "", "markersize": 3, "markeredgewidth": 0, "alpha": 0.45}
    return pen | {"marker": ""}


def _draw_panel(figure: Figure, axes: Axes, plot: Plot, pens: _Pens) -> None:
    first = plot.curves[0]
    unit = "; ".join(dict.fromkeys(curve.unit for curve in plot.curves if curve.unit))
    for curve in plot.curves:
        shown = slice(None)
        if plot.end is not None and not is_groups(curve.across):
            shown = slice(int(np.searchsorted(curve.across.values, plot.end)) + 1)
        x, y = _positions(curve.across)[shown], curve.values[shown]
        if curve.up is not None:
            mesh = axes.pcolormesh(x, curve.up.values, y.T, shading="nearest", rasterized=True)
            figure.colorbar(mesh, ax=axes, label=style.wrapped(_capitalised(unit), 2))
            axes.grid(visible=False)
            continue
        pen = pens.of_curve(curve, plot.labels)
        axes.plot(x, y, **pen)
        if curve.line.shade:
            axes.fill_between(x, y, color=pen["color"], alpha=0.12, linewidth=0)
    up = _capitalised(unit) if first.up is None else _axis_label(first.up)
    style.label_panel(axes, plot.title, _axis_label(first.across), up)
    _mark_across(axes, plot)


def _mark_across(axes: Axes, plot: Plot) -> None:
    across = plot.curves[0].across
    if is_groups(across):
        labels = [figure_text(str(name)) for name in across.values]
        crowded = sum(map(len, labels)) > 36
        axes.set_xticks(range(len(labels)), labels, rotation=30 * crowded)
        axes.set_xlim(-0.5, len(labels) - 0.5)
    elif not any(curve.line.x for curve in plot.curves):
        axes.margins(x=0)
    if across.start:
        style.date_ticks(axes)
    low, high = axes.dataLim.intervaly
    if high - low < 1e-7 * max(abs(high), 1e-3):  # a constant: do not magnify its rounding errors
        margin = 0.05 * abs(high)
        axes.set_ylim((high - margin, high + margin) if margin > 1e-10 else (-0.05, 1))


def _positions(axis: Axis) -> NDArray[Any]:
    if is_groups(axis):
        return np.arange(len(axis))
    return axis.values + (date2num(axis.start) if axis.start else 0)  # type: ignore[no-any-return,no-untyped-call]


def _axis_label(axis: Axis) -> str:
    if axis.start or is_groups(axis):
        return ""
    if axis.name == "time":
        return _capitalised(axis.unit)
    name = _capitalised(
        axis.name.rpartition(".")[2].replace("_", " ") if " " not in axis.name else axis.name
    )
    is_implied = axis.unit.lower() in ("", name.lower(), f"{name.lower()}s")
    return name if is_implied else f"{name} ({axis.unit})"


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def _add_legends(
    figure: Figure, panels: Sequence[Axes], plots: Sequence[Plot], pens: _Pens, names: Sequence[str]
) -> None:
    """Scenarios go below the panels, and so do the lines if most panels have the same."""
    entries: dict[str, Line2D] = {}
    if pens.overlaid:
        for curve in sorted(_lines(plots), key=lambda curve: curve.owner):
            pen = _marked(pens.of_scenario(curve.owner), curve)
            entries.setdefault(names[curve.owner], Line2D([], [], **pen))
    labelled = [tuple(plot.labels) for plot in plots if plot.labels]
    shared = len(set(labelled)) == 1 and 2 * len(labelled) > len(plots)
    for axes, each in zip(panels, plots, strict=True):
        own = {
            curve.label: Line2D(
                [], [], **_marked(pens.of_line(each.labels.index(curve.label)), curve)
            )
            for curve in _lines([each])
            if curve.label in each.labels
        }
        if shared:
            entries |= own
        elif own:
            labels = [style.wrapped(label, 2) for label in own]
            axes.legend(own.values(), labels, fontsize=8, labelspacing=0.25).set_in_layout(False)
    if entries:
        style.legend_below(figure, list(entries.values()), list(entries))


def _lines(plots: Iterable[Plot]) -> list[Curve]:
    return [curve for plot in plots for curve in plot.curves if curve.up is None]
