"""The forward pass: the epidemic and its cost under a given lockdown (Sections 2.3 and 2.4)."""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import kernel
from hasir.models.acemoglu.economy import (
    DEAD,
    DEATHS,
    ICU,
    INFECTED,
    LOSS,
    Economy,
    Records,
)
from hasir.models.acemoglu.step import (
    STAGE,
    add_matching,
    begin,
    infect,
    inlined,
    linearise,
    resolve,
    solve_linear,
)

_NEWTON_STEPS = 200
_HIGHEST = 1e12
"""A pressure that infects everyone at once."""


@kernel(fastmath={"contract"})
def simulate(economy: Economy, lockdown: Floats) -> tuple[Floats, Floats, Floats, Records]:
    """The measures, the masses at each step's ends, and the pressures and the stage within it.

    The loss is Section 2.4's: the idle, u L + (1 - eta) i, and the work that the dead would have
    done. It is NaN if a step has no solution.
    """
    groups, meetings, stretch = economy.groups, economy.meetings, economy.stretch
    steps, rows, count = len(economy.step_days), len(meetings), len(groups)
    per_week = steps // len(lockdown)
    measures = np.zeros(ICU + len(lockdown))
    masses, pressure = np.empty((steps + 1, count, 4)), np.zeros((steps, rows))
    stages = np.empty((steps, count), STAGE)
    system, move = np.empty((rows, rows + 3)), np.empty(rows)
    for j in range(count):
        for state in range(4):
            masses[0, j, state] = economy.initial[j, state]
    for step in range(steps):
        stage, week, days = stages[step], step // per_week, economy.step_days[step] / stretch
        begin(groups, stage, lockdown, week, days)
        for c in range(rows if step >= 2 else 0):
            pressure[step, c] = max(2 * pressure[step - 1, c] - pressure[step - 2, c], 0.0)
        for _ in range(_NEWTON_STEPS):
            infect(groups, stage, masses, pressure, step, days)
            linearise(groups, stage, meetings, economy.transmission, system)
            if economy.matching != 2:
                resolve(groups, stage, masses, step, days, economy.congestion)
                add_matching(economy, stage, system)
            if _newton_step(system, move, pressure, step, days):
                break
        else:
            measures[LOSS] = np.nan
        infect(groups, stage, masses, pressure, step, days)
        resolve(groups, stage, masses, step, days, economy.congestion)
        loss, load = 0.0, 0.0
        for j in range(count):
            group, at = groups[j], stage[j]
            for state, mass in enumerate((at.susceptible, at.exposed, at.infected)):
                masses[step + 1, j, state] = stretch * mass + (1 - stretch) * masses[step, j, state]
            masses[step + 1, j, DEAD] = masses[step, j, DEAD] + stretch * at.dying
            idle = at.reached * lockdown[week, j] + (1 - group.at_large) * at.infected
            loss += days * group.idle_cost * idle + group.death_cost * at.dying
            load += group.icu_weight * masses[step + 1, j, INFECTED]
        measures[LOSS] += economy.discount[step] * stretch * loss
        measures[ICU + week] = 100 * load
    for j in range(count):
        measures[DEATHS] += 100 * groups[j].size * masses[steps, j, DEAD]
    return measures, masses, pressure, stages


@inlined
def _newton_step(system: Floats, move: Floats, pressure: Floats, step: int, days: float) -> bool:
    """Improve the pressures, and say whether their relative error is now about 1e-12 or less.

    If infections more than keep up with the step, Newton's method heads for a negative root from
    low pressures. They are then raised until it heads for the positive one.
    """
    rows = len(move)
    for c in range(rows):
        move[c] = system[c, rows] - pressure[step, c]
    solve_linear(system, move)
    lost, solved = False, True
    for c in range(rows):
        lost |= not pressure[step, c] + move[c] >= -1e-9 * pressure[step, c]
        lost |= system[c, c] < 0 < pressure[step, c]  # a negative pivot
    for c in range(rows):
        if lost:
            pressure[step, c] = min(100 * max(pressure[step, c], system[c, rows]), _HIGHEST)
        else:
            pressure[step, c] = max(pressure[step, c] + move[c], 0.0)
            solved &= days * move[c] ** 2 <= 1e-12 * pressure[step, c]
    return solved and not lost
