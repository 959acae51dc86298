"""The ``hasir`` command: argument parsing and printing only.

Each command is a function in the module of its name. Those modules import the rest of hasir inside
their functions, so that ``hasir --help`` is quick.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from hasir import __version__, interrupts
from hasir.cli.console import echo
from hasir.cli.failures import INTERRUPTED, guarded

COMMANDS = (
    "list",
    "new",
    "steady",
    "run",
    "sweep",
    "calibrate",
    "replicate",
    "show",
    "plot",
    "export",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of the process, and return its exit status."""
    try:
        with interrupts.noticed():
            _application()(arguments, prog_name="hasir")
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def _application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        epilog="Start with: hasir run hur hur/subsidy hur/lockdown\n\n"
        "Exit status: 0 done, 2 bad input, 3 not converged, 130 interrupted.",
    )
    application.callback()(_hasir)
    for name in COMMANDS:
        module = import_module(f"hasir.cli.{name}")
        function = getattr(module, name, None) or getattr(module, f"{name}_")
        application.command(name)(guarded(function))
    return application


def _print_version(asked: bool) -> None:
    if asked:
        echo(f"hasir {__version__}")
        raise typer.Exit


def _hasir(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Solve economies in which many different people make choices during an epidemic."""
