"""Compiling kernels that will soon be needed, on other cores. Numba itself uses only one."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from inspect import unwrap
from typing import Any

import numba
from numba.extending import is_jitted

from hasir.kernels.jit import is_uncompiled
from hasir.progress import task


@contextmanager
def compiled_meanwhile(calls: Mapping[Callable[..., Any], Sequence[Any]]) -> Iterator[None]:
    """While the block runs, other processes put kernels into the disk cache, if it lacks them.

    ``calls`` gives each kernel arguments of the types that it will get. If its process fails, it is
    compiled on first use as usual. With one thread, as in a worker, none is started.
    """
    jobs = [
        (function.__module__, function.__name__, tuple(map(numba.typeof, arguments)))
        for function, arguments in calls.items()
        if numba.config.NUMBA_NUM_THREADS > 1 and is_uncompiled(unwrap(function, stop=is_jitted))
    ]
    with ExitStack() as cleanup:
        processes = []
        with suppress(OSError):
            processes = [_start(job, cleanup) for job in jobs]
        yield
        for process in processes:
            with task("Compiling kernels, on first use only"):
                process.wait()


def _start(job: Sequence[Any], cleanup: ExitStack) -> "subprocess.Popen[bytes]":
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )
    cleanup.callback(process.wait)
    cleanup.callback(process.kill)
    assert process.stdin is not None
    with process.stdin as pipe:
        pickle.dump(job, pipe)
    return process


if __name__ == "__main__":
    gc.set_threshold(100_000)
    module, name, signature = pickle.load(sys.stdin.buffer)
    unwrap(getattr(import_module(module), name), stop=is_jitted).compile(signature)
