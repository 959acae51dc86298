"""``hasir plot``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from hasir.cli.console import echo, write_figure
from hasir.cli.options import Archives, Overwrite
from hasir.results.files import Destination, safe_name


def plot(
    archives: Archives,
    chart: Annotated[
        str | None, Option(metavar="NAME", help="A chart or a path; see --list.")
    ] = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="The title; '' for none.")] = None,
    out: Annotated[
        Path | None,
        Option("--out", metavar="FILE.png|.pdf|.svg", help="The figure. [default: under results/]"),
    ] = None,
    overwrite: Overwrite = False,
    list_only: Annotated[bool, Option("--list", help="List the charts, and draw none.")] = False,
) -> None:
    """Draw archives, with their results overlaid."""
    from hasir.cli.archives import chart_titles, load_all
    from hasir.results import figures
    from hasir.results.sheet import Sheet, to_text

    contents = load_all(archives)
    if list_only:
        titles = {name: title for each in contents for name, title in chart_titles(each).items()}
        echo(to_text(Sheet(["Chart", "Shows"], list(titles.items()))))
        return
    name = safe_name(*(archive.stem for archive in archives), chart or "")
    destination = Destination.choose(
        out, name, overwrite=overwrite, suffixes=figures.FIGURE_SUFFIXES, companions=()
    )
    write_figure(figures.plot(*contents, chart=chart, title=title), destination)
