"""A table as data, and writing it for a terminal, a notebook, a paper or a spreadsheet."""

import csv
import html
import io
import math
import re
import shutil
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rich.cells import cell_len

from hasir.results.escape import csv_text, latex_text, markdown_text, plain_text

Cell = str | float | None
"""Text, a number, or ``None`` where there is no value."""

MISSING = "-"
_DIGITS = 4
_MOST_DECIMALS = 6
_GAP = "  "
_UNKNOWN_WIDTH = 160
_NARROWEST_HEADING = 12
_NARROWEST_REMARK = 16
_WIDEST_NOTE = 100
_NUMBER = re.compile(r"(-?[\d,.]+)(?:e([-+]\d+))?")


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


class Tabulated(ABC):
    """Something that shows itself as tables, in a terminal and in a notebook."""

    @abstractmethod
    def _sheets(self) -> Iterable[Sheet]: ...

    def __repr__(self) -> str:
        return "\n\n".join(map(to_text, self._sheets()))

    def _repr_html_(self) -> str:
        return "\n".join(map(to_html, self._sheets()))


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


def to_text(sheet: Sheet, width: int | None = None) -> str:
    """Aligned columns, folded into blocks that fit ``width``, by default that of the terminal.

    A last column of text is a remark: every block has it, wrapped to the room that is left.
    Rich's own tables are not used because they cut numbers short where they should fold.
    """
    width = width or shutil.get_terminal_size((_UNKNOWN_WIDTH, 24)).columns
    rows = [row if isinstance(row, str) else [*map(plain_text, row)] for row in sheet.formatted()]
    numeric = sheet.numeric
    cells = [row for row in rows if not isinstance(row, str)]
    widths = [max((cell_len(row[at]) for row in cells), default=0) for at in range(len(numeric))]
    names = [plain_text(name) for name in sheet.header]
    crowded = sum(map(max, widths, map(cell_len, names))) + len(_GAP) * (len(names) - 1) > width
    stacks = [_stacked(*each) if crowded else [each[0]] for each in zip(names, widths, strict=True)]
    widths = [max(own, *map(cell_len, stack)) for own, stack in zip(widths, stacks, strict=True)]
    header = [*zip_longest(*map(reversed, stacks), fillvalue="")][::-1]
    has_remark = len(names) > sheet.keys and not numeric[-1]
    room = width - (min(widths[-1], _NARROWEST_REMARK) + len(_GAP) if has_remark else 0)

    def line(row: Sequence[str] | str, columns: Sequence[int]) -> str:
        if isinstance(row, str):
            return f"\n{plain_text(row)}"
        start = "".join(_padded(row[at], widths[at], numeric[at]) + _GAP for at in columns)
        remark = row[-1] if has_remark else ""
        wrapped = textwrap.wrap(remark, max(width - len(start), _NARROWEST_REMARK))
        return (start + f"\n{' ' * len(start)}".join(wrapped)).rstrip()

    parts = [_paragraph(sheet.title, width)]
    for columns in _blocks(widths[: len(widths) - has_remark], sheet.keys, room):
        top, body = ([line(row, columns) for row in part] for part in (header, rows))
        rule = "-" * max(map(len, "\n".join([*top, *body]).splitlines()), default=0)
        parts.append("\n".join([*filter(None, top), rule, *body]))
    parts.append("\n".join(_paragraph(note, min(width, _WIDEST_NOTE)) for note in sheet.notes))
    return "\n\n".join(filter(None, parts))


def to_html(sheet: Sheet) -> str:
    """A table for a notebook."""

    def line(row: Sequence[str] | str, tag: str) -> str:
        if isinstance(row, str):
            span = f'colspan="{len(sheet.header)}" style="text-align:left"'
            return f"<tr><th {span}>{html.escape(row)}</th></tr>"
        cells = (
            f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
            for cell, side in zip(row, sides, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    sides = ["right" if numeric else "left" for numeric in sheet.numeric]
    caption = f"<caption>{html.escape(sheet.title)}</caption>" if sheet.title else ""
    body = "\n".join(line(row, "td") for row in sheet.formatted())
    notes = "".join(f"<p>{html.escape(note)}</p>" for note in sheet.notes)
    return (  # the classes keep MathJax away from dollar signs
        f'<div class="tex2jax_ignore mathjax_ignore"><table>{caption}'
        f"<thead>{line(sheet.header, 'th')}</thead>\n<tbody>{body}</tbody></table>{notes}</div>"
    )


def to_markdown(sheet: Sheet) -> str:
    """A pipe table, with its title above and its notes below."""

    def line(row: Sequence[str] | str) -> str:
        if isinstance(row, str):
            return f"| **{markdown_text(row)}** |" + " |" * (len(sheet.header) - 1)
        return f"| {' | '.join(map(markdown_text, row))} |"

    rule = "|" + "".join("--:|" if numeric else ":--|" for numeric in sheet.numeric)
    table = "\n".join([line(sheet.header), rule, *map(line, sheet.formatted())])
    title = [f"**{markdown_text(sheet.title)}**"] if sheet.title else []
    return "\n\n".join([*title, table, *map(markdown_text, sheet.notes)]) + "\n"


def to_latex(sheet: Sheet) -> str:
    """A ``tabular`` with the rules of the booktabs package, to ``\\input`` in a paper."""
    numeric = sheet.numeric

    def line(row: Sequence[str] | str) -> str:
        if isinstance(row, str):
            heading = rf"\emph{{{latex_text(row)}}}"
            return rf"\addlinespace \multicolumn{{{len(numeric)}}}{{l}}{{{heading}}} \\"
        cells = (
            _latex_number(cell) if is_number else latex_text(cell)
            for cell, is_number in zip(row, numeric, strict=True)
        )
        return " & ".join(cells) + r" \\"

    lines = [
        r"% Needs \usepackage{booktabs}",
        rf"\begin{{tabular}}{{{''.join('r' if is_number else 'l' for is_number in numeric)}}}",
        r"\toprule",
        " & ".join(map(latex_text, sheet.header)) + r" \\",
        r"\midrule",
        *map(line, sheet.formatted()),
        r"\bottomrule",
        r"\end{tabular}",
        *(rf"\par\smallskip{{\footnotesize {latex_text(note)}\par}}" for note in sheet.notes),
    ]
    return "\n".join(lines) + "\n"


def to_csv(sheet: Sheet) -> str:
    """The header and the rows, with every digit, and without title, headings or notes."""
    text = io.StringIO()
    rows = (row for row in [sheet.header, *sheet.rows] if not isinstance(row, str))
    csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def _blocks(widths: Sequence[int], keys: int, room: int) -> Iterator[list[int]]:
    """The columns of each block: the keys, and as many others as fit."""
    columns = list(range(min(keys, len(widths))))
    for at in range(keys, len(widths)):
        needed = sum(widths[column] + len(_GAP) for column in columns) + widths[at]
        if needed > room and len(columns) > keys:
            yield columns
            columns = columns[:keys]
        columns.append(at)
    yield columns


def _padded(text: str, width: int, to_right: bool) -> str:
    space = " " * (width - cell_len(text))
    return space + text if to_right else text + space


def _stacked(heading: str, width: int) -> list[str]:
    """A heading on as many lines as keep its column narrow, broken after a space, / or -."""
    lines = [""]
    for piece in re.findall(r"[^ /-]{1,40}[ /-]?|.", heading):
        if lines[-1] and len(lines[-1] + piece.rstrip()) > max(width, _NARROWEST_HEADING):
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


def _paragraph(text: str, width: int) -> str:
    return textwrap.fill(plain_text(text), width, subsequent_indent="  ", break_on_hyphens=False)


def _latex_number(text: str) -> str:
    number = _NUMBER.fullmatch(text)
    if number is None:
        return {MISSING: "--", "inf": r"$\infty$"}.get(text, latex_text(text))
    power = rf" \times 10^{{{int(number[2])}}}" if number[2] else ""
    return f"${number[1].replace(',', '{,}')}{power}$"


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return csv_text(cell)
    return "" if cell is None or math.isnan(cell) else str(cell)
