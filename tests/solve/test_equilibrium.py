import re
import subprocess
import sys

import numpy as np
import pytest

from hasir.errors import ConvergenceError, InputError
from hasir.solve.acceleration import Aitken, Anderson
from hasir.solve.equilibrium import Unknown, solve_equilibrium
from hasir.solve.tables import Solver


class Map:
    """The fixed point x = function(x), as two passes."""

    def __init__(self, function, unknown, accelerator=Anderson):
        self.function, self.unknown, self.accelerator = function, unknown, accelerator
        self.seen = []

    def unknowns(self):
        return {"x": self.unknown}

    def backward(self, beliefs):
        self.seen.append(beliefs["x"].copy())
        return self.function(beliefs["x"])

    def forward(self, beliefs, plans):
        return {"x": plans, "twice": 2 * plans}


def plain():
    return Anderson(depth=0, damping=1.0)


def failure(model, **settings):
    with pytest.raises(ConvergenceError) as caught:
        solve_equilibrium(model, Solver(**settings), "The test")
    return caught.value


@pytest.mark.parametrize("accelerator", [Anderson, Aitken])
def test_a_linear_map_that_overshoots_is_solved(accelerator):
    matrix, constant = np.array([[-3.0, 0.5], [0.2, -1.5]]), np.array([1.0, 2.0])
    model = Map(lambda x: matrix @ x + constant, Unknown(np.zeros(2), scale=0.1), accelerator)
    solution = solve_equilibrium(model, Solver(tolerance=1e-12))
    exact = np.linalg.solve(np.eye(2) - matrix, constant)
    assert solution.beliefs["x"] == pytest.approx(exact, abs=1e-12)
    assert solution.paths["twice"] == pytest.approx(2 * exact, abs=1e-12)
    assert solution.residuals[0] == pytest.approx(20)
    assert len(solution.residuals) == len(model.seen)


def test_aitken_is_the_secant_method_in_one_dimension():
    model = Map(lambda x: 3 - 5 * x, Unknown(0.0), lambda: Aitken(plain_steps=1))
    assert len(solve_equilibrium(model, Solver()).residuals) == 3
    assert model.seen[-1] == pytest.approx(0.5)


def test_aitken_keeps_probabilities_between_0_and_1():
    model = Map(lambda x: 1 / (1 + np.exp(30 * (x - 0.2))), Unknown(np.zeros(1)), Aitken)
    solve_equilibrium(model, Solver())
    assert min(model.seen) >= 0
    assert max(model.seen) <= 1


def test_a_newton_step_solves_a_linear_map_at_once():
    newton = Anderson(damping=1.0, newton=lambda residual: residual / 41)
    model = Map(lambda x: 1 - 40 * x, Unknown(np.zeros((3, 2))), lambda: newton)
    solution = solve_equilibrium(model, Solver())
    assert len(solution.residuals) == 2
    assert solution.beliefs["x"] == pytest.approx(np.full((3, 2), 1 / 41))


def test_a_relative_residual_resolves_tiny_entries():
    exact, rate = np.array([1.0, 1e-12, 0.0]), np.array([0.0, 0.5, 0.5])

    def solved(**options):
        model = Map(lambda x: exact + rate * (x - exact), Unknown(np.zeros(3), **options), plain)
        return solve_equilibrium(model, Solver()).beliefs["x"][1] / 1e-12

    assert solved() == pytest.approx(0.5)
    assert solved(relative_above=1e-15, scale=100.0) == pytest.approx(1, rel=1e-7)


def test_a_positive_unknown_stays_positive():
    model = Map(lambda x: x - np.log(x) - 5, Unknown([1.0], positive=True))
    assert solve_equilibrium(model, Solver()).beliefs["x"] == pytest.approx(np.exp(-5))
    assert min(model.seen) > 0


@pytest.mark.parametrize("accelerator", [Anderson, lambda: Aitken(plain_steps=1)])
def test_a_step_into_nan_is_halved(accelerator):
    model = Map(lambda x: np.where(x > 2, np.nan, 11 - 10 * x), Unknown([0.0]), accelerator)
    solution = solve_equilibrium(model, Solver())
    assert solution.beliefs["x"] == pytest.approx(1)
    assert np.isnan(solution.residuals[1])


@pytest.mark.parametrize(
    ("function", "passes"),
    [(lambda x: x + np.nan, 1), (lambda x: np.where(x == 0, 1.0, np.inf), 10)],
)
def test_a_path_that_stays_infinite_is_named(function, passes):
    error = failure(Map(function, Unknown([0.0])))
    assert "'x' is not finite" in error.cause
    assert len(error.residuals) == passes


def test_too_few_passes_give_the_stage_the_history_and_advice():
    text = str(failure(Map(np.cos, Unknown([0.0])), max_iterations=1))
    assert text.startswith("The test did not converge: after 1 pass the residual of 'x' is 1.0e+00")
    assert "Residual history: 1.0e+00" in text
    assert "solver.max_iterations" in text


def test_a_slow_solve_is_told_how_many_passes_it_needs():
    model = Map(lambda x: 1 + 0.9 * x, Unknown([0.0]), plain)
    needed = int(re.findall(r"about (\d+)", failure(model, max_iterations=30).advice)[0])
    assert len(solve_equilibrium(model, Solver(max_iterations=needed)).residuals) == needed


def test_a_stall_is_told_a_tolerance_that_works():
    model = Map(lambda x: np.where(x < 1, 1 + 1e-5, 1 - 1e-5), Unknown([0.0]), plain)
    tolerance = float(re.findall(r"solver.tolerance = (\S+),", failure(model).advice)[0])
    assert solve_equilibrium(model, Solver(tolerance=tolerance)).beliefs["x"] == pytest.approx(
        1, abs=2e-5
    )


def test_a_map_with_no_fixed_point_is_not_told_to_go_on():
    assert "unlikely to help" in failure(Map(lambda x: x + 1, Unknown([0.0]), Aitken)).advice


def test_a_model_with_no_unknowns_takes_one_pass():
    class Recursive(Map):
        def unknowns(self):
            return {}

        def backward(self, beliefs):
            return np.ones(2)

    assert solve_equilibrium(Recursive(None, None), Solver()).residuals == (0.0,)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Map(lambda x: x[:1], Unknown(np.zeros(2))), r"must return 'x' with shape \(2,\)"),
        (Map(np.cos, Unknown([0.0], scale=0.0)), "'x' needs a positive, finite scale"),
        (Map(np.cos, Unknown([0.0], relative_above=-1.0)), "finite relative_above"),
    ],
)
def test_a_fault_in_the_model_is_explained(model, message):
    with pytest.raises(InputError, match=message):
        solve_equilibrium(model, Solver())


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_anderson_mixing_learns_the_inverse_jacobian_of_a_linear_map(unit):
    rng, mixing = np.random.default_rng(0), Anderson()
    jacobian = rng.normal(size=(3, 3))
    for point in unit * rng.normal(size=(7, 3)):  # more steps than can be independent
        mixing.step(point, jacobian @ point)
    newton = np.linalg.solve(jacobian, -np.ones(3))
    assert mixing.secant_step(np.full(3, unit)) / unit == pytest.approx(newton)


def test_mixing_in_python_does_not_load_numba():
    code = "import sys, hasir.solve.two_grids; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
