"""Drawing a sweep: lines, heat maps, output against deaths, and paths."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from hasir.errors import InputError, suggestion
from hasir.kernels.arrays import Floats
from hasir.results import style
from hasir.results.escape import figure_text
from hasir.results.labels import About, Axis
from hasir.results.tables import tradeoff_outcomes, with_unit
from hasir.scenarios.keys import key_name, point_text, value_text
from hasir.sweeps.result import Sweep
from hasir.sweeps.tables import HEADLINES

_MOST_LINES = 8
_MOST_MARKERS = 25
_MOST_TICKS = 12
_MARKERS = "o^sD"
_FEWEST_FOR_HEAT_MAP = 5


def charts_of(sweep: Sweep) -> list[str]:
    """The charts that suit a sweep, the default first."""
    moving = [length for length in sweep.shape if length > 1]
    names = ["lines"] if sweep.outcomes else []
    if names and len(moving) > 1:
        names.insert(0 if min(moving[:2]) >= _FEWEST_FOR_HEAT_MAP else 1, "heatmap")
    if tradeoff_outcomes(sweep.outcomes) or _has_deaths_and_output_path(sweep):
        names.append("tradeoff")
    return names + (["paths"] if _simple_paths(sweep) else [])


def plot_sweep(
    sweep: Sweep, chart: str | None, show: Sequence[str], at: Mapping[str, Any]
) -> Figure:
    """See :meth:`Sweep.plot`. The name of an outcome or a path draws that alone."""
    charts, show = charts_of(sweep), [show] if isinstance(show, str) else show
    if not charts:
        raise InputError(f"no point of {sweep.scenario} was solved, so there is nothing to draw")
    if chart not in _CHARTS and chart in sweep.outcomes:
        chart, show = charts[0], [chart]
    elif chart not in _CHARTS and chart in sweep.paths:
        chart, show = "paths", [chart]
    elif chart is not None and chart not in _CHARTS:
        known = [*charts, *sweep.outcomes, *_simple_paths(sweep)]
        raise InputError(f"there is no chart {chart!r}; {suggestion(chart, known)}")
    draw, keys = _CHARTS[chart or charts[0]]
    with style.paper_style():
        return draw(_Cut.of(sweep, at, keys), show)


@dataclass(frozen=True)
class _Cut:
    """The part of a sweep that is drawn: some keys run, and the rest are held at one value."""

    sweep: Sweep
    index: tuple[int | slice, ...]

    @classmethod
    def of(cls, sweep: Sweep, at: Mapping[str, Any], most: int | None) -> "_Cut":
        """The first ``most`` keys that are not in ``at`` run; later ones keep their first value."""
        for key, value in at.items():
            if key not in sweep.vary:
                raise InputError(f"{key} is not varied; {suggestion(key, sweep.vary)}")
            if value not in sweep.vary[key]:
                raise InputError(f"{key} takes {value_text(sweep.vary[key]):.200}, not {value!r}")
        free = [key for key in sweep.vary if key not in at]
        running = ([key for key in free if len(sweep.vary[key]) > 1] or free[:1])[:most]
        if not running:
            raise InputError("every key is held at one value, so there is nothing to draw")
        index = (
            slice(None) if key in running else values.index(at.get(key, values[0]))
            for key, values in sweep.vary.items()
        )
        return cls(sweep, tuple(index))

    @property
    def keys(self) -> list[str]:
        pairs = zip(self.sweep.vary, self.index, strict=True)
        return [key for key, at in pairs if isinstance(at, slice)]

    def outcome(self, name: str) -> Floats:
        return self.sweep.outcome(name)[self.index]

    def labelled(self, name: str) -> tuple[Floats, str]:
        return self.outcome(name), with_unit(self.sweep.outcomes.about[name])

    def figure(self, panels: int) -> tuple[Figure, list[Axes]]:
        pairs = zip(self.sweep.vary.items(), self.index, strict=True)
        held = {key: values[at] for (key, values), at in pairs if isinstance(at, int)}
        title = self.sweep.scenario + (f", at {point_text(held)}" if held else "")
        return style.new_figure(panels, title)

    def headlines(self) -> list[str]:
        """The first outcomes, preferring those that the keys move."""
        names = [name for name in self.sweep.outcomes if np.isfinite(self.outcome(name)).any()]
        moved = [n for n in names if np.nanmin(self.outcome(n)) < np.nanmax(self.outcome(n))]
        return (moved or list(self.sweep.outcomes))[:HEADLINES]

    def lines(self, key: str) -> dict[int, Line2D]:
        """A labelled pen for each value of ``key``, or for a few spread evenly over many."""
        values = self.sweep.vary[key]
        chosen = np.unique(np.linspace(0, len(values) - 1, _MOST_LINES).round().astype(int))
        shades = colormaps["viridis"](np.linspace(0, 0.88, len(chosen)))
        return {
            int(at): Line2D([], [], color=shade, label=_setting(key, values[at]))
            for at, shade in zip(chosen, shades, strict=True)
        }


def _lines(cut: _Cut, show: Sequence[str]) -> Figure:
    names, across = show or cut.headlines(), cut.sweep.axes[cut.keys[0]]
    pens = cut.lines(cut.keys[1]) if cut.keys[1:] else {0: Line2D([], [], color=style.COLORS[1])}
    marker = "o" if len(across) <= _MOST_MARKERS else ""
    figure, panels = cut.figure(len(names))
    for axes, name in zip(panels, names, strict=True):
        values = cut.outcome(name).reshape(len(across), -1)
        x, order = _place(axes.xaxis, cut.sweep, across)
        for at, pen in pens.items():
            axes.plot(x, values[order, at], color=pen.get_color(), marker=marker, markersize=3)
        about = cut.sweep.outcomes.about[name]
        style.label_panel(axes, about.label, _label(across), about.unit)
    return _with_legend(figure, pens)


def _heatmap(cut: _Cut, show: Sequence[str]) -> Figure:
    if len(cut.keys) < 2:
        raise InputError("a heat map needs two keys that vary")
    names, (across, up) = show or cut.headlines(), (cut.sweep.axes[key] for key in cut.keys)
    figure, panels = cut.figure(len(names))
    for axes, name in zip(panels, names, strict=True):
        x, columns = _place(axes.xaxis, cut.sweep, across)
        y, rows = _place(axes.yaxis, cut.sweep, up)
        values = cut.outcome(name)[np.ix_(columns, rows)].T
        figure.colorbar(axes.pcolormesh(x, y, values, shading="nearest", rasterized=True), ax=axes)
        axes.grid(visible=False)
        title = with_unit(cut.sweep.outcomes.about[name])
        style.label_panel(axes, title, _label(across), _label(up))
    return figure


def _tradeoff(cut: _Cut, show: Sequence[str]) -> Figure:
    """One outcome against another at every point, coloured by the first key.

    The markers tell the values of the last key, if it has few.
    """
    pair = show or tradeoff_outcomes(cut.sweep.outcomes) or ()
    if len(pair) == 2:
        (x, across), (y, up) = map(cut.labelled, pair)
    elif not pair and _has_deaths_and_output_path(cut.sweep):
        (x, across), (y, up) = cut.labelled("deaths_pct"), _mean_output(cut)
    else:
        raise InputError("name the two outcomes to draw: sweep.plot('tradeoff', show=[x, y])")
    first = cut.sweep.axes[cut.keys[0]]
    figure, (axes,) = cut.figure(1)
    levels, order = _positions(first)
    shades = np.repeat(levels[np.argsort(order)], x.size // len(first))
    last = cut.sweep.vary[cut.keys[-1]]
    kinds = len(last) if cut.keys[1:] and len(last) <= len(_MARKERS) else 1
    look: dict[str, Any] = {
        "s": 12 if x.size > 200 else 24,
        "linewidths": 0,
        "rasterized": x.size > 5000,
    }
    look |= {"vmin": levels[0], "vmax": levels[-1]}
    pens = {}
    for at, marker in enumerate(_MARKERS[:kinds]):
        part = slice(at, None, kinds)
        cloud = axes.scatter(x.flat[part], y.flat[part], c=shades[part], marker=marker, **look)
        label = _setting(cut.keys[-1], last[at])
        pens[at] = Line2D([], [], color="grey", linestyle="", marker=marker, label=label)
    bar = figure.colorbar(cloud, ax=axes, label=style.wrapped(_label(first), 3))
    _place(bar.ax.yaxis, cut.sweep, first)
    style.label_panel(axes, "", across, up)
    return _with_legend(figure, pens)


def _has_deaths_and_output_path(sweep: Sweep) -> bool:
    return "deaths_pct" in sweep.outcomes and "output" in _simple_paths(sweep)


def _mean_output(cut: _Cut) -> tuple[Floats, str]:
    """What stands in where no outcome measures output."""
    paths = np.ma.masked_invalid(cut.sweep.paths.read("output", cut.index))
    unit = cut.sweep.paths.about["output"].unit
    return paths.mean(axis=-1).filled(np.nan), with_unit(About("Mean output", unit))


def _paths(cut: _Cut, show: Sequence[str]) -> Figure:
    simple = _simple_paths(cut.sweep)
    for name in (name for name in show if name not in simple):
        raise InputError(f"{name!r} is not a path with one axis; {suggestion(name, simple)}")
    if not simple:
        raise InputError(f"{cut.sweep.scenario} has no paths to draw")
    names, pens = show or simple[:HEADLINES], cut.lines(cut.keys[0])
    figure, panels = cut.figure(len(names))
    for axes, name in zip(panels, names, strict=True):
        about = cut.sweep.paths.about[name]
        along = cut.sweep.axes[about.axes[-1]]
        values = cut.sweep.paths.read(name, cut.index)
        for at, pen in pens.items():
            axes.plot(
                along.values if along.dates is None else along.dates,
                values[at],
                color=pen.get_color(),
            )
        if along.start:
            style.date_ticks(axes)
        style.label_panel(axes, about.label, "" if along.start else _label(along), about.unit)
    return _with_legend(figure, pens)


_CHARTS: dict[str | None, tuple[Callable[[_Cut, Sequence[str]], Figure], int | None]] = {
    "lines": (_lines, 2),
    "heatmap": (_heatmap, 2),
    "tradeoff": (_tradeoff, None),
    "paths": (_paths, 1),
}
"""How each chart is drawn, and how many keys run in it."""


def _simple_paths(sweep: Sweep) -> list[str]:
    """The paths that run along one axis of numbers."""
    return [
        name
        for name, about in sweep.paths.about.items()
        if len(about.axes) == len(sweep.vary) + 1 and _is_numeric(sweep.axes[about.axes[-1]])
    ]


def _is_numeric(axis: Axis) -> bool:
    return axis.values.dtype.kind in "if" and bool(np.isfinite(axis.values).all())


def _positions(axis: Axis) -> tuple[NDArray[Any], NDArray[Any]]:
    """Where a key's values are drawn, in rising order, and which value each position shows."""
    order = np.argsort(axis.values) if _is_numeric(axis) else np.arange(len(axis))
    return axis.values[order] if _is_numeric(axis) else order, order


def _place(ruler: Any, sweep: Sweep, axis: Axis) -> tuple[NDArray[Any], NDArray[Any]]:
    """Like :func:`_positions`, and write the values that are not numbers along ``ruler``."""
    if not _is_numeric(axis):
        ticks = range(0, len(axis), len(axis) // _MOST_TICKS + 1)
        ruler.set_ticks(ticks, [figure_text(value_text(sweep.vary[axis.name][at])) for at in ticks])
    return _positions(axis)


def _with_legend(figure: Figure, pens: Mapping[int, Line2D]) -> Figure:
    if len(pens) > 1:
        handles = list(pens.values())
        style.legend_below(figure, handles, [str(pen.get_label()) for pen in handles])
    return figure


def _label(axis: Axis) -> str:
    name = key_name(axis.name)
    return name if axis.unit in ("", name) else f"{name} ({axis.unit})"


def _setting(key: str, value: Any) -> str:
    return f"{key_name(key)} = {value_text(value)}"
