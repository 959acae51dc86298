"""One kind of household, solved: its steady state, its passes over time and its Jacobians.

All of it follows from one backward step, which a subclass supplies.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hasir.errors import InputError, suggestion
from hasir.kernels.arrays import Floats
from hasir.kernels.cohorts import look_ahead
from hasir.kernels.powers import powers
from hasir.solve.differences import finite_differences
from hasir.solve.economy.households import Households
from hasir.solve.economy.states import Moves, States
from hasir.solve.economy.sums import HELD, sums_among
from hasir.solve.economy.variables import GIFT, Dates, Values, Variables, Watched, one_date
from hasir.solve.jacobian import Leads, fake_news_jacobian

STEP = 1e-6
"""The relative change in marginal values by which derivatives are taken."""
_TASTES = {
    "beta": np.nan,
    "risk_aversion": np.nan,
    "frisch": 0.0,
    "labour_disutility": 1.0,
    "most_hours": np.inf,
}


@dataclass(frozen=True, eq=False)
class Stationary:
    """The policy and the distribution of people who face the same ``values`` for ever."""

    block: "Block"
    values: Values
    marginal_value: Floats
    policy: Floats
    """A row for each of the block's ``names``."""
    mass: Floats
    """At the start of the period."""

    _expected: dict[tuple[str, Leads], Floats] = field(default_factory=dict, init=False)

    def expectations(self, name: str, leads: Leads) -> Floats | None:
        """What each state expects of a quantity at the ``leads``, if wealth bears on it."""
        states = self.block.states
        now = np.broadcast_to(self.quantities[name], states.shape).reshape(states.flat)
        if (name, leads) not in self._expected and np.ptp(now, axis=2).any():
            chain = states.income.transition, states.carried
            self._expected[name, leads] = look_ahead(now.copy(), *self.moves, *chain, leads.slots)
        return self._expected.get((name, leads))

    @cached_property
    def x(self) -> Variables:
        return one_date(self.values)

    @cached_property
    def moves(self) -> Moves:
        return self.block.states.moves(self.policy)

    @cached_property
    def quantities(self) -> dict[str, Floats]:
        return self.block.quantities(self.x, self.policy)

    @cached_property
    def inputs(self) -> list[str]:
        """The variables that these households look at."""
        read: list[str] = []
        x, policy = Watched(self.values, read), np.empty_like(self.policy)
        self.block.step(x, self.marginal_value, policy)
        self.block.quantities(x, policy)
        return read

    @cached_property
    def value(self) -> Floats:
        """The value function."""
        return self._present_value(self.block.utility(self.x, self.policy))

    @cached_property
    def value_of_consumption(self) -> Floats:
        """Its derivative in a proportional rise in all consumption."""
        curvature = 1 - self.block.tastes(self.x)["risk_aversion"]
        return self._present_value(raised(self.block.consumed(self.policy), curvature))

    def _present_value(self, flow: Floats) -> Floats:
        return self.block.states.present_value(flow, self.moves, self.block.tastes(self.x)["beta"])

    @cached_property
    def means(self) -> dict[str, float]:
        return {name: float((self.mass * each).sum()) for name, each in self.quantities.items()}


class Path(NamedTuple):
    """What households see, their policy and their distribution, at each date."""

    dates: Dates
    policy: Floats
    mass: Floats


class News(NamedTuple):
    """What follows today from news of a unit change in an input, at each lead."""

    leads: Leads
    shifts: Floats
    """In next period's distribution, by kept lead and state."""
    impacts: Floats
    """On today's aggregates, by aggregate and lead."""


class Block(ABC):
    """The solver of one kind of household. ``names`` are its policy's rows, the assets first."""

    names: tuple[str, ...]

    def __init__(self, kind: Households, states: States, values: Values) -> None:
        """Try the user's functions at ``values``, so that faults show before anything is solved."""
        self.kind, self.states = kind, states
        self.defaults = {name: getattr(kind.parameters, name, _TASTES[name]) for name in _TASTES}
        self.has_aggregates = type(kind).aggregates is not Households.aggregates
        self.read: list[str] = []
        with np.errstate(all="ignore"):
            self.inspect(x := Watched(values, self.read))
            self.aggregates = tuple(self.quantities(x, np.ones((len(self.names), *states.shape))))

    @abstractmethod
    def inspect(self, x: Variables) -> None:
        """Set ``names``, and refuse what has the wrong form."""

    @abstractmethod
    def step(self, x: Variables, following: Floats, policy: Floats) -> Floats:
        """Fill ``policy`` and return the marginal values, given those of the next period."""

    @abstractmethod
    def stationary_policy(
        self, x: Variables, tolerance: float, near: Stationary | None, policy: Floats
    ) -> Floats:
        """The same for the step's fixed point, starting from a solution ``near`` it if any."""

    @abstractmethod
    def euler_terms(self, x: Variables, policy: Floats) -> tuple[Floats, Floats]:
        """The marginal utility from spending a unit of the first asset, and its marginal value."""

    def faults(self, x: Variables) -> list[str]:
        """Why the step has no meaning at one date's prices."""
        return []

    def check_last_pass(self) -> None:  # noqa: B027
        """Refuse the last backward pass if the step could not be trusted in it."""

    def tastes(self, x: Variables) -> dict[str, float]:
        tastes = {name: x._optional(name, default) for name, default in self.defaults.items()}
        for name, value in self.kind.tastes(x).items():
            if name not in tastes:
                raise InputError(f"{name!r} is not one of the tastes; {suggestion(name, tastes)}")
            tastes[name] = value
        return tastes

    def has_tastes(self, x: Variables) -> bool:
        """Whether the discount factor and risk aversion are known."""
        tastes = self.tastes(x)
        return bool(np.isfinite(tastes["beta"] + tastes["risk_aversion"]))

    def has_utility(self, x: Variables) -> bool:
        return self.has_tastes(x)

    @abstractmethod
    def utility(self, x: Variables, policy: Floats) -> Floats:
        """One period's utility."""

    def consumed(self, policy: Floats) -> Floats:
        """Consumption, with any value above 0 in states that nobody can be in."""
        consumption = policy[self.names.index("consumption")]
        if consumption.min() > 0:
            return np.asarray(consumption)
        return np.asarray(np.where(consumption > 0, consumption, consumption.max()))

    def values(self, path: Path, terminal: Floats) -> tuple[Floats, Floats]:
        """The value function at date 0 and, in a life cycle, its mean over each date's entrants."""
        states, value, entering = self.states, terminal, np.zeros(len(path.mass))
        tastes = [self.tastes(path.dates[date]) for date in path.dates.extremes(self.read)]
        tastes_move = any(each != tastes[0] for each in tastes)
        for date in reversed(range(len(path.mass))):
            x, policy = path.dates[date * tastes_move], path.policy[date]
            discount = self.tastes(x)["beta"] * states.survival
            value = self.utility(x, policy) + states.expect(value, states.moves(policy), discount)
            entering[date] = states.of_entrants(value) if states.ages > 1 else 0.0
        return value, entering

    def choices(self, policy: Floats) -> dict[str, Floats]:
        """The rows of a policy by name, and what follows from them alone. Dates may come first."""
        rows = dict(
            zip(self.names, np.moveaxis(policy, -len(self.states.shape) - 1, 0), strict=True)
        )
        if "savings" not in rows:
            rows["savings"] = np.asarray(sum(rows[asset] for asset in self.states.grids))
        if "labour" not in rows and self.states.ages == 1:  # only the user knows each age's skill
            rows["labour"] = self.states.productivity * rows.get("hours", 1.0)
        return {"hours": np.ones(1), "wealth": self.states.wealth} | rows

    def quantities(self, x: Variables, policy: Floats) -> dict[str, Floats]:
        """All that is averaged over people, in arrays that broadcast over states."""
        choices = self.choices(policy)
        return choices | self.own_quantities(x, choices)

    def own_quantities(self, x: Variables, choices: Mapping[str, Floats]) -> dict[str, Floats]:
        own = self.kind.aggregates(x, Variables(choices, "policy"))
        return {name: self.over_states(f"the aggregate {name!r}", own[name]) for name in own}

    def over_states(self, name: str, values: Any) -> Floats:
        """``values`` in each state; or why they do not fit."""
        try:
            return np.broadcast_to(np.asarray(values, float), self.states.shape)
        except (TypeError, ValueError):
            raise InputError(
                f"{name} must fit the states, whose shape is {self.states.shape}, but "
                f"has {getattr(values, 'shape', 'none')}"
            ) from None

    def steady(self, values: Values, tolerance: float, near: Stationary | None) -> Stationary:
        """Solve the households alone.

        ``tolerance`` is on one period's change. The error in wealth is larger by the time it takes
        to forget a windfall, which is 10,000 periods and more as ``beta (1 + r)`` nears 1.
        """
        states, tolerance = self.states, max(tolerance, 1e-13)
        policy = np.empty((len(self.names), *states.shape))
        marginal_value = self.stationary_policy(one_date(values), tolerance, near, policy)
        guess = near.mass if near and near.block is self else None
        mass = states.stationary(states.moves(policy), tolerance, guess)
        return Stationary(self, values, marginal_value, policy, mass)

    def room(self, horizon: int) -> Path:
        """Arrays for the passes to fill."""
        shape = self.states.shape
        return Path(
            Dates({}, horizon),
            np.empty((horizon, len(self.names), *shape)),
            np.empty((horizon, *shape)),
        )

    def backward(self, path: Path, terminal: Floats) -> None:
        """Fill the policies, from the marginal values after the last date."""
        for date in reversed(range(len(path.dates))):
            terminal = self.step(path.dates[date], terminal, path.policy[date])

    def forward(self, path: Path, initial: Floats) -> dict[str, Floats]:
        """Fill the distributions, and return the path of each aggregate."""
        totals = self.states.march(path.policy, initial, path.mass)
        by_type = dict(zip((*self.names, "wealth", "people"), totals, strict=True))
        by_type.setdefault("hours", by_type["people"])
        by_type.setdefault("labour", by_type["hours"] * self.states.income.levels)
        by_type["savings"] = totals[: len(self.states.grids)].sum(axis=0)
        means = {name: by_type[name].sum(axis=1) for name in self.aggregates if name in by_type}
        if self.has_aggregates:
            own: dict[str, list[float]] = {}
            for date, (policy, people) in enumerate(zip(path.policy, path.mass, strict=True)):
                for name, each in self.own_quantities(
                    path.dates[date], self.choices(policy)
                ).items():
                    own.setdefault(name, []).append(np.vdot(people, each))
            means |= {name: np.array(each) for name, each in own.items()}
        return means

    def respond(self, steady: Stationary, name: str, of: Callable[..., Floats]) -> Floats:
        """The derivative of ``of(x, marginal values, policy)`` in today's value of one input."""
        level, policy = steady.values.get(name, 0.0), np.empty_like(steady.policy)

        def moved(size: Floats) -> tuple[Variables, Floats, Floats]:
            x = one_date({**steady.values, name: level + size[0]})
            return x, self.step(x, steady.marginal_value, policy), policy

        size, unmoved = STEP * (abs(level) or 1.0), moved(np.zeros(1))[1]
        change = finite_differences(lambda size: moved(size)[1], np.zeros(1), size, unmoved)
        effect = size * np.abs(change[..., 0] / (np.abs(unmoved) + 1e-300))[..., steady.mass > 0]
        if effect.max() > 0:
            size = min(size * STEP / effect.max(), STEP * max(abs(level), 1.0, size / STEP) * 10)
        return finite_differences(lambda size: of(*moved(size)), np.zeros(1), size)[..., 0]

    def propensities(self, steady: Stationary) -> Floats | None:
        """Each state's marginal propensity to consume an unexpected gift, if the step takes one."""
        if GIFT not in steady.inputs:
            return None
        row = self.names.index("consumption")
        return self.respond(steady, GIFT, lambda x, marginal_value, policy: policy[row].copy())

    def jacobians(
        self, steady: Stationary, outputs: Sequence[str], inputs: Sequence[str], horizon: int
    ) -> dict[tuple[str, str], Floats]:
        """The derivative of each aggregate at each date in each input at each date.

        Nobody looks or lives further ahead than a life, so longer leads are not computed.
        """
        count = horizon if self.states.ages == 1 else min(horizon, self.states.ages)
        anticipate, sums = self.anticipation(steady, outputs), sums_among(steady, outputs)

        def jacobians(change: Floats, news: News) -> dict[str, Floats] | None:
            anticipate(self.record(news, 0, change).reshape(steady.marginal_value.shape), news)
            impacts, later = dict(zip(outputs, news.impacts, strict=True)), dict[str, Floats]()
            for output, weights in sums.items():
                if weights:
                    later[output] = np.asarray(sum(by * later[of] for of, by in weights.items()))
                elif (ahead := steady.expectations(output, news.leads)) is None:
                    later[output] = np.zeros((0, count))
                elif (products := news.leads.products(ahead, news.shifts)) is None:
                    return None
                else:
                    later[output] = products
                if output == "savings":
                    later[HELD] = np.vstack([impacts[output], later[output][:-1]])
            return {of: fake_news_jacobian(impacts[of], later[of], horizon) for of in outputs}

        found, rooms = dict[tuple[str, str], Floats](), dict[Leads, Floats]()
        for name in inputs:
            change = self.respond(steady, name, lambda *step: self.effects(steady, outputs, *step))
            for leads in Leads.choices(count, max(self.states.nodes)):
                if leads not in rooms:  # fresh memory costs as much as filling it
                    rooms[leads] = np.empty((leads.kept.size, *self.states.shape))
                rooms[leads].fill(0.0)
                news = News(leads, rooms[leads], np.zeros((len(outputs), count)))
                if (each := jacobians(change, news)) is not None:
                    found |= {(output, name): jacobian for output, jacobian in each.items()}
                    break
        return found

    def effects(
        self,
        steady: Stationary,
        outputs: Sequence[str],
        x: Variables,
        marginal_value: Floats,
        policy: Floats,
    ) -> Floats:
        """One vector of today's aggregates, next period's distribution and the marginal values."""
        quantities = self.quantities(x, policy)
        means = [(steady.mass * quantities[name]).sum() for name in outputs]
        following = self.states.forward(steady.mass, self.states.moves_near(policy, steady.moves))
        return np.concatenate([means, following.ravel(), marginal_value.ravel()])

    @staticmethod
    def record(news: News, lead: int, change: Floats) -> Floats:
        """Store a ``change`` in :meth:`effects`, and return that in the marginal values."""
        ends = np.cumsum([len(news.impacts), news.shifts[0].size])
        news.impacts[:, lead], shift, marginal_value = np.split(change, ends)
        if (slot := news.leads.slots[lead]) >= 0:
            news.shifts[slot] = shift.reshape(news.shifts[0].shape)
        return marginal_value

    def anticipation(
        self, steady: Stationary, outputs: Sequence[str]
    ) -> Callable[[Floats, News], None]:
        """What carries a change in marginal values back, and records the news from the lead of 1.

        Here it is a finite difference of the step, of the same relative size at every lead.
        """
        policy, normal = np.empty_like(steady.policy), steady.marginal_value
        weights = np.where(steady.mass > 0, 1.0, 1e-3) / (np.abs(normal) + 1e-300)

        def effects(following: Floats) -> Floats:
            marginal_value = self.step(steady.x, following, policy)
            return self.effects(steady, outputs, steady.x, marginal_value, policy)

        def anticipate(change: Floats, news: News) -> None:
            for lead in range(1, news.leads.slots.size):
                if not (largest := np.abs(change * weights).max()) > 0:
                    break
                size = 0.1 * STEP / largest
                moved = (effects(normal + size * change) - unmoved) / size
                change = self.record(news, lead, moved).reshape(normal.shape)

        unmoved = effects(normal)
        return anticipate


def raised(bases: Floats, exponent: float) -> Floats:
    """``bases ** exponent``, several times as fast as NumPy's."""
    out = np.empty(bases.shape)
    powers(bases.ravel(), float(exponent), out.ravel())
    return out
