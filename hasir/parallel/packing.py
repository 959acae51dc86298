"""Sending a job, and a user's model with it, to a process that is to run exactly the same code.

The bytes travel only from this process to its workers. They are never written to a file.
"""

import functools
import io
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import PathFinder
from typing import Any, NamedTuple, cast, get_type_hints

from hasir import __version__
from hasir.errors import InputError
from hasir.models.fingerprint import OWN_CODE, Fingerprint
from hasir.models.model_file import came_by_file
from hasir.solve.model import Model

Job = Callable[[dict[str, Any]], Any]
"""Solves one point, given the values of the varied keys."""


class _Form(NamedTuple):
    """A pickled job, and what it needs the worker to import: the names, and their hash here."""

    job: bytes
    names: list[tuple[str, str]]
    digest: str


@dataclass(frozen=True)
class _Parcel:
    version: str
    own_code: str
    packages: frozenset[str]
    forms: list[_Form]


def pack(job: Job, model: type[Model], spare_bytes: int = sys.maxsize) -> bytes:
    """``job`` as bytes, in up to three forms, of which a worker uses the first that is faithful.

    At best it imports the user's modules, and so finds their compiled kernels. In case they are
    missing there or differ, they are also sent as they are here, if that takes ``spare_bytes``.
    """
    reached = Fingerprint.of_model(model)
    modules = reached.modules
    unfound = {module for module in modules if not _is_importable(module)}
    forms: list[_Form] = []
    fault = None
    for sent in dict.fromkeys(
        map(frozenset, (unfound | set(filter(came_by_file, modules)), unfound, modules))
    ):
        try:
            pickled = _pickled(job, model, sent)
        except Exception as error:
            fault = error
            continue
        if not forms or len(pickled) <= spare_bytes:
            names = [
                (module, name)
                for module, name in reached.names
                if module not in sent or module.partition(".")[0] in reached.late_imports
            ]
            forms.append(_Form(pickled, names, _digest(names, reached.packages)))
    if not forms:
        raise InputError(
            f"the model {model.name!r} cannot be sent to workers ({fault}); "
            "move it to a module that they can import, or use one worker"
        ) from fault
    return pickle.dumps(_Parcel(__version__, OWN_CODE, reached.packages, forms))


@functools.lru_cache(maxsize=2)
def unpack(packed: bytes) -> Job:
    """The job again, or an :class:`InputError` if this process would run other code.

    A worker unpacks it once, so that the model's caches last between points.
    """
    parcel: _Parcel = pickle.loads(packed)
    if parcel.own_code != OWN_CODE:
        raise InputError(
            f"a worker has other code in hasir ({__version__}, {OWN_CODE[:8]}) than this process "
            f"({parcel.version}, {parcel.own_code[:8]}); install the same, and restart both"
        )
    for form in parcel.forms:
        try:
            if _digest(form.names, parcel.packages) == form.digest:
                return cast(Job, pickle.loads(form.job))
            modules = ", ".join(dict.fromkeys(module for module, _ in form.names))
            problem = f"a worker has other code or data than this process in {modules}"
        except Exception as error:
            problem = f"a worker cannot load the model ({type(error).__name__}: {error})"
    raise InputError(f"{problem}; it needs the same Python, hasir and modules as this process")


def _digest(names: list[tuple[str, str]], packages: frozenset[str]) -> str:
    found = [getattr(import_module(module), name) for module, name in names]
    return Fingerprint(*found, packages=packages).digest


def _pickled(job: Job, model: type[Model], sent: frozenset[str]) -> bytes:
    """``job`` with the code of the modules in ``sent``, and with the names of all others."""
    import cloudpickle

    for kind in model.__mro__:
        if kind.__module__ in sent:  # a worker could not resolve annotations left as text
            hints = get_type_hints(kind)
            kind.__annotations__ = {name: hints[name] for name in kind.__annotations__}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            return _reduce_cache(item, sent) or super().reducer_override(item)

    unregistered = (sent & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in unregistered]
    packed = io.BytesIO()
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        Pickler(packed).dump(job)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


def _is_importable(module: str) -> bool:
    package = module.partition(".")[0]
    return package != "__main__" and PathFinder.find_spec(package) is not None


def _reduce_cache(item: Any, sent: frozenset[str]) -> Any:
    """How to rebuild the caches of ``functools``, empty; cloudpickle cannot."""
    if isinstance(item, functools.cached_property):
        return functools.cached_property, (item.func,), {"attrname": item.attrname}
    if isinstance(item, functools._lru_cache_wrapper) and item.__module__ in sent:
        return _cached, (item.__wrapped__, item.cache_parameters())
    return None


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)
