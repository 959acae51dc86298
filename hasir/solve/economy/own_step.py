"""Households whose backward step is the user's own."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from hasir.errors import InputError, refuse
from hasir.kernels.arrays import Floats
from hasir.solve.economy.block import STEP, Block, News, Stationary
from hasir.solve.economy.variables import Variables
from hasir.solve.fixed_point import fixed_point
from hasir.solve.krylov import iterates

_LEAST_WEIGHT = 1e-3
"""Of a state that nobody is in, relative to the mean, in measuring changes in marginal values."""
_LEFT_OUT = 1e-4
"""The share of such a change that the Jacobians may lose, summed over all leads."""
_MARGINAL_VALUE = "marginal_value"
"""A last row of the policy keeps the first asset's, for the Euler errors."""


class OwnStep(Block):
    """Marginal values are kept with a first axis over the arrays that the step returns."""

    def inspect(self, x: Variables) -> None:
        guess = self.kind.first_guess(x)
        self.is_single = not isinstance(guess, tuple | list) and (
            np.ndim(guess) <= len(self.states.shape)
        )
        first = self._stacked("first_guess", guess)
        self.count = len(first)
        _, policy = self._call(x, first)
        needed = (*self.states.grids, "consumption")
        refuse(
            f"the policy that step returns lacks {name!r}" for name in needed if name not in policy
        )
        self.names = tuple(dict.fromkeys([*needed, *policy, _MARGINAL_VALUE]))

    def step(self, x: Variables, following: Floats, policy: Floats) -> Floats:
        marginal_value, chosen = self._call(x, following)
        for row, name in zip(policy, self.names[:-1], strict=False):
            row[...] = self.over_states(f"the policy {name!r}", chosen[name])
        policy[-1] = marginal_value[0]
        return marginal_value

    def stationary_policy(
        self, x: Variables, tolerance: float, near: Stationary | None, policy: Floats
    ) -> Floats:
        if near and near.block is self:
            values = near.marginal_value
        else:
            values = self._stacked("first_guess", self.kind.first_guess(x))
        if self.states.ages == 1:
            values = fixed_point(
                lambda values: self._call(x, values)[0],
                values,
                100 * tolerance,  # errors in the policy do not pile up as those in the mass do
                "The household's policy",
                entrywise=True,
                stride=8,
            )
        for _ in range(self.states.ages):
            values = self.step(x, values, policy)
        return values

    def anticipation(
        self, steady: Stationary, outputs: Sequence[str]
    ) -> Callable[[Floats, News], None]:
        """The same as for any block, from fewer steps than there are leads.

        The changes in marginal values at all leads lie close to a space of few dimensions. So the
        step is differenced only along a basis of it, and the news of each lead is a sum of theirs.
        """
        if self.states.ages > 1:
            return super().anticipation(steady, outputs)
        normal, policy, mass = steady.marginal_value, np.empty_like(steady.policy), steady.mass
        relative, split = (mass + _LEAST_WEIGHT / mass.size) ** -0.5, len(outputs) + mass.size
        units = relative * (np.abs(normal) + 1e-300)

        def effects(following: Floats) -> Floats:
            marginal_value = self.step(steady.x, following, policy)
            return self.effects(steady, outputs, steady.x, marginal_value, policy)

        def anticipate(change: Floats, news: News) -> None:
            basis: list[Floats] = []

            def carry_back(direction: Floats) -> Floats:
                direction = direction.reshape(normal.shape)
                size = STEP / np.abs(direction * relative).max()
                moved = effects(normal + size * direction * units)
                moved -= unmoved
                moved *= 1 / size
                basis.append(moved[:split].copy())
                return np.asarray(moved[split:] / units.ravel())

            weights = iterates(
                carry_back, (change / units).ravel(), news.leads.slots.size - 1, _LEFT_OUT
            )
            if basis:
                impacts, shifts = np.split(np.array(basis), [len(outputs)], axis=1)
                news.impacts[:, 1:] = (weights @ impacts).T
                weights = weights[news.leads.kept[1:] - 1]
                np.matmul(weights, shifts, out=news.shifts[1:].reshape(len(weights), -1))

        unmoved = effects(normal)
        return anticipate

    def euler_terms(self, x: Variables, policy: Floats) -> tuple[Floats, Floats]:
        rows = dict(zip(self.names, policy, strict=True))
        if "marginal_utility" in rows:
            return rows["marginal_utility"], policy[-1]
        return rows["consumption"] ** -self.tastes(x)["risk_aversion"], policy[-1]

    def has_utility(self, x: Variables) -> bool:
        return "utility" in self.names and self.has_tastes(x)

    def utility(self, x: Variables, policy: Floats) -> Floats:
        return np.asarray(policy[self.names.index("utility")])

    def choices(self, policy: Floats) -> dict[str, Floats]:
        choices = super().choices(policy)
        del choices[_MARGINAL_VALUE]
        return choices

    def over_states(self, name: str, values: Any) -> Floats:
        is_whole = isinstance(values, np.ndarray) and values.shape == self.states.shape
        return np.asarray(values, float) if is_whole else super().over_states(name, values)

    def _call(self, x: Variables, following: Floats) -> tuple[Floats, Mapping[str, Any]]:
        states = self.states
        expected = states.income.transition @ following.reshape(-1, *states.flat)
        if states.ages > 1:
            expected[:, :-1] = states.survival[:-1, None, None] * expected[:, 1:]
            expected[:, -1] = 0.0
        expected = expected.reshape(following.shape)
        returned = self.kind.step(x, expected[0] if self.is_single else expected)
        if not (isinstance(returned, tuple) and len(returned) == 2):
            returned = returned, None
        if not isinstance(returned[1], Mapping):
            raise InputError("step must return the marginal values and a dictionary of policies")
        marginal_value = self._stacked("step", returned[0])
        if len(marginal_value) != self.count:
            raise InputError("step and first_guess must return as many marginal values")
        return marginal_value, returned[1]

    def _stacked(self, method: str, values: Any) -> Floats:
        name = f"each marginal value that {method} returns"
        arrays = [values] if self.is_single else values
        return np.array([self.over_states(name, each) for each in arrays])
