"""The types of arrays. This module does not import Numba."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
