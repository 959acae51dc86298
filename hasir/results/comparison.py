"""Several results, side by side."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, overload

from hasir.errors import InputError, suggestion
from hasir.results.files import StrPath
from hasir.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Sequence[Result]):
    """Results that print as one table and plot as one figure. Index by position or by name."""

    def __init__(self, results: Iterable[Result]) -> None:
        self._results = tuple(results)
        if not self._results or not all(isinstance(each, Result) for each in self._results):
            raise InputError("a comparison takes a list of one or more results")

    @property
    def names(self) -> list[str]:
        """A distinct name for each result, as in tables and legends."""
        return distinct_names(self._results)

    def save(self, path: StrPath, *, overwrite: bool = False) -> Path:
        """Write one HDF5 archive. An existing file is replaced only with ``overwrite``."""
        from hasir.results.archive import save

        return save(self, path, overwrite=overwrite)

    def plot(self, chart: str | None = None) -> "Figure":
        """Overlay the results in the named chart, or in the first that they share."""
        from hasir.results.figures import plot

        return plot(self, chart=chart)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, at: int | str) -> Result: ...
    @overload
    def __getitem__(self, at: slice) -> "Comparison": ...
    def __getitem__(self, at: int | str | slice) -> "Result | Comparison":
        if isinstance(at, slice):
            return Comparison(self._results[at])
        if isinstance(at, str) and at not in self.names:
            raise KeyError(f"there is no result {at!r}; {suggestion(at, self.names)}")
        return self._results[self.names.index(at) if isinstance(at, str) else at]

    def __repr__(self) -> str:
        from hasir.results.tables import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from hasir.results.tables import as_html

        return as_html(self)


def distinct_names(results: Sequence[Result]) -> list[str]:
    """Each scenario's name. Namesakes are told apart by the keys that differ, or else numbered."""
    names = []
    for result in results:
        namesakes = [other for other in results if other.scenario == result.scenario]
        changes = _differences(result, namesakes)
        shown = ", ".join(changes)
        names.append(f"{result.scenario} ({shown})" if 0 < len(shown) <= 40 else result.scenario)
    totals, seen = Counter(names), Counter[str]()
    for position, name in enumerate(names):
        seen[name] += 1
        if totals[name] > 1:
            names[position] = f"{name} #{seen[name]}"
    return names


def _differences(result: Result, others: Sequence[Result]) -> list[str]:
    return [
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
        for table, values in result.inputs.items()
        if isinstance(values, dict)
        for key, value in values.items()
        if any(other.inputs.get(table, {}).get(key) != value for other in others)
    ]
