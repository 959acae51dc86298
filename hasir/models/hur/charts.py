"""The paper's figures."""

from hasir.models.hur.groups import TYPICAL_PEOPLE
from hasir.models.hur.parameters import AGES
from hasir.results.charts import Chart, Line, Panel

PANDEMIC = Chart(
    "pandemic",
    "The pandemic and the economy",
    [
        Panel("Reproduction number", ["reproduction_number"]),
        Panel("Infected", ["infected"], percent=True),
        Panel("Dead", ["dead"], percent=True),
        Panel("Consumption", ["consumption"], percent=True),
        Panel("Outside hours", ["outside_hours"], percent=True),
        Panel("Output", ["output"], percent=True),
    ],
)
"""Figures 1 and 3."""


def _typical(path: str, age: str) -> list[Line]:
    return [Line(path, {"age": age, "group": group}, label=group) for group in TYPICAL_PEOPLE]


GROUPS = Chart(
    "groups",
    "How susceptible people respond, by age, wage and wealth",
    [
        *(
            Panel(f"Consumption, {age}", _typical("group_consumption", age), percent=True)
            for age in AGES
        ),
        *(
            Panel(f"Outside hours, {age}", _typical("group_outside_hours", age))
            for age in AGES[:-1]
        ),
    ],
)
"""Figures 2 and 4, but for their last panel, which is the first of the next chart."""

BY_AGE = Chart(
    "ages",
    "The pandemic by age",
    [
        Panel("Infected", ["infected_by_age"], percent=True),
        Panel("Dead", ["dead_by_age"], percent=True),
        Panel("Outside consumption a head", ["outside_consumption_by_age"], percent=True),
    ],
)

POLICY = Chart(
    "policy",
    "The policy",
    [
        Panel("Subsidy", ["subsidy"]),
        Panel("Paid the subsidy", ["takers"], percent=True),
        Panel("Consumption tax", ["consumption_tax"], percent=True),
        Panel("Cap on outside hours", ["outside_hours_cap"]),
    ],
)
