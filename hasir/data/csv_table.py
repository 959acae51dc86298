"""Finding the table in a CSV file: its delimiter, its header and its rows."""

import csv
import io
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hasir.errors import InputError, suggestion
from hasir.scenarios.text_files import read_text

_DELIMITERS = ",;\t|"
_ROWS_SEARCHED_FOR_HEADER = 200


class Cell(NamedTuple):
    """The trimmed text of one cell, and its line in the file."""

    text: str
    line: int


class CellError(InputError):
    """A cell that cannot be read. Whoever knows the file puts its name in front."""

    def __init__(self, cell: Cell, cause: str) -> None:
        super().__init__(f"line {cell.line}: {cell.text[:60]!r} {cause}")


class Row(NamedTuple):
    """One record, which starts on ``line``. ``is_run_on`` marks one that took in later lines."""

    cells: list[str]
    line: int
    is_run_on: bool = False

    def cell(self, column: int) -> Cell:
        return Cell(self.cells[column] if column < len(self.cells) else "", self.line)

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass(frozen=True)
class CsvTable:
    """A header and the rows under it, without titles, comments or blank rows."""

    file: Path
    delimiter: str
    header: Row
    rows: list[Row]

    def column(self, name: str) -> int:
        """The position of a column, whatever its letter case and spacing."""
        found = [at for at, cell in enumerate(self.header.cells) if folded(cell) == folded(name)]
        place = f"{self.file}, line {self.header.line}"
        if not found:
            known = filter(None, self.header.cells)
            raise InputError(f"{place}: there is no column {name!r}; {suggestion(name, known)}")
        if len(found) > 1:
            raise InputError(f"{place}: {len(found)} columns are named {name!r}; rename one")
        return found[0]


def folded(text: str) -> str:
    """The form in which names are compared: no letter case, and single spaces between words."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def read_table(file: Path, column: str) -> CsvTable:
    """The table in ``file`` whose header names ``column``, or failing that the likeliest one."""
    text = read_text(file)
    layouts = [
        (*found, delimiter)
        for delimiter in _DELIMITERS
        if (found := _likeliest_header(file, text, delimiter, column))
    ]
    if not layouts:
        raise InputError(
            f"{file} holds no table: expected a header and rows of at least two columns, "
            "separated by commas, semicolons or tabs"
        )
    _, header, delimiter = max(layouts, key=lambda layout: layout[0])
    rows = [
        _checked(file, row, header)
        for row in _rows(file, text, delimiter)
        if row.line > header.line and row.cells != header.cells and not _is_comment(row)
    ]
    if not rows:
        raise InputError(f"{file} has no rows under its header on line {header.line}")
    return CsvTable(file, delimiter, header, rows)


def _likeliest_header(
    file: Path, text: str, delimiter: str, column: str
) -> tuple[tuple[bool, int], Row] | None:
    """A header and its merit: whether it names ``column``, and how many rows share its width."""
    rows = list(islice(_rows(file, text, delimiter), _ROWS_SEARCHED_FOR_HEADER))
    widths = Counter(len(row.cells) for row in rows)

    def merit(row: Row) -> tuple[bool, int]:
        return folded(column) in map(folded, row.cells), widths[len(row.cells)]

    header = max((row for row in rows if row.filled > 1), key=merit, default=None)
    return None if header is None else (merit(header), header)


def _rows(file: Path, text: str, delimiter: str) -> Iterator[Row]:
    """The records that are not blank."""
    reader = csv.reader(
        io.StringIO(text.rstrip("\x1a")), delimiter=delimiter, skipinitialspace=True
    )
    line = 1
    try:
        for cells in reader:
            row = Row([_trimmed(cell) for cell in cells], line, _is_run_on(cells, delimiter))
            if row.filled:
                yield row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{file}, line {line}: {error}; is a quotation mark left open?") from None


def _trimmed(cell: str) -> str:
    return cell.strip().strip("\ufeff\u200b\u200e\u200f").strip()


def _is_run_on(cells: Sequence[str], delimiter: str) -> bool:
    """Whether a cell holds what look like further rows, as it does after an unclosed quote."""
    later_lines = [line for cell in cells if "\n" in cell for line in cell.split("\n")[1:]]
    return any(delimiter in line and any(map(str.isdigit, line)) for line in later_lines)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#")


def _checked(file: Path, row: Row, header: Row) -> Row:
    if row.is_run_on:
        raise InputError(f"{file}, line {row.line}: a quotation mark is not closed on this line")
    if any(row.cells[len(header.cells) :]):
        raise InputError(
            f"{file}, line {row.line}: {len(row.cells)} cells under a header of "
            f"{len(header.cells)}; put names and numbers that hold the delimiter in quotes"
        )
    return row
