"""Which curves share a panel, and a time axis that suits them all."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hasir.errors import InputError, suggestion
from hasir.results.charts import Chart, Panel
from hasir.results.curves import Curve, curves_of, is_groups
from hasir.results.labels import Axis
from hasir.results.result import Result
from hasir.results.tables import distinct_names

EVERY_PATH = "paths"
"""The chart that every result with paths has: a panel for each."""

_MOST_PANELS = 24
_MOST_OVERLAID = 6
_SETTLED = 0.01


@dataclass(frozen=True)
class Plot:
    """The curves on one set of axes. ``end`` is where the horizontal axis stops."""

    title: str
    curves: Sequence[Curve]
    end: float | None = None

    @property
    def labels(self) -> list[str]:
        """The distinct labels of the curves of results that have several here."""
        owners = [curve.owner for curve in self.curves]
        several = (curve for curve in self.curves if owners.count(curve.owner) > 1)
        return list(dict.fromkeys(curve.label for curve in several))


class _Place(NamedTuple):
    """Curves share a panel only if they agree on all of this."""

    title: str
    repeat: int
    units: frozenset[str]
    direction: Hashable


def charts_of(result: Result) -> dict[str, Chart]:
    """A result's charts by name, the default first."""
    charts = {chart.name: chart for chart in result.charts}
    about = {name: about for name, about in result.paths.about.items() if about.axes}
    panels = [
        Panel(label, [name], percent=unit.startswith(("fraction", "ratio to")))
        for name, (label, unit, _) in about.items()
    ]
    if panels:
        charts.setdefault(EVERY_PATH, Chart(EVERY_PATH, "", panels[:_MOST_PANELS]))
    for name, panel in zip(about, panels, strict=True):
        charts.setdefault(name, Chart(name, "", [panel]))
    return charts


def lay_out(results: Sequence[Result], name: str | None) -> tuple[str, list[Plot]]:
    """The title and the panels of the named chart, or of the default one."""
    charts = _choose_charts(results, name)
    names = distinct_names(results)
    grouped: dict[_Place, list[Curve]] = {}
    for owner, (result, chart) in enumerate(zip(results, charts, strict=True)):
        for position, panel in enumerate(chart.panels):
            curves = curves_of(result, owner, panel)
            repeat = sum(earlier.title == panel.title for earlier in chart.panels[:position])
            units = frozenset(curve.unit for curve in curves)
            for curve in curves:
                place = _Place(panel.title, repeat, units, _direction(curve.across))
                grouped.setdefault(place, []).append(curve)
    plots = [Plot(place.title, _on_one_clock(curves)) for place, curves in grouped.items()]
    plots = [part for plot in plots for part in _legible(plot, names)]
    if not plots:
        raise InputError(f"{', '.join(names)}: there is nothing to draw in {charts[0].name!r}")
    shared = {chart.title for chart in charts}
    return shared.pop() if len(shared) == 1 else "", _with_ends(plots)


def _choose_charts(results: Sequence[Result], name: str | None) -> list[Chart]:
    """Each result's own version of the chart, or else another's, of which it draws what it can."""
    offers = [charts_of(result) for result in results]
    known = {name: chart for offer in offers[::-1] for name, chart in offer.items()}
    if not known:
        raise InputError("there are no paths to draw")
    if name is None:
        first, *others = ([chart.name for chart in result.charts] for result in results)
        name = next((name for name in first if all(name in other for other in others)), None)
    if name is None:
        return [next(iter((offer or known).values())) for offer in offers]
    if name not in known:
        raise InputError(f"there is no chart or path {name!r}; {suggestion(name, known)}")
    return [offer.get(name, known[name]) for offer in offers]


def _is_time(axis: Axis) -> bool:
    return axis.name == "time" and not is_groups(axis)


def _direction(axis: Axis) -> Hashable:
    """Curves can share a horizontal axis if this is the same for them."""
    if _is_time(axis) and axis.elapsed_days is not None:
        return "time"
    return axis.name, axis.unit, tuple(axis.values) if is_groups(axis) else ()


def _on_one_clock(curves: list[Curve]) -> list[Curve]:
    """Curves on one calendar if all have one, and else in time since each one's start."""
    axes = [curve.across for curve in curves]
    if len({axis.unit for axis in axes}) == 1:
        return curves
    starts = [axis.start for axis in axes if axis.start]
    aligned = []
    for curve, axis in zip(curves, axes, strict=True):
        if len(starts) == len(axes) and axis.start:
            first = axes[starts.index(min(starts))]
            values, unit = axis.values + (axis.start - min(starts)).days, first.unit
        else:
            values, unit = np.asarray(axis.elapsed_days) / 7, "weeks from the start"
        until = None if curve.until is None else float(np.interp(curve.until, axis.values, values))
        aligned.append(replace(curve, across=Axis("time", values, unit), until=until))
    return aligned


def _legible(plot: Plot, names: Sequence[str]) -> Iterator[Plot]:
    """A panel for each heat map, and for each line of a crowded overlay."""
    owners = {curve.owner for curve in plot.curves}
    maps = [curve for curve in plot.curves if curve.up is not None]
    if len(maps) > 1:
        for curve in maps:
            scenario = names[curve.owner] if len(owners) > 1 else ""
            which = ", ".join(filter(None, [scenario, curve.label if plot.labels else ""]))
            yield Plot(f"{plot.title}: {which}", [curve])
    elif len(owners) > 1 and plot.labels and len(plot.curves) > _MOST_OVERLAID:
        for label in dict.fromkeys(curve.label for curve in plot.curves):
            curves = [curve for curve in plot.curves if curve.label == label]
            yield Plot(f"{plot.title}: {label}" if plot.title else label, curves)
    else:
        yield plot


def _with_ends(plots: list[Plot]) -> list[Plot]:
    """End each panel at its ``until``, or else soon after all paths on its clock have settled."""
    settled: dict[str, float] = {}
    for plot in plots:
        if _is_time(across := plot.curves[0].across):
            settled[across.unit] = max(settled.get(across.unit, 0.0), _last_movement(plot))
    ended = []
    for plot in plots:
        across = plot.curves[0].across
        untils = [curve.until for curve in plot.curves if curve.until is not None]
        end = 1.25 * settled[across.unit] if _is_time(across) and settled[across.unit] else None
        ended.append(replace(plot, end=max(untils) if untils else end))
    return ended


def _last_movement(plot: Plot) -> float:
    """The last time at which any curve is visibly away from its final value."""
    height = np.ptp(np.concatenate([curve.values.ravel() for curve in plot.curves]))
    last = 0.0
    for curve in plot.curves:
        gaps = np.abs(curve.values - curve.values[-1]).reshape(len(curve.across), -1).max(axis=1)
        last = max(last, curve.across.values[gaps > _SETTLED * height].max(initial=0))
    return last
