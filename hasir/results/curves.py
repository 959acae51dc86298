"""From a chart's lines to the numbers that are drawn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from hasir.errors import InputError, suggestion
from hasir.kernels.arrays import Floats
from hasir.results.charts import Line, Panel
from hasir.results.labels import About, Axis
from hasir.results.result import Result

_MOST_LINES = 16


@dataclass(frozen=True, eq=False)
class Curve:
    """Values along ``across`` or, for a heat map, over ``across`` and ``up``."""

    owner: int
    """The position of its result among those that are drawn."""
    label: str
    values: Floats
    unit: str
    across: Axis
    line: Line
    up: Axis | None = None
    until: float | None = None


def is_groups(axis: Axis) -> bool:
    """Whether the axis holds names rather than numbers."""
    return axis.values.dtype.kind in "UO"


def curves_of(result: Result, owner: int, panel: Panel) -> list[Curve]:
    """What one result has to show in a panel. A line whose path it lacks is left out."""
    lines = [Line(line) if isinstance(line, str) else line for line in panel.lines]
    held = {*result.paths, *result.details}
    lines = [line for line in lines if {line.path, line.x or line.path} <= held]
    several = len({line.path for line in lines}) > 1
    return [curve for line in lines for curve in _trace(result, owner, panel, line, several)]


def _trace(result: Result, owner: int, panel: Panel, line: Line, named: bool) -> Iterator[Curve]:
    """The curves of one line: one for each combination of the groups that it leaves open."""
    _, about, axes = _selected(result, line.path, line.select)
    numeric = [axis for axis in axes if not is_groups(axis)]
    drawn = numeric[: 1 if line.x else 2] or axes[:1]
    if not drawn:
        raise InputError(f"the panel {panel.title!r} leaves no axis of {line.path!r} to draw")
    left = [axis for axis in axes if axis not in drawn]
    for members in islice(product(*(axis.values for axis in left)), _MOST_LINES):
        chosen = {axis.name: str(member) for axis, member in zip(left, members, strict=True)}
        select = {**line.select, **chosen}
        values, unit = _scaled(_selected(result, line.path, select)[0], about.unit, panel.percent)
        start = [line.label or about.label] if line.label or named else []
        words = [*start, *(chosen if line.label else select).values()] or [about.label]
        label = ", ".join(words)
        if line.x:
            across = _as_axis(result, line.x, select, panel.percent)
            if is_groups(drawn[0]):
                for name, x, y in zip(drawn[0].values, across.values, values, strict=True):
                    point = Axis(across.name, np.array([x]), across.unit)
                    yield Curve(owner, str(name), np.array([y]), unit, point, line)
            else:
                yield Curve(owner, label, values, unit, across, line)
        else:
            up = drawn[1] if len(drawn) > 1 else None
            yield Curve(owner, label, values, unit, drawn[0], line, up, panel.until)


def _selected(
    result: Result, name: str, select: Mapping[str, str]
) -> tuple[Floats, About, list[Axis]]:
    """An array less the axes that ``select`` fixes, its description, and the axes that are left."""
    arrays = result.paths if name in result.paths else result.details
    about = arrays.about[name]
    axes = [result.axes[axis] for axis in about.axes]
    at = tuple(
        _position(axis, select[axis.name]) if axis.name in select else slice(None) for axis in axes
    )
    return arrays[name][at], about, [axis for axis in axes if axis.name not in select]


def _position(axis: Axis, member: str) -> int:
    if not is_groups(axis):
        return int(np.abs(axis.values - float(member)).argmin())
    members = axis.values.tolist()
    if member not in members:
        raise InputError(f"the axis {axis.name!r} has no {member!r}; {suggestion(member, members)}")
    return int(members.index(member))


def _as_axis(result: Result, name: str, select: Mapping[str, str], percent: bool) -> Axis:
    values, about, _ = _selected(result, name, select)
    is_share = about.unit.startswith(("fraction", "ratio"))
    return Axis(about.label, *_scaled(values, about.unit, percent and is_share))


def _scaled(values: Floats, unit: str, percent: bool) -> tuple[Floats, str]:
    """Values and their unit, times 100 if ``percent``."""
    if not percent or unit.startswith("%"):
        return values, unit
    if unit.startswith("ratio to "):
        return 100 * values, f"{unit.removeprefix('ratio to ')} = 100"
    if unit.startswith("fraction") or unit in ("", "ratio"):
        return 100 * values, "%" + unit.removeprefix("fraction").removeprefix("ratio")
    return 100 * values, f"{unit}, %"
