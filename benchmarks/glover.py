"""Glover's free path (440 daily controls, 1,040 days) beside CasADi and IPOPT.

Every solver starts from no mitigation and runs at the fastest of its settings that gives the
objective to 1e-5. Building the problem is not timed, on either side. IPOPT chooses the controls
alone, with its quasi-Newton Hessian.
"""

import contextlib
import itertools
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator

from glover_casadi import Peer
from timing import in_turns, median_time, show

import hasir
from hasir.models.glover import Optimize, Solver
from hasir.models.glover.model import Glover

Solve = Callable[[], float]

ACCURACY = 1e-5
TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
IPOPT_SETTINGS = (
    {},
    {"mu_oracle": "loqo"},
    {"mu_strategy": "monotone", "mu_init": 1e-6},
    {"bound_push": 1e-4, "bound_mult_init_val": 1e-2},
    {"bound_push": 1e-4, "bound_mult_init_val": 1e-2, "mu_oracle": "loqo"},
    {"bound_push": 1e-4, "bound_mult_init_val": 1e-2, "mu_strategy": "monotone", "mu_init": 1e-6},
)


def ours(tolerance: float) -> Solve:
    """hasir's solve of the utilitarian's problem."""
    model = Glover(optimize=Optimize(shape="free"), solver=Solver(tolerance=tolerance))
    return lambda: model.solve().plans.objective


def ipopt(peer: Peer, optimum: float, *, compiled: bool) -> Solve:
    """IPOPT's fastest solve over its scalings, settings and tolerances."""
    with_settings = peer.build(compiled=compiled)
    accurate: list[Solve] = []
    for scale, settings in itertools.product((100, 1000), IPOPT_SETTINGS):
        solves = (
            with_settings(obj_scaling_factor=scale, tol=scale * tol, compl_inf_tol=tol, **settings)
            for tol in TOLERANCES
        )
        accurate += first_accurate(solves, optimum)
    return min(accurate, key=lambda solve: median_time(solve, 5))


def first_accurate(solves: Iterable[Solve], optimum: float) -> Iterator[Solve]:
    """The first solve that is accurate enough, if any is."""
    for solve in solves:
        if abs(solve() / optimum - 1) <= ACCURACY:
            yield solve
            return


def main() -> None:
    """Print the table."""
    model = Glover()
    p = model.parameters
    peer = Peer(p, model.future.start, p.group_sizes, model.solver.tail_days)
    optimum = ours(1e-9)()
    rivals = {"IPOPT": ipopt(peer, optimum, compiled=False)}
    if shutil.which("gcc"):
        rivals["IPOPT, functions compiled by gcc"] = ipopt(peer, optimum, compiled=True)

    mine = next(first_accurate(map(ours, TOLERANCES), optimum))
    rows: list[list[object]] = []
    for name, rival in rivals.items():
        theirs, own = in_turns(rival, mine, repeats=41)
        difference = abs(rival() / mine() - 1)
        rows.append([name, 1e3 * theirs, 1e3 * own, theirs / own, difference])
    header = ["Free path", "ms", "hasir, ms", "Speed-up", "Objectives differ"]
    show(header, *rows)

    scenarios = ("glover/shutdown", "glover/optimal", "glover/unrestricted")
    times = [1e3 * median_time(lambda name=name: hasir.run(name), 21) for name in scenarios]
    show(["hasir.run, default tolerance", "ms"], *zip(scenarios, times, strict=True))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # for gcc's files
        main()
