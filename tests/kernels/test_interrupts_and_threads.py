"""Ctrl-C is never taken for something else, and threads may solve at the same time."""

import ast
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import hasir
from hasir import interrupts
from hasir.cli import main


def python(script, **variables):
    command, environment = [sys.executable, "-c", script], os.environ | variables
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=400)


@pytest.mark.parametrize("fate", ["swallowed", "disguised"])
@pytest.mark.parametrize(
    "words", [["run", "ert", "ert"], ["sweep", "ert", "--vary", "parameters.fatality=0,0.1"]]
)
def test_an_interrupt_that_a_library_mishandles(ert, words, fate, monkeypatch, tmp_path, capsys):
    unknowns = ert.unknowns

    def interrupted(model):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        if fate == "disguised":
            raise RuntimeError("no compiled object yet")
        return unknowns(model)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(ert, "unknowns", interrupted)
    monkeypatch.setitem(sys.modules["hasir.solve.model"].defined_models, "ert", ert)
    assert main(words) == 130
    assert "Error" not in capsys.readouterr().err
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []
    with pytest.raises(KeyboardInterrupt):
        hasir.run(ert)


def test_ctrl_c_while_llvm_hands_over_compiled_code(tmp_path):
    """That callback is where a signal lands that arrives while LLVM is at work."""
    script = """
import signal, sys
from hasir.cli import main

def on_call(frame, event, _):
    if event == "call" and frame.f_code.co_name == "_object_compiled_hook":
        if "hasir.models.brotherhood.model" in sys.modules:
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

sys.setprofile(on_call)
status = main(["steady", "brotherhood", "--out", sys.argv[0] + ".h5"])
import hasir
print(status, round(hasir.steady_state("brotherhood").outcomes["r0"], 1))
""".replace("sys.argv[0]", repr(str(tmp_path / "a")))
    ended = python(script, NUMBA_CACHE_DIR=str(tmp_path), HASIR_PROGRESS="0")
    assert (ended.stdout, ended.stderr) == ("130 2.5\n", "Interrupted.\n")


def test_threads_solve_at_once_on_the_workqueue_layer(checkout):
    script = f"""
import runpy
from concurrent.futures import ThreadPoolExecutor
import numba, numpy as np, hasir

@numba.njit(parallel=True, nogil=True)
def busy(size):
    return np.sin(np.arange(size)).sum()

class Own(runpy.run_path({str(checkout / "transitions/ert.py")!r})["Ert"]):
    def backward(self, beliefs):
        busy(10**6)
        return super().backward(beliefs)

def deaths(scenario):
    changes = {{}} if scenario is Own else {{"solver.wealth_nodes": 60}}
    return hasir.run(scenario, changes).outcomes["deaths_pct"]

with ThreadPoolExecutor(4) as threads:
    found = list(threads.map(deaths, ["hur/subsidy", Own] * 4))
assert numba.threading_layer() == "workqueue"
assert found == [deaths("hur/subsidy"), deaths(Own)] * 4
"""
    ended = python(script, NUMBA_THREADING_LAYER="workqueue", NUMBA_NUM_THREADS="2")
    assert ended.returncode == 0, ended.stderr


def test_every_parallel_kernel_waits_for_its_turn():
    """Either it does so itself, or it is private and all its callers do."""
    found = 0
    for file in Path(hasir.__file__).parent.rglob("*.py"):
        nodes = ast.parse(file.read_text(encoding="utf-8")).body
        texts = {n.name: ast.unparse(n) for n in nodes if isinstance(n, ast.FunctionDef)}
        for name, text in texts.items():
            if "parallel=True" in text.partition("def ")[0]:
                found += 1
                callers = [
                    each for own, each in texts.items() if f"{name}(" in each and own != name
                ]
                entries = callers if name.startswith("_") else [text]
                assert all(entry.startswith("@in_turn") for entry in entries), name
    assert found


def test_an_interrupt_at_the_edge_of_a_block_does_not_haunt_later_work():
    def on_call(frame, event, _):
        if event == "call" and frame.f_code.co_name == "__exit__":
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), interrupts.noticed():
        sys.setprofile(on_call)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    interrupts.deliver()
