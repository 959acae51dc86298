"""Brotherhood et al.'s Table 3, then the same with a stronger response than Sweden's."""

from pathlib import Path

import hasir

targets = Path(__file__).with_suffix(".toml")
fit = hasir.calibrate(targets)
print(fit, end="\n\n")

cautious = hasir.calibrate(targets, {"targets.outset_home_rise_pct": 25})
for each in (fit, cautious):
    print(
        f"Home time up {each.targets['outset_home_rise_pct'].model:.1f}%: "
        f"value of life {each.parameters['parameters.value_of_life']:.2f}, "
        f"deaths {each.result.outcomes['deaths_pct']:.3f}%"
    )
