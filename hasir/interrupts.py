"""Ctrl-C where libraries would lose it.

Python raises ``KeyboardInterrupt`` at any line. In a callback from HDF5 or LLVM it is printed and
dropped, and the library goes on with half of its work done. During an import or a compilation it
can come out as another exception, which looks like a failed solve.
"""

import signal
import threading
from collections.abc import Callable, Iterable
from traceback import walk_stack
from types import FrameType
from typing import Any

_EVERY_SIGNAL = signal.valid_signals()
_blocks: list["_Block"] = []
"""The blocks that the main thread is in. Signal handlers run in no other thread."""


def noticed() -> "_Block":
    """A block that ends in ``KeyboardInterrupt`` after Ctrl-C, whatever became of the first."""
    return _Block([signal.SIGINT], holds=False)


def held() -> "_Block":
    """A block in which what any signal handler raises waits for :func:`deliver` or the end."""
    return _Block(_EVERY_SIGNAL, holds=True)


def deliver() -> None:
    """Raise the interrupt that is waiting, or that was lost, if there is one."""
    for block in _blocks if _is_main_thread() else ():
        if block.raised:
            raise block.raised


class _Block:
    def __init__(self, signals: Iterable[int], *, holds: bool) -> None:
        self.raised: BaseException | None = None
        self._signals, self._holds = signals, holds
        self._handlers: dict[int, Callable[[int, FrameType | None], Any]] = {}

    def __enter__(self) -> None:
        if _is_main_thread():
            for number in self._signals:
                if callable(handler := signal.getsignal(number)):
                    self._handlers[number] = handler
                    signal.signal(number, self._relay)
            _blocks.append(self)

    def __exit__(self, *_: object) -> None:
        if _is_main_thread():
            del _blocks[_blocks.index(self) :]
            self._holds = False
            for number, handler in self._handlers.items():
                if signal.getsignal(number) == self._relay:
                    signal.signal(number, handler)
        if self.raised:
            raise self.raised

    def _relay(self, number: int, frame: FrameType | None) -> None:
        try:
            self._handlers[number](number, frame)
        except BaseException as error:
            self.raised = self.raised or error
            if not (self._holds or self._is_at_door(frame)):
                raise

    def _is_at_door(self, frame: FrameType | None) -> bool:
        """Whether a block is being entered or left. Raising there would leave it open for ever."""
        doors = self.__enter__.__code__, self.__exit__.__code__
        return frame is not None and any(each.f_code in doors for each, _ in walk_stack(frame))


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
