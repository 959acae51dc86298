"""Acemoglu et al.'s three frontiers of 30 points beside CasADi and IPOPT, and growth with groups.

hasir runs at its default tolerance, and its time includes finding the ends of each frontier. IPOPT
is handed the caps, has exact sparse Hessians, and runs at the fastest of several settings, cold
and warm, that gives every loss to 1e-5. Building its problems is not timed.
"""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from acemoglu_casadi import Transcription
from timing import median_time, show

from hasir.labels import Floats
from hasir.models.acemoglu import Optimize, Parameters
from hasir.models.acemoglu.model import Acemoglu
from hasir.models.acemoglu.planning import instruments, least_loss

ACCURACY = 1e-5
LEAST_LOSS = np.array([1.0, 0.0])
WARM = {"warm_start_init_point": "yes", "warm_start_bound_push": 1e-9}
WARM |= {"warm_start_mult_bound_push": 1e-9, "warm_start_slack_bound_push": 1e-9}
IPOPT_SETTINGS = {
    "defaults": {},
    "cold, looser tolerance": {"tol": 1e-6},
    "warm, adaptive barrier": WARM | {"tol": 1e-6, "mu_strategy": "adaptive"},
    "warm, small barrier": WARM | {"tol": 1e-6, "mu_init": 1e-5},
    "warm, smallest barrier": WARM | {"tol": 1e-6, "mu_init": 1e-7},
}


def transcribe(model: Acemoglu, targeting: Any) -> Transcription:
    """The model's problem for IPOPT."""
    problem = least_loss(model.parameters, Optimize(), targeting)
    return Transcription(
        model.parameters, instruments(model.parameters, targeting), problem.bounds[1]
    )


def ipopt(peer: Transcription, caps: Floats, settings: Mapping[str, Any]) -> Callable[[], Floats]:
    """A sweep that returns the least loss under each cap on deaths."""
    solver = peer.solver(1, {f"ipopt.{name}": value for name, value in settings.items()})
    is_warm = "warm_start_init_point" in settings
    first = peer.solver(1, {"ipopt.tol": 1e-6}) if is_warm else solver

    def sweep() -> Floats:
        answers = [peer.solve(first, LEAST_LOSS, caps[0])]
        for cap in caps[1:]:
            start = {f"{name}0": answers[-1][name] for name in ("x", "lam_x", "lam_g") if is_warm}
            answers.append(peer.solve(solver, LEAST_LOSS, cap, **start))
        return np.array([float(answer["f"]) for answer in answers])

    return sweep


def frontiers() -> None:
    """One row for each of IPOPT's settings."""
    model = Acemoglu(optimize=Optimize(max_deaths_pct=0.1, frontier_points=30))
    ours = model.frontiers()
    caps, losses = np.moveaxis(np.array(list(ours.values())), 2, 0)[:2]
    peers = [transcribe(model, targeting) for targeting in ours]
    rows: list[list[object]] = []
    for name, settings in IPOPT_SETTINGS.items():
        sweeps = [ipopt(peer, line, settings) for peer, line in zip(peers, caps, strict=True)]
        start = time.perf_counter()
        found = [sweep() for sweep in sweeps]
        theirs, own = time.perf_counter() - start, median_time(model.frontiers)
        difference = float(np.abs(found / losses - 1).max())
        rows.append([name, theirs, own, theirs / own, "10", difference, ACCURACY])
    header = ["IPOPT, 3 x 30 points", "s", "hasir, s", "Speed-up", "Target"]
    show([*header, "Losses differ", "Target"], *rows)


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
        optimum, own = model.solve(), median_time(model.solve)
        rival = ipopt(transcribe(model, "full"), np.array([0.2]), {"tol": 1e-6})
        theirs = median_time(rival, 1)
        difference = float(rival()[0] / optimum.objective - 1)
        per_pass = 1e6 * own / optimum.evaluations
        rows.append([count, 1e3 * own, optimum.evaluations, per_pass, 1e3 * theirs, difference])
    header = ["Groups", "hasir, two starts, ms", "Passes", "Microseconds a pass"]
    show([*header, "IPOPT, one start, ms", "IPOPT's loss over ours, less 1"], *rows)


if __name__ == "__main__":
    frontiers()
    growth()
