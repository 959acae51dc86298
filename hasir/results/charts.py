"""Figures described as data, so that an archive can be drawn without the model that wrote it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Line:
    """One path in a panel.

    ``select`` picks members of the path's axes, as in ``{"age": "old"}``; an axis of groups that is
    left over gives one line per group. The line runs along the path's first remaining axis, or
    against the path named by ``x``. ``shade`` fills the area under it, and ``points`` draws markers
    instead. Two numeric axes left over give a heat map.
    """

    path: str
    select: Mapping[str, str] = field(default_factory=dict)
    label: str = ""
    x: str = ""
    shade: bool = False
    points: bool = False


@dataclass(frozen=True)
class Panel:
    """One set of axes. A bare name stands for ``Line(name)``.

    ``percent`` shows fractions and ratios multiplied by 100. ``until`` ends the horizontal axis
    at that value of the time axis.
    """

    title: str
    lines: Sequence[Line | str]
    percent: bool = False
    until: float | None = None


@dataclass(frozen=True)
class Chart:
    """A figure of one or more panels. A result's first chart is the one drawn by default."""

    name: str
    title: str
    panels: Sequence[Panel]
