"""One scenario as the records that the kernels read."""

from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import kernel
from hasir.models.brotherhood.household import OLD, YOUNG, Choice, Tastes, choose, utility
from hasir.models.brotherhood.parameters import ByAge, Parameters
from hasir.models.brotherhood.policy import Policy, Schedule, order_weight, space_shares

HEALTHY, FEVER, KNOWN, IMMUNE = range(4)
"""What a person who makes a choice knows of their health: the paper's h, f, i and r."""


class Course(NamedTuple):
    """The weekly chances of one age, named as in ``Parameters``, and its discount factor."""

    mild_recovery: float
    worsening: float
    serious_recovery: float
    serious_death: float
    serious_death_no_bed: float
    survival: float
    discount: float


class Economy(NamedTuple):
    """What does not change over time."""

    tastes: Tastes
    actual: tuple[Course, Course]
    perceived: tuple[Course, Course]
    """What people act on. It differs from ``actual`` only in the age experiments."""
    shares: ByAge
    seeds: ByAge
    """The part of each age that is infected in week 1."""
    cold_risk: float
    serious_contact: float
    beds: float
    bed_use: ByAge
    """Beds needed for each seriously ill person."""
    response: float
    """1, or 0 if choices ignore both the risk and altruism."""


class Rules(NamedTuple):
    """The policy and the vaccine, by week and age."""

    order: Floats
    """lambda_p of the healthy, the fevered and the immune."""
    order_on_known: Floats
    testing: Floats
    usable: Floats
    """The part of time outside that is not lost, 1 - (1 - T) zeta."""
    common_spread: Floats
    """The rate of infection per unit of the population's infectious load; see (C.1)."""
    own_spread: Floats
    """The further rate per unit of the load of one member of the same age."""


class Riskless(NamedTuple):
    """The choices of ``KNOWN`` and ``IMMUNE`` people, who have nothing to lose outside."""

    choices: Floats
    """By week, age, what is known and the fields of ``Choice``."""
    utility: Floats
    """By week, age and what is known, with the order's weight."""


def build_tastes(parameters: Parameters) -> Tastes:
    """The preferences and incomes."""
    p = parameters
    odds = (1 - p.goods_weight) / (p.goods_weight * p.wage)
    named = (getattr(p, name) for name in Tastes._fields[:-1])
    return Tastes._make([*named, odds ** (1 / (1 - p.leisure_curvature))])


def normal_choices(tastes: Tastes) -> tuple[Choice, Choice]:
    """What the young and the old do with no disease and no policy."""
    young, old = (choose(tastes, age, tastes.home_weight, 0.0, 1.0) for age in (YOUNG, OLD))
    return young, old


def build_economy(parameters: Parameters) -> Economy:
    """The economy in the experiment that ``parameters`` names."""
    p, tastes = parameters, build_tastes(parameters)
    young, old = _course(p, YOUNG), _course(p, OLD)
    perceived = young
    if p.experiment in ("age-partial", "age-general"):
        perceived = old if p.perceived_discount == "old" else old._replace(discount=young.discount)
    unrecovered = (1 - young.serious_recovery, 1 - old.serious_recovery)
    return Economy(
        tastes=tastes,
        actual=(young, old),
        perceived=(perceived, old),
        shares=p.shares,
        seeds=_seeds(p, tastes),
        cold_risk=p.cold_risk,
        serious_contact=p.serious_contact,
        beds=p.icu_beds,
        bed_use=unrecovered if p.bed_demand == "unrecovered" else (1.0, 1.0),
        response=0.0 if p.experiment == "fixed-behaviour" else 1.0,
    )


def build_rules(plan: Schedule, policy: Policy, parameters: Parameters) -> Rules:
    """Turn the policy into weights on home time and the coefficients of (C.1)."""
    p = parameters
    order_on_known = order_weight(np.maximum(plan.shelter, plan.quarantine), p)
    if policy.order_on_infected == "top-up" and p.experiment != "fixed-behaviour":
        order_on_known = np.maximum(order_on_known - p.altruism, 0.0)
    space = np.array(space_shares(policy, p))
    access = space**policy.mixing_time_cost
    crowding = np.ones(2) if policy.old_space is None else p.shares / space
    mixing = plan.selective_mixing[:, None]
    weeks = np.arange(1, len(mixing) + 1)[:, None]
    spread = p.infectiousness * np.minimum(np.maximum(p.vaccine_week - weeks, 0.0), 1.0)
    return Rules(
        order=order_weight(plan.shelter, p),
        order_on_known=order_on_known,
        testing=plan.testing,
        usable=1 - mixing * (1 - access),
        common_spread=spread * (1 - mixing) * np.ones(2),
        own_spread=spread * mixing * (access**2 * crowding),
    )


@kernel
def riskless_choices(economy: Economy, rules: Rules) -> Riskless:
    """Solve the choices that do not depend on beliefs, once for each spell of constant policy."""
    tastes, weeks = economy.tastes, len(rules.order)
    choices, flows = np.zeros((weeks, 2, 4, 3)), np.zeros((weeks, 2, 4))
    for age in range(2):
        for state in (KNOWN, IMMUNE):
            orders = rules.order_on_known if state == KNOWN else rules.order
            care = tastes.altruism if state == KNOWN else 0.0
            solved, choice, flow = (-1.0, -1.0), Choice(0.0, 0.0, 0.0), 0.0
            for week in range(weeks):
                weight, usable = tastes.home_weight + orders[week, age], rules.usable[week, age]
                if (weight, usable) != solved:
                    solved = weight, usable
                    choice = choose(tastes, age, weight + economy.response * care, 0.0, usable)
                    flow = utility(tastes, age, choice, weight + care, usable)
                store(choices, week, age, state, choice)
                flows[week, age, state] = flow
    return Riskless(choices, flows)


@kernel(inline="always")
def store(choices: Floats, week: int, age: int, state: int, choice: Choice) -> None:
    """Write one choice into an array like ``Riskless.choices``."""
    for field in range(3):
        choices[week, age, state, field] = choice[field]


@kernel(inline="always")
def stored(choices: Floats, week: int, age: int, state: int) -> Choice:
    """Read one choice from an array like ``Riskless.choices``."""
    return Choice(
        choices[week, age, state, 0], choices[week, age, state, 1], choices[week, age, state, 2]
    )


@kernel
def fever_belief(last_risk: float, cold_risk: float) -> float:
    """The chance that an untested fever is the virus: Pi[t-1] / (Pi[t-1] + Pi*)."""
    return last_risk / (last_risk + cold_risk) if last_risk > 0 else 0.0


@kernel
def death_chance(course: Course, shortage: float) -> float:
    """Equation (13), where ``shortage`` is the part of the patients who get no bed."""
    return (1 - shortage) * course.serious_death + shortage * course.serious_death_no_bed


def _course(parameters: Parameters, age: int) -> Course:
    chances = [getattr(parameters, name)[age] for name in Course._fields[:-1]]
    return Course._make([*chances, parameters.beta * parameters.survival[age]])


def _seeds(parameters: Parameters, tastes: Tastes) -> ByAge:
    infected = 0.0 if parameters.experiment == "no-disease" else parameters.initial_infected
    if parameters.seeding == "equal":
        return infected, infected
    young, old = (choice.work + choice.leisure for choice in normal_choices(tastes))
    mean = young + parameters.old_share * (old - young)
    return infected * young / mean, infected * old / mean
