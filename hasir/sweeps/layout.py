"""Fitting the points of a sweep into common arrays, though they may differ in what they report."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hasir.kernels.arrays import Floats
from hasir.results.labels import About, Axis
from hasir.sweeps.journal import PARTS, Entry

_MOST_PADDING = 4
"""An axis shared by all points may be this many times as long as the longest of their own."""


class Layout:
    """The quantities that any point has, the axes that hold them all, and the notes of all.

    Where a horizon or a grid differs between points, the axis has the values of all and the gaps
    are NaN. If their values have too little in common, it counts positions instead.
    """

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.about: dict[str, dict[str, About]] = {part: {} for part in PARTS}
        self.axes: dict[str, Axis] = {}
        self._longest: dict[str, int] = {}
        self._counted: set[str] = set()
        shared: list[str] | None = None
        for entry in entries:
            if not entry.failure:
                shared = [
                    n for n in (entry.notes if shared is None else shared) if n in entry.notes
                ]
            for part, quantities in entry.parts.items():
                if not quantities.about.keys() <= self.about[part].keys():
                    self.about[part] = _merged(self.about[part], quantities.about)
            for axis in entry.axes.values():
                self._merge(axis)
        self.notes = (shared or []) + [
            f"The axis {name!r} differs from point to point, so the archive numbers its positions."
            for name in sorted(self._counted)
        ]

    def shape(self, part: str, name: str) -> tuple[int, ...]:
        """The shape of one point's quantity on the shared axes."""
        return tuple(len(self.axes[axis]) for axis in self.about[part][name].axes)

    def fitted(self, entry: Entry, part: str, name: str) -> Floats | float:
        """One point's quantity on the shared axes."""
        quantities, on = entry.parts[part], self.about[part][name].axes
        if name not in quantities or quantities.about[name].axes != on:
            return np.nan
        values: Floats = quantities[name]
        if all(np.array_equal(entry.axes[axis].values, self.axes[axis].values) for axis in on):
            return values
        padded = np.full(self.shape(part, name), np.nan)
        padded[np.ix_(*(self._positions(entry.axes[axis]) for axis in on))] = values
        return padded

    def _positions(self, axis: Axis) -> NDArray[Any]:
        if axis.name in self._counted:
            return np.arange(len(axis))
        shared = self.axes[axis.name].values
        order = np.argsort(shared)
        return np.asarray(order[np.searchsorted(shared, axis.values, sorter=order)])

    def _merge(self, axis: Axis) -> None:
        name = axis.name
        known = self.axes.setdefault(name, axis)
        longest = self._longest[name] = max(self._longest.get(name, 0), len(axis))
        if known.unit == axis.unit and np.array_equal(known.values, axis.values):
            return
        values = np.union1d(known.values, axis.values)
        if (
            name in self._counted
            or known.unit != axis.unit
            or len(values) > _MOST_PADDING * longest
        ):
            self._counted.add(name)
            self.axes[name] = Axis(name, np.arange(longest), "position")
        else:
            self.axes[name] = Axis(name, values, axis.unit)


def _merged(known: dict[str, About], new: dict[str, About]) -> dict[str, About]:
    """The quantities of both, each new one after the one that it follows in ``new``."""
    names, place = list(known), 0
    for name in new:
        if name not in known:
            names.insert(place, name)
        place = names.index(name) + 1
    return {name: (known if name in known else new)[name] for name in names}
