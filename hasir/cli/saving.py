"""Writing a command's files, and saying where they went."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from hasir.cli.console import notify
from hasir.results.files import Destination

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_figure(figure: "Figure", destination: Destination) -> Path:
    """Save a figure, and give its path on standard error."""
    from hasir.results.figures import save_figure

    path = destination.write(partial(save_figure, figure))
    notify(f"Figure:  {path}")
    return path
