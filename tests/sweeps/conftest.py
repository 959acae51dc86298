"""The model that these tests sweep over, and ways to watch it from outside."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

from hasir.models.registry import load_model_file


@pytest.fixture(scope="session")
def market_file():
    return Path(__file__).with_name("market.py")


@pytest.fixture(scope="session")
def market(market_file):
    return load_model_file(market_file)[0]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def traces(tmp_path):
    """The process and the value in each line that the model has logged under a name."""

    def read(name):
        lines = (tmp_path / name).read_text().split("\n")[:-1] if (tmp_path / name).exists() else []
        return [(int(pid), float(value)) for pid, value in map(str.split, lines)]

    return read


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        give_up = time.monotonic() + 120
        while not (found := condition()):
            assert time.monotonic() < give_up
            time.sleep(0.02)
        return found

    return wait


@pytest.fixture
def start():
    """Start ``python -m ...``; whatever is still running is killed when the test ends."""
    processes = []

    def popen(*words, **options):
        processes.append(subprocess.Popen([sys.executable, "-m", *map(str, words)], **options))
        return processes[-1]

    yield popen
    for process in processes:
        with process:
            process.kill()
