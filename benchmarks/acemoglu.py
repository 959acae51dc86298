"""Acemoglu et al.'s three frontiers of 30 points beside CasADi and IPOPT, and growth with groups.

Both sides run at their defaults, and at the fastest of their settings at which every point's loss
is within 1e-5 of the frontier. hasir's time includes finding the ends of each frontier. IPOPT is
handed the caps and has exact sparse Hessians; building its problems is not timed.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, get_args

import numpy as np
from acemoglu_casadi import Transcription
from timing import in_turns, median_time, show

import hasir
from hasir.kernels.arrays import Floats
from hasir.models.acemoglu import Optimize, Parameters, Solver
from hasir.models.acemoglu.model import Acemoglu
from hasir.models.acemoglu.policy import Targeting, instruments, least_loss

ACCURACY = 1e-5
LEAST_LOSS = np.array([1.0, 0.0])
TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
WARM = {"warm_start_init_point": "yes", "mu_init": 1e-7, "fast_step_computation": "yes"}
WARM |= {"mumps_permuting_scaling": 0, "mumps_scaling": 0, "mumps_pivot_order": 0}
"""The fastest options found for IPOPT: each point starts from the last, multipliers included."""


def transcribe(model: Acemoglu, targeting: Targeting) -> Transcription:
    """The model's problem for IPOPT."""
    problem = least_loss(model.parameters, Optimize(), targeting)
    return Transcription(model.parameters, instruments(model.parameters, targeting), problem.upper)


def ipopt(peer: Transcription, caps: Floats, settings: Mapping[str, Any]) -> Callable[[], Floats]:
    """A sweep that returns the least loss under each cap on deaths."""
    solver = peer.solver(1, {f"ipopt.{name}": value for name, value in settings.items()})
    is_warm = "warm_start_init_point" in settings
    first = peer.solver(1, {"ipopt.tol": min(settings["tol"], 1e-6)}) if is_warm else solver

    def sweep() -> Floats:
        answers = [peer.solve(first, LEAST_LOSS, caps[0])]
        for cap in caps[1:]:
            start = {f"{name}0": answers[-1][name] for name in ("x", "lam_x", "lam_g") if is_warm}
            answers.append(peer.solve(solver, LEAST_LOSS, cap, **start))
        return np.array([float(answer["f"]) for answer in answers])

    return sweep


def traced(tolerance: float) -> Callable[[], Floats]:
    """hasir's sweep, which returns the deaths and the loss by targeting and point."""
    optimize = Optimize(max_deaths_pct=0.1, frontier_points=30)
    model = Acemoglu(optimize=optimize, solver=Solver(tolerance=tolerance))
    return lambda: np.moveaxis(np.array(list(model.frontiers().values())), 2, 0)[:2]


def frontiers() -> None:
    """Print the table. The true frontier is IPOPT's at a tolerance of 1e-10."""
    peers = [transcribe(Acemoglu(), targeting) for targeting in get_args(Targeting)]

    def rival(caps: Floats, **settings: Any) -> Callable[[], Floats]:
        sweeps = [ipopt(peer, line, settings) for peer, line in zip(peers, caps, strict=True)]
        return lambda: np.array([sweep() for sweep in sweeps])

    @cache
    def truth(tolerance: float) -> Floats:
        """The least losses at the deaths that hasir's points have at this tolerance."""
        return rival(traced(tolerance)()[0], **WARM, tol=1e-10, bound_relax_factor=0)()

    default = Solver().tolerance

    def error(losses: Floats, tolerance: float = default) -> float:
        return float(np.abs(losses / truth(tolerance) - 1).max())

    caps = traced(default)()[0]
    own = next(tol for tol in TOLERANCES if error(traced(tol)()[1], tol) <= ACCURACY)
    theirs = next(tol for tol in TOLERANCES if error(rival(caps, **WARM, tol=tol)()) <= ACCURACY)
    cold, warm = rival(caps), rival(caps, **WARM, tol=theirs)
    rows: list[list[object]] = []
    for name, sweep, repeats, tolerance in (
        ("Both at their defaults", cold, 3, default),
        (f"Both tuned: IPOPT warm at {theirs:g}, hasir at {own:g}", warm, 5, own),
        ("IPOPT tuned, hasir at its default", warm, 5, default),
    ):
        rival_time, own_time = in_turns(sweep, traced(tolerance), repeats=repeats)
        errors = error(sweep()), error(traced(tolerance)()[1], tolerance)
        rows.append([name, rival_time, own_time, rival_time / own_time, *errors])
    header = ["3 x 30 points", "IPOPT, s", "hasir, s", "Speed-up"]
    show([*header, "IPOPT's error", "hasir's error"], *rows)


def one_problem() -> None:
    """All of ``hasir.run`` beside IPOPT's solve alone, both at their defaults, in turns."""
    rows: list[list[object]] = []
    for targeting in get_args(Targeting):
        changes = {"optimize.targeting": targeting, "optimize.max_deaths_pct": 0.23}
        own = partial(hasir.run, "acemoglu", changes)
        rival = ipopt(transcribe(Acemoglu(), targeting), np.array([0.23]), {})
        result, (ours, theirs) = own(), 1e3 * np.array(in_turns(own, rival, repeats=15))
        passes = int(result.diagnostics["evaluations"])
        difference = float(rival()[0] / result.outcomes["loss_pct"] - 1)
        rows.append([targeting, ours, passes, theirs, theirs / ours, difference])
    header = ["Targeting", "hasir, CPU ms", "Passes", "IPOPT, CPU ms", "Speed-up"]
    show([*header, "IPOPT's loss over ours, less 1"], *rows)


def ages(count: int) -> Parameters:
    """Equal bands from age 20 to 85, who mostly meet their neighbours, at the baseline's R0."""
    age = 20 + 65 * (np.arange(count) + 0.5) / count
    contacts = 0.5 + np.exp(-np.abs(np.subtract.outer(age, age)) / 15)
    names = [f"band_{band}" for band in range(count)]
    return Parameters(
        groups=names,
        vulnerable=[name for name, years in zip(names, age, strict=True) if years > 65],
        population=1 / count,
        contacts=contacts * count / np.linalg.eigvalsh(contacts).max(),
        fatality=np.exp(np.interp(age, [35, 57, 75], np.log([0.001, 0.01, 0.06]))),
        wage=np.where(age > 65, 0.26, 1.0),
        work_years=np.maximum(67.5 - age, 2.5),
    )


def growth() -> None:
    """One cold, fully targeted problem with deaths of at most 0.2%, by the number of groups."""
    rows: list[list[object]] = []
    for count in (3, 4, 8, 12, 16):
        model = Acemoglu(
            parameters=ages(count), optimize=Optimize(targeting="full", max_deaths_pct=0.2)
        )
        optimum, own = model.solve().plans, median_time(model.solve)
        rival = ipopt(transcribe(model, "full"), np.array([0.2]), {"tol": 1e-6})
        theirs = median_time(rival, 1)
        difference = float(rival()[0] / optimum.objective - 1)
        per_pass = 1e6 * own / optimum.evaluations
        rows.append([count, 1e3 * own, optimum.evaluations, per_pass, 1e3 * theirs, difference])
    header = ["Groups", "hasir, two starts, ms", "Passes", "Microseconds a pass"]
    show([*header, "IPOPT, one start, ms", "IPOPT's loss over ours, less 1"], *rows)


if __name__ == "__main__":
    frontiers()
    one_problem()
    growth()
