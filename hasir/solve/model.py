"""The model protocol: two passes over time, tied together by a few aggregate paths."""

import tomllib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from copy import copy
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Self, get_args, get_type_hints

from hasir.errors import InputError
from hasir.results.report import Report
from hasir.solve.acceleration import Accelerator, Anderson
from hasir.solve.equilibrium import Paths, Solution, Unknown, solve_equilibrium
from hasir.solve.tables import Solver, Table

defined_models: dict[str, type["Model"]] = {}
"""Every model class that this process has defined, by name."""


class Model(ABC):
    """An economy; an instance is one scenario of it.

    A subclass sets ``name``, annotates the tables that it reads (``parameters: MyParameters``) and
    writes four methods: :meth:`unknowns`, :meth:`backward`, :meth:`forward` and :meth:`report`.
    Defining it makes it known to ``hasir.run`` by that name. The first line of its docstring is
    its summary in ``hasir list``. Use ``functools.cached_property`` for what the passes share.
    """

    name: ClassVar[str]
    scenarios: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """Named scenarios, each laid out like a scenario file, with a one-line ``summary``."""

    parameters: Table
    policy: Table
    solver: Solver
    optimize: Table | None
    """A planner's own problem, or ``None`` if the scenario states none."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            defined_models[cls.name] = cls

    def __init__(self, **tables: Table | Mapping[str, Any] | None) -> None:
        self.optimize = None
        for name, kind in self.tables().items():
            if isinstance(given := tables.get(name), Mapping):
                setattr(self, name, kind(**given))
            elif name in tables:
                setattr(self, name, tables[name])
            elif name != "optimize":
                setattr(self, name, kind())

    @abstractmethod
    def unknowns(self) -> Mapping[str, Unknown]:
        """The aggregate paths that people must foresee, each with a first guess."""

    @abstractmethod
    def backward(self, beliefs: Paths) -> Any:
        """Everyone's plans, in any form, if the unknowns take the values in ``beliefs``."""

    @abstractmethod
    def forward(self, beliefs: Paths, plans: Any) -> Paths:
        """What happens under ``plans``: each unknown as it turns out, and any other arrays."""

    @abstractmethod
    def report(self, solution: Solution) -> Report:
        """The outcomes, paths and diagnostics of a solved transition."""

    def problems(self) -> Iterable[str]:
        """Faults that involve several keys, each naming them as ``table.key``."""
        return ()

    def accelerator(self) -> Accelerator:
        """How beliefs are revised between passes."""
        return Anderson()

    def solve(self) -> Solution:
        """Solve the transition."""
        return solve_equilibrium(self, self.solver)

    def details(self, solution: Solution, report: Report) -> None:  # noqa: B027
        """Add the policies and distributions to ``report``; called only on request."""

    def steady_state(self, details: bool) -> Report:
        """The steady state, with its policies and distribution if ``details`` is set."""
        raise InputError(f"the model {self.name!r} defines no steady state; use run instead")

    def replace(self, **tables: Table | None) -> Self:
        """Another scenario of this model, with some tables exchanged."""
        return type(self)(**({name: getattr(self, name) for name in self.tables()} | tables))

    def _release(self) -> None:  # noqa: B027
        """Drop large arrays that cycles of references would keep until a garbage collection."""

    @classmethod
    def tables(cls) -> dict[str, type[Table]]:
        """The class of each table that the model reads, from its annotations."""
        return copy(_annotated_tables(cls))


@cache
def _annotated_tables(model: type) -> dict[str, type[Table]]:
    tables = {}
    for name, hint in get_type_hints(model).items():
        kind = next(iter(get_args(hint)), hint)
        is_table = isinstance(kind, type) and issubclass(kind, Table)
        if is_table and not (name == "optimize" and kind is Table):
            tables[name] = kind
    return tables


def scenarios_beside(module_file: str) -> dict[str, dict[str, Any]]:
    """The named scenarios in the ``scenarios.toml`` next to a model's source file."""
    return tomllib.loads(Path(module_file).with_name("scenarios.toml").read_text(encoding="utf-8"))
