"""The optimal-control solver on problems with known answers."""

from dataclasses import replace

import numpy as np
import pytest

import hasir
from hasir.solve.control import solve_control
from hasir.solve.control_problem import Cap, Free, Linear, Problem, Start
from hasir.solve.planner import Planner, PlannerSolver, gradient_error

SETTINGS = PlannerSolver(tolerance=1e-8)
DATES = 20
WISH = np.linspace(0.2, 1.4, DATES)
STOCK = slice(2, None)
KEPT = 0.8 ** np.subtract.outer(np.arange(DATES), np.arange(DATES)) * np.tri(DATES)


class Pollution(Planner):
    """Emissions should be near a wish, and feed a stock that decays."""

    def given_control(self):
        return WISH

    def forward(self, beliefs, plans=None):
        emissions = beliefs["control"].reshape(DATES, -1).sum(axis=1)
        totals = [((emissions - WISH) ** 2).sum() / 2, emissions.sum()]
        return {"measures": np.concatenate([totals, KEPT @ emissions]), "emissions": emissions}

    def backward(self, beliefs):
        prices, control = beliefs["prices"], beliefs["control"]
        gradient = prices[0] * (beliefs["emissions"] - WISH) + prices[1] + prices[STOCK] @ KEPT
        return np.repeat(gradient, control.size // DATES).reshape(control.shape)

    def problem(self):
        return BOUNDED

    def report(self, solution):
        report = hasir.Report()
        self.add_optimality(report, solution)
        return report


class TwoValleys:
    def forward(self, beliefs, plans):
        x = beliefs["control"]
        return {"measures": (x**2 - 1) ** 2 + 0.3 * x}

    def backward(self, beliefs):
        x = beliefs["control"]
        return beliefs["prices"] * (4 * x * (x**2 - 1) + 0.3)


BOUNDED = Problem([1.0], 0.1, 1.0, [np.zeros(DATES)])


def solve(settings=SETTINGS, warm=None, **changes):
    return solve_control(Pollution(), replace(BOUNDED, **changes), settings, warm)


def test_bounds_clip_the_wish():
    assert solve().choice == pytest.approx(WISH.clip(0.1, 1), abs=1e-7)


def test_a_cap_on_a_total_cuts_every_date_by_its_multiplier():
    optimum = solve(caps=[Cap("total", 1, 9.0)])
    assert optimum.choice.sum() == pytest.approx(9, rel=1e-7)
    assert optimum.choice == pytest.approx((WISH - optimum.multipliers[1]).clip(0.1, 1), abs=1e-7)


def test_a_slack_cap_has_no_price():
    optimum = solve(caps=[Cap("total", 1, 99.0)])
    assert not optimum.multipliers.any()
    assert optimum.objective == pytest.approx(solve().objective)


def test_a_cap_on_a_path_agrees_with_slsqp():
    from scipy.optimize import LinearConstraint, minimize

    optimum = solve(caps=[Cap("stock", STOCK, 2.5)])
    peer = minimize(
        lambda x: ((x - WISH) ** 2).sum() / 2,
        np.full(DATES, 0.1),
        method="SLSQP",
        bounds=[(0.1, 1)] * DATES,
        constraints=LinearConstraint(KEPT, ub=2.5),
        tol=1e-12,
    )
    assert optimum.objective == pytest.approx(peer.fun, rel=1e-6)
    assert optimum.choice == pytest.approx(peer.x, abs=1e-5)


def test_a_linear_shape_moves_several_controls_at_once():
    optimum = solve(shape=Linear(np.ones((1, 2))))
    assert optimum.beliefs["control"].shape == (DATES, 2)
    assert optimum.choice == pytest.approx(WISH / 2, abs=1e-7)


def test_the_best_of_several_starts_wins():
    problem = Problem([1.0], -2.0, 2.0, [np.array([1.2]), np.array([-1.2])])
    optimum = solve_control(TwoValleys(), problem, SETTINGS)
    assert optimum.choice[0] == pytest.approx(np.roots([4, 0, -4, 0.3]).min())
    assert optimum.start_spread == pytest.approx(0.6, abs=0.01)


def test_a_warm_start_saves_passes_and_leaves_its_source_alone():
    first = solve(caps=[Cap("total", 1, 9.0)])
    steps = first.curvature.steps.copy()
    start = Start(first.choice, first.multipliers, first.curvature)
    cold = solve(caps=[Cap("total", 1, 9.01)])
    warm = solve(caps=[Cap("total", 1, 9.01)], warm=start)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-7)
    assert warm.evaluations < cold.evaluations
    assert np.array_equal(steps, first.curvature.steps)


@pytest.mark.parametrize(
    ("cap", "closest"),
    [(Cap("total", 1, 1.0), 2.0), (Cap("stock", STOCK, 0.3), 0.1 * KEPT[-1].sum())],
)
def test_an_impossible_cap_comes_with_the_best_attainable_value(cap, closest):
    with pytest.raises(hasir.UnattainableError, match=f"{cap.key} = .* cannot be met") as refusal:
        solve(caps=[cap], starts=[np.full(DATES, 0.5)])
    assert refusal.value.closest == pytest.approx(closest, rel=1e-5)


def test_the_later_of_two_conflicting_caps_takes_the_blame():
    stock = Cap("stock", STOCK, 2.5)
    with pytest.raises(hasir.UnattainableError, match=r"miss = 0.5 .* with stock = 2.5") as refusal:
        solve(caps=[stock, Cap("miss", 0, 0.5)])
    assert refusal.value.closest == pytest.approx(solve(caps=[stock]).objective)


@pytest.mark.parametrize("caps", [[], [Cap("total", 1, 9.0)]])
def test_one_iteration_is_not_enough(caps):
    with pytest.raises(hasir.ConvergenceError, match=r"solver\.max_iterations") as failure:
        solve(PlannerSolver(max_iterations=1), caps=caps)
    assert len(failure.value.residuals) == 1


def test_a_wrong_adjoint_is_caught():
    class Wrong(Pollution):
        def backward(self, beliefs):
            return super().backward(beliefs) + 0.3

    assert gradient_error(Pollution(), Free(), WISH / 2) < 1e-9
    assert gradient_error(Wrong(), Free(), WISH / 2) > 1e-2


def test_a_search_that_stalls_on_a_kink_is_not_called_solved():
    class Kinked(Pollution):
        def forward(self, beliefs, plans=None):
            paths = super().forward(beliefs)
            paths["measures"][0] += 0.01 * abs(paths["measures"][1] - WISH.sum())
            return paths

        def backward(self, beliefs):
            side = np.copysign(0.01, beliefs["measures"][1] - WISH.sum())
            return super().backward(beliefs) + beliefs["prices"][0] * side

    problem = replace(BOUNDED, upper=2.0)
    with pytest.raises(hasir.ConvergenceError, match="no step lowers"):
        solve_control(Kinked(), problem, SETTINGS)


def test_a_planner_reports_its_optimality_residual():
    planner = Pollution()
    assert planner.report(planner.solve()).diagnostics["projected_gradient"] <= 1e-6
