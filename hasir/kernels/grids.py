"""Grids of wealth, dense near the borrowing limit, where policies bend."""

import numpy as np

from hasir.errors import InputError
from hasir.kernels.arrays import Floats

_MOST_NODES = 1_000_000


def geometric_grid(nodes: int, top: float, *, shift: float = 0.25) -> Floats:
    """Nodes from 0 to ``top``, evenly spaced in ``log(a + shift)``."""
    _check(nodes, top=top, shift=shift)
    grid = shift * np.expm1(np.arange(nodes) * (np.log1p(top / shift) / (nodes - 1)))
    grid[-1] = top
    return np.asarray(grid)


def power_grid(nodes: int, top: float, *, power: float = 3.0) -> Floats:
    """The nodes ``top * (i / (nodes - 1)) ** power``."""
    _check(nodes, top=top, power=power)
    return top * np.linspace(0.0, 1.0, nodes) ** power


def _check(nodes: int, **positive: float) -> None:
    problems = [
        f"a grid's {name} must be finite and above 0, not {value}"
        for name, value in positive.items()
        if not 0 < value < np.inf
    ]
    if not 2 <= nodes <= _MOST_NODES:
        problems.append(f"a grid has 2 to {_MOST_NODES:,} nodes, not {nodes:,}")
    if problems:
        raise InputError(*problems)
