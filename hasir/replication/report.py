"""The replication report: published figures beside ours, and the pages that show them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Literal, NamedTuple

from hasir.errors import ArchiveError
from hasir.progress import task
from hasir.results.escape import markdown_text
from hasir.results.files import StrPath, check_writable, write_text
from hasir.results.result import Result
from hasir.results.sheet import Cell, Sheet, Tabulated, to_csv, to_markdown

Verdict = Literal["matches", "differs", "inferred"]

_VERDICTS = {"matches": "Matches", "differs": "Differs", "inferred": "Used to infer an input"}
_LEGEND = (
    "A cell matches if ours is within the tolerance of the published figure. A figure that was "
    "used to infer an input is never counted as a match. Each model's page in the manual states "
    "its rule for tolerances and the readings that it adopts."
)
_HEADING = "# Replication report\n"


class ReplicatedCell(NamedTuple):
    """One published figure and its counterpart."""

    table: str
    row: str
    column: str
    scenario: str
    outcome: str
    published: float
    ours: float
    tolerance: float
    verdict: Verdict
    reason: str


class PaperFigure(NamedTuple):
    """A chart of some results, drawn after one of a paper's figures."""

    name: str
    title: str
    chart: str
    results: Sequence[Result]


@dataclass(frozen=True, repr=False)
class Replication(Tabulated):
    """Every published cell that hasir holds, by model, each with a verdict."""

    cells: Mapping[str, Sequence[ReplicatedCell]]
    _figures: Mapping[str, Sequence[PaperFigure]]

    @property
    def counts(self) -> dict[str, dict[str, int]]:
        """How many cells of each model match, differ, or were used to infer an input."""
        return {
            model: {kind: sum(cell.verdict == kind for cell in cells) for kind in _VERDICTS}
            for model, cells in self.cells.items()
        }

    def save(self, folder: StrPath) -> Path:
        """Write ``README.md``, and for each model a page, a CSV file and its figures.

        ``folder`` must be new, empty or an earlier report, which is replaced.
        """
        folder = Path(folder).expanduser()
        check_report_folder(folder)
        links = ", ".join(f"[{model}]({model}.md)" for model in self.cells)
        ending = f"Cell by cell, with figures: {links}. Written by `hasir replicate`.\n"
        summary = "\n".join([_HEADING, to_markdown(self._summary(*self.cells)), ending])
        index = write_text(folder / "README.md", summary, overwrite=True)
        for model, cells in self.cells.items():
            rounded = [cell._replace(ours=_rounded(cell.ours)) for cell in cells]
            table = to_csv(Sheet(ReplicatedCell._fields, rounded))
            write_text(folder / f"{model}.csv", table, overwrite=True)
            write_text(folder / f"{model}.md", "\n".join(self._page(model)), overwrite=True)
        self._draw(folder)
        return index

    def _sheets(self) -> list[Sheet]:
        return [self._summary(*self.cells)]

    def _summary(self, *models: str) -> Sheet:
        rows: list[Sequence[Cell]] = [
            [model, len(self.cells[model]), *self.counts[model].values()] for model in models
        ]
        return Sheet(["Model", "Cells", *_VERDICTS.values()], rows, notes=[_LEGEND])

    def _page(self, model: str) -> Iterator[str]:
        cells = self.cells[model]
        reasons = list(dict.fromkeys(cell.reason for cell in cells if cell.reason))
        yield f"# Replication of {model}\n"
        yield to_markdown(self._summary(model))
        if reasons:
            yield "## Known reasons\n"
            yield "".join(f"{n}. {markdown_text(text)}\n" for n, text in enumerate(reasons, 1))
        for table, group in groupby(cells, lambda cell: cell.table):
            rows = [_row(cell, reasons) for cell in group]
            header = ["Row", "Column", "Published", "Ours", "Tolerance", "Verdict"]
            yield f"## {markdown_text(table)}\n"
            yield to_markdown(Sheet(header, rows, by_row=True))
        for figure in self._figures[model]:
            yield f"## {markdown_text(figure.title)}\n"
            yield f"![{markdown_text(figure.title)}]({model}-{figure.name}.png)\n"

    def _draw(self, folder: Path) -> None:
        from hasir.results.figures import plot, save_small_figure

        figures = [(model, figure) for model in self.cells for figure in self._figures[model]]
        with task("Drawing figures", len(figures)) as advance:
            for model, figure in figures:
                drawn = plot(figure.results, chart=figure.chart, title=figure.title)
                path = folder / f"{model}-{figure.name}.png"
                save_small_figure(drawn, path)
                advance(path.name)


def check_report_folder(folder: Path) -> None:
    """Raise :class:`ArchiveError` unless a report can go there without replacing other files."""
    index = folder.expanduser() / "README.md"
    check_writable(index, overwrite=True)
    is_report = index.is_file() and index.read_bytes().startswith(_HEADING.encode())
    if not is_report and any(index.parent.glob("*")):
        raise ArchiveError(f"{folder} holds other files; choose a new folder for the report")


def _row(cell: ReplicatedCell, reasons: Sequence[str]) -> tuple[str | float, ...]:
    verdict: str = cell.verdict
    if cell.reason:
        verdict = f"{verdict} (reason {reasons.index(cell.reason) + 1})"
    return cell.row, cell.column, cell.published, cell.ours, cell.tolerance, verdict


def _rounded(number: float) -> float:
    """Few enough digits that the report is the same on every machine."""
    return float(f"{number:.5g}")
