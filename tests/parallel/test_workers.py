"""Local workers, executors and a real Dask cluster give what one process gives."""

import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import hasir
from hasir.parallel import pool

GRID = {"policy.tax": [0, 1, 2, 3, 4], "parameters.feedback": [0.25, 0.5, 1]}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_same(sweep, serial):
    assert sweep.converged.all()
    for part in ("outcomes", "paths"):
        assert list(getattr(sweep, part)) == list(getattr(serial, part))
        for name, values in getattr(serial, part).items():
            np.testing.assert_allclose(getattr(sweep, part)[name], values, rtol=1e-7, atol=1e-9)


@pytest.fixture(scope="module")
def serial(market):
    return hasir.sweep(market, GRID, workers=1)


def test_a_users_model_in_local_workers(market, serial, tmp_path, traces):
    assert_same(hasir.sweep(market, GRID, {"parameters.log": str(tmp_path)}, workers=2), serial)
    solvers = {pid for pid, _ in traces("started")}
    assert len(solvers - {os.getpid()}) == 2
    assert len(traces("started")) == 15
    assert len(traces("steady")) == len(set(traces("steady"))) <= 4  # only the last is shared


def test_long_work_moves_to_workers_unasked(market, serial, tmp_path, traces, monkeypatch):
    monkeypatch.setattr(pool, "cores", lambda: 2)
    changes = {"parameters.log": str(tmp_path)}
    hasir.sweep(market, {"policy.tax": [7, 8, 9]}, changes, {"parameters.weeks": 2})
    monkeypatch.setattr(pool, "_START_UP_SECONDS", 1e-9)
    assert_same(hasir.sweep(market, GRID, changes), serial)
    assert [pid == os.getpid() for pid, _ in traces("started")] == [True] * 5 + [False] * 13


def test_any_executor(market, serial):
    with ThreadPoolExecutor(2) as threads:
        assert_same(hasir.sweep(market, GRID, executor=threads), serial)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as processes:
        assert_same(hasir.sweep(market, GRID, executor=processes), serial)
    with pytest.raises(hasir.HasirError, match="the executor stopped working"):
        hasir.sweep(market, GRID, executor=processes)


def test_a_point_that_crashes_its_worker_fails_alone(market):
    with pytest.warns(hasir.HasirWarning, match="1 of 2 points failed"):
        sweep = hasir.sweep(market, {"policy.fault": ["crash", "none"]}, workers=2)
    assert "its worker died twice" in sweep.failures[0,]
    assert sweep.outcomes["first_price"][1] == pytest.approx(1 / 1.5)


def test_a_script_with_its_own_model_needs_no_main_guard(market_file):
    Path("script.py").write_text(
        "from __future__ import annotations\n"
        + market_file.read_text()
        + "\nsweep = hasir.sweep(Market, {'policy.tax': [2, 5]}, workers=2)"
        + "\nprint(sweep.outcomes['first_price'].tolist())"
    )
    printed = subprocess.check_output([sys.executable, "script.py"], timeout=100)
    assert json.loads(printed) == pytest.approx([2, 4])


def test_a_solve_and_then_a_parallel_sweep():
    """Hur's household step is a parallel kernel, after which a forked worker would die."""
    vary = {"policy.subsidy": [300, 900], "policy.lockdown": [False, True]}
    changes = {"solver.wealth_nodes": 40}
    alone = hasir.run("hur", changes, {"policy.subsidy": 900})
    parallel = hasir.sweep("hur", vary, changes, workers=2)
    assert_same(parallel, hasir.sweep("hur", vary, changes, workers=1))
    assert parallel.outcomes["welfare_pct"][1, 0] == pytest.approx(alone.outcomes["welfare_pct"])


def test_dask_with_a_worker_killed_midway(market, serial, tmp_path, start, traces, wait_for):
    distributed = pytest.importorskip("distributed")
    start("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", "scheduler.json")
    file = Path("scheduler.json")
    wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
    address = json.loads(file.read_text())["address"]
    options = [*LOOPBACK, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path]
    workers = {p.pid: p for p in (start("dask", "worker", address, *options) for _ in range(2))}
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=100)

    def kill_the_waiting_worker():
        try:
            pid = wait_for(lambda: [pid for pid, tax in traces("started") if tax == 2])[0]
            workers[pid].kill()
            workers[pid].wait()
            return pid
        finally:
            (tmp_path / "go").touch()

    changes = {"parameters.log": str(tmp_path), "parameters.wait_at": 2}
    with ThreadPoolExecutor(1) as threads:
        killed = threads.submit(kill_the_waiting_worker)
        assert_same(hasir.sweep(market, GRID, changes, scheduler=address), serial)
    assert {pid for pid, _ in traces("started")} == workers.keys()
    assert sum(tax == 2 and pid != killed.result() for pid, tax in traces("started")) == 3

    with distributed.Client(address, set_as_default=False) as client:
        executor = client.get_executor(pure=False)
        with pytest.warns(hasir.HasirWarning, match="a slip"):
            sweep = hasir.sweep(market, {"policy.fault": ["bug", "none"]}, executor=executor)
    assert sweep.converged.tolist() == [False, True]


def test_a_scheduler_that_does_not_answer(market, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pool, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(hasir.InputError, match="cannot reach a Dask scheduler"):
            hasir.sweep(market, GRID, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"workers": 1.5}, {"workers": 10**6}, {"executor": "dask"}]
)
def test_bad_choices_of_workers(market, options):
    with pytest.raises(hasir.InputError, match=r"whole number from 1|not a concurrent"):
        hasir.sweep(market, GRID, **options)


def test_a_worker_of_another_pool_can_start_workers(market_file):
    Path("script.py").write_text(
        market_file.read_text()
        + "\nimport multiprocessing\nmultiprocessing.current_process().daemon = True"
        + "\nprint(hasir.sweep(Market, {'policy.tax': [2, 5]}, workers=2).converged.all())"
    )
    assert subprocess.check_output([sys.executable, "script.py"], timeout=100).strip() == b"True"


def test_workers_leave_the_standard_streams_to_their_parent(market_file):
    """Nothing reads the input, which hangs imports on Windows, or prints among the results."""
    noisy = market_file.read_text().replace(
        "        trace(p.log", "        print(1)\n        trace(p.log"
    )
    Path("script.py").write_text(
        noisy + "\nhasir.sweep(Market, {'policy.tax': [2, 5]}, workers=2)\nprint(input())"
    )
    printed = subprocess.check_output([sys.executable, "script.py"], input=b"mine\n", timeout=100)
    assert printed.strip() == b"mine"


@pytest.mark.skipif(sys.platform == "win32", reason="signals a process group")
@pytest.mark.parametrize("when", ["starting", "solving"])
def test_ctrl_c_at_a_terminal_ends_all_workers_quietly(
    when, market_file, tmp_path, start, traces, wait_for
):
    import psutil

    words = ["sweep", "market", "--vary", "policy.tax=5,6", "--model-file", market_file]
    words += ["--set", f"parameters.log='{tmp_path}'", "--set", "parameters.wait_at=5"]
    options = {"stderr": subprocess.PIPE, "start_new_session": True}
    process = start("hasir", *words, "--workers", 2, **options)

    def is_time():
        if when == "solving":
            return len(traces("started")) == 2
        children = psutil.Process(process.pid).children()
        return any("--process-name" in child.cmdline() for child in children)

    wait_for(is_time)
    os.killpg(process.pid, signal.SIGINT)
    complaints = process.communicate(timeout=100)[1]  # returns once its workers are gone too
    assert process.returncode == 130
    assert b"Traceback" not in complaints
    assert b"Warning" not in complaints


def test_a_model_whose_module_is_gone_is_sent_whole(market_file):
    space = {"__name__": "gone"}
    exec(market_file.read_text().replace('name = "market"', 'name = "gone"'), space)
    assert hasir.sweep(space["Market"], {"policy.tax": [2, 5]}, workers=2).converged.all()
