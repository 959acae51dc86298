"""Households who save, and markets: what a user subclasses."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from hasir.errors import refuse
from hasir.kernels.arrays import Floats
from hasir.results.report import Report
from hasir.solve.acceleration import Accelerator
from hasir.solve.economy import reports
from hasir.solve.economy.households import Households
from hasir.solve.economy.risk import Likelihood, data_problems
from hasir.solve.economy.stages import Stages
from hasir.solve.economy.tables import EconomySolver, HouseholdParameters, Shock
from hasir.solve.economy.variables import Guess, Variables
from hasir.solve.equilibrium import Paths, Solution, Unknown
from hasir.solve.model import Model


class Economy(Model, Households):
    """Households who save, and the aggregate equations around them.

    A subclass names its ``unknown`` paths, and writes :meth:`steady`, :meth:`prices`,
    :meth:`budget` and :meth:`markets`. On constant paths the equations define the steady state,
    around it the Jacobians, and on whole paths the transition.
    """

    shock: Shock
    solver: EconomySolver

    unknown: Sequence[str] = ()
    """The paths that are solved for: as many as :meth:`markets` has equations."""
    redundant: ClassVar[str] = "goods"
    """The equation that holds by Walras's law. It is checked, not solved."""
    labels: ClassVar[Mapping[str, str | tuple[str, str]]] = {}
    """A label, or a label and a unit, for any variable whose name does not say enough."""
    shown: Sequence[str] = ()
    """The variables that are listed first and drawn; by default, the first six."""
    period: ClassVar[str] = "periods"
    """The unit of time: ``"quarters"``, say, or ``"years"``."""

    def steady(self) -> Mapping[str, float | Guess]:
        """Each unknown's steady value, or a ``Guess`` if it is to be solved for.

        Any other name is a constant. If it is a ``Guess``, the steady state calibrates it.
        """
        return {}

    def prices(self, x: Variables) -> None:
        """Set the variables that follow from the unknowns and shocks: ``x.wage = ...``."""

    def markets(self, x: Variables, households: Variables) -> Mapping[str, ArrayLike]:
        """The residuals that are 0 in equilibrium, given the means of ``households``' policies.

        It may set further variables, such as ``x.output``, which are then reported.
        """
        return {}

    def targets(self, x: Variables, households: Variables) -> Mapping[str, ArrayLike]:
        """Further residuals that are 0 in the steady state before the shock, and only there."""
        return {}

    def households(self) -> Mapping[str, Households]:
        """The kinds of household, by name; by default, the economy's own."""
        return {"all": self}

    def shocks(self, dates: Floats) -> Mapping[str, ArrayLike]:
        """What ``x.shock`` holds at ``dates``, which may be very far; by default, [shock]."""
        return self.shock.paths(dates)

    def initial(self) -> Mapping[str, float]:
        """Ratios to the steady state before date 0, of ``wealth``, assets or lagged variables."""
        return {}

    def jacobian(self, of: str, to: str) -> Floats:
        """A sequence-space Jacobian at the steady state: a row for each date of ``of``.

        If ``to`` is a variable that households see, ``of`` is one of their aggregates, such as
        ``"savings"``, and all else is held fixed. If it is a shock, such as ``"shock.tfp"``, ``of``
        may be any variable too, and markets clear.
        """
        return self._stages.jacobian(of, to)

    def likelihood(self) -> Likelihood:
        """The log likelihood as a function of ``[shock]`` and ``[data]`` tables.

        It keeps this economy's steady state and Jacobians, on which shock processes have no effect.
        """
        self._stages.is_known_determinate(self._stages.before, exactly=True)
        return Likelihood(self._stages.linearised(self.solver.horizon))

    def problems(self) -> Iterable[str]:
        """Faults that involve several keys. A subclass adds to ``super().problems()``."""
        if not (isinstance(self.shock, Shock) and isinstance(self.solver, EconomySolver)):
            yield "an Economy's tables shock and solver derive from hasir.Shock and EconomySolver"
            return
        if isinstance(self.parameters, HouseholdParameters):
            yield from self.parameters.income_problems()
        yield from self.shock.timing_problems(self.solver.horizon)
        yield from data_problems(getattr(self, "data", None), self.shock)

    def unknowns(self) -> Mapping[str, Unknown]:
        return self._stages.transition.unknowns()

    def backward(self, beliefs: Paths) -> Any:
        return self._stages.transition.backward(beliefs)

    def forward(self, beliefs: Paths, plans: Any) -> Paths:
        return self._stages.transition.forward(beliefs, plans)

    def accelerator(self) -> Accelerator:
        return self._stages.accelerator()

    def solve(self) -> Solution:
        if self.solver.linear:
            return Solution({}, None, self._stages.linear_paths(), ())
        return self._stages.exact_paths()

    def report(self, solution: Solution) -> Report:
        return reports.transition_report(self._stages, solution)

    def details(self, solution: Solution, report: Report) -> None:
        reports.add_details(report, self._stages, solution.plans)

    def steady_state(self, details: bool) -> Report:
        return reports.steady_report(self._stages, details)

    def _release(self) -> None:
        if stages := vars(self).pop("_stages", None):
            vars(stages).clear()

    @cached_property
    def _stages(self) -> Stages:
        refuse(Economy.problems(self))
        return Stages(self)
