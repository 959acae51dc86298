"""Faults that involve several keys."""

import re
from collections.abc import Iterator

import numpy as np

from hasir.errors import suggestion
from hasir.models.acemoglu.economy import build_economy, by_group, fastest_rate, week_ends
from hasir.models.acemoglu.parameters import MOST_GROUPS, Parameters, Solver
from hasir.models.acemoglu.policy import Optimize, Policy
from hasir.solve.tables import Table

_GOALS = ("max_deaths_pct", "max_loss_pct", "chi")
_MOST_CELLS = 1_000_000


def problems(
    p: Parameters, policy: Policy, optimize: Optimize | None, solver: Solver
) -> Iterator[str]:
    """Every fault. Values are compared across groups only if the lists have the right lengths."""
    shapes = [*_names(p), *_lengths(p, "parameters", p), *_lengths(p, "policy", policy)]
    shapes += _nested_lengths(p, policy)
    if optimize is not None:
        shapes += _lengths(p, "optimize", optimize)
        yield from _goal(optimize)
    if policy.end_day is not None and policy.end_day < policy.start_day:
        yield f"policy.end_day = {policy.end_day:g} is before policy.start_day"
    if _uses_vulnerable(p, policy, optimize):
        for name in p.vulnerable:
            if name not in p.groups:
                hint = suggestion(name, p.groups[:MOST_GROUPS])
                yield f"parameters.vulnerable: {name!r} is not a group; {hint}"
    faults = shapes or [*_values(p), *_size(p, solver)]
    yield from faults
    if not faults and solver.scheme == "accurate":
        needed = np.ceil(7 * fastest_rate(p, build_economy(p, policy, solver)))
        if solver.steps_per_week < needed:
            yield (
                f"solver.steps_per_week = {solver.steps_per_week} is too few for so fast an "
                f"epidemic or so short a latency, which needs {needed:.0f}"
            )


def _names(p: Parameters) -> Iterator[str]:
    if not 1 <= len(p.groups) <= MOST_GROUPS:
        yield f"parameters.groups has {len(p.groups):,} names; the limit is 1 to {MOST_GROUPS}"
    elif len(set(p.groups)) < len(p.groups):
        yield "parameters.groups has the same name twice"
    for name in p.groups[:MOST_GROUPS]:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            yield (
                f"parameters.groups: {name!r} becomes part of keys and outcomes, so it must be a "
                "lower-case letter and then such letters, digits or _"
            )


def _lengths(p: Parameters, table_name: str, table: Table) -> Iterator[str]:
    for name, info in table.describe().items():
        value = getattr(table, name)
        if info.groups_from and isinstance(value, tuple) and len(value) != len(p.groups):
            yield (
                f"{table_name}.{name} has {len(value)} entries: expected one number for all, "
                f"or a list of {_listed(p)}"
            )


def _nested_lengths(p: Parameters, policy: Policy) -> Iterator[str]:
    if isinstance(p.contacts, tuple) and any(len(row) != len(p.groups) for row in p.contacts):
        yield f"parameters.contacts: each row must be a list of {_listed(p)}"
    weeks = len(week_ends(p)) - 1
    for path in policy.lockdown if isinstance(policy.lockdown, tuple) else ():
        if isinstance(path, tuple) and len(path) != weeks:
            yield (
                f"policy.lockdown has a list of {len(path)} weeks, "
                f"but there are {weeks} before parameters.vaccine_day"
            )


def _listed(p: Parameters) -> str:
    return f"{len(p.groups)} ({', '.join(p.groups[:MOST_GROUPS])})"


def _goal(optimize: Optimize) -> Iterator[str]:
    given = [f"optimize.{name}" for name in _GOALS if getattr(optimize, name) is not None]
    if not given:
        yield "[optimize] needs one of optimize.max_deaths_pct, optimize.max_loss_pct, optimize.chi"
    elif len(given) > 1:
        yield f'{" and ".join(given)} are different goals; keep one, and set the rest to "none"'


def _uses_vulnerable(p: Parameters, policy: Policy, optimize: Optimize | None) -> bool:
    """The default names the old, and need not fit other groups unless something depends on it."""
    is_semi = optimize is not None and (optimize.targeting == "semi" or optimize.frontier_points)
    return bool(is_semi or policy.distancing or p.vulnerable != Parameters().vulnerable)


def _values(p: Parameters) -> Iterator[str]:
    total = by_group(p, p.population).sum()
    if abs(total - 1) > 1e-3:
        yield f"parameters.population sums to {total:g}; the shares must sum to 1"
    if by_group(p, p.population) @ by_group(p, p.wage) < 1e-100:
        yield "parameters.wage is zero for every group, so there is no GDP to measure losses in"
    if (by_group(p, p.initial_infected) + p.initial_recovered).max() > 1:
        yield "parameters.initial_infected and parameters.initial_recovered sum to more than 1"


def _size(p: Parameters, solver: Solver) -> Iterator[str]:
    steps = (len(week_ends(p)) - 1) * (solver.steps_per_week if solver.scheme == "accurate" else 1)
    if steps * len(p.groups) > _MOST_CELLS:
        yield (
            f"solver.steps_per_week gives {steps:,} steps for each of {len(p.groups)} groups; "
            f"the limit on their product is {_MOST_CELLS:,}"
        )
