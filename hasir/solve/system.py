"""A few nonlinear equations whose residuals are dear to compute, as in a steady state.

On steady states that take 8 to 11 evaluations and 0.2 to 0.3 s, ``scipy.optimize.root`` (hybr)
takes three more evaluations and about the same time, plus 0.4 s to import. Nor can it shorten a
step whose evaluation raises.
"""

from collections.abc import Callable

import numpy as np

from hasir.errors import ConvergenceError
from hasir.kernels.arrays import Floats
from hasir.progress import task
from hasir.solve.differences import finite_differences

_DIFFERENCE = 1e-5
_LONGEST_STEP = 0.5
_HALVINGS = 8


def solve_system(
    gaps: Callable[[Floats], Floats],
    guess: Floats,
    *,
    tolerance: float,
    max_iterations: int,
    stage: str,
) -> tuple[float, ...]:
    """Bring ``gaps`` to zero by Broyden's method, and return the largest gap at each iteration.

    The last call of ``gaps`` is at the root. Unknowns should be of order 1, as logarithms are.
    A step is halved if ``gaps`` grows or raises :class:`ConvergenceError`, and the Jacobian is
    then taken afresh by finite differences.
    """
    with task(stage) as advance:
        point, gap = guess, gaps(guess)
        jacobian: Floats | None = None
        history = [float(np.abs(gap).max())]
        while not history[-1] <= tolerance:
            advance(f"residual {history[-1]:.0e}")
            if len(history) >= max_iterations:
                cause = f"after {len(history)} iterations its residual is {history[-1]:.1e}"
                raise ConvergenceError(stage, cause, history, "a larger solver.max_iterations")
            fresh = jacobian is None
            if jacobian is None:
                jacobian = finite_differences(gaps, point, _DIFFERENCE, gap)
            found = _descend(gaps, point, gap, jacobian, _HALVINGS if fresh else 1)
            if found is None and fresh:
                cause = f"no step lowers its residual of {history[-1]:.1e}"
                raise ConvergenceError(stage, cause, history, "less extreme inputs")
            if found is None:
                jacobian = None
                continue
            step, new_gap = found
            jacobian = jacobian + np.outer(new_gap - gap - jacobian @ step, step) / (step @ step)
            point, gap = point + step, new_gap
            history.append(float(np.abs(gap).max()))
    return tuple(history)


def _descend(
    gaps: Callable[[Floats], Floats], point: Floats, gap: Floats, jacobian: Floats, tries: int
) -> tuple[Floats, Floats] | None:
    """A step in Newton's direction that shrinks the gaps, with the gaps that it leaves."""
    if not np.isfinite(jacobian).all():
        return None
    step = np.linalg.lstsq(jacobian, -gap, rcond=None)[0].astype(np.float64)
    step /= max(1.0, np.abs(step).max() / _LONGEST_STEP)
    for _ in range(tries):
        try:
            new_gap = gaps(point + step)
        except ConvergenceError:
            new_gap = np.full(gap.size, np.inf)
        if np.linalg.norm(new_gap) < 0.999 * np.linalg.norm(gap):
            return step, new_gap
        step /= 2
    return None
