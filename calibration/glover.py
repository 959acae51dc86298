"""Glover et al.'s Section 4, and their shutdown under the printed and the fitted parameters."""

from pathlib import Path

import hasir

fit = hasir.calibrate(Path(__file__).with_suffix(".toml"))
print(fit, end="\n\n")

for label, changes in (("printed", {}), ("fitted", fit.parameters)):
    deaths = hasir.run("glover/literal-shutdown", changes).outcomes["deaths_pct"]
    print(f"Deaths under the shutdown with the {label} parameters: {deaths:.4f}%")
