"""Figures draw the result's own numbers, on the right clock and in the right unit."""

import ast
from dataclasses import replace
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.dates import num2date

import hasir
from hasir.results.figures import save_figure


def panel(figure, title):
    return next(axes for axes in figure.axes if axes.get_title() == title)


def test_scenarios_are_overlaid_in_percent_on_a_calendar(make_result):
    results = [make_result("a", 1), make_result("b", 2)]
    figure = hasir.plot(results)
    infected = panel(figure, "Infected")
    assert infected.get_ylabel() == "% of the initial population"
    for line, result in zip(infected.lines, results, strict=True):
        np.testing.assert_allclose(line.get_ydata(), 100 * result.paths["infected"])
        assert f"{num2date(line.get_xdata()[1]):%F}" == "2020-04-10"
    assert [text.get_text() for text in figure.legends[0].texts] == ["a", "b"]


def test_models_on_different_clocks_meet_in_weeks(make_result):
    daily = make_result("daily", time=hasir.Axis.periods(400, "days"))
    infected = panel(hasir.plot(make_result(), daily), "Infected")
    assert [line.get_xdata()[1] for line in infected.lines] == pytest.approx([2, 1 / 7])


def test_a_chart_selects_its_group_and_a_path_draws_all_groups(make_result):
    result = make_result()
    (line,) = result.plot("work").axes[0].lines
    np.testing.assert_equal(line.get_ydata(), result.paths["hours"][:, 0])
    assert len(result.plot("hours").axes[0].lines) == 2


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("policy.shelter.old", "Shelter, old (%)"),
        ("part.part.policy.step_weeks", "Step weeks (%)"),
        ("wealth_percentile", "Wealth percentile (%)"),
    ],
)
def test_an_axis_is_named_in_words(make_result, name, label):
    report = hasir.Report()
    report.path("gain", [1, 2], "Gain", axes=[hasir.Axis(name, np.arange(2), "%")])
    result = replace(make_result(), paths=report.paths, axes=report.axes)
    assert result.plot("gain").axes[0].get_xlabel() == label


def test_only_results_are_overlaid(make_result):
    result = make_result()
    assert len(hasir.plot(result, (result,), hasir.Comparison([result])).legends[0].texts) == 3
    for given in [(), ([],), ("base.h5",), (result, []), ([result, 1],), ([[result]],)]:
        with pytest.raises(hasir.InputError, match="expected results to overlay"):
            hasir.plot(*given)


def imported_when_run(node):
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield node.module
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if is_for_types else ast.iter_child_nodes(node):
        yield from imported_when_run(child)


def test_one_module_imports_matplotlib():
    package = Path(hasir.__file__).parent
    importers = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        for name in imported_when_run(ast.parse(path.read_bytes()))
        if name.partition(".")[0] == "matplotlib"
    }
    assert importers == {"results/figures.py"}


def test_an_unknown_chart_gets_the_nearest(make_result):
    with pytest.raises(hasir.InputError, match="did you mean 'epidemic'"):
        make_result().plot("epidemics")


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_names_that_look_like_mathematics_are_drawn_as_text(make_result, tmp_path, suffix, start):
    before = mpl.rcParams["font.family"]
    figure = hasir.plot(make_result(r"$\nonsense{$"), make_result("_50%_a&b"), chart="work")
    assert save_figure(figure, tmp_path / f"figure.{suffix}").read_bytes().startswith(start)
    assert len(figure.legends[0].texts) == 2
    assert mpl.rcParams["font.family"] == before
