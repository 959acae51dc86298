"""A given lockdown, and the planner's problem."""

from typing import Literal

from hasir.models.acemoglu.parameters import PerGroup, per_group
from hasir.solve.tables import Table, key

Targeting = Literal["uniform", "semi", "full"]


class Policy(Table):
    """A lockdown to simulate, and group distancing."""

    lockdown: float | tuple[PerGroup, ...] = per_group(
        0.0,
        "Share in lockdown, L; a group's entry may be a list with one value for each week",
        unit="fraction of the group",
        ge=0,
        le=1,
    )
    start_day: float = key(0.0, "Start of that lockdown", unit="days", ge=0)
    end_day: float | None = key(None, "Its end, if before the vaccine", unit="days", ge=0)
    distancing: float = key(
        0.0,
        "Cut in the contacts between vulnerable groups and the rest, at no cost",
        unit="fraction",
        source="Acemoglu et al., Section 4.3",
        ge=0,
        le=1,
    )


class Optimize(Table):
    """The best weekly lockdown. Set one of max_deaths_pct, max_loss_pct and chi."""

    targeting: Targeting = key(
        "uniform",
        "One lockdown for all (uniform), one more for each vulnerable group (semi), "
        "or one for each group (full)",
    )
    max_deaths_pct: float | None = key(
        None, "Least loss with at most these deaths", unit="% of adults", gt=0, le=100
    )
    max_loss_pct: float | None = key(
        None, "Fewest deaths with at most this loss", unit="% of a year's GDP", gt=0, le=1e6
    )
    chi: float | None = key(
        None,
        "Least loss plus chi times deaths: the value of a life beyond its output",
        unit="years of GDP per adult",
        ge=0,
        le=1e6,
    )
    max_icu_pct: float | None = key(
        None,
        "Hard cap on the ICU load in every week",
        unit="% of the load if all were infected",
        gt=0,
        le=100,
    )
    max_lockdown: PerGroup | None = per_group(
        None,
        "Strictest lockdown; if unset, 1 for vulnerable groups and 0.7 for the rest",
        unit="fraction of the group",
        source="Acemoglu et al., Section 3",
        ge=0,
        le=1,
    )
    frontier_points: int | None = key(
        None, "Also trace the frontier of each kind of targeting at this many points", ge=2, le=500
    )
