"""Printing: results to standard output, everything else to standard error.

Whatever goes wrong becomes a message and an exit status, never a traceback.
"""

import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import typer

from hasir import interrupts
from hasir.errors import ArchiveError, ConvergenceError, HasirError, HasirWarning, InputError
from hasir.results.escape import plain_text
from hasir.results.files import Destination, cause_of
from hasir.results.status import shown_progress, status_hidden

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNEXPECTED = 1
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130


def echo(text: str) -> None:
    """Print a result. If the reader has gone, as ``head`` does, the command carries on silently."""
    try:
        _print(text, sys.stdout)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise ArchiveError(f"cannot write to standard output: {cause_of(error)}") from None


def echo_json(record: Mapping[str, Any]) -> None:
    """Print one line of ``--json``."""
    from hasir.results.export import json_line

    echo(json_line(record))


def notify(text: str) -> None:
    """Print a notice, a warning or an error."""
    with suppress(OSError):
        _print(text, sys.stderr)


@contextmanager
def warnings_said_once(as_json: bool) -> Iterator[None]:
    """Hold back warnings where they will stand under a table on the same screen."""
    with warnings.catch_warnings():
        if sys.stdout.isatty() and not as_json:
            warnings.simplefilter("ignore", HasirWarning)
        yield


def _print(text: str, stream: TextIO | None) -> None:
    if stream is not None:
        encoding = stream.encoding or "utf-8"
        text = "\n".join(map(plain_text, text.split("\n")))
        printable = text.encode(encoding, errors="backslashreplace").decode(encoding)
        with status_hidden():
            print(printable, file=stream, flush=True)


def notify_archive(path: Path, as_json: bool) -> None:
    """Say where the archive went, a line below the table if there was one."""
    notify(f"Archive: {path}" if as_json else f"\nArchive: {path}")


def write_figure(figure: "Figure", destination: Destination) -> Path:
    """Save a figure, and give its path on standard error."""
    from hasir.results.figures import save_figure

    path = destination.write(partial(save_figure, figure))
    notify(f"Figure:  {path}")
    return path


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """A command that shows its progress and its warnings, and never ends in a traceback."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        try:
            with interrupts.noticed(), shown_progress(), warnings.catch_warnings():
                warnings.simplefilter("default", HasirWarning)
                warnings.showwarning = lambda message, *_, **__: notify(f"Warning: {message}")
                command(**arguments)
        except typer.Exit:
            raise
        except KeyboardInterrupt:
            notify("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None
        except Exception as error:
            raise typer.Exit(report(error, as_json=arguments.get("as_json", False))) from None

    return run


def report(
    error: Exception, scenario: str | None = None, model: str | None = None, *, as_json: bool
) -> int:
    """Tell the user of a failure, and return the exit status that it calls for."""
    from hasir.results.export import failure_record

    interrupts.deliver()
    if os.environ.get("HASIR_TRACEBACK") == "1":
        notify("".join(traceback.format_exception(error)))
    known = _as_hasir_error(error)
    message = str(known) if known else _unexpected(error)
    subject = f" in {scenario}" if scenario and scenario not in message.split("\n")[0] else ""
    notify(f"Error{subject}: {message}")
    if as_json:
        echo_json(failure_record(scenario, model, known or message))
    if known is None:
        return UNEXPECTED
    return NOT_CONVERGED if isinstance(known, ConvergenceError) else BAD_INPUT


def _as_hasir_error(error: Exception) -> HasirError | None:
    """The error itself, or a fault in the user's own model as bad input; ``None`` for a bug."""
    if isinstance(error, HasirError):
        return error
    if isinstance(error, MemoryError):
        return InputError("there is not enough memory; use a smaller grid or a shorter horizon")
    from hasir.models.model_file import faulty_line

    place = faulty_line(error)
    return InputError(f"{place}: {type(error).__name__}: {error}") if place else None


def _unexpected(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"unexpected {type(error).__name__} at {frame.filename}, line {frame.lineno}: {error}\n"
        "Set HASIR_TRACEBACK=1 to see how it arose."
    )
