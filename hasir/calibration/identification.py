"""Which free parameters the targets pin down, judged from the Jacobian at the fit."""

from collections.abc import Sequence

import numpy as np

from hasir.kernels.arrays import Floats

_NO_EFFECT = 1e-6
"""A scaled error that changes by less than this from one bound to the other does not respond."""
_FLAT = 1e-3
_LEAST_PART = 1e-2


def unidentified(jacobian: Floats, owners: Sequence[int]) -> list[list[int]]:
    """The sets of columns that can offset one another. A column alone in its set moves nothing.

    Row ``i`` belongs to the target ``owners[i]``. Each target's rows, and then each column, are
    scaled to length 1, so that units and weights do not matter. A direction is flat if its singular
    value is below 0.001, and a parameter is not identified if it is over 1% of such a direction.
    """
    from scipy.sparse.csgraph import connected_components

    scaled = np.zeros_like(jacobian)
    for owner in set(owners):
        rows = np.equal(owners, owner)
        block = jacobian[rows] * (np.linalg.norm(jacobian[rows], axis=0) > _NO_EFFECT)
        scaled[rows] = block / (np.linalg.norm(block) or 1.0)
    lengths = np.linalg.norm(scaled, axis=0)
    scaled /= np.where(lengths > 0, lengths, 1.0)
    squared_values, directions = np.linalg.eigh(scaled.T @ scaled)
    flat = directions[:, squared_values < _FLAT**2]
    linked = np.abs(flat @ flat.T) > _LEAST_PART**2
    loose = np.flatnonzero(linked.diagonal())
    count, sets = connected_components(linked[np.ix_(loose, loose)])
    return [loose[sets == each].tolist() for each in range(count)]
