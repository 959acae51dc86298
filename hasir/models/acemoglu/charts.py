"""The paper's figures."""

from hasir.results.charts import Chart, Line, Panel

POLICY = Chart(
    "policy",
    "Lockdown and infections",
    [
        Panel("Lockdown", ["lockdown"], percent=True),
        Panel("Infected", ["infected_by_group"], percent=True),
    ],
)

ICU_LOAD = Chart(
    "icu",
    "Lockdown and intensive care",
    [Panel("Lockdown", ["lockdown"], percent=True), Panel("ICU load", ["icu_load"], percent=True)],
)

FRONTIERS = Chart(
    "frontiers",
    "The frontiers",
    [
        Panel(
            "Economic loss against deaths",
            [
                *(
                    Line("frontier_loss_pct", {"targeting": kind}, label, x="frontier_deaths_pct")
                    for kind, label in (
                        ("uniform", "uniform"),
                        ("semi", "semi-targeted"),
                        ("full", "fully targeted"),
                    )
                ),
                Line("policy_loss_pct", x="policy_deaths_pct"),
            ],
        )
    ],
)


def herd_immunity(across: str, up: str) -> Chart:
    """The susceptible of one group against those of the other, over the region of immunity."""
    labels = {"edge": "Herd immunity", "no_lockdown": "No lockdown", "lockdown": "This policy"}
    lines = [
        Line(f"herd_{kind}_{up}", label=label, x=f"herd_{kind}_{across}", shade=kind == "edge")
        for kind, label in labels.items()
    ]
    panel = Panel(f"Susceptible, {up}", lines, percent=True)
    return Chart("herd-immunity", "Ways to herd immunity", [panel])
