"""Sending a job, and a user's model with it, to another process.

The bytes travel only from this process to its workers. They are never written to a file.
"""

import functools
import io
import pickle
import sys
from collections.abc import Callable
from importlib.machinery import PathFinder
from types import ModuleType
from typing import Any, cast, get_type_hints

from hasir import __version__
from hasir.errors import InputError
from hasir.solve.model import Model

Job = Callable[[dict[str, Any]], Any]
"""Solves one point, given the values of the varied keys."""


def pack(job: Job, model: type[Model]) -> bytes:
    """``job`` as bytes that include the code of ``model``, unless a worker can import it."""
    import cloudpickle

    classes = [base for kind in (model, *model.tables().values()) for base in kind.__mro__]
    private = {kind.__module__ for kind in classes if not _is_importable(kind.__module__)}
    for kind in model.__mro__:
        if kind.__module__ in private:  # a worker could not resolve annotations left as text
            hints = get_type_hints(kind)
            kind.__annotations__ = {name: hints[name] for name in kind.__annotations__}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            return _reduce_cache(item, private) or super().reducer_override(item)

    registered = cloudpickle.list_registry_pickle_by_value()
    modules: list[ModuleType] = [
        sys.modules[name] for name in private - registered if name in sys.modules
    ]
    packed = io.BytesIO()
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        Pickler(packed).dump((__version__, job))
    except Exception as error:
        raise InputError(
            f"the model {model.name!r} cannot be sent to workers ({error}); "
            "move it to a module that they can import, or use one worker"
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


@functools.lru_cache(maxsize=2)
def unpack(packed: bytes) -> Job:
    """The job again. A worker unpacks it once, so that the model's caches last between points."""
    try:
        version, job = pickle.loads(packed)
    except Exception as error:
        raise InputError(
            f"a worker cannot load the model ({type(error).__name__}: {error}); "
            "it needs the same Python, hasir and modules as this process"
        ) from None
    if version != __version__:
        raise InputError(f"a worker has hasir {__version__}, and this process has {version}")
    return cast(Job, job)


def _is_importable(module: str) -> bool:
    package = module.partition(".")[0]
    if package == "hasir" or package in sys.stdlib_module_names:
        return True
    return package != "__main__" and PathFinder.find_spec(package) is not None


def _reduce_cache(item: Any, private: set[str]) -> Any:
    """How to rebuild the caches of ``functools``, empty; cloudpickle cannot."""
    if isinstance(item, functools.cached_property):
        return functools.cached_property, (item.func,), {"attrname": item.attrname}
    if isinstance(item, functools._lru_cache_wrapper) and item.__module__ in private:
        return _cached, (item.__wrapped__, item.cache_parameters())
    return None


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)
