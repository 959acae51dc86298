"""The search for the best shelter order, against a separate optimiser."""

import numpy as np
import pytest
from scipy.optimize import minimize

import hasir
from hasir.models.brotherhood import Policy
from hasir.models.brotherhood.model import Brotherhood


def average_value(levels):
    model = Brotherhood(policy=Policy(shelter=np.reshape(levels, (2, 6)), step_weeks=13))
    run = model.history(model.solve())
    return run.overall(run.values[0, :, 0])


def test_the_best_quarterly_order_is_mild_and_late_and_both_ages_gain():
    found = hasir.run("brotherhood/optimal-shelter", workers=1)
    benchmark = average_value(np.zeros(12))
    best = minimize(
        lambda levels: benchmark - average_value(levels),
        np.full(12, 0.4),
        bounds=[(0, 1)] * 12,
        method="SLSQP",
        options={"eps": 1e-6, "ftol": 1e-8},
    )
    assert found.outcomes["value"] - benchmark == pytest.approx(-best.fun, abs=1e-4)
    assert np.ravel(found.inputs["policy"]["shelter"]) == pytest.approx(best.x, abs=0.01)
    assert best.x[0] < 0.01 < 0.1 < best.x[2] < 0.2
    assert found.outcomes["welfare_vs_benchmark_pct_young"] > 0.02
    assert found.outcomes["welfare_vs_benchmark_pct_old"] > 0.7


def test_none_of_the_papers_orders_raises_average_welfare_but_a_mild_late_one_does(checkout):
    def gain(scenario):
        return hasir.run(scenario).outcomes["welfare_vs_benchmark_pct"]

    orders = [name for name in Brotherhood.scenarios if name.startswith(("sh", "late"))]
    assert len(orders) == 12
    assert max(gain(f"brotherhood/{name}") for name in orders) < 0
    assert gain(checkout / "transitions" / "brotherhood_mild_shelter.toml") > 0.05
