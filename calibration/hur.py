"""Hur's Tables 1 and 2 by a general search, beside the calibration that the model does itself."""

from pathlib import Path

import hasir

fit = hasir.calibrate(Path(__file__).with_suffix(".toml"))
print(fit, end="\n\n")
print(hasir.Comparison([fit.result, hasir.steady_state("hur")]))
