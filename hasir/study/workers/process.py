"""One local worker: a fresh interpreter with one thread, spoken to through its standard streams.

``multiprocessing`` is not used. Its fork kills a worker once a parallel kernel has run, and its
spawn runs the user's script again in every worker.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from threading import Lock, Thread
from typing import IO, Any, cast

from hasir.errors import HasirError
from hasir.study.workers.packing import Job, unpack

_THREAD_COUNTS = ("NUMBA", "OMP", "OPENBLAS", "MKL")
_COMMAND = "from hasir.study.workers.process import serve; serve()"


@dataclass(frozen=True)
class Failure:
    """Why a point has no result."""

    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        text = str(error) if isinstance(error, HasirError) else f"{type(error).__name__}: {error}"
        return cls(" ".join(text.split()))


def attempt(job: Job, changes: dict[str, Any]) -> Any:
    """The job's answer, or the :class:`Failure` that it ran into."""
    try:
        return job(changes)
    except Exception as error:
        return Failure.of(error)


class Worker:
    """A process that runs one packed job. It starts on first use, and again after dying."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._lock = Lock()

    def solve(self, changes: dict[str, Any]) -> Any:
        """Like :func:`attempt`. A point fails if it takes down two processes in a row."""
        for _ in range(2):
            is_ready = self._process is not None
            process = self._process or self._start()
            try:
                if not is_ready and (refusal := _exchange(process, self._packed)):
                    raise refusal
                is_ready = True
                return _exchange(process, changes)
            except (OSError, EOFError, pickle.UnpicklingError):
                status = self.reap()
        how = f"signal {-status}" if status < 0 else f"exit status {status}"
        if not is_ready:
            raise HasirError(f"a worker process could not start ({how}); use one worker")
        return Failure(f"its worker died twice ({how}): a crash, or too little memory")

    def kill(self) -> None:
        """Stop for good, even in the middle of a point that another thread is waiting for."""
        with self._lock:
            self._closed = True
            if self._process:
                self._process.kill()

    def reap(self) -> int:
        """Release the process, if there is one, and return its exit status."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return 0
        with suppress(OSError), process:
            process.kill()
        return process.wait()

    def _start(self) -> "subprocess.Popen[bytes]":
        environment = os.environ | {f"{name}_NUM_THREADS": "1" for name in _THREAD_COUNTS}
        environment["PYTHONPATH"] = os.pathsep.join(str(folder) or "." for folder in sys.path)
        with self._lock:
            if self._closed:
                raise HasirError("the workers have been stopped")
            try:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _COMMAND],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=environment,
                    start_new_session=True,  # Ctrl-C reaches only the parent, which stops us
                )
            except OSError as error:
                raise HasirError(f"a worker process could not start: {error.strerror}") from None
            return self._process


def serve() -> None:
    """The worker's side: load the job, then answer one point after another."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a model prints must not mix with the answers
    inbox: SimpleQueue[Any] = SimpleQueue()
    Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    try:
        try:
            job = unpack(inbox.get())
        except HasirError as refusal:
            return _send(answers, refusal)
        _send(answers, None)
        while True:
            _send(answers, attempt(job, inbox.get()))
    except BrokenPipeError:
        os._exit(0)


def _listen(requests: IO[bytes], inbox: "SimpleQueue[Any]") -> None:
    """Pass requests on. The stream ends when the parent does, however it dies, and so do we."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def _exchange(process: "subprocess.Popen[bytes]", request: Any) -> Any:
    _send(cast(IO[bytes], process.stdin), request)
    return pickle.load(cast(IO[bytes], process.stdout))


def _send(stream: IO[bytes], message: Any) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()
