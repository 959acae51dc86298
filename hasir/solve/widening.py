"""A default wealth grid that raises its own top where people would save past it."""

from collections.abc import Callable

from hasir.errors import InputError
from hasir.results.report import Report
from hasir.solve.model import Model
from hasir.solve.tables import Solver, key

_MOST_WIDENINGS = 6


class GridSolver(Solver):
    """The settings of a model with a wealth grid. A subclass gives the top its default."""

    wealth_max: float
    widen_default_grid: bool = key(
        True, "Raise the default wealth_max where it binds; any other top that binds is refused"
    )

    @property
    def may_widen(self) -> bool:
        """Whether nobody chose the top. A scenario with every key filled in says so by the flag."""
        given, default = self.model_fields_set, type(self).model_fields["wealth_max"].default
        is_unchosen = "wealth_max" not in given or "widen_default_grid" in given
        return self.widen_default_grid and is_unchosen and self.wealth_max == default


class CrampedGridError(InputError):
    """The top of the wealth grid holds people back, and ``enough`` would not."""

    def __init__(self, top: float, cause: str, enough: float) -> None:
        self.cause, self.enough = cause, float(f"{enough:.1g}")
        advice = f"try solver.wealth_max = {self.enough:.15g}"
        super().__init__(f"solver.wealth_max = {top:g} is too low: {cause}; {advice}")
        self.args = (top, cause, enough)


def on_a_roomy_grid(model: Model, solve: Callable[[Model], Report]) -> Report:
    """``solve(model)``, again on a higher grid while a top that nobody chose binds."""
    solver, tried = model.solver, model
    if not (isinstance(solver, GridSolver) and solver.may_widen):
        return solve(model)
    highest = solver.describe()["wealth_max"]
    for left in reversed(range(_MOST_WIDENINGS)):
        try:
            report = solve(tried)
            break
        except CrampedGridError as error:
            if not (left and highest.admits(error.enough)):
                raise
            top = error.enough
            tried = model.replace(solver=solver.replace(wealth_max=top))
    if tried is not model:
        report.note(
            f"The default wealth grid was too short, so its top was raised from "
            f"{solver.wealth_max:,.15g} to {top:,.15g} (solver.wealth_max)."
        )
    return report
