"""Settings that every test shares."""

import os
import re
import subprocess
import sys
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

if "PYTEST_XDIST_WORKER" in os.environ:  # the test processes already fill the cores
    for variable in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("exploring", settings.get_profile("seeded"), derandomize=False)
settings.load_profile("seeded")

# Hypothesis also draws the constants of whatever modules happen to be imported, so the examples
# would depend on which tests ran before.
providers._get_local_constants = lambda: providers._local_constants


class Ends(Counter):
    """How many attempts were solved, were refused for a listed cause, and failed with advice."""

    @contextmanager
    def counted(self, refusals):
        import hasir

        try:
            yield
        except hasir.InputError as error:
            assert all(re.search(refusals, problem) for problem in error.problems)
            self["refused"] += 1
        except hasir.ConvergenceError as error:
            assert error.advice
            self["failed"] += 1
        else:
            self["solved"] += 1


@pytest.fixture
def ends():
    return Ends()


@pytest.fixture(scope="session")
def checkout():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def ert(checkout):
    """The example of a user's own model: quick, and with nothing to compile."""
    from hasir.models.registry import load_model_file

    return load_model_file(checkout / "transitions" / "ert.py")[0]


@pytest.fixture(scope="session")
def market_file():
    return Path(__file__).parent / "sweeps" / "market.py"


@pytest.fixture(scope="session")
def market(market_file):
    """A model to sweep over, which can be watched from outside."""
    from hasir.models.registry import load_model_file

    return load_model_file(market_file)[0]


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
