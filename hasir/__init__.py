"""Heterogeneous-agent macroeconomics and epidemics.

>>> import hasir
>>> result = hasir.run("hur/subsidy", {"policy.subsidy": 900})
>>> result.outcomes["deaths_pct"], result.paths["infected"], result.diagnostics

Names are imported on first use, so that ``import hasir`` does not wait for Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"

_HOMES = {
    "run": "study.run",
    "steady_state": "study.run",
    "sweep": "study.sweep",
    "calibrate": "study.calibrate",
    "replicate": "study.replicate",
    "load": "output.archive",
    "plot": "output.figures",
    "Result": "result",
    "Comparison": "output.comparison",
    "Sweep": "sweep_result",
    "Fit": "fit_result",
    "Replication": "output.replication",
    "HasirError": "errors",
    "InputError": "errors",
    "UnattainableError": "errors",
    "ConvergenceError": "errors",
    "ArchiveError": "errors",
    "HasirWarning": "errors",
    "Model": "solve.model",
    "Table": "solve.tables",
    "Solver": "solve.tables",
    "key": "solve.tables",
    "Unknown": "solve.equilibrium",
    "Solution": "solve.equilibrium",
    "Paths": "solve.equilibrium",
    "Report": "solve.report",
    "Axis": "labels",
    "Chart": "charts",
    "Panel": "charts",
    "Line": "charts",
}

if TYPE_CHECKING:
    from hasir.charts import Chart as Chart
    from hasir.charts import Line as Line
    from hasir.charts import Panel as Panel
    from hasir.errors import ArchiveError as ArchiveError
    from hasir.errors import ConvergenceError as ConvergenceError
    from hasir.errors import HasirError as HasirError
    from hasir.errors import HasirWarning as HasirWarning
    from hasir.errors import InputError as InputError
    from hasir.errors import UnattainableError as UnattainableError
    from hasir.fit_result import Fit as Fit
    from hasir.labels import Axis as Axis
    from hasir.output.archive import load as load
    from hasir.output.comparison import Comparison as Comparison
    from hasir.output.figures import plot as plot
    from hasir.output.replication import Replication as Replication
    from hasir.result import Result as Result
    from hasir.solve.equilibrium import Paths as Paths
    from hasir.solve.equilibrium import Solution as Solution
    from hasir.solve.equilibrium import Unknown as Unknown
    from hasir.solve.model import Model as Model
    from hasir.solve.report import Report as Report
    from hasir.solve.tables import Solver as Solver
    from hasir.solve.tables import Table as Table
    from hasir.solve.tables import key as key
    from hasir.study.calibrate import calibrate as calibrate
    from hasir.study.replicate import replicate as replicate
    from hasir.study.run import run as run
    from hasir.study.run import steady_state as steady_state
    from hasir.study.sweep import sweep as sweep
    from hasir.sweep_result import Sweep as Sweep
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'hasir' has no attribute {name!r}")
        return getattr(import_module(f"hasir.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
