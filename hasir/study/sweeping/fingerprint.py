"""Telling sweeps apart, so that one is resumed only from its own points."""

import json
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from hasir import __version__
from hasir.solve.model import Model

_WRAPPED = ("__wrapped__", "__func__", "func", "fget")
"""Where kernels, caches, class methods and properties keep their function."""


def fingerprint(model: type[Model], *inputs: Any) -> str:
    """A hash of ``inputs``, of hasir's version and of the model's code.

    The code is that of the model's methods and of the functions, numbers, tuples and arrays of its
    own package that they name. Lists and dictionaries may be caches, and do not count. Moving
    lines, or editing the rest of a script, changes nothing.
    """
    digest = sha256(json.dumps([__version__, *inputs], default=str).encode())
    for piece in _pieces(model, _package(model), set()):
        digest.update(piece.encode(errors="replace"))
    return digest.hexdigest()


def _pieces(item: Any, package: str, seen: set[int]) -> Iterator[str]:
    if item is None or isinstance(item, int | float | str):
        yield repr(item)
    elif isinstance(item, np.ndarray) and not item.dtype.hasobject:
        yield sha256(item.tobytes()).hexdigest()
    elif isinstance(item, tuple | frozenset):
        parts = ["".join(_pieces(part, package, seen)) for part in item]
        yield from sorted(parts) if isinstance(item, frozenset) else parts
    elif id(item) not in seen:
        seen.add(id(item))
        for part in _parts(item, package):
            yield from _pieces(part, package, seen)


def _parts(item: Any, package: str) -> list[Any]:
    if isinstance(item, CodeType):
        return [item.co_code.hex(), item.co_names, item.co_consts]
    if isinstance(item, type) and _package(item) == package:
        # Attributes with an underscore are often filled in later, by caches and by pydantic.
        kept = (
            v for name, v in vars(item).items() if name[0] != "_" or isinstance(v, FunctionType)
        )
        return [*item.__bases__, *kept]
    if isinstance(item, FunctionType) and _package(item) == package:
        names = dict.fromkeys(_names(item.__code__))
        used = (item.__globals__[name] for name in names if name in item.__globals__)
        wrapped = getattr(item, "__wrapped__", None)
        return [item.__code__, item.__defaults__, *used, *_enclosed(item), wrapped]
    if isinstance(item, type | FunctionType):
        return []
    return [getattr(item, name) for name in _WRAPPED if name in dir(item)]


def _enclosed(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a variable that has no value yet
            yield cell.cell_contents


def _names(code: CodeType) -> Iterator[str]:
    yield from (name for name in code.co_names if not name.startswith("__"))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _package(item: Any) -> str:
    return str(item.__module__).partition(".")[0]
