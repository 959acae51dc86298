"""Long work shows on standard error, and quick work does not."""

import threading

import pytest

from hasir.output import status
from hasir.progress import task


def test_long_work_is_shown_while_it_runs(monkeypatch):
    lines, written = [], threading.Event()
    monkeypatch.setattr(status, "_write", lambda text: (lines.append(text), written.set()))
    with status.shown_progress(), task("Solving", 4) as advance:
        advance("residual 1e-03")
        monkeypatch.setattr(status, "QUIET_SECONDS", 0)
        assert written.wait(30)
    assert "Solving [#####...............] 1/4" in lines[0]
    assert "residual 1e-03" in lines[0]


@pytest.mark.parametrize(("quiet", "setting"), [(1e9, "1"), (0, "0")])
def test_quick_or_silenced_work_shows_nothing(monkeypatch, capsys, quiet, setting):
    monkeypatch.setattr(status, "QUIET_SECONDS", quiet)
    monkeypatch.setattr(status, "TICK_SECONDS", 0.001)
    monkeypatch.setenv("HASIR_PROGRESS", setting)
    with status.shown_progress(), task("Solving"):
        threading.Event().wait(0.05)
    assert capsys.readouterr().err == ""
