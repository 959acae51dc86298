"""Turning whatever goes wrong into a message and an exit status."""

import os
import traceback
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any

import typer

from hasir import interrupts
from hasir.cli.console import echo_json, notify
from hasir.errors import ConvergenceError, HasirError, HasirWarning, InputError
from hasir.results.status import shown_progress

UNEXPECTED = 1
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130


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
    from hasir.results.records import failure_record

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
