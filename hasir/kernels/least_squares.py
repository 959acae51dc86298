"""The least squares of Anderson mixing, for kernels and for Python. This does not import Numba."""

import numpy as np

from hasir.kernels.arrays import Floats

_RIDGE = 1e-12


def mixing_weights(products: Floats, used: int) -> Floats:
    """The ``w`` that minimises ``|r - sum of w[i] d[i]|`` over the first ``used`` changes ``d``.

    ``products[i]`` holds ``d[i] . d[j]`` and, last, ``d[i] . r``. These normal equations are solved
    by elimination, and a change that adds nothing to those before it gets no weight.
    """
    system, weights = products.copy(), np.zeros(used)
    for pivot in range(used):
        if system[pivot, pivot] <= _RIDGE * products[pivot, pivot]:
            system[pivot, pivot] = np.inf
        for row in range(pivot + 1, used):
            factor = system[pivot, row] / system[pivot, pivot]
            for column in range(row, used):
                system[row, column] -= factor * system[pivot, column]
            system[row, -1] -= factor * system[pivot, -1]
    for row in range(used - 1, -1, -1):
        rest = system[row, -1]
        for column in range(row + 1, used):
            rest -= system[row, column] * weights[column]
        weights[row] = rest / system[row, row]
    return weights
