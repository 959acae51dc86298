"""Results side by side: a row for each outcome and a column for each scenario."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from hasir.results.labels import About
from hasir.results.sheet import Cell, Sheet, to_html, to_text

if TYPE_CHECKING:
    from hasir.results.result import Result


_MOST_STRETCH = 1.5
"""How much longer a table may grow by wrapping and folding for the sake of its labels."""
_OUTPUT_WORDS = {"output", "gdp", "loss", "consumption"}


class Row(NamedTuple):
    """One quantity across results, with ``None`` where a result lacks it."""

    name: str
    about: About
    values: list[float | None]


def as_text(results: "Sequence[Result]") -> str:
    """Outcomes, diagnostics and notes for a terminal.

    Where it is narrow, the numbers stay side by side: the labels give way, and then the units.
    """
    meanings = (with_unit, lambda about: about.unit, lambda about: "")
    texts = [to_text(_summary(results, meaning)) for meaning in meanings]
    return next(text for text in texts if text.count("\n") <= _MOST_STRETCH * texts[-1].count("\n"))


def as_html(results: "Sequence[Result]") -> str:
    """Outcomes, diagnostics and notes for a notebook."""
    return to_html(_summary(results, with_unit))


def _summary(results: "Sequence[Result]", meaning: Callable[[About], str]) -> Sheet:
    """Each quantity under the name that scripts use, then its values, then its meaning."""

    def cells(rows: list[Row]) -> list[list[Cell]]:
        return [[row.name, *row.values, meaning(row.about)] for row in rows]

    rows: list[Sequence[Cell] | str] = [*cells(compare(results, "outcomes"))]
    if diagnostics := cells(compare(results, "diagnostics")):
        rows += ["Diagnostics", *diagnostics]
    header = ["Outcome", *distinct_names(results), ""]
    return Sheet(header, rows, notes=notes_of(results), by_row=True)


def compare(results: "Sequence[Result]", part: Literal["outcomes", "diagnostics"]) -> list[Row]:
    """The outcomes or diagnostics of all results. One name in two units makes two rows.

    Those that several models share come first; the rest keep the order in which models gave them.
    """
    rows: dict[tuple[str, str], Row] = {}
    models: dict[tuple[str, str], set[str]] = {}
    for position, result in enumerate(results):
        quantities = getattr(result, part)
        for name, value in quantities.items():
            about = quantities.about[name]
            row = rows.setdefault((name, about.unit), Row(name, about, [None] * len(results)))
            row.values[position] = value
            models.setdefault((name, about.unit), set()).add(result.model)
    return [rows[key] for key in sorted(rows, key=lambda key: -len(models[key]))]


def notes_of(results: "Sequence[Result]") -> list[str]:
    """Each note once, with the scenarios that it is about unless it is about all."""
    subjects: dict[str, list[str]] = {}
    for name, result in zip(distinct_names(results), results, strict=True):
        for note in dict.fromkeys(result.notes):
            subjects.setdefault(note, []).append(name)
    return [
        note if len(names) == len(results) else f"{', '.join(names)}: {note}"
        for note, names in subjects.items()
    ]


def with_unit(about: About) -> str:
    """A label followed by its unit: ``Deaths (%)``."""
    return f"{about.label} ({about.unit})" if about.unit else about.label


def distinct_names(results: "Sequence[Result]") -> list[str]:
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


def _differences(result: "Result", others: "Sequence[Result]") -> list[str]:
    return [
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
        for table, values in result.inputs.items()
        if isinstance(values, dict)
        for key, value in values.items()
        if any(other.inputs.get(table, {}).get(key) != value for other in others)
    ]


def tradeoff_outcomes(names: Collection[str]) -> tuple[str, str] | None:
    """Deaths and the first outcome that measures output, if a model has both."""
    measures = [name for name in names if _OUTPUT_WORDS & set(name.split("_"))]
    return ("deaths_pct", measures[0]) if measures and "deaths_pct" in names else None
