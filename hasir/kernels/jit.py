"""Compiling kernels with Numba, behind a disk cache that is safe to trust.

Numba's own cache goes stale when a callee in another file is edited, and raises on import when no
folder is writable. :func:`kernel` mends both.
"""

import os
import re
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from functools import cache, wraps
from hashlib import sha256
from inspect import getfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast, overload

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from hasir import interrupts
from hasir.kernels.linking import WholeKernelCompiler
from hasir.progress import task

if TYPE_CHECKING:
    prange, signed = range, int
else:  # prange's index is unsigned; ``signed`` spares its callees a second compilation
    prange, signed = numba.prange, numba.int64

# Threads meet after every period. Spinning as long as OpenMP does by default makes a solve twenty
# times slower whenever another process wants a core; not spinning at all loses what threads gain.
if "OMP_WAIT_POLICY" not in os.environ:
    os.environ["OMP_WAIT_POLICY"] = "passive"
    os.environ.setdefault("GOMP_SPINCOUNT", "3000")

Function = TypeVar("Function", bound=Callable[..., Any])

REORDER = {"reassoc", "contract", "arcp", "nsz"}
"""The ``fastmath`` flags that let loops vectorise while NaN and infinity keep their meaning."""

_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, "_nrt": True}
IN_PLACE: dict[str, Any] = {"fastmath": REORDER, "_nrt": False}
"""The options of a kernel that makes no arrays. Its views of them then need no reference counts,
which would cost more than the arithmetic on a short row."""

_turn = threading.RLock()
_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (hasir[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Function | None = None, /, **options: Any) -> Any:
    """Compile a function on first use: ``@kernel``, or ``@kernel(parallel=True)``.

    The options are those of ``numba.njit``. Division by zero gives infinity, as in NumPy.
    Where Python calls a kernel that is parallel, or that calls one, add :func:`in_turn`.
    """

    def compile_lazily(function: Function) -> Function:
        pipeline = {"pipeline_class": WholeKernelCompiler} if _is_ours(function) else {}
        dispatcher = numba.njit(**_OPTIONS | pipeline | options)(function)
        with suppress(RuntimeError, OSError):  # no writable folder, or no source file
            dispatcher._cache = _SourceAwareCache(function, _fingerprint(Path(getfile(function))))
        return cast(Function, dispatcher)

    return compile_lazily if function is None else compile_lazily(function)


@overload
def inner(function: Function, /) -> Function: ...
@overload
def inner(*, makes_arrays: bool = False, **options: Any) -> Callable[[Function], Function]: ...
def inner(
    function: Function | None = None, /, *, makes_arrays: bool = False, **options: Any
) -> Any:
    """A kernel that only kernels may call. It compiles sooner, and is cached within them."""
    options = _OPTIONS | IN_PLACE | {"no_cpython_wrapper": True, "_nrt": makes_arrays} | options
    return numba.njit(**options) if function is None else numba.njit(**options)(function)


@overload
def shared(function: Function, /) -> Function: ...
@overload
def shared(**options: Any) -> Callable[[Function], Function]: ...
def shared(function: Function | None = None, /, **options: Any) -> Any:
    """A function that stays plain Python, and that kernels may call too."""
    register = register_jitable(error_model="numpy", no_cfunc_wrapper=True, **options)
    return register if function is None else register(function)


def in_turn(function: Function) -> Function:
    """A kernel for Python to call, which first waits for its :func:`parallel_turn`."""

    @wraps(function, updated=())
    def wait_and_call(*arguments: Any) -> Any:
        with parallel_turn():
            return function(*arguments)

    return cast(Function, wait_and_call)


def repeatedly(function: Function) -> Function:
    """An :func:`in_turn` kernel for a loop in which all calls have arguments of the same types.

    Numba works out the types on every call, which for records takes as long as a small step.
    If the first call leaves the kernel with one compiled version, later ones go straight to it.
    """
    versions = getattr(getattr(function, "__wrapped__", None), "overloads", {})
    straight: list[Callable[..., Any]] = []

    def call(*arguments: Any) -> Any:
        if straight:
            return straight[0](*arguments)
        returned = function(*arguments)
        if len(versions) == 1 and not _is_on_workqueue():
            straight.extend(version.entry_point for version in versions.values())
        return returned

    return cast(Function, call)


def parallel_turn() -> AbstractContextManager[Any]:
    """The right to run parallel kernels.

    Numba's ``workqueue`` layer, its last resort, aborts the process if two threads do so at once.
    """
    return _turn if _is_on_workqueue() else nullcontext()


@cache
def _is_on_workqueue() -> bool:
    numba.get_num_threads()  # which makes Numba choose
    return bool(numba.threading_layer() == "workqueue")


def use_cache(dispatcher: Any, stamp: str) -> None:
    """Give a user's Numba function a disk cache of its own, valid while ``stamp`` is the same."""
    dispatcher._cache = _SourceAwareCache(dispatcher.py_func, stamp, ".hasir")


def is_uncompiled(function: Any) -> bool:
    """Whether it is a kernel that has a disk cache, but no code there or in memory."""
    cache = getattr(function, "_cache", None)
    if not isinstance(cache, _SourceAwareCache) or function.signatures:
        return False
    with suppress(OSError):
        return not cache._cache_file._load_index()
    return False


def _is_ours(function: Callable[..., Any]) -> bool:
    return str(function.__module__).startswith("hasir.")


class _SourceAwareCache(FunctionCache):  # type: ignore[misc]
    """Valid while the ``stamp`` of all that the kernel was compiled from is unchanged."""

    def __init__(self, function: Callable[..., Any], stamp: str, ending: str = "") -> None:
        super().__init__(function)
        name = self._impl.filename_base + ending
        self._cache_file = _SignedEntries(self.cache_path, name, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Our machine code needs only the runtime. Numba would import its compiler, and SciPy."""
        if not _is_ours(self._py_func):
            return super().load_overload(signature, context)
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _SignedEntries(IndexDataCacheFile):  # type: ignore[misc]
    """Entries that say what they were compiled from.

    Numba writes its index before the code, so a killed process or a second one that compiles at
    the same time can leave the index pointing at other code.
    """

    def save(self, key: Any, code: Any) -> None:
        super().save(key, ((self._source_stamp, key), code))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        return entry[1] if entry and entry[0] == (self._source_stamp, key) else None


@cache
def _fingerprint(file: Path) -> str:
    """A hash of ``file`` and of the modules with kernels that it imports, however indirectly."""
    files, waiting = {file}, [file]
    while waiting:
        new = _imported_files(waiting.pop()) - files
        files |= new
        waiting += new
    sources = [_source(each) for each in sorted(files)]
    return sha256("".join(sources).encode()).hexdigest()


@cache
def _imported_files(file: Path) -> set[Path]:
    modules = []
    for module, names in _IMPORT.findall(_source(file)):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    if "hasir.kernels" in modules:  # the public names, whose files the import does not show
        return set(Path(__file__).parent.glob("*.py"))
    files = {_ROOT.joinpath(*module.split(".")).with_suffix(".py") for module in modules}
    return {each for each in files if each.is_file() and _is_compiled(each)}


def _is_compiled(file: Path) -> bool:
    """Whether a kernel can depend on the module: it has kernels, records or is beside some."""
    return "kernels" in file.parts[-2:] or "models" in file.parts[-3:] or "@kernel" in _source(file)


@cache
def _source(file: Path) -> str:
    return file.read_text(encoding="utf-8", errors="replace")


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Announces each outermost compilation of a kernel as a task."""

    def __init__(self) -> None:
        self.open: list[AbstractContextManager[Any]] = []

    def on_start(self, compilation: Any) -> None:
        stack = ExitStack()
        if not self.open:
            name = compilation.data["dispatcher"].py_func.__name__
            stack.enter_context(task("Compiling kernels, on first use only"))(name)
        self.open.append(stack)

    def on_end(self, compilation: Any) -> None:
        self.open.pop().__exit__(None, None, None)


class _InterruptsHeld(event.Listener, threading.local):  # type: ignore[misc]
    """Holds Ctrl-C while Numba compiles or loads code. LLVM's callbacks would lose it."""

    def __init__(self) -> None:
        self.depth, self.hold = 0, ExitStack()

    def on_start(self, _: Any) -> None:
        if not self.depth:
            self.hold.enter_context(interrupts.held())
        self.depth += 1

    def on_end(self, _: Any) -> None:
        if self.depth:  # not so if this module was first imported during a compilation
            self.depth -= 1
            if not self.depth:
                self.hold.close()


class _InterruptsDelivered(event.Listener):  # type: ignore[misc]
    """Lets it through between the compiler's passes, which is soon and is safe."""

    def on_start(self, _: Any) -> None:
        interrupts.deliver()

    on_end = on_start


event.register("numba:compiler_lock", _InterruptsHeld())
event.register("numba:compile", _CompilationNotice())
event.register("numba:run_pass", _InterruptsDelivered())
