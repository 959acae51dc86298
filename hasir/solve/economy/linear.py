"""An economy to first order around a steady state: sequence-space Jacobians and impulse responses.

The user's equations tie each date to a few near it, so their derivatives are sparse. Households'
are dense, and come from the fake-news algorithm.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from hasir.errors import InputError
from hasir.kernels.arrays import Floats
from hasir.solve.differences import finite_differences
from hasir.solve.economy.population import Kinds
from hasir.solve.economy.steady import SteadyState
from hasir.solve.economy.variables import GIFT, Ends, Values, constant
from hasir.solve.equilibrium import Paths

Changes = dict[str, Any]
"""By variable: a path, or a matrix with a column for each cause. Those left out do not change."""

_STEP = 1e-5


class Linearised:
    """Derivatives over ``horizon`` dates, taken when first needed. ``kinds`` may be coarser."""

    def __init__(self, steady: SteadyState, horizon: int, kinds: Kinds | None = None) -> None:
        self.steady, self.equations, self.horizon = steady, steady.equations, horizon
        self.kinds = kinds or steady.kinds
        self._given = constant(self.equations.given(steady.values), horizon)
        self._ends = Ends(steady.values, steady.values, steady.first or steady.values)
        self.names = list(self.equations.evaluate(self._given, horizon, self._ends))
        self._direct: dict[str, dict[str, Any]] = {}
        self._households: dict[tuple[str, str, str], Floats] = {}

    @cached_property
    def inputs(self) -> list[str]:
        """The variables that any household looks at."""
        read = (name for own in self.kinds.values() for name in own.inputs)
        return [name for name in dict.fromkeys(read) if name != GIFT]

    @cached_property
    def residual_jacobian(self) -> Floats:
        """The derivative of all markets at all dates in all unknowns at all dates."""
        equations, horizon = self.equations, self.horizon
        count, unit = len(equations.unknown), sparse.csr_array(sparse.identity(horizon))
        self.prepare([], [])
        jacobian = np.zeros((count, horizon, count, horizon))
        for column, unknown in enumerate(equations.unknown):
            changes = self.effects({unknown: unit}, equations.residuals)
            for row, name in enumerate(equations.residuals):
                jacobian[row, :, column] = _dense(changes.get(name, 0.0))
        return jacobian.reshape(count * horizon, count * horizon)

    def prepare(self, wanted: Iterable[str], causes: Iterable[str]) -> None:
        """Take at once all of households' Jacobians that a response needs, as they share much."""
        equations = self.equations
        moved = [each for name in (*causes, *equations.unknown) for each in self.direct(name)]
        self.households(self._aggregates_in([*wanted, *equations.residuals]), moved)

    def response(
        self, causes: Changes, wanted: Iterable[str], displaced: Changes | None = None
    ) -> Changes:
        """The change in each ``wanted`` variable, once the unknowns have made markets clear."""
        equations, wanted = self.equations, list(wanted)
        shape = next(iter((causes | (displaced or {})).values()), np.zeros(self.horizon)).shape
        self.prepare(wanted, causes)
        if equations.unknown:
            pressure = self.effects(causes, equations.residuals, displaced)
            gaps = [pressure.get(name, np.zeros(shape)) for name in equations.residuals]
            solved = np.split(-self._solve(np.concatenate(gaps)), len(gaps))
            causes = causes | dict(zip(equations.unknown, solved, strict=True))
        changes = self.effects(causes, wanted, displaced)
        return {name: changes.get(name, np.zeros(shape)) for name in wanted}

    def effects(
        self, causes: Changes, wanted: Iterable[str], displaced: Changes | None = None
    ) -> Changes:
        """What changes in unknowns and shocks do, directly and through households.

        ``displaced`` are the changes that a start off the steady state makes by itself.
        """
        wanted, changes = list(wanted), dict(displaced or {})
        own = {name: changes.pop(name) for name in self.equations.aggregates if name in changes}
        kept = {*wanted, *self.inputs}
        for cause, change in causes.items():
            _add(changes, self.direct(cause), change, kept)
        for (aggregate, name), jacobian in self.households(
            self._aggregates_in(wanted), changes
        ).items():
            own[aggregate] = own.get(aggregate, 0.0) + jacobian @ changes[name]
        for aggregate, change in own.items():
            _add(changes, self.direct(aggregate), change, kept)
        return changes

    def households(
        self, aggregates: Iterable[str], inputs: Iterable[str]
    ) -> dict[tuple[str, str], Floats]:
        """The Jacobian of each aggregate in each of ``inputs`` that its households look at."""
        inputs, found = set(inputs), dict[tuple[str, str], Floats]()
        parts = {name: self.equations.population.weights(name) for name in aggregates}
        for kind, own in self.kinds.items():
            shares = {name: (of, by[kind]) for name, (of, by) in parts.items() if kind in by}
            seen = [name for name in own.inputs if name in inputs]
            lacking = [
                (of, name)
                for of, _ in shares.values()
                for name in seen
                if (kind, of, name) not in self._households
            ]
            if lacking:
                outputs, moved = (list(dict.fromkeys(each)) for each in zip(*lacking, strict=True))
                new = own.block.jacobians(own, outputs, moved, self.horizon)
                self._households |= {(kind, *pair): each for pair, each in new.items()}
            for aggregate, (of, share) in shares.items():
                for name in seen:
                    part, total = self._households[kind, of, name], found.get((aggregate, name))
                    part = part if share == 1 else share * part
                    found[aggregate, name] = part if total is None else total + part
        return found

    def direct(self, cause: str) -> dict[str, Any]:
        """The derivatives in an unknown, a shock or an aggregate, with the others held fixed."""
        if cause not in self._direct:
            self._direct[cause] = self._differentiate(cause)
        return self._direct[cause]

    def displacement(self, before: Values, masses: Mapping[str, Floats]) -> Changes:
        """The direct effects of other values ``before`` date 0 and other initial ``masses``."""
        values, means = self.steady.values, {}

        def evaluate(size: Floats) -> Floats:
            start = {
                name: value + size[0] * (before[name] - value) for name, value in values.items()
            }
            return self._table(self._given, self._ends._replace(before=start))

        table = finite_differences(evaluate, np.zeros(1), _STEP)[..., 0]
        for kind, own in self.kinds.items():
            mass, means[kind] = masses[kind], {name: np.empty(self.horizon) for name in own.means}
            for date in range(self.horizon):
                for name, quantity in own.quantities.items():
                    means[kind][name][date] = ((mass - own.mass) * quantity).sum()
                mass = own.block.states.forward(mass, own.moves)
        changes = {name: row for name, row in zip(self.names, table, strict=True) if row.any()}
        return changes | self.equations.population.pooled(means)

    def _aggregates_in(self, wanted: list[str]) -> list[str]:
        return [name for name in self.equations.aggregates if self.direct(name).keys() & wanted]

    def _solve(self, gaps: Floats) -> Floats:
        try:
            return np.asarray(np.linalg.solve(self.residual_jacobian, gaps))
        except np.linalg.LinAlgError:
            raise InputError(
                "the equations do not pin down the unknowns: their Jacobian is singular"
            ) from None

    def _table(self, given: Paths, ends: Ends) -> Floats:
        paths = self.equations.evaluate(given, self.horizon, ends)
        return np.array([paths[name] for name in self.names])

    def _differentiate(self, cause: str) -> dict[str, Any]:
        """Dates that lie further apart than the equations reach are moved in the same evaluation.

        An uneven change at all dates then tests the result, and else each date is moved alone.
        """
        horizon, dates = self.horizon, np.arange(self.horizon)

        def along(direction: Any) -> Floats:
            def evaluate(size: Floats) -> Floats:
                path = self._given[cause] + size * direction
                return self._table(self._given | {cause: path}, self._ends)

            return finite_differences(evaluate, np.zeros(1), _STEP * self.steady.sizes[cause])[
                ..., 0
            ]

        uneven = 1.5 + np.sin(dates**2.0)
        expected = along(uneven)
        rows = np.flatnonzero(expected.any(axis=1))
        if rows.tolist() == [self.names.index(cause)]:  # no equation reads it
            return {cause: sparse.csr_array(sparse.identity(horizon))}
        touched = along(dates == horizon // 2).any(axis=0)
        for reach in (int(np.abs(dates[touched] - horizon // 2).max(initial=0)), horizon):
            period = min(2 * reach + 1, horizon)
            slopes = np.stack([along(dates % period == at)[rows] for at in range(period)], axis=2)
            first = np.clip(dates - reach, 0, horizon - period)[:, None]
            columns = first + (np.arange(period) - first) % period
            errors = np.abs((slopes * uneven[columns]).sum(axis=2) - expected[rows]).max(axis=1)
            if not (errors > 1e-4 * np.abs(slopes).max(axis=(1, 2)) + 1e-7).any():
                break
        layout = columns.ravel(), period * np.arange(horizon + 1)
        return {
            self.names[row]: sparse.csr_array((each.ravel(), *layout), shape=(horizon, horizon))
            for row, each in zip(rows, slopes, strict=True)
        }


def _add(changes: Changes, derivatives: Mapping[str, Any], change: Any, kept: set[str]) -> None:
    for name in kept & derivatives.keys():
        effect = derivatives[name] @ change
        changes[name] = changes[name] + effect if name in changes else effect


def _dense(matrix: Any) -> Any:
    return matrix.toarray() if sparse.issparse(matrix) else matrix
