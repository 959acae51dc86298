"""One time series out of a CSV table: the chosen rows of one column, in order of time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from hasir.data.cells import date_readings, is_missing, parse_number, read_dates, read_numbers
from hasir.data.csv_table import Cell, CellError, CsvTable, Row, folded, read_table
from hasir.errors import InputError, suggestion

Time = date | float
"""A date, or a number on the model's own time axis."""

_PERIOD_NAMES = ("time", "period", "day", "week", "month", "quarter", "year", "t")
_TOTALS = ("total", "totals", "sum", "grand total")
_ROWS_SAMPLED = 20


@dataclass(frozen=True)
class Series:
    """Values at distinct, ascending times, and what a reader should know about them."""

    times: list[Time]
    values: list[float]
    notes: list[str]


def read_series(
    file: Path,
    column: str,
    *,
    where: Mapping[str, str] | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> Series:
    """The series in ``column``, from the rows whose cells equal those in ``where``."""
    table = read_table(file, column)
    value_at = table.column(column)
    rows = _chosen(table, where or {})
    time_at = table.column(date_column) if date_column else _time_column(table, rows, value_at)
    rows, notes = _observations(rows, time_at, value_at)
    if not rows:
        raise InputError(f"{file}: the column {column!r} has no values")
    try:
        times = _times([row.cell(time_at) for row in rows], date_order)
        values, how = read_numbers([row.cell(value_at) for row in rows], decimal, table.delimiter)
    except CellError as error:
        raise InputError(f"{file}, {error}") from None
    first: dict[Time, tuple[float, Row]] = {}
    for when, value, row in zip(times, values, rows, strict=True):
        earlier_value, earlier = first.setdefault(when, (value, row))
        if earlier_value != value:
            raise InputError(_repeated(table, earlier, row, time_at))
    ordered = sorted(first)
    return Series(
        ordered,
        [first[when][0] for when in ordered],
        [f"{file.name}: {note}." for note in notes + how],
    )


def _chosen(table: CsvTable, where: Mapping[str, str]) -> list[Row]:
    rows = table.rows
    for name, wanted in where.items():
        at = table.column(name)
        present = dict.fromkeys(row.cell(at).text for row in rows)
        matching = {text for text in present if folded(text) == folded(wanted)}
        if not matching:
            hint = suggestion(wanted, present) if len(present) < 500 else "check its spelling"
            raise InputError(f"{table.file}: no row has {name} = {wanted!r}; {hint}")
        rows = [row for row in rows if row.cell(at).text in matching]
    return rows


def _time_column(table: CsvTable, rows: Sequence[Row], value_at: int) -> int:
    """The column named "date", or else the only one that holds dates or is named for time."""
    names = {at: folded(name) for at, name in enumerate(table.header.cells) if at != value_at}

    def holds_dates(at: int) -> bool:
        texts = [row.cell(at).text for row in rows[:_ROWS_SAMPLED]]
        return any(date_readings(text) and parse_number(text, ".") is None for text in texts)

    found = (
        [at for at, name in names.items() if name == "date"]
        or [at for at in names if holds_dates(at)]
        or [at for at, name in names.items() if name.removesuffix("s") in _PERIOD_NAMES]
    )
    if len(found) != 1:
        choices = ", ".join(table.header.cells[at] for at in found or names)
        raise InputError(
            f"{table.file}, line {table.header.line}: cannot tell which column holds the dates; "
            f"set date_column to one of {choices}"
        )
    return found[0]


def _observations(rows: list[Row], time_at: int, value_at: int) -> tuple[list[Row], list[str]]:
    """The rows that hold a value, without totals, and a note on those that hold none."""
    rows = [row for row in rows if folded(row.cell(time_at).text).rstrip(":") not in _TOTALS]
    empty = [row.line for row in rows if is_missing(row.cell(value_at).text)]
    kept = [row for row in rows if not is_missing(row.cell(value_at).text)]
    if not empty:
        return kept, []
    lines = f"line {empty[0]}" + (f" and {len(empty) - 1} more" if len(empty) > 1 else "")
    return kept, [f"no value on {lines}; left out"]


def _times(cells: Sequence[Cell], order: str | None) -> Sequence[Time]:
    """Dates, unless the column holds plain numbers, which count periods."""
    if parse_number(cells[0].text.replace(",", "."), ".") is None or date_readings(cells[0].text):
        return read_dates(cells, order)
    return read_numbers(cells, None, ",")[0]


def _repeated(table: CsvTable, earlier: Row, later: Row, time_at: int) -> str:
    """The message about two rows of one date, with the filter that would tell them apart."""
    filters = [
        f'; choose rows with where = {{ "{name}" = "{text}" }}'
        for at, name in enumerate(table.header.cells)
        if (text := earlier.cell(at).text) != later.cell(at).text
        and at != time_at
        and any(map(str.isalpha, text))
    ]
    return (
        f"{table.file}, lines {earlier.line} and {later.line}: two values for "
        f"{later.cell(time_at).text}{filters[0] if filters else '; keep one'}"
    )
