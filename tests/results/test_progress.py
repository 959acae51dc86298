"""Long work shows on standard error, and quick work does not."""

import io
import sys
import threading

import pytest

from hasir.progress import task
from hasir.results import status


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.is_terminal, self.has_status = is_terminal, threading.Event()

    def isatty(self):
        return self.is_terminal

    def write(self, text):
        if "residual 1e-03" in text:
            self.has_status.set()
        return super().write(text)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_long_work_is_shown_while_it_runs(monkeypatch, is_terminal):
    screen = Screen(is_terminal)
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("HASIR_PROGRESS", raising=False)
    with status.shown_progress(), task("Solving [bold]", 4) as advance:
        advance("residual 1e-03")
        monkeypatch.setattr(status, "QUIET_SECONDS", 0)
        assert screen.has_status.wait(30)
    assert "Solving [bold]" in screen.getvalue()
    assert "1/4" in screen.getvalue()
    assert ("\x1b[?25h" in screen.getvalue()) == is_terminal, "the cursor is shown again"


@pytest.mark.parametrize(("quiet", "setting"), [(1e9, "1"), (0, "0")])
def test_quick_or_silenced_work_shows_nothing(monkeypatch, capsys, quiet, setting):
    monkeypatch.setattr(status, "QUIET_SECONDS", quiet)
    monkeypatch.setattr(status, "TICK_SECONDS", 0.001)
    monkeypatch.setenv("HASIR_PROGRESS", setting)
    with status.shown_progress(), task("Solving"):
        threading.Event().wait(0.05)
    assert capsys.readouterr().err == ""
