"""The largest inputs that each model admits, under a cap on memory (Linux only).

Under the roomy cap each must be solved. Under the tight one it must be solved, or end with a
message and no traceback.
"""

import resource
from functools import partial

from timing import attempt, show

CAPS_GB = {"roomy": 8, "tight": 2}
LARGEST = {
    "hur/subsidy": ["solver.wealth_nodes=10000"],
    "hur/lockdown": ["solver.wealth_nodes=1150", "parameters.vaccine_period=521"],
    "aiyagari/tfp-shock": ["solver.wealth_nodes=1400", "solver.horizon=2000"],
    "brotherhood/no-vaccine": ["solver.horizon=5200"],
    "glover/shutdown": [
        "parameters.pandemic_days=3650",
        "solver.tail_days=10000",
        "solver.steps_per_day=24",
    ],
    "acemoglu/semi-safety": ["parameters.vaccine_day=3650", "solver.scheme=accurate"],
}


def run(scenario: str, gigabytes: int) -> tuple[str, float, float]:
    """How the command ended, its seconds and its peak megabytes."""
    settings = [word for setting in LARGEST[scenario] for word in ("--set", setting)]
    cap = partial(resource.setrlimit, resource.RLIMIT_AS, (gigabytes * 10**9,) * 2)
    cost, failure = attempt(["-m", "hasir", "run", scenario, *settings], {}, cap)
    return failure or "solved", cost.seconds, cost.megabytes


if __name__ == "__main__":
    header = ["Scenario", f"Under {CAPS_GB['roomy']} GB", "s", "MB", f"Under {CAPS_GB['tight']} GB"]
    rows = [
        [scenario, *run(scenario, CAPS_GB["roomy"]), run(scenario, CAPS_GB["tight"])[0]]
        for scenario in LARGEST
    ]
    show(header, *rows)
