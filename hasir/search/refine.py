"""Improving on the best of the first trials.

Sequential quadratic programming follows a binding limit and copes with many keys, but needs
smooth outcomes. A pattern search needs no smoothness, moves whole numbers and choices too, and
slides along a limit by bisection. They take turns. Both only add trials, and the answer is the best
trial, so neither can do harm.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.search.space import Position
from hasir.search.trials import OutOfTrialsError, Trials
from hasir.solve.differences import finite_differences

_STARTS = 4
_APART = 0.3
"""Starting points differ by more than this share of some key's range."""
_FINEST_STEP = 1e-3
"""The pattern search stops at this share of each key's range."""
_HALVINGS = 5
"""Bisections of a step that crosses a limit."""
_NEGLIGIBLE = 1e-7
"""A gain or a margin that does not matter, as a share of the outcome's spread."""


def refine(trials: Trials, solver_tolerance: float) -> bool:
    """Search around the trials so far; return whether the best is known to be a local optimum.

    The best trial is refined first. What is left of the allowance goes to rival starting points.
    """
    refiner = _Refiner(trials, solver_tolerance)
    optimum = None
    try:
        first, *rivals = _starts(trials)
        optimum = refiner.optimize(first)
        for rival in rivals:
            refiner.descend(rival)
        if refiner.gains(best := trials.ranked()[0], optimum):
            optimum = None
            refiner.optimize(best)
    except OutOfTrialsError:
        return optimum is not None and not refiner.gains(trials.ranked()[0], optimum)
    return True


def _starts(trials: Trials) -> list[Position]:
    """The best trials that lie well apart."""
    starts: list[Position] = []
    for position in trials.ranked():
        if len(starts) == _STARTS or not trials.goal.can_judge(trials.outcomes[position]):
            break
        if all(trials.space.distance(position, start) > _APART for start in starts):
            starts.append(position)
    return starts


class _StalledError(Exception):
    """Ends a descent that no longer moves."""


class _Refiner:
    """Local searches, on outcomes measured against their spread over the first trials."""

    def __init__(self, trials: Trials, solver_tolerance: float) -> None:
        self.trials, self.goal = trials, trials.goal
        self.dimensions = trials.space.dimensions
        self.real = [at for at, d in enumerate(self.dimensions) if d.kind == "real"]
        self.difference = min(max(math.sqrt(solver_tolerance), 1e-6), 1e-2)
        judged = filter(self.goal.can_judge, trials.outcomes.values())
        table = np.array([[each[name] for name in self.goal.outcomes] for each in judged])
        spread = np.ptp(table, axis=0)
        self.scale = np.where(spread > 0, spread, 1.0)
        # A limit that several trials meet exactly, such as support of 100%, has no slope to follow.
        exact = table[:, 1:] == [limit.bound for limit in self.goal.limits]
        self.is_smooth = bool(np.all(exact.sum(0) < 2))

    def optimize(self, start: Position) -> Position:
        """Go on until no method gains, nor a step in a discrete key with the others adjusted."""
        while True:
            best = self.poll(self.descend(start))
            discrete_steps = self._neighbours(best, step=0)
            barred = [at for at in discrete_steps if self._cost(at) < self._cost(best)]
            start = self.trials.ranked([best, *map(self.descend, [best, *barred])])[0]
            if not self.gains(start, best):
                return best

    def gains(self, new: Position, old: Position) -> bool:
        after, before = self.trials.rank(new), self.trials.rank(old)
        if after.violation or before.violation:
            return after.violation < before.violation * (1 - _NEGLIGIBLE)
        return bool(after.cost < before.cost - _NEGLIGIBLE * self.scale[0])

    def poll(self, best: Position) -> Position:
        """Pattern search: move to the best neighbour, or shorten the step if none is better."""
        step = 0.5 / (max(d.count for d in self.dimensions) - 1 or 1)
        finest = min([_FINEST_STEP, *(1 / d.width for d in self.dimensions if d.kind == "whole")])
        while True:
            neighbours = list(self._neighbours(best, step))
            self.trials.solve(neighbours)
            leader = self.trials.ranked([best, *neighbours])[0]
            if not self.gains(leader, best):
                best, leader = self._slide(best, neighbours)
            if self.gains(leader, best):
                best = leader
            elif step > finest:
                step /= 4
            else:
                return best

    def _slide(self, start: Position, neighbours: list[Position]) -> tuple[Position, Position]:
        """Where the best step from ``start`` meets a limit, and the best point found along that.

        A step in another key is offset by the barred key, so as to gain just a little. If that
        meets the limits it has made room, which the barred key then takes up.
        """
        barred = [
            (self._cost(other), at, other)
            for other in neighbours
            for at, dimension in enumerate(self.dimensions)
            if other[at] != start[at] and dimension.kind != "choice" and not self._is_allowed(other)
        ]
        cost, at, beyond = min(barred, default=(math.inf, 0, start))
        if not self._is_allowed(start) or cost >= self._cost(start):
            return start, start
        reach, gain = beyond[at] - start[at], self._cost(start) - cost
        edge = self._edge(start, beyond, at)
        wanted = self._cost(edge) - gain / 2**_HALVINGS
        whole = math.ceil if self.dimensions[at].kind == "whole" else float
        offset = [
            self._moved(other, {at: start[at] + math.copysign(1, reach) * whole(distance)})
            for other in neighbours
            if other[at] == start[at]
            and math.isfinite(distance := abs(reach) * (self._cost(other) - wanted) / gain)
        ]
        self.trials.solve(offset)
        for inside in filter(self._is_allowed, offset):
            found = self._edge(inside, self._moved(inside, {at: inside[at] + reach}), at)
            if self.gains(found, edge):
                return edge, found
        return edge, edge

    def _edge(self, inside: Position, beyond: Position, at: int) -> Position:
        """The best point between two that differ in one key, by bisection on the limits."""
        visited = [inside, beyond]
        for _ in range(0 if self._is_allowed(beyond) else _HALVINGS):
            visited.append(middle := self._moved(inside, {at: (inside[at] + beyond[at]) / 2}))
            inside, beyond = (middle, beyond) if self._is_allowed(middle) else (inside, middle)
        return self.trials.ranked(visited)[0]

    def descend(self, start: Position) -> Position:
        """SLSQP over the real keys, scaled to the unit box, with gradients by differences."""
        from scipy.optimize import minimize

        if not (self.real and self.is_smooth):
            return start
        visited = [start]
        low = np.array([self.dimensions[at].low for at in self.real])
        width = np.array([self.dimensions[at].width for at in self.real])

        def place(shares: Floats) -> Position:
            moves = zip(self.real, (low + np.nan_to_num(shares) * width).tolist(), strict=True)
            visited.append(self._moved(start, dict(moves)))
            return visited[-1]

        def slopes(shares: Floats) -> Floats:
            steps = np.where(shares + self.difference <= 1, self.difference, -self.difference)
            self.trials.solve(map(place, [shares, *(shares + np.diag(steps))]))  # side by side
            here = self._scaled(place(shares))
            return finite_differences(
                lambda to: np.nan_to_num(self._scaled(place(to)) - here),
                shares,
                steps,
                np.zeros_like(here),
            )

        def levels(shares: Floats) -> Floats:
            return np.nan_to_num(self._scaled(place(shares)), nan=worst)

        def watch(shares: Floats) -> None:
            """Moves shorter than the differences are beyond what the slopes can guide."""
            iterates.append(shares.copy())
            if len(iterates) > 2 and np.abs(shares - iterates[-3]).max() < self.difference:
                raise _StalledError

        iterates: list[Floats] = []
        worst = np.nanmax([*self._scaled(start), 0]) + 10
        room = {
            "type": "ineq",
            "fun": lambda shares: -levels(shares)[1:] - _NEGLIGIBLE,
            "jac": lambda shares: -slopes(shares)[1:],
        }
        with warnings.catch_warnings(), suppress(_StalledError):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            minimize(
                lambda shares: levels(shares)[0],
                (np.array(start)[self.real] - low) / width,
                jac=lambda shares: slopes(shares)[0],
                method="SLSQP",
                bounds=[(0, 1)] * len(self.real),
                constraints=[room] if self.goal.limits else [],
                callback=watch,
                options={"ftol": max(self.difference**2, 1e-10), "maxiter": 50},
            )
        return self.trials.ranked(visited)[0]

    def _scaled(self, position: Position) -> Floats:
        """The cost, then the excess over each limit; NaN for a trial that cannot be judged."""
        cost = self._cost(position)
        if math.isinf(cost):
            return np.full(self.scale.size, np.nan)
        outcomes = self.trials.outcomes[position]
        excesses = [sign * (outcomes[name] - bound) for name, sign, bound in self.goal.limits]
        return np.asarray(np.array([cost, *excesses]) / self.scale)

    def _cost(self, position: Position) -> float:
        return self.trials.rank(position).cost

    def _is_allowed(self, position: Position) -> bool:
        return not self.trials.rank(position).violation

    def _neighbours(self, position: Position, step: float) -> Iterator[Position]:
        for at in range(len(position)):
            for coordinate in self._steps(position, at, step):
                yield self._moved(position, {at: coordinate})

    def _steps(self, position: Position, at: int, step: float) -> Sequence[float]:
        dimension = self.dimensions[at]
        if dimension.kind == "choice":
            return dimension.levels
        size = step * dimension.width
        size = size if dimension.kind == "real" else max(round(size), 1)
        return position[at] - size, position[at] + size

    def _moved(self, position: Position, moves: dict[int, float]) -> Position:
        return tuple(
            self.dimensions[at].admit(moves[at]) if at in moves else coordinate
            for at, coordinate in enumerate(position)
        )
