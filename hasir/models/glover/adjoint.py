"""The planner's backward pass: the exact derivatives of the discrete problem (Appendix A).

The shadow value of a state is the derivative of the welfare that remains. With next step's shadow
values mu, the Hamiltonian is H = W(x, m) + mu (x + G(x, m)). Its derivative in x is this step's
shadow value (equation 48), and its derivative in m is zero at an interior optimum (equation 47).
"""

import math

import numpy as np

from hasir.kernels.jit import kernel
from hasir.labels import Floats
from hasir.models.glover.dynamics import (
    ASYMPTOMATIC,
    BASIC,
    DEAD,
    FLU,
    HOSPITAL,
    LUXURY,
    OLD,
    RECOVERED,
    SUSCEPTIBLE,
    Virus,
    exposure,
    healthy,
    infection_risk,
    overload,
    total,
)
from hasir.models.glover.welfare import Economy, allocate


@kernel
def shadow_values(
    virus: Virus, economy: Economy, states: Floats, mitigation: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The derivatives of sum(weights x flow utility) in each state and each step's mitigation.

    All arguments have a last row for the time past the horizon, when every survivor is well.
    """
    last = mitigation.size - 1
    shadow, gradient = np.zeros(states.shape), np.empty(last + 1)
    for step in range(last, -1, -1):
        now, m, value = states[step], mitigation[step], shadow[step]
        gradient[step] = _add_utility(economy, now, m, weights[step], value)
        if step < last:
            gradient[step] += _add_infection(virus, now, m, shadow[step + 1], value)
            _add_progression(virus, now, shadow[step + 1], value)
        else:
            for g in range(3):
                value[FLU, g] = value[HOSPITAL, g] = value[RECOVERED, g]
    return shadow, gradient


@kernel
def _add_utility(economy: Economy, now: Floats, m: float, weights: Floats, value: Floats) -> float:
    """Add W_x to ``value`` and return W_m."""
    shares = allocate(economy, now, m)
    people = workers = weight_alive = weight_working = 0.0
    for g in range(3):
        people += shares.alive[g]
        workers += shares.working[g]
        weight_alive += weights[g] * shares.alive[g]
        weight_working += weights[g] * shares.working[g]

    # What income per head and the share at work, nu, are worth through c_n and c_w / c_n.
    tau, c, nu = economy.transfer_cost, shares.consumption, workers / people
    per_premium = weight_working / shares.premium
    per_consumption = (weight_alive + per_premium * (shares.premium - 1)) / c
    per_income = per_consumption / (1 + (1 + nu) * (shares.premium - 1))
    per_nu = tau * c * (per_income * c * (1 + nu * nu) / 2 - per_premium) / (nu * nu)
    per_worker = (per_income + per_nu) / people
    per_person = per_income * economy.hospital_cost / (people * people) - per_worker * nu

    of_life, of_work = math.log(c) + economy.value_of_life, math.log(shares.premium)
    at_work = 1.0, 1 - m, 0.0
    for g in range(3):
        alive = per_person + weights[g] * of_life
        _add_to_healthy(value, g, alive + at_work[g] * (per_worker + weights[g] * of_work))
        value[FLU, g] += alive - weights[g] * economy.flu_cost
        value[HOSPITAL, g] += alive - weights[g] * economy.hospital_stay_cost
    return float(-healthy(now, LUXURY) * (per_worker + weights[LUXURY] * of_work))


@kernel
def _add_infection(virus: Virus, now: Floats, m: float, later: Floats, value: Floats) -> float:
    """Add the part of mu G_x that comes from new infections, and return mu G_m."""
    at = exposure(virus, now, m)
    risk = infection_risk(at, m)
    for g in range(3):
        value[SUSCEPTIBLE, g] += risk[g] * (later[ASYMPTOMATIC, g] - later[SUSCEPTIBLE, g])

    # What a higher risk in each place is worth.
    basic, luxury = _per_risk(now, later, BASIC), _per_risk(now, later, LUXURY)
    still_open = 1 - m
    per_work = virus.work * (basic + still_open * luxury)
    per_shared = basic + luxury + _per_risk(now, later, OLD)

    # The risk at work is colleagues x contacts / output, and in shops asymptomatic x contacts.
    output = healthy(now, BASIC) + still_open * healthy(now, LUXURY)
    contacts = healthy(now, BASIC) + still_open * still_open * healthy(now, LUXURY)
    colleagues = now[ASYMPTOMATIC, BASIC] + still_open * now[ASYMPTOMATIC, LUXURY]
    per_colleague = per_work * contacts / output
    per_output = -per_colleague * colleagues / output
    per_contact = per_work * colleagues / output
    per_contact += per_shared * virus.consumption * total(now, ASYMPTOMATIC)

    _add_to_healthy(value, BASIC, per_output + per_contact)
    _add_to_healthy(value, LUXURY, still_open * (per_output + still_open * per_contact))
    value[ASYMPTOMATIC, BASIC] += per_colleague
    value[ASYMPTOMATIC, LUXURY] += still_open * per_colleague
    for g in range(3):
        value[ASYMPTOMATIC, g] += per_shared * (virus.consumption * contacts + virus.home)
        value[FLU, g] += per_shared * virus.home
        value[HOSPITAL, g] += basic * virus.hospital
    return -float(
        luxury * at.work
        + per_colleague * now[ASYMPTOMATIC, LUXURY]
        + healthy(now, LUXURY) * (per_output + 2 * still_open * per_contact)
    )


@kernel
def _add_progression(virus: Virus, now: Floats, later: Floats, value: Floats) -> None:
    """Add what people are worth next step as the disease takes its course. The dead count for 0."""
    extra, slope = overload(virus, now)
    per_extra = 0.0
    for g in range(3):
        well = later[RECOVERED, g]
        after_onset = well + virus.flu_risk[g] * (later[FLU, g] - well)
        after_flu = well + virus.hospital_risk[g] * (later[HOSPITAL, g] - well)
        death_rate = virus.death_risk[g] * virus.hospital_exit + extra
        if death_rate < virus.hospital_exit:
            per_extra += now[HOSPITAL, g] * (later[DEAD, g] - well)
        after_hospital = well * max(1 - death_rate / virus.hospital_exit, 0.0)
        value[SUSCEPTIBLE, g] += later[SUSCEPTIBLE, g]
        value[ASYMPTOMATIC, g] += _mix(later[ASYMPTOMATIC, g], after_onset, virus.asymptomatic_exit)
        value[FLU, g] += _mix(later[FLU, g], after_flu, virus.flu_exit)
        value[HOSPITAL, g] += _mix(later[HOSPITAL, g], after_hospital, virus.hospital_exit)
        value[RECOVERED, g] += well
    for g in range(3):
        value[HOSPITAL, g] += slope * per_extra


@kernel
def _per_risk(now: Floats, later: Floats, group: int) -> float:
    change = later[ASYMPTOMATIC, group] - later[SUSCEPTIBLE, group]
    return float(now[SUSCEPTIBLE, group] * change)


@kernel
def _add_to_healthy(value: Floats, group: int, amount: float) -> None:
    value[SUSCEPTIBLE, group] += amount
    value[ASYMPTOMATIC, group] += amount
    value[RECOVERED, group] += amount


@kernel
def _mix(staying: float, leaving: float, exit_rate: float) -> float:
    return staying + exit_rate * (leaving - staying)
