"""Printing: results to standard output, everything else to standard error."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from hasir.errors import ArchiveError, HasirWarning
from hasir.results.escape import plain_text
from hasir.results.files import cause_of
from hasir.results.status import status_hidden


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
    from hasir.results.records import json_line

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
