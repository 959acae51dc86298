"""A table as data, and its numbers as text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

Cell = str | float | None
"""Text, a number, or ``None`` where there is no value."""

MISSING = "-"
_DIGITS = 4
_MOST_DECIMALS = 6


@dataclass(frozen=True)
class Sheet:
    """A table that can be written as text, HTML, Markdown, LaTeX or CSV.

    Cells hold plain text and raw numbers: each writer escapes and rounds. A row that is one string
    is a heading. Numbers share their decimals down a column, or along a row with ``by_row``. The
    first ``keys`` columns are repeated when a wide table is folded.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[Cell] | str]
    title: str = ""
    notes: Sequence[str] = ()
    keys: int = 1
    by_row: bool = False

    @property
    def numeric(self) -> list[bool]:
        """Whether each column is one of numbers, and so aligned to the right."""
        rows = [row for row in self.rows if not isinstance(row, str)]
        columns = ([row[at] for row in rows] for at in range(len(self.header)))
        return [not all(isinstance(cell, str) for cell in column) for column in columns]

    def formatted(self) -> list[list[str] | str]:
        """The rows with every cell as text."""
        rows = [row for row in self.rows if not isinstance(row, str)]
        if self.by_row:
            texts = map(format_numbers, rows)
        else:
            texts = map(list, zip(*map(format_numbers, zip(*rows, strict=True)), strict=True))
        return [row if isinstance(row, str) else next(texts) for row in self.rows]


def format_numbers(cells: Sequence[Cell]) -> list[str]:
    """Cells as text, with decimals in common: enough for four digits of the largest number.

    A number that would lose all but one of its digits that way is given two of its own.
    """
    numbers = [cell for cell in cells if not isinstance(cell, str | None) and math.isfinite(cell)]
    largest = max(map(abs, numbers), default=0)
    decimals = 0
    if any(number != round(number) for number in numbers):
        decimals = max(_DIGITS - 1 - math.floor(math.log10(largest)), 0)
    return [_format(cell, decimals, "," if largest >= 1e4 else "") for cell in cells]


def _format(cell: Cell, decimals: int, thousands: str) -> str:
    if isinstance(cell, str):
        return cell
    if cell is None or math.isnan(cell):
        return MISSING
    if isinstance(cell, bool):
        return str(cell).lower()
    if cell == 0:
        return f"{0:.{decimals if decimals <= _MOST_DECIMALS else 0}f}"
    if abs(cell) >= 1e12:
        return f"{cell:.3e}"
    if decimals > _MOST_DECIMALS:
        return f"{cell:.{2 if decimals <= _MOST_DECIMALS + 2 else 1}e}"
    if abs(cell) < 10.0 ** (1 - decimals) and cell != round(cell, decimals):
        return f"{cell:#.2g}"
    return f"{cell:{thousands}.{decimals}f}"
