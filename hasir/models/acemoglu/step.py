"""One implicit step of the epidemic, in the pieces that the forward pass and the adjoint share.

Masses are shares of each group. With activity a = 1 - theta L, a susceptible member of group j is
infected at the rate a_j P_j, where the infection pressure is

    P_j = beta M_j sum_k rho_jk N_k eta_k a_k i_k        (Section 2.3)
    M_j = (sum_k rho_jk N_k (a_k u_k + kappa_k r_k)) ^ (alpha - 2)        (footnote 5)

and u = s + e + eta i + (1 - kappa) r are those whom a lockdown reaches. Given the pressures, the
masses at the end of a backward Euler step have a closed form, so Newton's method needs only them.
"""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import kernel
from hasir.models.acemoglu.economy import DEAD, EXPOSED, INFECTED, SUSCEPTIBLE, Economy, Records

STAGE = np.dtype(
    [
        (name, float)
        for name in (
            "activity",  # a
            "onset",  # the share of the exposed who turn infectious within the step
            "staying",  # the share of the infected who are still infected after it
            "escape",  # the share of the susceptible who are still susceptible
            "susceptible",
            "exposed",
            "infected",
            "recovered",
            "dying",  # deaths within the step
            "death_risk",  # deaths per share infected
            "congested_risk",  # its derivative in the ICU load
            "reached",  # u
            "caught",  # the derivative of new infections in the pressure
        )
    ]
)
"""A group at the implicit point of a step."""

inlined = kernel(inline="always")
"""For the pieces of one time step: a call would cost more than their arithmetic."""


@inlined
def begin(groups: Records, stage: Records, lockdown: Floats, week: int, days: float) -> None:
    """Set what does not depend on the pressure."""
    for j in range(len(groups)):
        group, at = groups[j], stage[j]
        at.activity = 1 - group.obedience * lockdown[week, j]
        at.onset = days / (days + group.latent_days)
        at.staying = 1 / (1 + days * group.exit_rate)


@inlined
def infect(
    groups: Records, stage: Records, masses: Floats, pressure: Floats, step: int, days: float
) -> None:
    """s = s0 / (1 + dt a P). New cases join the exposed, and those at onset the infected."""
    for j in range(len(groups)):
        at = stage[j]
        hazard = days * at.activity * pressure[step, groups[j].row]
        at.escape = 1 / (1 + hazard)
        at.susceptible = masses[step, j, SUSCEPTIBLE] * at.escape
        exposed = masses[step, j, EXPOSED] + hazard * at.susceptible
        at.exposed = (1 - at.onset) * exposed
        at.infected = at.staying * (masses[step, j, INFECTED] + at.onset * exposed)
        at.caught = days * at.activity * at.susceptible * at.escape


@inlined
def resolve(
    groups: Records, stage: Records, masses: Floats, step: int, days: float, congestion: float
) -> None:
    """An infection that ends is fatal with probability min(fatality (1 + lambda load), 1)."""
    load = 0.0
    for j in range(len(groups)):
        load += groups[j].icu_weight * stage[j].infected
    for j in range(len(groups)):
        group, at = groups[j], stage[j]
        fatal, ending = group.fatality * (1 + congestion * load), days * group.exit_rate
        at.death_risk = ending * min(fatal, 1.0)
        at.congested_risk = ending * group.fatality * congestion if fatal < 1 else 0.0
        at.dying = at.death_risk * at.infected
        well = at.susceptible + at.exposed
        at.recovered = 1 - well - at.infected - masses[step, j, DEAD] - at.dying
        at.reached = well + group.at_large * at.infected + (1 - group.identified) * at.recovered


@inlined
def linearise(
    groups: Records, stage: Records, meetings: Floats, transmission: float, system: Floats
) -> None:
    """Fill ``system`` for quadratic matching.

    Row c holds d implied / d P, then the pressure that the masses imply, then beta M and the
    elasticity term d implied / d crowd. :func:`add_matching` corrects it for alpha below 2.
    """
    rows = len(meetings)
    for c in range(rows):
        for other in range(rows):
            system[c, other] = 0.0
        implied = 0.0
        for k in range(len(groups)):
            at = stage[k]
            spread = transmission * meetings[c, k] * groups[k].at_large * at.activity
            implied += spread * at.infected
            system[c, groups[k].row] += spread * at.staying * at.onset * at.caught
        system[c, rows], system[c, rows + 1], system[c, rows + 2] = implied, transmission, 0.0


@kernel
def add_matching(economy: Economy, stage: Records, system: Floats) -> None:
    """Multiply each row of ``system`` by M, and add how M moves with the pressures."""
    groups, meetings, rows = economy.groups, economy.meetings, len(economy.meetings)
    for c in range(rows):
        crowd, lost_to_load = 1e-12, 0.0
        for k in range(len(groups)):
            at, identified = stage[k], groups[k].identified
            crowd += meetings[c, k] * (at.activity * at.reached + identified * at.recovered)
            presence = (1 - identified) * at.activity + identified
            lost_to_load += meetings[c, k] * presence * at.congested_risk * at.infected
        factor = crowd ** (economy.matching - 2)
        for column in range(rows + 2):
            system[c, column] *= factor
        system[c, rows + 2] = (economy.matching - 2) * system[c, rows] / crowd
        for k in range(len(groups)):
            group, at = groups[k], stage[k]
            infected = at.staying * at.onset
            recovered = at.onset - infected * (1 + at.death_risk)
            reached = group.at_large * infected - at.onset + (1 - group.identified) * recovered
            present = meetings[c, k] * (at.activity * reached + group.identified * recovered)
            change = present - lost_to_load * group.icu_weight * infected
            system[c, group.row] += system[c, rows + 2] * change * at.caught


@inlined
def solve_linear(system: Floats, vector: Floats) -> None:
    """Overwrite ``vector`` b with the x of x = D x + b, where D is the square part of ``system``.

    I - D is an M-matrix at a solution, so the elimination needs no pivoting.
    """
    rows = len(vector)
    for c in range(rows):
        system[c, c] = 1 / (1 - system[c, c])
        for below in range(c + 1, rows):
            factor = system[below, c] * system[c, c]
            vector[below] += factor * vector[c]
            for column in range(c + 1, rows):
                system[below, column] += factor * system[c, column]
    for c in range(rows - 1, -1, -1):
        for column in range(c + 1, rows):
            vector[c] += system[c, column] * vector[column]
        vector[c] *= system[c, c]
