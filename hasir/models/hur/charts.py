"""The paper's figures."""

from hasir.charts import Chart, Line, Panel
from hasir.models.hur.parameters import AGES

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

GROUPS = Chart(
    "groups",
    "How susceptible people respond, by age, wage and wealth",
    [
        *(
            Panel(f"Consumption, {age}", [Line("group_consumption", {"age": age})], percent=True)
            for age in AGES
        ),
        *(
            Panel(f"Outside hours, {age}", [Line("group_outside_hours", {"age": age})])
            for age in AGES[:-1]
        ),
        Panel("Infected, by age", ["infected_by_age"], percent=True),
    ],
)
"""Figures 2 and 4."""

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
