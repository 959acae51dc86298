"""The planner's costates: the exact derivatives of the discrete problem.

The costate of a mass is the derivative of the weighted measures that remain. Each implicit step
is undone by one linear solve, with the transpose of the matrix that Newton's method used.
"""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import kernel
from hasir.models.acemoglu.dynamics import add_matching, inlined, linearise, solve_linear
from hasir.models.acemoglu.economy import DEAD, EXPOSED, INFECTED, SUSCEPTIBLE, Economy, Records


@kernel(fastmath={"contract"})
def adjoint(
    economy: Economy,
    lockdown: Floats,
    pressure: Floats,
    stages: Records,
    weights: tuple[float, float, Floats],
) -> Floats:
    """The Hamiltonian's derivative in the lockdown, for weights on loss, deaths and ICU load."""
    on_loss, on_deaths, on_icu = weights
    groups, meetings, stretch = economy.groups, economy.meetings, economy.stretch
    steps, rows, count = len(economy.step_days), len(meetings), len(groups)
    per_week = steps // len(lockdown)
    gradient, costate, inner = np.zeros(lockdown.shape), np.zeros((count, 4)), np.empty((count, 4))
    system, pull = np.empty((rows, rows + 3)), np.empty(rows)
    for j in range(count):
        costate[j, DEAD] = 100 * groups[j].size * on_deaths
    for step in range(steps - 1, -1, -1):
        stage, week, days = stages[step], step // per_week, economy.step_days[step] / stretch
        linearise(groups, stage, meetings, economy.transmission, system)
        if economy.matching != 2:
            add_matching(economy, stage, system)

        # The values of the masses at the implicit point, at fixed pressures.
        load_cost = 100 * on_icu[week] if step + 1 == (week + 1) * per_week else 0.0
        loss_cost = on_loss * economy.discount[step] * stretch
        for j in range(count):
            group, at = groups[j], stage[j]
            costate[j, INFECTED] += load_cost * group.icu_weight
            for state in range(4):
                inner[j, state] = stretch * costate[j, state]
                costate[j, state] -= inner[j, state]
            idle_cost = loss_cost * days * group.idle_cost
            gradient[week, j] += idle_cost * at.reached
            _value_reach(groups, inner, j, idle_cost * lockdown[week, j], 0.0)
            inner[j, INFECTED] += idle_cost * (1 - group.at_large)
            inner[j, DEAD] += loss_cost * group.death_cost
            costate[j, DEAD] -= loss_cost * group.death_cost

        # The values of the pressures, which feed back on themselves within the step.
        load_value = _load_value(stage, inner)
        for c in range(rows):
            pull[c] = 0.0
            for other in range(c):
                system[c, other], system[other, c] = system[other, c], system[c, other]
        for j in range(count):
            case = _case_values(groups, stage, inner, j, load_value)[1]
            pull[groups[j].row] += (case - inner[j, SUSCEPTIBLE]) * stage[j].caught
        solve_linear(system, pull)
        for k in range(count):
            group, at = groups[k], stage[k]
            spread, presence = 0.0, 0.0
            for c in range(rows):
                spread += pull[c] * system[c, rows + 1] * meetings[c, k] * group.at_large
                presence += pull[c] * system[c, rows + 2] * meetings[c, k]
            gradient[week, k] -= group.obedience * (spread * at.infected + presence * at.reached)
            inner[k, INFECTED] += spread * at.activity
            _value_reach(groups, inner, k, presence * at.activity, presence * group.identified)

        # Back to the start of the step.
        load_value = _load_value(stage, inner)
        for j in range(count):
            group, at = groups[j], stage[j]
            infected, case = _case_values(groups, stage, inner, j, load_value)
            harm = (case - inner[j, SUSCEPTIBLE]) * at.escape
            exposure = days * pressure[step, group.row] * at.susceptible
            gradient[week, j] -= group.obedience * harm * exposure
            costate[j, SUSCEPTIBLE] += case - harm
            costate[j, EXPOSED] += case
            costate[j, INFECTED] += infected
            costate[j, DEAD] += inner[j, DEAD]
    return gradient


@inlined
def _value_reach(groups: Records, inner: Floats, j: int, reached: float, recovered: float) -> None:
    """Pass values of u and of r = 1 - s - e - i - d on to the masses of group j."""
    residual = recovered + (1 - groups[j].identified) * reached
    inner[j, SUSCEPTIBLE] += reached - residual
    inner[j, EXPOSED] += reached - residual
    inner[j, INFECTED] += groups[j].at_large * reached - residual
    inner[j, DEAD] -= residual


@inlined
def _load_value(stage: Records, inner: Floats) -> float:
    """The value of the ICU load, through the deaths that it adds."""
    value = 0.0
    for j in range(len(stage)):
        value += inner[j, DEAD] * stage[j].congested_risk * stage[j].infected
    return value


@inlined
def _case_values(
    groups: Records, stage: Records, inner: Floats, j: int, load_value: float
) -> tuple[float, float]:
    """The values of one more infected, and of one more exposed, at the start of the step."""
    at = stage[j]
    deaths = inner[j, DEAD] * at.death_risk + load_value * groups[j].icu_weight
    infected = at.staying * (inner[j, INFECTED] + deaths)
    return infected, at.onset * infected + (1 - at.onset) * inner[j, EXPOSED]
