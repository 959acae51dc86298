"""Reading a column of numbers, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Sequence

from hasir.data.csv_table import Cell, CellError

_MISSING = {"", "-", "\u2013", "\u2014", ".", "..", "...", ":", "?", "na", "n/a", "n.a.", "#n/a"}
_MISSING |= {"nan", "null", "none", "missing"}
_OTHER_MARK = {".": ",", ",": "."}
_SPACING = r"\s'\u2019_"
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other}{_SPACING}]\d{{2,3}})*[{other}{_SPACING}]\d{{3}})"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}


def is_missing(text: str) -> bool:
    """Whether a cell says that there is no value."""
    return text.casefold() in _MISSING


def parse_number(text: str, decimal: str) -> float | None:
    """The finite number that ``text`` spells with this decimal mark, if any."""
    text = text.replace("\u2212", "-")
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    try:
        number = float(re.sub(f"[{_OTHER_MARK[decimal]}{_SPACING}]", "", text).replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def read_numbers(
    cells: Sequence[Cell], decimal: str | None, delimiter: str
) -> tuple[list[float], list[str]]:
    """The numbers in a column, and notes on how they were read.

    One decimal mark must serve the whole column. Unless ``decimal`` gives it, the cells decide.
    """
    marks = [decimal] if decimal else list(_OTHER_MARK)
    readings = {mark: [parse_number(cell.text, mark) for cell in cells] for mark in marks}
    whole = {
        mark: [number for number in numbers if number is not None]
        for mark, numbers in readings.items()
        if None not in numbers
    }
    if not whole:
        mark = min(readings, key=lambda mark: readings[mark].count(None))
        cell = cells[readings[mark].index(None)]
        is_mixed = parse_number(cell.text, _OTHER_MARK[mark]) is not None
        detail = f" with the decimal mark {mark!r} of this column" if is_mixed else ""
        raise CellError(cell, f"is not a number{detail}")
    if len(whole) == 1 or whole["."] == whole[","]:
        return next(iter(whole.values())), []
    return _resolve(cells, whole, delimiter)


def _resolve(
    cells: Sequence[Cell], readings: dict[str, list[float]], delimiter: str
) -> tuple[list[float], list[str]]:
    """Choose between two readings of a column in which every mark has three digits after it."""
    pairs = list(zip(readings["."], readings[","], strict=True))
    cell = next(cell for cell, (a, b) in zip(cells, pairs, strict=True) if a != b)
    mark = "." if "." in cell.text else ","
    plain = [abs(a) for a, b in pairs if a == b]
    marked = [min(abs(a), abs(b)) for a, b in pairs if a != b]
    counts_past_999 = bool(plain) and 100 <= max(plain) < 1000 and min(marked) < 10
    if counts_past_999:
        note = f"{mark!r} was read as a thousands separator, as in {cell.text} on line {cell.line}"
        return readings[_OTHER_MARK[mark]], [note]
    if mark == "." and delimiter == ",":
        return readings["."], []
    raise CellError(
        cell, 'may have a decimal mark or a thousands separator; set decimal = "." or decimal = ","'
    )
