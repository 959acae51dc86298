"""Households' states, and how people and expectations move between them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np

from hasir.errors import InputError, refuse
from hasir.kernels.arrays import Floats
from hasir.kernels.cohorts import add_expectation, pass_forward, step_forward
from hasir.kernels.distribution import Lottery, lottery
from hasir.kernels.interpolation import relocate
from hasir.kernels.markov import IncomeChain
from hasir.kernels.stationary import present_value, stationary_distribution
from hasir.solve.economy.households import Households
from hasir.solve.fixed_point import fixed_point

Moves = tuple[Any, Any, Any, Any, int]
"""The lottery of each asset and the nodes of the second, as the kernels take them."""


@dataclass(frozen=True, eq=False)
class States:
    """Ages, types and the nodes of one or two assets. People who live for ever have one age."""

    grids: Mapping[str, Floats]
    income: IncomeChain
    survival: Floats = field(default_factory=lambda: np.ones(1))
    population: Floats = field(default_factory=lambda: np.ones(1))

    @classmethod
    def of(cls, kind: Households) -> "States":
        """The states that a user described; or what is wrong with them."""
        grids = {name: np.array(grid, float) for name, grid in kind.assets.items()}
        survival = np.array([1.0] if kind.survival is None else kind.survival, float)
        is_life = survival.ndim == 1 and survival.size > 1 and survival[-1] == 0
        rules = {
            "households hold one or two assets": len(grids) in (1, 2),
            "a grid must be a list of at least two finite numbers that rise": all(
                _rises(grid) for grid in grids.values()
            ),
            "income must be a chain from kernels.income_chain or kernels.income_from_chain": (
                isinstance(kind.income, IncomeChain)
            ),
            "survival must hold a chance above 0 and at most 1 for each age, and 0 for the last": (
                kind.survival is None
                or (is_life and 0 < survival[:-1].min() <= survival.max() <= 1)
            ),
        }
        refuse(rule for rule, holds in rules.items() if not holds)
        if is_life and any(not grid[0] <= 0 <= grid[-1] for grid in grids.values()):
            raise InputError("a life cycle starts with no wealth, so each grid must reach 0")
        income = IncomeChain(*(np.array(each, float, order="C") for each in kind.income))
        return cls(grids, income, survival, kind.population)

    @cached_property
    def ages(self) -> int:
        return self.survival.size

    @cached_property
    def nodes(self) -> tuple[int, ...]:
        return tuple(grid.size for grid in self.grids.values())

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Of an array over states, as users see it."""
        return (*[self.ages] * (self.ages > 1), self.income.levels.size, *self.nodes)

    @cached_property
    def flat(self) -> tuple[int, int, int]:
        """The same by age, type and cell of wealth, as the kernels see it."""
        return self.ages, self.income.levels.size, math.prod(self.nodes)

    @cached_property
    def holdings(self) -> list[Floats]:
        """Each asset at the start of the period, in a shape that broadcasts over states."""
        return list(np.meshgrid(*self.grids.values(), indexing="ij", sparse=True))

    @cached_property
    def wealth(self) -> Floats:
        """Their sum."""
        return np.asarray(sum(self.holdings))

    @cached_property
    def productivity(self) -> Floats:
        return self.income.levels.reshape(-1, *[1] * len(self.nodes))

    @cached_property
    def carried(self) -> Floats:
        """The mass that each age hands to the next, for each unit that it has."""
        shares = self.population
        return np.append(shares[1:] / shares[:-1], 0.0 if self.ages > 1 else 1.0)

    @cached_property
    def entrants(self) -> Floats:
        """A life cycle's first age, by type and cell."""
        empty = [_at_zero(grid) for grid in self.grids.values()]
        cells = empty[0] if len(empty) == 1 else np.outer(*empty)
        return np.outer(self.population[0] * self.income.stationary, cells)

    def of_entrants(self, values: Floats) -> Floats:
        """The mean of ``values`` over a life cycle's first age."""
        return np.asarray(np.vdot(self.entrants, values[0]) / self.population[0])

    def moves(self, choices: Sequence[Floats] | Floats) -> Moves:
        """The lotteries whose means are the ``choices`` of each asset."""
        parts = [
            part.reshape(self.flat)
            for grid, chosen in zip(self.grids.values(), choices, strict=False)
            for part in lottery(grid, chosen.reshape(-1, grid.size))
        ]
        return parts[0], parts[1], parts[-2], parts[-1], self.flat[2] // self.nodes[0]

    def moves_near(self, choices: Floats, near: Moves) -> Moves:
        """The same, sooner, for choices that differ little from those of ``near``."""
        parts: list[Any] = []
        for grid, chosen, lower in zip(
            self.grids.values(), choices, (near[0], near[2]), strict=False
        ):
            parts += lower.copy(), np.empty(self.flat)
            relocate(grid, chosen.ravel(), parts[-2].ravel(), parts[-1].ravel())
        return parts[0], parts[1], parts[-2], parts[-1], near[4]

    def forward(self, mass: Floats, moves: Moves, out: Floats | None = None) -> Floats:
        """Next period's distribution."""
        out = np.empty(self.shape) if out is None else out
        flat = out.reshape(self.flat)
        if self.ages > 1:
            flat[0] = self.entrants
        step_forward(mass.reshape(self.flat), *moves, self.income.transition, self.carried, flat)
        return out

    def march(self, policy: Floats, initial: Floats, mass: Floats) -> Floats:
        """Fill ``mass`` at every date, and return the totals of ``pass_forward``."""
        flat, (grid, second, *_) = mass.reshape(-1, *self.flat), (*self.grids.values(), np.zeros(1))
        if self.ages > 1:
            flat[:, 0] = self.entrants
        mass[0], policy = initial, policy.reshape(len(mass), -1, *self.flat)
        chain = self.income.transition
        return pass_forward(policy, grid, second, self.wealth.ravel(), chain, self.carried, flat)

    def expect(
        self, values: Floats, moves: Moves, discount: Floats, transition: Floats | None = None
    ) -> Floats:
        """What each state expects of next period's ``values``, times its age's ``discount``."""
        out = np.zeros(self.flat)
        transition = self.income.transition if transition is None else transition
        add_expectation(values.reshape(self.flat), *moves, transition, discount, out)
        return out.reshape(self.shape)

    def rescaled(self, mass: Floats, ratios: Sequence[float]) -> Floats:
        """The distribution once everyone's holding of each asset is multiplied by its ratio."""
        ones = np.ones(self.shape)
        held = [ratio * each * ones for ratio, each in zip(ratios, self.holdings, strict=True)]
        moves = self.moves(held)
        out, same = np.empty(self.flat), np.eye(self.flat[1])
        for age, people in enumerate(mass.reshape(self.flat)):
            own = cast(Moves, (*(part[age : age + 1] for part in moves[:4]), moves[4]))
            step_forward(people[None], *own, same, np.ones(1), out[age : age + 1])
        return out.reshape(self.shape)

    def stationary(self, moves: Moves, tolerance: float, guess: Floats | None = None) -> Floats:
        """The distribution that one more period leaves as it is."""
        if self.ages > 1:
            mass = np.empty(self.shape)
            return self.forward(mass, moves, mass)
        if len(self.grids) == 2:
            if guess is None:  # people put at the top of a grid would take long to come down
                guess = np.zeros(self.shape)
                guess[:, 0, 0] = self.income.stationary
            stage = "The stationary distribution"
            mass = fixed_point(lambda mass: self.forward(mass, moves), guess, tolerance, stage)
            mass = np.maximum(mass, 0.0)
            return np.asarray(mass / mass.sum())
        lower, weight = saving = Lottery(moves[0][0], moves[1][0])
        transition = self.income.transition
        mass = stationary_distribution(saving, transition, guess=guess, tolerance=tolerance)
        if not (lower[:, 0].any() or weight[:, 0].any()):  # nobody ever starts to save
            mass[:, 0], mass[:, 1:] = mass.sum(axis=1), 0.0
        return mass

    def present_value(self, flow: Floats, moves: Moves, beta: float) -> Floats:
        """The expected discounted sum of ``flow``, from each state on."""
        discount = beta * self.survival
        if self.ages > 1:
            value = flow.reshape(self.flat).copy()
            add_expectation(value, *moves, self.income.transition, discount, value)
            return value.reshape(self.shape)
        if len(self.grids) == 2:

            def update(value: Floats) -> Floats:
                return flow + self.expect(value, moves, discount)

            return fixed_point(update, flow / (1 - beta), 1e-13, "The value function")
        saving = Lottery(moves[0][0], moves[1][0])
        return present_value(flow, saving, self.income.transition, beta)

    def at_tops(self, mass: Floats) -> Floats:
        """The mass on the last node of each asset's grid, at each leading index of ``mass``."""
        edges = [mass.take(-1, axis) for axis in range(-len(self.nodes), 0)]
        leading = mass.shape[: mass.ndim - len(self.shape)]
        return np.stack([edge.reshape(*leading, -1).sum(axis=-1) for edge in edges], axis=-1)


def _rises(grid: Floats) -> bool:
    is_list = grid.ndim == 1 and grid.size > 1
    return bool(is_list and np.isfinite(grid).all() and np.diff(grid).min() > 0)


def _at_zero(grid: Floats) -> Floats:
    """The lottery over nodes whose mean is 0."""
    at = min(int(np.searchsorted(grid, 0.0, "right")) - 1, grid.size - 2)
    chances = np.zeros(grid.size)
    chances[at : at + 2] = np.array([grid[at + 1], -grid[at]]) / (grid[at + 1] - grid[at])
    return chances
