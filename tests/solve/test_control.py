"""The optimal-control solver on problems with known answers."""

from dataclasses import replace

import numpy as np
import pytest

import hasir
from hasir import Cap, ControlProblem, Planner, PlannerSolver

SETTINGS = PlannerSolver(tolerance=1e-8)
DATES = 20
WISH = np.linspace(0.2, 1.4, DATES)
KEPT = 0.8 ** np.subtract.outer(np.arange(DATES), np.arange(DATES)) * np.tri(DATES)
BOUNDED = ControlProblem({"miss": 1.0}, 0.1, 1.0, [np.zeros(DATES)])


class Optimize(hasir.Table):
    """No keys: its presence asks for the optimum."""


class Pollution(Planner):
    """Emissions should be near a wish, and feed a stock that decays."""

    measures = ("miss", "total", "stock")
    optimize: Optimize | None

    def given_control(self):
        return WISH

    def simulate(self, control):
        emissions = control.reshape(DATES, -1).sum(axis=1)
        totals = {"miss": ((emissions - WISH) ** 2).sum() / 2, "total": emissions.sum()}
        return totals | {"stock": KEPT @ emissions, "emissions": emissions}

    def adjoint(self, control, paths, weights):
        gradient = weights["miss"] * (paths["emissions"] - WISH) + weights["total"]
        gradient += weights["stock"] @ KEPT
        return np.repeat(gradient, control.size // DATES).reshape(control.shape)

    def control_problem(self, optimize):
        return BOUNDED

    def report(self, solution):
        report = hasir.Report()
        self.add_optimality(report, solution)
        return report


class TwoValleys(Pollution):
    measures = ("height",)

    def simulate(self, x):
        return {"height": (x**2 - 1) ** 2 + 0.3 * x}

    def adjoint(self, x, paths, weights):
        return weights["height"] * (4 * x * (x**2 - 1) + 0.3)


class Twice:
    def control(self, choice):
        return np.column_stack([choice, choice])

    def pull_back(self, choice, gradient):
        return gradient.sum(axis=1)


def solve(settings=SETTINGS, after=(), planner=Pollution, **changes):
    return planner(solver=settings).optimum(replace(BOUNDED, **changes), after)


def test_bounds_clip_the_wish():
    assert solve().choice == pytest.approx(WISH.clip(0.1, 1), abs=1e-7)


def test_a_cap_on_a_total_cuts_every_date_by_its_multiplier():
    optimum = solve(caps=[Cap("total", "total", 9.0)])
    assert optimum.choice.sum() == pytest.approx(9, rel=1e-7)
    assert optimum.choice == pytest.approx(
        (WISH - optimum.multipliers["total"]).clip(0.1, 1), abs=1e-7
    )


def test_a_slack_cap_has_no_multiplier():
    optimum = solve(caps=[Cap("total", "total", 99.0)])
    assert not any(np.any(each) for each in optimum.multipliers.values())
    assert optimum.objective == pytest.approx(solve().objective)


def test_a_cap_on_a_path_agrees_with_slsqp():
    from scipy.optimize import LinearConstraint, minimize

    optimum = solve(caps=[Cap("stock", "stock", 2.5)])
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


def test_a_family_moves_several_controls_at_once():
    optimum = solve(family=Twice())
    assert optimum.control.shape == (DATES, 2)
    assert optimum.choice == pytest.approx(WISH / 2, abs=1e-7)


def test_the_best_of_several_starts_wins():
    problem = ControlProblem({"height": 1.0}, -2.0, 2.0, [np.array([1.2]), np.array([-1.2])])
    optimum = TwoValleys(solver=SETTINGS).optimum(problem)
    assert optimum.choice[0] == pytest.approx(np.roots([4, 0, -4, 0.3]).min())
    assert optimum.start_spread == pytest.approx(0.6, abs=0.01)


def test_a_start_that_joins_an_earlier_optimum_ends_there():
    caps, starts = [Cap("total", "total", 9.0)], [np.zeros(DATES), np.ones(DATES)]
    first, second = (solve(caps=caps, starts=[start]) for start in starts)
    both = solve(caps=caps, starts=starts)
    assert np.array_equal(both.choice, first.choice)
    assert (both.starts, both.start_spread) == (2, 0)
    assert first.evaluations < both.evaluations < first.evaluations + second.evaluations


def test_a_warm_start_saves_passes_and_leaves_its_source_alone():
    first = solve(caps=[Cap("total", "total", 9.0)])
    steps = first._curvature.steps.copy()
    cold = solve(caps=[Cap("total", "total", 9.01)])
    warm = solve(caps=[Cap("total", "total", 9.01)], after=[first])
    assert warm.objective == pytest.approx(cold.objective, rel=1e-7)
    assert warm.evaluations < cold.evaluations
    assert np.array_equal(steps, first._curvature.steps)


@pytest.mark.parametrize(
    ("cap", "closest"),
    [(Cap("total", "total", 1.0), 2.0), (Cap("stock", "stock", 0.3), 0.1 * KEPT[-1].sum())],
)
def test_an_impossible_cap_comes_with_the_best_attainable_value(cap, closest):
    with pytest.raises(hasir.UnattainableError, match=f"{cap.key} = .* cannot be met") as refusal:
        solve(caps=[cap], starts=[np.full(DATES, 0.5)])
    assert refusal.value.closest == pytest.approx(closest, rel=1e-5)


def test_the_later_of_two_conflicting_caps_takes_the_blame():
    stock = Cap("stock", "stock", 2.5)
    with pytest.raises(hasir.UnattainableError, match=r"miss = 0.5 .* with stock = 2.5") as refusal:
        solve(caps=[stock, Cap("miss", "miss", 0.5)])
    assert refusal.value.closest == pytest.approx(solve(caps=[stock]).objective)


@pytest.mark.parametrize("caps", [[], [Cap("total", "total", 9.0)]])
def test_one_iteration_is_not_enough(caps):
    with pytest.raises(hasir.ConvergenceError, match=r"solver\.max_iterations") as failure:
        solve(PlannerSolver(max_iterations=1), caps=caps)
    assert len(failure.value.residuals) == 1


def test_a_control_and_its_bounds_may_have_several_axes():
    optimum = solve(starts=[np.zeros((DATES, 2))], lower=[0.1, -np.inf], upper=[0.1, np.inf])
    assert optimum.control == pytest.approx(np.column_stack([0 * WISH + 0.1, WISH - 0.1]), abs=1e-7)


def test_the_least_of_a_measure_ignores_its_own_cap():
    problem = replace(BOUNDED, starts=[WISH], caps=[Cap("stock", "stock", 0.01)])
    assert Pollution().least(problem, "stock") == pytest.approx(0.1 * KEPT[-1].sum(), rel=1e-5)


@pytest.mark.parametrize("measure", Pollution.measures)
@pytest.mark.parametrize("factor", [0, 1.001, np.nan])
def test_a_wrong_adjoint_is_refused_by_measure_before_any_descent(measure, factor):
    calls = []

    class Wrong(Pollution):
        def adjoint(self, control, paths, weights):
            calls.append(control)
            gradient = super().adjoint(control, paths, weights)
            return factor * gradient if np.any(weights[measure]) else gradient

    with pytest.raises(hasir.InputError, match=f"^the costates of Wrong are wrong.*'{measure}'"):
        solve(planner=Wrong)
    assert len(calls) == len(Wrong.measures)


def test_the_costates_are_checked_once_and_again_when_a_solve_fails():
    class Changing(Pollution):
        sign, calls = 1, 0

        def adjoint(self, control, paths, weights):
            Changing.calls += 1
            return self.sign * super().adjoint(control, paths, weights)

    passes = solve(planner=Changing).evaluations + solve(planner=Changing).evaluations
    assert Changing.calls == passes + len(Changing.measures)
    Changing.sign = -1
    with pytest.raises(hasir.InputError, match="costates"):
        solve(PlannerSolver(max_iterations=2), planner=Changing, starts=[WISH / 2])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"objective": {"mis": 1}}, "'mis' is not a measure.*did you mean 'miss'"),
        ({"objective": {"stock": [1, 2]}}, "weight on 'stock'"),
        ({"caps": [Cap("k", "emissions", 1)]}, "'emissions' is not a measure"),
        ({"caps": [Cap("k", "total", 0)]}, "k must be a finite limit above 0"),
        ({"caps": [Cap("j", "total", 5), Cap("k", "total", 6)]}, "j must .* only one"),
        ({"starts": []}, "one or more starts"),
        ({"upper": [1, 2]}, "bounds must fit"),
        ({"upper": 0}, "lower bound must be at most"),
    ],
)
def test_a_faulty_problem_is_refused(changes, cause):
    with pytest.raises(hasir.InputError, match=cause):
        solve(**changes)


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"measures": ()}, "measures must name"),
        ({"measures": "miss"}, "measures must name"),
        ({"measures": ("miss", "smog")}, "simulate must return the measure 'smog'"),
        ({"adjoint": lambda *_: np.zeros(3)}, r"adjoint must return .* shape \(20,\)"),
    ],
)
def test_a_faulty_planner_is_refused(members, cause):
    with pytest.raises(hasir.InputError, match=cause):
        solve(planner=type("Faulty", (Pollution,), members))


def test_a_search_that_stalls_on_a_kink_is_not_called_solved():
    class Kinked(Pollution):
        def simulate(self, control):
            paths = super().simulate(control)
            paths["miss"] += 0.01 * abs(paths["total"] - WISH.sum())
            return paths

        def adjoint(self, control, paths, weights):
            side = np.copysign(0.01, paths["total"] - WISH.sum())
            return super().adjoint(control, paths, weights) + weights["miss"] * side

    with pytest.raises(hasir.ConvergenceError, match="no step lowers"):
        solve(planner=Kinked, upper=2.0)


def test_a_planner_reports_its_optimality_residual():
    planner = Pollution(optimize=Optimize())
    assert planner.report(planner.solve()).diagnostics["projected_gradient"] <= 1e-6


@pytest.mark.parametrize(("optimize", "control"), [(None, WISH), (Optimize(), WISH.clip(0.1, 1))])
def test_the_solver_of_any_model_solves_a_planner(optimize, control):
    solution = hasir.Model.solve(Pollution(optimize=optimize))
    assert solution.paths["control"] == pytest.approx(control, abs=1e-6)
    assert solution.paths["stock"] == pytest.approx(KEPT @ control, abs=1e-5)


def test_a_planner_that_takes_an_aggregate_as_given_is_solved_for_the_equilibrium():
    class Taxed(Pollution):
        """It pays a tax of a hundredth of total emissions, and ignores its effect on the tax."""

        def unknowns(self):
            return {"total": hasir.Unknown(0.0)}

        def backward(self, beliefs):
            objective = {"miss": 1, "total": beliefs["total"] / 100}
            return self.optimum(replace(BOUNDED, objective=objective, lower=-9, upper=9))

    total = Taxed().solve().paths["total"]
    assert total == pytest.approx(WISH.sum() / (1 + DATES / 100), rel=1e-5)
