"""What a reader must know before using a result's numbers."""

from hasir.models.brotherhood.history import History
from hasir.models.brotherhood.parameters import AGES, Parameters
from hasir.models.brotherhood.policy import Policy, Schedule
from hasir.models.brotherhood.steady_state import normal_utility
from hasir.results.report import Report

_QUARTER = 13


def add_remarks(
    report: Report, run: History, plan: Schedule, parameters: Parameters, policy: Policy
) -> None:
    """Add the notes and warnings that apply to this scenario."""
    for age, flow in zip(AGES, normal_utility(run.economy), strict=True):
        if flow <= 0:
            report.warn(
                f"with parameters.value_of_life = {parameters.value_of_life:g} the {age} prefer "
                f"death to life and seek infection; it must exceed "
                f"{parameters.value_of_life - flow:.3g} for them to avoid it"
            )
    _warn_if_unfinished(report, run)
    if plan.shelter[-1].any() and run.risk[-1].any():
        report.warn(
            "the shelter order is still in force at solver.horizon, after which the disease is "
            "taken to vanish; welfare leaves out both its later cost and a later wave"
        )
    report.note(
        "Welfare is that of the healthy in week 1, against no epidemic. The benchmark is the "
        "equilibrium with no policy."
    )
    if parameters.experiment in ("age-partial", "age-general"):
        report.note(
            "The value of the young is the one that they perceive; welfare uses their true risks "
            f"and discount factor. They discount like the {_discounter(parameters)}; the effect "
            "on the old can change sign with parameters.perceived_discount."
        )
    if plan.quarantine.any() and not plan.testing.any() and min(parameters.worsening) == 1:
        report.note("The quarantine has no effect: with no policy.testing, no infection is known.")
    elif (plan.quarantine * plan.shelter).any() and policy.order_on_infected == "top-up":
        report.note(
            "The paper's Table 11 combines quarantine with shelter under "
            "policy.order_on_infected = 'added', which is a little stricter than this run."
        )


def _warn_if_unfinished(report: Report, run: History) -> None:
    """Warn if the last quarter still adds 0.1% to infections, or they are growing."""
    infections = run.overall(run.new_infections)
    last_quarter = infections[-_QUARTER:].sum()
    is_growing = infections[-1] > infections[-2]
    if infections[-1] > 0 and (is_growing or last_quarter > 1e-3 * infections.sum()):
        report.warn(
            f"the epidemic is not over in week {len(infections)}, so the long-run outcomes leave "
            "out later infections; a longer solver.horizon counts them"
        )


def _discounter(parameters: Parameters) -> str:
    return "old" if parameters.perceived_discount == "old" else "young"
