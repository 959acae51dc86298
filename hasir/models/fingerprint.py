"""Telling one version of a model's code from another, so that their results are never mixed.

hasir's own code is known by its source. A user's is known by what is in memory, which is what will
run: a file may have been edited since it was imported, and a notebook has none.
"""

import copyreg
import dis
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PACKAGE = Path(__file__).parents[1]
_PRESENTATION = re.compile(
    r"(cli|replication)/.*|(sweeps|calibration)/charts\.py"
    r"|results/(escape|export|figures|layout|sheet|status)\.py"
)
"""The files that only print, draw or export what has been solved. Any other counts."""
_SCALARS = {type(None), type(...), bool, int, float, complex, str, bytes}
_NOT_CODE = {"_abc_impl", "model_fields"}
"""Attributes that libraries add to a class for their own bookkeeping."""


def _own_code() -> str:
    digest = sha256()
    for file in sorted(file.relative_to(_PACKAGE).as_posix() for file in _PACKAGE.rglob("*.py")):
        if not _PRESENTATION.fullmatch(file):
            digest.update((_PACKAGE / file).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


OWN_CODE = _own_code()
"""A hash of all of hasir that can move a number, taken when it is loaded."""


class Fingerprint:
    """A hash of ``roots``, and of all the user's code and data that they name, however indirectly.

    Libraries count by their names alone, but for the ``packages`` given. Comments, the order of
    lines and whatever else is in the same script do not count.
    """

    def __init__(self, *roots: Any, packages: Iterable[str] = ()) -> None:
        self.packages = frozenset(packages) - {"hasir"}
        self.names: dict[tuple[str, str], None] = {}
        """The module and the name of each of the user's definitions that was reached."""
        self.modules: set[str] = set()
        """Their modules, with any that are no longer in ``sys.modules``."""
        self.late_imports: set[str] = set()
        """The user's packages that functions import when they are called."""
        self.kernels: list[Any] = []
        """The user's Numba functions."""
        self._whose: dict[str, bool] = {}
        self._seen: dict[int, tuple[int, Any]] = {}
        digest, waiting = sha256(OWN_CODE.encode()), list(roots)
        while waiting:
            item = waiting.pop()
            if type(item) in _SCALARS:
                digest.update(f"{item!a},".encode())
            else:
                parts = list(self._parts(item))
                waiting += [*parts, len(parts)]
        self.digest = digest.hexdigest()

    @classmethod
    def of_model(cls, model: Any) -> "Fingerprint":
        """That of a model class and its tables. Their own package counts even if installed."""
        roots = model, *model.tables().values()
        return cls(*roots, packages=(_package(root.__module__) for root in roots))

    def _parts(self, item: Any) -> Iterable[Any]:
        if type(item) is tuple:
            return item
        if type(item) in (set, frozenset):
            return sorted(item, key=lambda member: re.sub(r" at 0x\w+", "", repr(member)))
        if isinstance(item, CodeType):
            return item.co_code, item.co_names, item.co_varnames, item.co_consts
        if id(item) in self._seen:
            return "again", self._seen[id(item)][0]
        self._seen[id(item)] = len(self._seen), item  # kept alive, so that no other takes its id
        if isinstance(item, FunctionType):
            return self._function(item)
        if isinstance(item, type):
            return self._class(item)
        if isinstance(item, ModuleType):
            is_users = self._is_users(item.__name__)
            return self._attributes(item, sorted(vars(item))) if is_users else [item.__name__]
        return self._object(item)

    def _function(self, function: FunctionType) -> Iterator[Any]:
        if not (self._is_users(function.__module__) or "<locals>" in function.__qualname__):
            yield from (function.__module__, function.__qualname__)
            return
        yield vars(function).get("__wrapped__")
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a variable that has no value yet
                yield cell.cell_contents
        module, space = function.__globals__.get("__name__"), function.__globals__
        if not self._is_users(module):  # a library's wrapper of the user's function or data
            yield function.__code__.co_qualname
            return
        self._note(module, function.__qualname__)
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        yield {name: value for name, value in vars(function).items() if not _is_special(name)}
        codes = list(_nested(function.__code__))
        names = [name for code in codes for name in code.co_names if not _is_special(name)]
        names = list(dict.fromkeys(names))
        imported = [each for code in codes for each in self._imported(code, space)]
        for value in [*(space[name] for name in names if name in space), *imported]:
            if isinstance(value, ModuleType) and self._is_users(value.__name__):
                yield from self._through(value, names)
            else:
                yield value

    def _through(self, module: ModuleType, names: list[str]) -> Iterator[Any]:
        """What a function takes from a module. If its code does not show that, all of it."""
        used = [name for name in names if name in vars(module)]
        if not used or {"getattr", "vars"} & set(names):
            yield module
        yield from self._attributes(module, used)
        for name in used:
            if isinstance(inner := vars(module)[name], ModuleType) and self._is_users(
                inner.__name__
            ):
                yield from self._through(inner, [other for other in names if other != name])

    def _attributes(self, module: ModuleType, names: list[str]) -> Iterator[Any]:
        for name in names:
            if not (_is_special(name) or isinstance(vars(module)[name], ModuleType)):
                self._note(module.__name__, name)
                yield name, vars(module)[name]

    def _imported(self, code: CodeType, space: dict[str, Any]) -> Iterator[ModuleType]:
        """The user's modules that ``code`` imports. They are imported now, as it would."""
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with suppress(Exception):  # then the function fails too, or does without
                    if level.argval or self._is_users(step.argval):
                        module = __import__(step.argval, space, None, names.argval, level.argval)
                        self.late_imports.add(_package(module.__name__))
                        yield module

    def _class(self, kind: type) -> Iterator[Any]:
        if not self._is_users(kind.__module__):
            yield from (str(kind.__module__), kind.__qualname__)
            return
        self._note(kind.__module__, kind.__qualname__)
        yield kind.__bases__
        for name, value in sorted(vars(kind).items()):
            if isinstance(value, FunctionType) or not (_is_special(name) or name in _NOT_CODE):
                yield name, value

    def _object(self, item: Any) -> Iterator[Any]:
        yield type(item)
        if type(item) is list:
            yield from item
        elif type(item) is dict:
            yield from item.items()
        elif type(item) is np.ndarray and not item.dtype.hasobject:
            yield from (str(item.dtype), item.shape, sha256(item.tobytes()).digest())
        elif isinstance(item, property | cached_property):
            yield item.fget if isinstance(item, property) else item.func
        elif name := self._name_in_library(item):
            yield name
        else:
            with suppress(Exception):  # what cannot be copied, such as a lock, holds no numbers
                yield from self._state(item)

    def _name_in_library(self, item: Any) -> str | None:
        """The name of an object such as ``scipy.stats.norm``, whose state is its library's."""
        home = type(item).__module__
        is_plain = home == "builtins" or self._is_users(home)
        space = {} if is_plain else getattr(sys.modules.get(home), "__dict__", {})
        return next((name for name, value in list(space.items()) if value is item), None)

    def _state(self, item: Any) -> list[Any]:
        """What a copy of an object is made from; for a kernel or a cache, its function."""
        if isinstance(item, staticmethod | classmethod):
            return [item.__func__]
        if wrapped := getattr(item, "__dict__", {}).get("__wrapped__"):
            if hasattr(item, "targetoptions") and self._is_users(wrapped.__module__):
                self.kernels.append(item)
                return [wrapped, item.targetoptions]
            if not self._is_users(type(item).__module__):
                return [wrapped]
        reduce = copyreg.dispatch_table.get(type(item))
        recipe = reduce(item) if reduce else item.__reduce_ex__(4)
        if isinstance(recipe, str):
            return [recipe]
        return [*recipe[:3], *(tuple(members or ()) for members in recipe[3:5])]

    def _note(self, module: Any, qualified_name: str) -> None:
        name = qualified_name.partition(".")[0]
        self.modules.add(str(module))
        if name in getattr(sys.modules.get(module), "__dict__", ()):
            self.names[module, name] = None

    def _is_users(self, module: Any) -> bool:
        package = _package(module or "__main__")
        if package not in self._whose:
            self._whose[package] = package in self.packages or not is_library(package)
        return self._whose[package]


def is_library(package: str) -> bool:
    """Whether a top-level module is hasir, part of Python, or installed as a copy."""
    if package in ("hasir", "__main__"):
        return package == "hasir"
    try:
        spec = find_spec(package)
    except (ImportError, ValueError):  # a module that was made in memory
        return False
    if spec is None:
        return False
    place = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
    return place in ("built-in", "frozen") or is_installed(place)


@cache
def is_installed(file: str) -> bool:
    """Whether a file belongs to Python or to an installed package."""
    path = Path(file)
    folders = [*map(sysconfig.get_path, ("stdlib", "platstdlib")), f"{sys.base_prefix}/DLLs"]
    in_packages = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(in_packages) or any(map(path.is_relative_to, folders))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _package(module: Any) -> str:
    return str(module).partition(".")[0]
