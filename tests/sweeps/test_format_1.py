"""Archives from the first release, which every later one must open. Never regenerate them."""

import numpy as np
import pytest

import hasir


@pytest.fixture
def stored(checkout):
    return checkout / "tests" / "fixtures" / "format-1"


def test_a_sweep(stored):
    sweep = hasir.load(stored / "sweep.h5")
    assert sweep.vary == {"policy.tax": [0, 2, 600], "policy.rebate": [False, True]}
    assert sweep.axes["policy.tax"].unit == "dollars"
    tax = np.array([[0, 0], [2, 1], [600, np.nan]])
    np.testing.assert_allclose(sweep.outcomes["first_price"], (1 + tax) / 1.5, 1e-6)
    prices = (0.9 ** sweep.axes["time"].values + tax[..., None]) / 1.5
    np.testing.assert_allclose(sweep.paths["price"], prices, 1e-6)
    assert list(sweep.failures) == [(2, 1)]
    assert sweep.point_notes == {(2, 0): ("Warning: The tax is high.",)}


def test_a_search(stored, market):
    result = hasir.load(stored / "search.h5")
    assert result.outcomes["best_tax"] == pytest.approx(2, abs=1e-4)
    assert result.outcomes["grid_tax"] == 0
    assert result.plot("search-tradeoff").axes
    assert hasir.run(result.inputs).outcomes["best_tax"] == pytest.approx(2, abs=1e-4)
