"""Acemoglu et al.'s R0 and congestion, and the best lockdown at the default and fitted values."""

from pathlib import Path

import hasir

fit = hasir.calibrate(Path(__file__).with_suffix(".toml"))
print(fit, end="\n\n")
print(hasir.Comparison([hasir.run("acemoglu/semi-safety"), hasir.run(fit.scenario)]))
