"""Settings that every test shares."""

import os
import re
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
