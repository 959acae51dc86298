"""The example of a user's own model, against the Epi-MMB database's stored results."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import hasir


def test_check_values(ert):
    result = hasir.run(ert)
    expected = {
        "deaths_pct": 0.26790,
        "peak_infected_pct": 5.2329,
        "ever_infected_pct": 53.579,
        "trough_pct": -9.7656,
        "year_pct": -4.6662,
    }
    assert dict(result.outcomes) == pytest.approx(expected, rel=2e-5)
    assert result.paths["infected"].argmax() == 33


def test_last_weeks_hours_maximise_utility(ert):
    model = ert()
    p = model.parameters
    infected = np.zeros(p.weeks)
    infected[-1] = 0.2
    healthy = model.utility(model.normal_hours) / (1 - p.beta)
    sick = healthy
    for _ in range(200):
        future = (1 - p.exit_rate) * sick + p.exit_rate * (1 - p.fatality) * healthy
        sick = model.utility(model.normal_hours) + np.log(p.infected_efficiency) + p.beta * future

    def loss(hours):
        spending, sick_spending = p.productivity * hours, p.productivity * 0.8 * 28
        shopping = p.shopping_risk * spending * sick_spending
        risk = 0.2 * (shopping + p.work_risk * hours * 28 + p.other_risk)
        return risk * p.beta * (healthy - sick) - model.utility(hours)

    best = minimize_scalar(loss, bounds=(0.1, 40), options={"xatol": 1e-9}).x
    assert model.backward({"infected": infected})[-1] == pytest.approx(best, rel=1e-6)


def test_no_virus_is_the_steady_state(ert):
    result = hasir.run(ert, {"parameters.initial_infected": 0})
    assert result.paths["output"] == pytest.approx(1)
    assert result.outcomes["deaths_pct"] == 0


def test_too_few_iterations_give_no_result(ert):
    with pytest.raises(hasir.ConvergenceError, match="max_iterations") as failure:
        hasir.run(ert, {"solver.max_iterations": 1})
    assert len(failure.value.residuals) == 1
