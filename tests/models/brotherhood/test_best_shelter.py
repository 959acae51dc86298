"""The search for the best shelter order, against SciPy's SLSQP called directly."""

import numpy as np
import pytest
from scipy.optimize import minimize

import hasir
from hasir.models.brotherhood import Policy
from hasir.models.brotherhood.model import Brotherhood

STARTS = {"none": np.zeros(12), "moderate": np.full(12, 0.4), "strict": np.full(12, 0.8)}
TESTING = {"testing": 0.5}


def average_value(levels, **policy):
    model = Brotherhood(policy=Policy(shelter=np.reshape(levels, (2, 6)), step_weeks=13, **policy))
    run = model.history(model.solve())
    return run.overall(run.values[0, :, 0])


def climb(start, bounds=((0, 1),) * 12, **policy):
    """The local optimum that is reached from ``start``, and its gain in utils over no order."""
    base = average_value(np.zeros(12), **policy)
    best = minimize(
        lambda levels: base - average_value(levels, **policy),
        start,
        bounds=bounds,
        method="SLSQP",
        options={"eps": 1e-6, "ftol": 1e-8},
    )
    assert best.success
    return best.x, -best.fun


def test_the_best_quarterly_order_is_mild_and_late_and_both_ages_gain():
    found = hasir.run("brotherhood/optimal-shelter", workers=1)
    levels, gain = climb(STARTS["moderate"])
    assert found.outcomes["value"] - average_value(np.zeros(12)) == pytest.approx(gain, abs=1e-4)
    assert np.ravel(found.inputs["policy"]["shelter"]) == pytest.approx(levels, abs=0.01)
    assert levels[0] < 0.01 < 0.1 < levels[2] < 0.2
    assert found.outcomes["welfare_vs_benchmark_pct_young"] > 0.02
    assert found.outcomes["welfare_vs_benchmark_pct_old"] > 0.7


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(
    ("policy", "percent"),
    [
        ({}, [0, 1, 16, 15, 12, 5, 1, 5, 15, 15, 13, 6]),
        (TESTING, [0, 6, 17, 14, 10, 4, 0, 9, 15, 13, 9, 4]),
        (TESTING | {"quarantine": 0.9}, [23, 22, 22, 21, 19, 11, 15, 15, 14, 14, 13, 7]),
    ],
    ids=["alone", "testing", "quarantine"],
)
def test_each_start_leads_to_the_order_in_the_manual(policy, percent, start):
    assert 100 * climb(STARTS[start], **policy)[0] == pytest.approx(percent, abs=1)


def test_with_testing_suppression_is_a_second_and_worse_local_optimum():
    near = np.array([36, 36, 36, 36, 36, 24, 24, 24, 24, 24, 24, 15]) / 100
    levels, gain = climb(near, np.add.outer(near, [-0.03, 0.03]), **TESTING)
    assert levels == pytest.approx(near, abs=0.015)  # so no bound holds it
    assert gain < 0
    policy = TESTING | {"shelter": levels.reshape(2, 6), "step_weeks": 13}
    found = hasir.run("brotherhood", {"policy": policy}).outcomes
    assert found["welfare_vs_benchmark_pct"] == pytest.approx(0.05, abs=0.005)
    assert 10 * found["deaths_pct"] == pytest.approx(0.34, abs=0.005)


def test_none_of_the_papers_orders_raises_average_welfare_but_a_mild_late_one_does(checkout):
    orders = [name for name in Brotherhood.scenarios if name.startswith(("sh", "late"))]
    found = {name: hasir.run(f"brotherhood/{name}").outcomes for name in orders}
    assert len(orders) == 12
    assert max(each["welfare_vs_benchmark_pct"] for each in found.values()) < 0
    young = {name: each["welfare_vs_benchmark_pct_young"] for name, each in found.items()}
    assert {name for name in orders if young[name] > 0} == {"sh90-o-26", "sh50-o-78"}
    assert max(young.values()) == pytest.approx(0.013, abs=0.0005)
    mild = hasir.run(checkout / "transitions" / "brotherhood_mild_shelter.toml")
    assert mild.outcomes["welfare_vs_benchmark_pct"] > 0.05
