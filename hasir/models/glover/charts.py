"""The paper's figures."""

from datetime import date

from hasir.models.glover.parameters import GROUPS
from hasir.results.charts import Chart, Line, Panel

_END_OF_2020 = date(2020, 12, 31)
_EIGHTEEN_MONTHS_ON = date(2021, 10, 12)


def charts(start: date) -> list[Chart]:
    """The figures for a time axis that begins on ``start``; the first is an overview."""
    short, long = (_END_OF_2020 - start).days, (_EIGHTEEN_MONTHS_ON - start).days

    def by_group(path: str, title: str, *beside: Line, percent: bool = True) -> Chart:
        panels = [Panel("Everyone", [path, *beside], percent, short)] + [
            Panel(group.capitalize(), [Line(f"{path}_by_group", {"group": group})], percent, short)
            for group in GROUPS
        ]
        return Chart(path.replace("_", "-"), title, panels)

    capacity = Line("hospital_capacity", label="Capacity")
    mitigation = Panel("Mitigation", ["mitigation"], percent=True, until=long)
    consumption = Panel(
        "Consumption",
        [
            Line("consumption_workers", label="Workers"),
            Line("consumption_nonworkers", label="Non-workers"),
        ],
        until=long,
    )
    dead = Panel("Dead", ["dead"], percent=True, until=long)
    never_infected = Panel("Never infected", ["susceptible"], percent=True, until=long)
    infected = Panel("Infected", ["infected"], percent=True, until=long)
    return [
        Chart("overview", "Health and wealth", [mitigation, infected, dead, consumption]),
        by_group("infected", "Infected"),
        by_group("asymptomatic", "Infected, with no symptoms"),
        by_group("flu", "With flu symptoms"),
        by_group("hospital", "In hospital", capacity),
        by_group("daily_deaths", "Daily deaths", percent=False),
        Chart("toll", "The toll", [dead, never_infected]),
        Chart("consumption", "Consumption", [consumption]),
        Chart("mitigation", "Mitigation", [mitigation]),
        Chart(
            "places",
            "Where people are infected",
            [Panel("New infections", ["infections"], True, short)],
        ),
    ]
