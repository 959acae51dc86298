"""Many iterates of a linear map from few calls of it, by Arnoldi's method."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import IN_PLACE, kernel

Singles = NDArray[np.float32]

_LEAST_PER_DIGIT = 6
"""Vectors that it takes to gain a digit, at the least. The test is not repeated sooner."""


def iterates(
    apply: Callable[[Floats], Floats], start: Floats, count: int, tolerance: float
) -> Floats:
    """``start, apply(start), ...``: ``count`` rows of weights on the vectors given to ``apply``.

    Those vectors are orthonormal. More are added until the parts of all iterates that fall outside
    their span sum to less than ``tolerance`` of the start's length, or until there are ``count``.
    """
    if not (length := np.linalg.norm(start)) > 0:
        return np.zeros((count, 0))
    # Reading the basis is the main cost, and single precision is finer than a finite difference.
    basis, projected = np.zeros((count + 3, start.size), np.float32), np.zeros((count, count + 3))
    basis[0], next_test = start / length, 1.0
    for size in range(1, count + 1):
        image = apply(basis[size - 1].astype(float)).astype(np.float32)
        _orthogonalise(basis, size, image, projected[size - 1])
        outside = float(np.linalg.norm(image))
        is_last = size == count or not count * outside > tolerance
        if is_last or size >= next_test:
            weights = np.eye(count, size)
            for row in range(1, count):
                weights[row] = weights[row - 1] @ projected[:size, :size]
            excess = outside * np.abs(weights[:, -1]).sum() / tolerance
            if is_last or excess <= 1:
                break
            next_test = size + _LEAST_PER_DIGIT * min(np.log10(excess), 4)
        basis[size], projected[size - 1, size] = image / outside, outside
    return np.asarray(length * weights)


@kernel(**IN_PLACE)
def _orthogonalise(basis: Singles, count: int, vector: Singles, parts: Floats) -> None:
    """Take the parts along the first ``count`` rows out of ``vector``. The next three are 0.

    Two matrix products would read the basis twice. Here four rows at a time stay in the cache.
    """
    for row in range(0, count, 4):
        first, second, third, fourth = basis[row], basis[row + 1], basis[row + 2], basis[row + 3]
        a = b = c = d = np.float32(0.0)
        for i in range(vector.size):
            a, b = a + first[i] * vector[i], b + second[i] * vector[i]
            c, d = c + third[i] * vector[i], d + fourth[i] * vector[i]
        for i in range(vector.size):
            vector[i] -= a * first[i] + b * second[i] + c * third[i] + d * fourth[i]
        parts[row], parts[row + 1], parts[row + 2], parts[row + 3] = a, b, c, d
