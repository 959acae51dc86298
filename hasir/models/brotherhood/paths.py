"""The paths, details and charts of a result."""

from hasir.models.brotherhood.dynamics import STATES
from hasir.models.brotherhood.economy import HEALTHY
from hasir.models.brotherhood.history import History
from hasir.models.brotherhood.household import YOUNG
from hasir.models.brotherhood.parameters import HOURS
from hasir.models.brotherhood.policy import Schedule
from hasir.models.brotherhood.steady_state import AGE_AXIS, HOURS_A_WEEK
from hasir.results.charts import Chart, Line, Panel
from hasir.results.labels import Axis
from hasir.results.report import POPULATION_SHARE, Report

_AGE_SHARE = "fraction of the age group"
_BY_AGE = {
    "susceptible": ("Susceptible", ("healthy", "fever_healthy")),
    "fever_infected": ("Infected, not knowing it", ("fever_infected",)),
    "known_infected": ("Infected, knowing it", ("known_infected",)),
    "serious": ("Seriously ill", ("serious",)),
    "recovered": ("Recovered", ("recovered",)),
    "dead": ("Dead of the virus", ("dead",)),
}


def time_axis(weeks: int) -> Axis:
    """Weeks, counted from 1 as in the paper."""
    return Axis.periods(weeks, "weeks", first=1)


def add_paths(report: Report, run: History, plan: Schedule) -> None:
    """Add the aggregate paths, those by age, and the policy in force."""
    report.epidemic(
        susceptible=run.overall(run.mass("healthy", "fever_healthy")),
        infected=run.overall(run.mass("fever_infected", "known_infected", "serious")),
        recovered=run.overall(run.mass("recovered")),
        dead=run.deaths,
        output=run.output / run.normal_output,
    )
    natural = run.overall(run.mass("dead_other_causes"))
    report.path("dead_other_causes", natural, "Dead of other causes", POPULATION_SHARE)
    report.path("tests", run.tests, "Tested", POPULATION_SHARE)
    report.path("bed_shortage", run.simulation.shortage, "Without a bed", "fraction of patients")
    axes = [time_axis(len(run.risk)), AGE_AXIS]
    report.path("infection_risk", run.risk, "Risk in a week outside", "fraction", axes)
    for name, (label, states) in _BY_AGE.items():
        report.path(f"{name}_by_age", run.mass(*states), label, _AGE_SHARE, axes)
    hours = HOURS * run.simulation.choices[:, :, HEALTHY]
    home = HOURS * (1 - run.outside[:, :, HEALTHY])
    report.path("home_hours", home, "At home, healthy", HOURS_A_WEEK, axes)
    report.path("leisure_hours", hours[:, :, 1], "Leisure outside, healthy", HOURS_A_WEEK, axes)
    report.path("work_hours", hours[:, YOUNG, 0], "Work, healthy young", HOURS_A_WEEK)
    rise = "fraction of normal home time"
    report.path("shelter", plan.shelter, "Shelter in place", rise, axes)
    report.path("testing", plan.testing, "Testing", "fraction of new fevers", axes)
    report.path("quarantine", plan.quarantine, "Quarantine", rise, axes)
    report.path("selective_mixing", plan.selective_mixing, "Selective mixing", "fraction of time")


def add_details(report: Report, run: History) -> None:
    """Add the mass, the choices and the value of every state."""
    axes = [time_axis(len(run.risk)), AGE_AXIS]
    by_state = [*axes, Axis.groups("state", STATES)]
    by_living_state = [*axes, Axis.groups("living_state", STATES[:-2])]
    by_knowledge = [*axes, Axis.groups("knowledge", ("healthy", "fever", "infected", "recovered"))]
    report.detail("masses", run.simulation.masses, "People", _AGE_SHARE, by_state)
    choices, time = run.simulation.choices, "fraction of the week"
    report.detail("work", choices[..., 0], "Work", time, by_knowledge)
    report.detail("leisure", choices[..., 1], "Leisure outside", time, by_knowledge)
    report.detail("goods", choices[..., 2], "Leisure goods", "the wage's unit", by_knowledge)
    report.detail("values", run.values, "Private value", "utils", by_living_state)


def charts(until: float) -> list[Chart]:
    """The paper's two kinds of figure and the policy, each up to the week ``until``."""

    def panel(title: str, path: str, percent: bool = True) -> Panel:
        return Panel(title, [Line(path)], percent, until)

    aggregates = [panel(label, f"{name}_by_age") for name, (label, _) in _BY_AGE.items()]
    aggregates += [panel("Risk in a week outside", "infection_risk"), panel("GDP", "output")]
    choices = [
        panel("At home", "home_hours", percent=False),
        panel("Work, young", "work_hours", percent=False),
        panel("Leisure outside", "leisure_hours", percent=False),
    ]
    policy = [
        panel("Shelter in place", "shelter"),
        panel("Tested", "tests"),
        panel("Infected", "infected"),
        panel("Dead of the virus", "dead_by_age"),
    ]
    return [
        Chart("aggregates", "The epidemic by age", aggregates),
        Chart("choices", "Choices of the healthy", choices),
        Chart("policy", "The policy and the epidemic", policy),
    ]
