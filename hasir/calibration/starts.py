"""Searching from several starts, and refusing an end point that is not a fit."""

from itertools import islice

import numpy as np

from hasir.calibration.least_squares import Descent, descend, slopes, spread
from hasir.calibration.trials import Trials
from hasir.errors import ConvergenceError, InputError, UnattainableError
from hasir.kernels.arrays import Floats

_RESCUES = 4
"""Starts added unasked before a fit is declared impossible, as the first may lie on a plateau."""
_TRIES_PER_START = 4
_SAME_COST = 1e-3
_STAGE = "The calibration"


def search(trials: Trials) -> list[Descent]:
    """The descents from every start, best first. Raises unless the best is a fit."""
    calibration = trials.calibration
    wanted = 1 + calibration.settings.restarts
    most = max(wanted, 1 + _RESCUES)
    first = np.array([free.first_position for free in calibration.free.values()])
    further = islice(spread(len(first)), _TRIES_PER_START * most)
    descents: list[Descent] = []
    for start in [first, *(point for point in further if not np.allclose(point, first))]:
        if trials.errors(start) is None:
            continue
        descents.append(descend(trials.errors, trials.weights, start, calibration.settings))
        descents.sort(key=_rank)
        if len(descents) >= most or (len(descents) >= wanted and _is_final(trials, descents[0])):
            break
    if not descents:
        raise _never_solved(trials)
    if not descents[0].converged:
        raise _not_converged(trials, descents[0])
    if descents[0].ending != "met" and _is_exact(trials):
        raise _unattainable(trials, descents)
    return descents


def fits_as_well(descent: Descent, best: Descent) -> bool:
    """Whether a descent ended with the best fit too, wherever that was."""
    is_close = descent.converged and descent.cost <= (1 + _SAME_COST) * best.cost
    return is_close or descent.ending == "met"


def _rank(descent: Descent) -> float:
    """The cost, with ties going to a descent that converged."""
    return descent.cost * (1 if descent.converged else 1 + _SAME_COST)


def _is_exact(trials: Trials) -> bool:
    """Whether there are no more numbers to match than free parameters, so that all must be met."""
    return len(trials.owners) <= len(trials.calibration.free)


def _is_final(trials: Trials, best: Descent) -> bool:
    """Whether there is no sign that another start would do better."""
    if best.ending != "minimum":
        return best.ending != "blocked"
    return not _is_exact(trials) and np.abs(slopes(trials.errors, best.position)).max() > 1e-3


def _never_solved(trials: Trials) -> Exception:
    first = trials.failures[0]
    cause = f"the model fails at the start and at {len(trials) - 1} other points within the bounds"
    if isinstance(first, InputError):
        return InputError(f"{cause}. At the start: {first}")
    if isinstance(first, ConvergenceError):
        cause += f". At the start: {first.stage}: {first.cause}"
        return ConvergenceError(_STAGE, cause, first.residuals, first.advice)
    return ConvergenceError(_STAGE, f"{cause}. At the start: {first!r}", advice="other bounds")


def _not_converged(trials: Trials, best: Descent) -> ConvergenceError:
    if best.ending == "exhausted":
        cause = f"it used all {trials.calibration.settings.max_iterations} steps"
        advice = "a larger fit.max_iterations, or a start nearer the answer"
    else:
        reason = str(trials.failures[-1]).partition("\n")[0].rstrip(".")
        cause = f"a better fit lies towards values at which the model fails ({reason})"
        advice = "bounds within which the model solves"
    misses, _ = _misses(trials, best.position)
    cause += f". It stopped at {_place(trials, best.position)}, where {misses}"
    return ConvergenceError(_STAGE, cause, best.history, advice)


def _unattainable(trials: Trials, descents: list[Descent]) -> UnattainableError:
    best = descents[0]
    misses, closest = _misses(trials, best.position)
    is_near = best.cost**0.5 < 1e-3
    return UnattainableError(
        f"the targets cannot be reached within the bounds. At the closest, from {len(descents)} "
        f"starts, {misses}; that is at {_place(trials, best.position)}"
        + (". If that is close enough, raise fit.tolerance" if is_near else ""),
        closest,
    )


def _misses(trials: Trials, position: Floats) -> tuple[str, float]:
    """The targets that are missed, worst first and in words, and the model's value of the worst."""
    misses = []
    for moment, measured in zip(trials.moments, trials.measured(position) or (), strict=True):
        errors = np.abs(moment.errors(measured))
        at = int(errors.argmax())
        if moment.target.weight:
            name = f"{moment.name} at {moment.times[at]}" if len(errors) > 1 else moment.name
            words = f"{name} is {measured[at]:.6g} (target {moment.values[at]:.6g})"
            misses.append((errors[at], words, float(measured[at])))
    misses.sort(reverse=True)
    least = min(misses[0][0], trials.calibration.settings.tolerance)
    return ", ".join(words for error, words, _ in misses if error >= least), misses[0][2]


def _place(trials: Trials, position: Floats) -> str:
    places = []
    for name, value in trials.values(position).items():
        bound = trials.calibration.free[name].bound_at(value)
        places.append(f"{name} = {value:.6g}" + (f" (its {bound} bound)" if bound else ""))
    return ", ".join(places)
