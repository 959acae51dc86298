"""What a sweep holds, against the closed form of its model."""

import csv
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text

import hasir
from hasir.cli import main

GRID = {"policy.tax": [0, 1, 4], "parameters.feedback": [0.25, 1], "policy.rebate": [False, True]}


def prices(tax, feedback, rebate, weeks=6):
    tax, feedback, rebate, week = np.ix_(tax, feedback, np.array(rebate, float), range(weeks))
    return (0.9**week + tax / (1 + rebate)) / (1 + feedback)


@pytest.fixture(scope="module")
def swept(market):
    return hasir.sweep(market, GRID)


def test_every_point_is_in_its_place(swept):
    expected = prices(*GRID.values())
    np.testing.assert_allclose(swept.paths["price"], expected, atol=1e-7)
    np.testing.assert_allclose(swept.outcomes["first_price"], expected[..., 0], atol=1e-7)
    assert swept.converged.all()
    assert swept.notes == ("Prices are made up.",)
    again = hasir.run(swept.inputs, swept.point((2, 0, 1)))
    assert again.outcomes["first_price"] == swept.outcomes["first_price"][2, 0, 1]


@settings(max_examples=8)
@given(
    tax=st.lists(st.integers(0, 100), min_size=1, max_size=9, unique=True),
    feedback=st.lists(st.sampled_from(np.linspace(0, 2, 9).tolist()), min_size=1, unique=True),
    weeks=st.sampled_from([1, 7, 5000]),
)
def test_grids_of_any_shape_and_order(market, tax, feedback, weeks):
    """Long paths make the archive's blocks small, so that they cut across the axes."""
    vary = {"policy.tax": tax, "parameters.feedback": feedback, "policy.rebate": [True, False]}
    sweep = hasir.sweep(market, vary, {"parameters.weeks": weeks}, workers=1)
    np.testing.assert_allclose(sweep.paths["price"], prices(*vary.values(), weeks), atol=1e-6)


def test_an_outcome_that_some_points_lack_keeps_its_place(swept):
    assert list(swept.outcomes)[:3] == ["first_price", "price_per_tax", "deaths_pct"]
    assert np.isnan(swept.outcomes["price_per_tax"]).all(axis=(1, 2)).tolist() == [1, 0, 0]


def test_a_shorter_horizon_is_padded(market):
    sweep = hasir.sweep(market, {"parameters.weeks": [3, 5]})
    assert np.isnan(sweep.paths["price"]).tolist() == [[0, 0, 0, 1, 1], [0] * 5]


def test_the_best_point(swept):
    assert list(swept.best("first_price").values()) == [4, 0.25, False]
    cheap = swept.outcomes["first_price"] < 3
    assert list(swept.best("output_index", minimize=True, where=cheap).values()) == [4, 1, False]
    with pytest.raises(hasir.InputError, match="no solved point"):
        swept.best("first_price", where=False)


def test_the_archive_opens_without_hasir(swept):
    file = swept.save("copy.h5")
    point = {"policy.tax": 4, "parameters.feedback": 1, "policy.rebate": True}
    with xarray.open_dataset(file, engine="h5netcdf") as outcomes:
        assert outcomes["first_price"].sel(point).item() == pytest.approx(1.5)
        assert outcomes["policy.tax"].units == "dollars"
        assert outcomes["converged"].all()
    with xarray.open_dataset(file, engine="h5netcdf", group="paths", decode_times=False) as paths:
        assert paths["price"].sel(point | {"time": 1}).item() == pytest.approx(1.45)
    with h5py.File(file) as plain:
        assert plain["first_price"].dims[0][0][()].tolist() == [0, 1, 4]
    assert swept.to_dataframe().loc[(4, 1, True), "first_price"] == pytest.approx(1.5)
    assert swept.to_xarray(paths=True)["price"].dims == (*GRID, "time")


def test_points_that_fail_are_recorded_and_the_rest_go_on(market):
    vary = {"policy.fault": ["bug", "none"], "solver.max_iterations": [1, 50]}
    with pytest.warns(hasir.HasirWarning, match="3 of 4 points failed"):
        sweep = hasir.sweep(market, vary)
    assert sweep.converged.tolist() == [[False, False], [False, True]]
    assert sweep.failures[0, 1] == "ZeroDivisionError: a slip"
    assert "did not converge" in sweep.failures[1, 0]
    assert np.isnan(sweep.paths["price"]).all(-1).tolist() == (~sweep.converged).tolist()
    assert "a slip" in repr(sweep)


@pytest.mark.filterwarnings("ignore:.*points failed")
def test_keys_that_clash_at_some_points_fail_only_those(market):
    sweep = hasir.sweep(market, {"policy.tax": [600, 1], "policy.rebate": [True, False]})
    assert sweep.failures == {(0, 0): "policy.rebate needs policy.tax to be at most 100"}
    assert sweep.point_notes == {(0, 1): ("Warning: The tax is high.",)}
    with pytest.raises(hasir.InputError, match=r"policy\.rebate needs"):
        hasir.sweep(market, {"policy.tax": [600, 700]}, {"policy.rebate": True})


def test_policies_that_share_a_steady_state_are_solved_together(market, tmp_path, traces):
    """More steady states than the model's cache holds, and the policy key given first."""
    vary = {"policy.tax": [0, 1], "parameters.feedback": np.linspace(0, 1, 130)}
    hasir.sweep(market, vary, {"parameters.log": str(tmp_path)}, workers=1)
    assert len(traces("steady")) == 130


def test_steady_states_and_keys_by_group():
    vary = {"parameters.beta": [0.95, 0.96]}
    changes = {"solver.wealth_nodes": 150}
    sweep = hasir.sweep("aiyagari", vary, changes, steady=True, workers=1)
    alone = hasir.steady_state("aiyagari", changes, {"parameters.beta": 0.96})
    assert sweep.outcomes["capital"][1] == pytest.approx(alone.outcomes["capital"], rel=1e-8)
    sweep = hasir.sweep("brotherhood", {"policy.shelter.old": [0, 0.5]}, workers=1)
    alone = hasir.run("brotherhood", {"policy.shelter": [0, 0.5]})
    assert sweep.outcomes["deaths_pct"][1] == pytest.approx(alone.outcomes["deaths_pct"], rel=1e-8)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("0:0.3:4", [0, 0.1, 0.2, 0.3]),
        ("3:1:3", [3, 2, 1]),
        ("1, 2.5,", [1, 2.5]),
        (range(2), [0, 1]),
        (np.array([2, 1]), [2, 1]),
    ],
)
def test_ways_to_give_values(market, values, expected):
    assert hasir.sweep(market, {"Policy.Tax": values}).vary == {"policy.tax": expected}


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "1 to 20 keys"),
        ({"policy.tex": [1]}, "did you mean 'tax'"),
        ({"policy.tax": []}, "no values"),
        ({"policy.tax": 3}, "needs a list"),
        ({"policy.tax": [1, 1.0]}, "twice"),
        ({"policy.tax": [1], "POLICY.TAX": [2]}, "varied twice"),
        ({"policy.tax": [1, -1], "parameters.feedback": [3]}, "(?s)2 problems.*tax.*feedback"),
        ({"policy.tax": "0:1"}, "start:stop:count"),
        ({"policy.tax": "0:1:0.1"}, "start:stop:count"),
        ({"parameters.weeks": "1:2:3"}, "weeks = 1.5"),
        ({"policy.tax": "0:1:1e9"}, "the limit is 1,000,000"),
        ({"policy.tax": range(10**9)}, "the limit is 1,000,000"),
        (
            dict.fromkeys(["policy.tax", "parameters.feedback", "parameters.wait_at"], "0:1:1000"),
            "1,000,000,000 points; the limit",
        ),
    ],
)
def test_bad_grids_are_refused_before_anything_is_written(market, vary, message):
    with pytest.raises(hasir.InputError, match=message):
        hasir.sweep(market, vary, out="refused.h5")
    assert list(Path().iterdir()) == []


def test_figures_show_the_numbers(swept):
    expected = prices(*GRID.values())
    lines = swept.plot("lines", show=["first_price"], at={"policy.rebate": True}).axes[0].lines
    np.testing.assert_allclose([line.get_ydata() for line in lines], expected[:, :, 1, 0].T, 1e-6)
    (mesh,) = swept.plot("heatmap", show=["first_price"]).axes[0].collections
    np.testing.assert_allclose(mesh.get_array(), expected[:, :, 0, 0].T, 1e-6)
    _, rebated = swept.plot("tradeoff").axes[0].collections
    first = expected[:, :, 1, 0].ravel()
    np.testing.assert_allclose(rebated.get_offsets(), np.c_[1 / (1 + first), 100 - first], 1e-6)
    np.testing.assert_array_equal(rebated.get_array(), np.repeat([0, 1, 4], 2))
    lines = swept.plot("price").axes[0].lines
    np.testing.assert_allclose([line.get_ydata() for line in lines], expected[:, 0, 0], 1e-6)
    with pytest.raises(hasir.InputError, match="did you mean 'heatmap'"):
        swept.plot("heat-map")


def test_figures_put_numbers_in_order_and_leave_a_gap_at_a_failed_point(market):
    with pytest.warns(hasir.HasirWarning, match="1 of 6 points failed"):
        sweep = hasir.sweep(market, {"policy.tax": [200, 0, 50], "policy.rebate": [False, True]})
    expected = prices([0, 50, 200], [0.5], [False, True])[:, 0]
    expected[2, 1] = np.nan
    figure = sweep.plot("first_price")
    assert figure.axes[0].get_xlabel() == "Tax (dollars)"
    for line, first in zip(figure.axes[0].lines, expected[..., 0].T, strict=True):
        np.testing.assert_allclose(line.get_xydata(), np.c_[[0, 50, 200], first], 1e-6)
    figure = sweep.plot("price", at={"policy.rebate": True})
    lines, legend = figure.axes[0].lines, [text.get_text() for text in figure.legends[0].texts]
    np.testing.assert_allclose([line.get_ydata() for line in lines], expected[:, 1], 1e-6)
    assert legend == ["tax = 0", "tax = 50", "tax = 200"]
    (line,) = sweep.plot("price_per_tax", at={"policy.tax": 0}).axes[0].lines
    assert np.isnan(line.get_ydata()).all()


@pytest.mark.parametrize("chart", ["lines", "heatmap", "tradeoff", "paths"])
def test_values_that_look_like_mathematics_are_drawn_as_text(market, chart):
    sweep = hasir.sweep(market, {"policy.label": [r"$\nonsense{$", "_b"], "policy.tax": [0, 1]})
    figure = hasir.plot(sweep, chart=chart, title="$^^$")
    figure.savefig("text.png")
    assert any("nonsense" in text.get_text() for text in figure.findobj(Text))


def test_the_command_and_what_reads_its_archive(market, capsys):
    words = ["sweep", "market", "--vary", "policy.tax=0:2:3", "--vary", "policy.fault=none,bug"]
    assert main([*words, "--json", "--out", "taxes.h5"]) == 3
    printed = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [line["converged"] for line in printed] == [True, False] * 3
    assert printed[4]["point"] == {"policy.tax": 2, "policy.fault": "none"}
    assert printed[4]["outcomes"]["first_price"] == pytest.approx(2)
    assert {"scenario", "model", "outcomes", "diagnostics", "error"} <= printed[5].keys()
    assert {file.name for file in Path().iterdir()} == {
        "taxes.h5",
        "taxes.png",
        "taxes-tradeoff.png",
    }
    assert main(["show", "taxes.h5", "--json"]) == 0
    assert [json.loads(line) for line in capsys.readouterr().out.splitlines()] == printed
    assert main(["plot", "taxes.h5", "--chart", "paths", "--out", "paths.pdf"]) == 0
    assert main(["export", "taxes.h5", "--out", "taxes.csv"]) == 0
    rows = list(csv.DictReader(Path("taxes.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[4]["first_price"]) == pytest.approx(2)
    assert rows[5]["failure"] == "ZeroDivisionError: a slip"
    assert main(["sweep", "market", "--vary", "policy.tax"]) == 2


def test_a_sweep_in_which_nothing_is_solved(market, capsys):
    words = ["sweep", "market", "--vary", "policy.tax=0:1:50", "--set", "solver.max_iterations=1"]
    assert main(words) == 3
    assert "0 of 50 points solved" in capsys.readouterr().out


def test_awkward_names_stay_text(market):
    names = ["=cmd()", "50%_a&b", "$\\x$"]
    hasir.sweep({"model": "market", "name": "=cmd()"}, {"policy.label": names}, out="names.h5")
    assert hasir.load("names.h5").vary == {"policy.label": names}
    for command, out in ("export", "names.csv"), ("export", "names.tex"), ("plot", "names.png"):
        assert main([command, "names.h5", "--out", out]) == 0
    assert "\n=cmd" not in Path("names.csv").read_text()
    assert r"50\%\_a\&b" in Path("names.tex").read_text()
