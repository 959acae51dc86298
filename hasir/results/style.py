"""The look of every figure, and saving one. Nothing here touches pyplot or a screen."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, num2date
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import Formatter

from hasir.results.escape import figure_text
from hasir.results.files import StrPath, atomic_write, check_suffix

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")

COLORS = ("#1a1a1a", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c8c8c")
"""Okabe and Ito's colours, which colour-blind readers can tell apart."""
DASHES: Sequence[Any] = ("-", (0, (4.5, 1.5)), (0, (5, 1.3, 1, 1.3)), (0, (1, 1.2)), (0, (9, 2)))

_STYLE: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 10,
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "pdf.fonttype": 42,
    "axes.titlesize": 11,
    "axes.labelsize": 9.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "axes.prop_cycle": cycler(color=COLORS),
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 2.6,
    "figure.titlesize": 12,
    "figure.constrained_layout.wspace": 0.04,
    "figure.constrained_layout.hspace": 0.04,
    "figure.constrained_layout.w_pad": 0.06,
    "savefig.dpi": 200,
}
_PANEL_INCHES = {1: (5.2, 3.4), 2: (3.5, 2.55), 3: (3.0, 2.4), 4: (2.8, 2.3)}
"""The size of a panel, by the number of columns."""
_CHARACTERS_PER_INCH = 15


class PaperFigure(Figure):
    """A figure that keeps its style when it is saved, and shows itself in a notebook."""

    def savefig(self, fname: Any, **options: Any) -> None:
        with paper_style(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


@contextmanager
def paper_style() -> Iterator[None]:
    """Draw inside this block. Matplotlib's own settings are as before when it ends."""
    with mpl.rc_context(_STYLE):
        yield


def new_figure(panels: int = 1, title: str = "") -> tuple[Figure, list[Axes]]:
    """A figure with a grid of empty panels."""
    columns = {1: 1, 2: 2, 4: 2}.get(panels, 3 if panels <= 12 and panels != 8 else 4)
    rows = math.ceil(panels / columns)
    width, height = _PANEL_INCHES[columns]
    figure = PaperFigure((width * columns, height * rows + 0.6), layout="constrained")
    if title:
        figure.suptitle(wrapped(title, 0.9 * width * columns))
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(panels)]


def label_panel(axes: Axes, title: str = "", x: str = "", y: str = "") -> None:
    """Set a panel's title and axis labels from plain text, wrapped to fit."""
    grid = axes.get_gridspec()
    width, height = _PANEL_INCHES[min(grid.ncols if grid else 1, 4)]
    axes.set_title(wrapped(title, 0.85 * width))
    axes.set_xlabel(wrapped(x, width))
    axes.set_ylabel(wrapped(y, 0.9 * height))


def legend_below(figure: Figure, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """One legend for all panels, in as many columns as fit."""
    inches = figure.get_figwidth()
    entry = max(map(len, labels)) / _CHARACTERS_PER_INCH + 0.6
    rows = math.ceil(len(labels) / max(int(inches / entry), 1))
    texts = [wrapped(label, inches - 0.8) for label in labels]
    figure.legend(handles, texts, loc="outside lower center", ncols=math.ceil(len(labels) / rows))
    figure.set_figheight(figure.get_figheight() + 0.2 * (rows - 1))


def date_ticks(axes: Axes) -> None:
    """Mark the horizontal axis with a few dates."""
    axes.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(_Dates())
    for label in axes.get_xticklabels():
        label.set_linespacing(1.1)


class _Dates(Formatter):
    """Days or months, with the year under the first of each year."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{num2date(x):%Y-%m-%d}"  # type: ignore[no-untyped-call]

    def format_ticks(self, values: list[float]) -> list[str]:
        dates = [num2date(value) for value in values]  # type: ignore[no-untyped-call]
        if all(date.day == date.month == 1 for date in dates):
            return [f"{date:%Y}" for date in dates]
        monthly = all(date.day == 1 for date in dates)
        low, _ = self.axis.get_view_interval() if self.axis else (-math.inf, 0)
        labels, year = [], None
        for value, date in zip(values, dates, strict=True):
            labels.append(f"{date:%b}" if monthly else f"{date.day} {date:%b}")
            if value >= low and date.year != year:
                labels[-1] += f"\n{date.year}"
                year = date.year
        return labels


def wrapped(text: str, inches: float) -> str:
    """Plain text as a label of at most three lines of that length."""
    lines = textwrap.wrap(text, int(inches * _CHARACTERS_PER_INCH), max_lines=3, placeholder="...")
    return "\n".join(map(figure_text, lines))


def save_figure(figure: Figure, path: StrPath, *, overwrite: bool = False) -> Path:
    """Write a PNG, PDF or SVG file atomically, by the suffix of ``path``."""
    suffix = check_suffix(Path(path), FIGURE_SUFFIXES)
    with atomic_write(path, overwrite=overwrite) as draft:
        figure.savefig(draft, format=suffix[1:])
    return Path(path).expanduser()


def save_small_figure(figure: Figure, path: StrPath) -> None:
    """Write a PNG of few pixels and colours, for a page on screen. It replaces an existing file."""
    from PIL import Image  # Matplotlib's own writer of images

    full = io.BytesIO()
    figure.savefig(full, format="png", dpi=80)
    with atomic_write(path, overwrite=True) as draft:
        Image.open(full).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(draft, "png")
