"""Results made by hand, with every kind of axis and quantity."""

from datetime import date

import numpy as np
import pytest

from hasir import Axis, Chart, Line, Panel, Report, Result


def made(scenario="base", size=1.0, time=None):
    time = time or Axis.calendar(30, date(2020, 3, 27), step_days=14)
    ages, wealth = Axis.groups("age", ["young", "old"]), Axis("wealth", np.arange(4.0), "dollars")
    wave = size * 0.05 * np.sin(np.linspace(0, np.pi, len(time))) ** 2
    dead = 0.01 * np.cumsum(wave)
    report = Report(time)
    report.epidemic(
        susceptible=1 - wave - dead, infected=wave, recovered=0 * wave, dead=dead, output=1 - wave
    )
    report.outcome("welfare_pct", -size / 3, "Welfare", "% of consumption")
    report.path("hours", np.outer(1 - wave, [40, 0]), "Hours", "hours a week", [time, ages])
    report.detail("saving", np.outer([1, 2], wealth.values), "Saving", "dollars", [ages, wealth])
    report.detail("contacts", np.eye(2), "Contacts", axes=[ages, ages])
    report.diagnostic("residual", 1e-9, "Residual")
    report.chart(Chart("work", "Work", [Panel("Young", [Line("hours", {"age": "young"})])]))
    return Result(
        scenario=scenario,
        model="made",
        kind="transition",
        inputs={"model": "made", "name": scenario, "parameters": {"size": size, "end": np.inf}},
        outcomes=report.outcomes,
        paths=report.paths,
        diagnostics=report.diagnostics,
        details=report.details,
        axes=report.axes,
        notes=(f"About {scenario}.",),
        charts=tuple(report.charts),
        versions={"hasir": "1"},
    )


@pytest.fixture(scope="session")
def make_result():
    return made
