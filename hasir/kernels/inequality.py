"""Measures of inequality for masses of people at discrete values."""

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.jit import kernel


def gini(grid: Floats, mass: Floats) -> float:
    """The Gini coefficient of wealth, for ``mass`` by type and node; 0 if nobody holds any."""
    return float(ginis(grid, np.atleast_2d(mass).sum(axis=0, keepdims=True))[0])


def ginis(grid: Floats, people: Floats) -> Floats:
    """The Gini coefficient of each row of ``people``: half the mean difference, over the mean."""
    below = np.cumsum(people, axis=1)[:, :-1]
    population = people.sum(axis=1)
    difference = (below * (population[:, None] - below)) @ np.diff(grid)
    return np.asarray(difference / np.maximum(population * (people @ grid), 1e-300))


@kernel
def group_totals(people: Floats, amounts: Floats, cuts: Floats) -> Floats:
    """Each row's ``amounts``, summed over groups that lie between ``cuts`` of its ``people``.

    Columns are cells in rising order of rank. The ``cuts`` run from 0 to 1, and a cell that
    straddles one is split in proportion.
    """
    totals = np.zeros((people.shape[0], cuts.size - 1))
    for row in range(people.shape[0]):
        group, below = 0, 0.0
        for cell in range(people.shape[1]):
            left, amount = people[row, cell], amounts[row, cell]
            while group < cuts.size - 2 and below + left > cuts[group + 1]:
                inside = cuts[group + 1] - below
                part = amount * inside / left
                totals[row, group] += part
                group, below, left, amount = group + 1, below + inside, left - inside, amount - part
            totals[row, group] += amount
            below += left
    return totals
