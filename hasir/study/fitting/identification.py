"""Which free parameters the targets pin down, judged from the Jacobian at the fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hasir.labels import Floats

_NO_EFFECT = 1e-6
"""A scaled error that changes by less than this from one bound to the other does not respond."""
_COLLINEAR = 1e-3
_PART_WORTH_NAMING = 1e-2


class Identification(NamedTuple):
    """Whether a parameter is locally identified and, if not, which others can stand in for it."""

    is_identified: bool
    substitutes: tuple[int, ...] = ()


def identify(jacobian: Floats, owners: Sequence[int]) -> list[Identification]:
    """The verdict on each column of ``jacobian``, whose rows belong to the targets ``owners``.

    Each target's rows, and then each column, are scaled to length 1, so that units and weights do
    not matter. A parameter is not identified if its column is nil, or within 0.001 of a combination
    of the others: they can then undo whatever it does.
    """
    scaled = np.zeros_like(jacobian)
    for owner in set(owners):
        rows = np.equal(owners, owner)
        block = jacobian[rows] * (np.linalg.norm(jacobian[rows], axis=0) > _NO_EFFECT)
        scaled[rows] = block / (np.linalg.norm(block) or 1.0)
    lengths = np.linalg.norm(scaled, axis=0)
    scaled /= np.where(lengths > 0, lengths, 1.0)
    return [_verdict(scaled, column) for column in range(scaled.shape[1])]


def _verdict(scaled: Floats, column: int) -> Identification:
    others = scaled.copy()
    others[:, column] = 0
    parts = np.linalg.lstsq(others, scaled[:, column], rcond=_COLLINEAR / 10)[0]
    if np.linalg.norm(scaled[:, column] - others @ parts) > _COLLINEAR:
        return Identification(True)
    return Identification(False, tuple(np.flatnonzero(abs(parts) > _PART_WORTH_NAMING).tolist()))
