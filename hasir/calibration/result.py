"""What a calibration returns, and its tables: the fitted parameters, and target against model."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hasir.calibration.fitted import FittedParameter, FittedSeries, FittedTarget
from hasir.results.export import result_record
from hasir.results.files import StrPath, write_text
from hasir.results.result import Result
from hasir.results.sheet import Cell, Sheet, Tabulated

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_NEGLIGIBLE_ERROR = 5e-7


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabulated):
    """A calibrated scenario. A search that fails raises instead, so every fit has converged."""

    free: dict[str, FittedParameter]
    targets: dict[str, FittedTarget]
    series: dict[str, FittedSeries]
    result: Result
    """The scenario solved at the fit: its steady state if no target is on the transition."""
    diagnostics: dict[str, float]
    notes: tuple[str, ...]
    inputs: dict[str, Any]
    """The resolved target file. ``hasir.calibrate(fit.inputs)`` repeats the fit."""

    @property
    def converged(self) -> bool:
        return True

    @property
    def parameters(self) -> dict[str, float]:
        """The fitted values by key, ready to be passed to ``hasir.run`` as changes."""
        return {name: parameter.value for name, parameter in self.free.items()}

    @property
    def scenario(self) -> dict[str, Any]:
        """The fitted scenario, every key filled in: ``hasir.run(fit.scenario)``."""
        return self.result.inputs

    def save(self, path: StrPath, *, overwrite: bool = False) -> Path:
        """Write an HDF5 archive. An existing file is replaced only with ``overwrite``."""
        from hasir.calibration.archive import save

        return save(self, path, overwrite=overwrite)

    def save_scenario(self, path: StrPath, *, overwrite: bool = False) -> Path:
        """Write the fitted scenario as a file for ``hasir run``."""
        from hasir.scenarios.scenario_file import toml_text

        return write_text(path, toml_text(self.scenario), overwrite=overwrite)

    def plot(self, chart: str | None = None) -> "Figure":
        """Draw the model against the targets, or the named chart of the fitted scenario."""
        from hasir.calibration.charts import describe_fit
        from hasir.results.figures import draw

        return draw(describe_fit(self)) if chart is None else self.result.plot(chart)

    def _sheets(self) -> Iterator[Sheet]:
        parameters = [
            [name, _digits(p.value), _digits(p.start), f"{p.lower:g} to {p.upper:g}", _standing(p)]
            for name, p in self.free.items()
        ]
        yield Sheet(["Parameter", "Fitted", "Start", "Bounds", ""], parameters, _title(self))
        targets = [
            [name, _digits(t.target), _digits(t.model), _percent(t.error), f"{t.weight:g}", t.label]
            for name, t in self.targets.items()
        ]
        series = [
            [name, str(len(s.data)), _digits(s.rmse), _percent(s.error), f"{s.weight:g}", _about(s)]
            for name, s in self.series.items()
        ]
        notes = [_summary(self), *self.notes, *self.result.notes]
        if targets:
            header = ["Target", "Value", "Model", "Error", "Weight", ""]
            yield Sheet(header, targets, notes=() if series else notes)
        if series:
            yield Sheet(["Series", "Rows", "RMSE", "Error", "Weight", ""], series, notes=notes)


def sheet(fit: Fit) -> Sheet:
    """One table to export. A series has its mean as target and model."""
    rows: list[Sequence[Cell] | str] = ["Parameters"]
    rows += [[name, p.value, None, None, _standing(p)] for name, p in fit.free.items()]
    rows += ["Targets"]
    rows += [[name, t.model, t.target, t.error, t.label] for name, t in fit.targets.items()]
    rows += [
        [name, float(s.model.mean()), float(s.data.mean()), s.error, f"{s.label}, mean {_span(s)}"]
        for name, s in fit.series.items()
    ]
    header = ["Name", "Model", "Target", "Error", "Remark"]
    return Sheet(header, rows, _title(fit), fit.notes, by_row=True)


def records(fit: Fit) -> Iterator[dict[str, Any]]:
    """The one line of ``--json``: the fitted scenario's, with the fit added."""
    record = result_record(fit.result)
    yield record | {
        "parameters": fit.parameters,
        "free": {name: asdict(parameter) for name, parameter in fit.free.items()},
        "targets": {name: asdict(target) for name, target in fit.targets.items()},
        "series": {name: _series_record(series) for name, series in fit.series.items()},
        "fit": fit.diagnostics,
        "notes": [*fit.notes, *record["notes"]],
    }


def _series_record(series: FittedSeries) -> dict[str, Any]:
    first, last = _ends(series)
    return {
        "label": series.label,
        "unit": series.unit,
        "first": first,
        "last": last,
        "observations": len(series.data),
        "rmse": series.rmse,
        "error": series.error,
        "weight": series.weight,
    }


def _title(fit: Fit) -> str:
    return f"Calibration: {fit.result.scenario} (model {fit.result.model})"


def _summary(fit: Fit) -> str:
    found = fit.diagnostics
    summary = f"Weighted error {_percent(found['error'])} after {found['trials']:,} trials"
    if found["starts"] > 1:
        summary += f"; {found['starts_at_best']} of {found['starts']} starts reached it"
    return summary + "."


def _standing(parameter: FittedParameter) -> str:
    remarks = [f"at its {parameter.at_bound} bound"] if parameter.at_bound else []
    return ", ".join(remarks if parameter.identified else [*remarks, "not identified"])


def _about(series: FittedSeries) -> str:
    counts = "" if series.counts == "cumulative" else f", {series.counts}"
    return f"{series.label}{counts}, {_span(series)}"


def _span(series: FittedSeries) -> str:
    return "from {} to {}".format(*_ends(series))


def _ends(series: FittedSeries) -> tuple[str, str]:
    dates, values = series.time.dates, series.time.values
    return (
        (f"{values[0]:g}", f"{values[-1]:g}") if dates is None else (str(dates[0]), str(dates[-1]))
    )


def _digits(number: float) -> str:
    return f"{number:,.0f}" if 1e5 <= abs(number) < 1e12 else f"{number:,.6g}"


def _percent(error: float) -> str:
    return "0%" if abs(error) < _NEGLIGIBLE_ERROR else f"{100 * error:,.3g}%"
