"""Users' economies: kinds, own steps, life cycles and mistakes, against independent truths."""

from functools import cached_property

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import hasir
from hasir import Guess
from hasir.kernels import Budget
from hasir.solve.economy import block
from hasir.solve.economy.determinacy import winding_number
from hasir.solve.economy.risk import log_likelihood
from hasir.solve.jacobian import Leads

pytestmark = pytest.mark.filterwarnings("ignore::hasir.HasirWarning")


class Parameters(hasir.HouseholdParameters):
    income_states: int = 3
    risk_aversion: float = 1.6
    beta: float = hasir.key(0.95, "Discount factor")
    frisch: float = hasir.key(0.0, "Frisch elasticity")


class Shock(hasir.Shock):
    tfp: hasir.Size = hasir.key(0.02, "Productivity")
    tfp_sd: float = hasir.key(0.0, "Its risk")


class Solver(hasir.EconomySolver):
    wealth_nodes: int = 70
    horizon: int = 120


class Base(hasir.Economy):
    parameters: Parameters
    shock: Shock
    solver: Solver
    unknown = ("capital",)

    def steady(self):
        return {"capital": Guess(5.0, low=0)}

    def prices(self, x):
        x.output = (1 + x.shock.tfp) * x.lag("capital") ** 0.3
        x.interest_rate = 0.3 * x.output / x.lag("capital") - 0.08
        x.wage = 0.7 * x.output

    def budget(self, x):
        return Budget(cash=(1 + x.interest_rate) * self.grid, pay=x.wage * self.income.levels)

    def markets(self, x, households):
        investment = x.capital - 0.92 * x.lag("capital")
        return {
            "assets": households.savings - x.capital,
            "goods": x.output - households.consumption - investment,
        }


def variant(base=Base, **members):
    return type("Variant", (base,), members)


def solved(economy, **tables):
    model = economy(**tables)
    return model.report(model.solve())


@pytest.fixture(scope="module")
def plain():
    return solved(Base)


def assert_same(found, expected, rel=1e-7):
    for name in ("capital", "consumption", "wealth_gini", "consumption_pct_by_wealth"):
        assert found.paths[name] == pytest.approx(expected.paths[name], rel=rel, abs=100 * rel)
    for name in ("mpc", "welfare_pct", "wealth_pct_top_10"):
        assert found.outcomes[name] == pytest.approx(expected.outcomes[name], rel=100 * rel)


class Kind(hasir.Households):
    budget = Base.budget


def test_two_kinds_that_are_alike_are_one(plain):
    kinds = variant(households=lambda self: {"a": Kind(self, 0.3), "b": Kind(self, 0.7)})
    assert_same(solved(kinds), plain)


def test_kinds_jacobians_give_the_limit_of_small_shocks():
    class Impatient(Kind):
        def tastes(self, x):
            return {"beta": 0.9}

    def markets(self, x, households):
        x.poor = households["b"].consumption
        return Base.markets(self, x, households)

    kinds = variant(
        households=lambda self: {"a": Kind(self, 0.6), "b": Impatient(self, 0.4)}, markets=markets
    )
    exact, linear = (
        solved(kinds, shock=Shock(tfp=1e-5), solver=Solver(linear=each, tolerance=1e-11))
        for each in (False, True)
    )
    change = exact.paths["poor"] - exact.outcomes["poor"]
    assert linear.paths["poor"] - exact.outcomes["poor"] == pytest.approx(change, abs=1e-8)
    assert change.max() > 1e-6


def test_an_own_step_gives_the_standard_economy(plain):
    class Own(Base):
        slip = 1.0

        def first_guess(self, x):
            return (x.wage * self.income.levels[:, None] + 0.1 * self.grid) ** -1.6

        def step(self, x, expected):
            cash = (1 + x.interest_rate) * self.grid + x.wage * self.income.levels[:, None] + x.gift
            points = (0.95 * expected) ** (-1 / 1.6) + self.grid
            saved = np.array(
                [np.interp(*pair, self.grid) for pair in zip(cash, points, strict=True)]
            )
            spent = cash - saved
            policy = {"savings": saved, "consumption": spent, "utility": spent**-0.6 / -0.6}
            return self.slip * (1 + x.interest_rate) * spent**-1.6, policy

    assert "from the slope" in variant(Own, slip=0.95)().steady_state(False).warnings[0]
    assert_same(solved(Own), plain)
    expected = Base().jacobian("consumption", "interest_rate")
    assert Own().jacobian("consumption", "interest_rate") == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "wage", [lambda x: float(x.wage), lambda x: np.mean(x.wage), lambda x: max(x.wage, 0)]
)
def test_a_budget_that_does_not_broadcast_over_dates_is_taken_date_by_date(wage, plain):
    def budget(self, x):
        return Budget(cash=(1 + x.interest_rate) * self.grid, pay=wage(x) * self.income.levels)

    assert_same(solved(variant(budget=budget)), plain)


@pytest.mark.parametrize("unit", [1e-7, 1e7])
def test_the_unit_of_a_market_does_not_matter(unit, plain):
    def markets(self, x, households):
        return {name: unit * gap for name, gap in Base.markets(self, x, households).items()}

    assert_same(solved(variant(markets=markets)), plain)


def test_a_parameter_is_solved_for_its_target(plain):
    calibrated = variant(
        steady=lambda self: {"capital": Guess(5.0, low=0), "beta": Guess(0.9, 0, 1)},
        targets=lambda self, x, _: {"rate": x.interest_rate - plain.outcomes["interest_rate"]},
    )
    assert calibrated().steady_state(False).outcomes["beta"] == pytest.approx(0.95, abs=1e-8)


def test_a_general_equilibrium_jacobian_gives_the_linear_response():
    linear = solved(Base, solver=Solver(linear=True, horizon=140))
    jacobian = Base(solver=Solver(horizon=140)).jacobian("output", "shock.tfp")
    expected = linear.paths["output"] - linear.outcomes["output"]
    assert jacobian @ (0.02 * 0.8 ** np.arange(140)) == pytest.approx(expected, abs=1e-9)


def test_prices_explain_all_of_a_linear_response():
    report = solved(Base, solver=Solver(linear=True, decompose=True))
    total, rate, wage, rest = report.paths["consumption_pct_by_cause"][:60].T
    assert min(np.abs(rate).max(), wage.max()) > 0.01
    assert rate + wage == pytest.approx(total, abs=1e-6)
    assert rest == pytest.approx(0, abs=1e-6)


class GivenPrices(Base):
    unknown = ()
    steady = markets = lambda self, *_: {}

    def prices(self, x):
        x.interest_rate, x.wage = 0.02, 1 + x.shock.tfp


def test_scaling_all_means_is_worth_as_much_consumption():
    richer = variant(GivenPrices, initial=lambda self: {"wealth": 1.05})
    report = solved(richer, shock=Shock(tfp=0.05, persistence=1), solver=Solver(wealth_nodes=400))
    assert report.outcomes["welfare_pct"] == pytest.approx(5, rel=2e-3)
    assert report.paths["welfare_pct_by_productivity"] == pytest.approx(5, rel=3e-3)


class Life(GivenPrices):
    """Three years of work and two of retirement, with no pension."""

    survival = np.array([1, 1, 1, 1, 0.0])

    def budget(self, x):
        pay = x.wage * np.outer([1, 1, 1, 0, 0], self.income.levels)
        return Budget(cash=(1 + x.interest_rate) * self.grid, pay=pay)


@pytest.mark.parametrize("frisch", [0, 0.7])
def test_a_life_without_risk_follows_its_euler_equation_and_budget(frisch):
    model = Life(parameters=Parameters(income_sd=0, frisch=frisch), solver=Solver(wealth_nodes=900))
    report = model.steady_state(details=True)
    spent, mass = report.paths["consumption_by_age"], report.details["distribution"]
    hours = 5 * (mass * report.details["hours_policy"]).sum(axis=(1, 2))[:3]
    assert spent[1:] / spent[:-1] == pytest.approx((0.95 * 1.02) ** (1 / 1.6), rel=1e-5)
    assert spent @ 1.02 ** -np.arange(5) == pytest.approx(hours @ 1.02 ** -np.arange(3))
    assert hours == pytest.approx(spent[:3] ** (-1.6 * frisch), rel=1e-5)


def test_an_own_step_gives_the_standard_life_cycle():
    class Own(Life):
        def first_guess(self, x):
            return 1.0

        def step(self, x, expected):
            cash, _, pay = Life.budget(self, x)
            cash = cash + pay[..., None]
            points = (0.95 * expected + 1e-99) ** (-1 / 1.6) + self.grid
            rows = zip(cash.reshape(15, -1), points.reshape(15, -1), strict=True)
            saved = np.reshape([np.interp(*row, self.grid) for row in rows], cash.shape)
            marginal = np.maximum(cash - saved, 1e-9) ** -1.6
            return (1 + x.interest_rate) * marginal, {"savings": saved, "consumption": cash - saved}

    expected = Life().jacobian("savings", "interest_rate")
    assert Own().jacobian("savings", "interest_rate") == pytest.approx(expected, abs=1e-4)
    assert solved(Own).paths["consumption"] == pytest.approx(solved(Life).paths["consumption"])


def test_cohorts_who_have_retired_do_not_gain_from_wages():
    report = solved(Life, shock=Shock(tfp=0.05, persistence=1), solver=Solver(wealth_nodes=400))
    gains = report.paths["welfare_pct_by_cohort"]
    assert gains[:2] == pytest.approx(0, abs=1e-9)
    assert gains[4:] == pytest.approx(5, rel=1e-2)
    assert report.outcomes["support_pct"] == pytest.approx(60)


def test_a_long_simulation_has_the_reported_moments():
    report = solved(Base, shock=Shock(tfp=0, tfp_sd=0.01), solver=Solver(simulated_periods=200_000))
    output, spent = (report.paths[f"{name}_simulated_pct"] for name in ("output", "consumption"))
    found = (
        output.std(),
        np.corrcoef(output[1:], output[:-1])[0, 1],
        np.corrcoef(output, spent)[0, 1],
    )
    names = "output_sd_pct", "output_autocorrelation", "consumption_correlation"
    assert found == pytest.approx([report.outcomes[name] for name in names], rel=0.015)


def test_the_likelihood_is_that_of_the_stacked_moving_average():
    rng = np.random.default_rng(0)
    responses, series = rng.normal(size=(2, 4, 3)), rng.normal(size=(2, 6))
    loadings = np.zeros((2, 6, 9, 3))
    for date in range(6):
        loadings[:, date, date : date + 4] = responses[:, ::-1]
    loadings = loadings.reshape(12, -1)
    density = multivariate_normal(cov=loadings @ loadings.T + 0.09 * np.eye(12))
    assert log_likelihood(responses, series, 0.3) == pytest.approx(density.logpdf(series.ravel()))


@pytest.mark.parametrize(
    ("lag", "lead", "turns"), [(0.5, 0.3, 0), (0, 1.1, -1), (1.1, 0, 1), (0, 1, None)]
)
def test_the_winding_number_counts_roots(lag, lead, turns):
    jacobian = np.eye(200) - lag * np.eye(200, k=-1) - lead * np.eye(200, k=1)
    assert winding_number(jacobian, 200, 50) == turns


def test_products_are_interpolated_only_where_they_are_smooth():
    rng, (some, _) = np.random.default_rng(0), Leads.choices(400, 500)
    a, b = (rng.normal(size=40) * rng.random(40) ** np.arange(400)[:, None] for _ in "ab")
    assert np.abs(some.products(a[some.kept], b[some.kept]) - a @ b.T).max() < 1e-6
    a[1::2] *= -1
    assert some.products(a[some.kept], b[some.kept]) is None


def test_a_chain_that_alternates_gets_exact_jacobians():
    chain = {"income_levels": [1, 3], "income_transition": [[0.002, 0.998], [0.998, 0.002]]}
    short, long = (
        GivenPrices(parameters=chain, solver={"horizon": horizon}).jacobian("savings", "wage")
        for horizon in (100, 300)
    )
    assert long[:100, :100] == pytest.approx(short, abs=1e-9)


@pytest.mark.parametrize(
    ("frisch", "aggregates", "sums"),
    [
        (0.0, lambda x, policy: {"other": policy.wealth**2}, {"consumption", "wealth"}),
        (
            0.7,
            lambda x, policy: {"other": x.wage * policy.labour},
            {"consumption", "wealth", "other"},
        ),
        (
            0.0,
            lambda x, policy: {"other": policy.savings + 1e-7 * (policy.wealth < 0.5)},
            {"consumption", "wealth"},
        ),
        (0.0, lambda x, policy: {"savings": x.wage * policy.savings}, {"consumption"}),
    ],
)
def test_jacobians_from_sums_equal_those_taken_one_by_one(frisch, aggregates, sums, monkeypatch):
    economy = variant(GivenPrices, aggregates=lambda self, x, policy: aggregates(x, policy))
    own = economy(parameters={"frisch": frisch})._stages.before.kinds["all"]
    outputs = [n for n in ("savings", "labour", "wealth", "other", "consumption") if n in own.means]
    assert {name for name, weights in block.sums_among(own, outputs).items() if weights} == sums
    job = own, outputs, ["interest_rate", "wage"], 60
    found = own.block.jacobians(*job)
    monkeypatch.setattr(block, "sums_among", lambda own, names: {name: {} for name in names})
    for pair, jacobian in own.block.jacobians(*job).items():
        assert found[pair] == pytest.approx(jacobian, abs=1e-6 * np.abs(jacobian).max())


def setting(**variables):
    def prices(self, x):
        Base.prices(self, x)
        for name, value in variables.items():
            setattr(x, name, value(x))

    return {"prices": prices}


def budgeting(cash, **more):
    return {
        "budget": lambda self, x: Budget(cash(self, x), pay=x.wage * self.income.levels, **more)
    }


TWO = {"steady": lambda self: {"capital": Guess(5.0, 0), "idle": Guess(1.0)}}
BOTH = {"markets": lambda self, x, h: {"a": h.savings - x.capital, "b": h.labour - 1}}
MISTAKES = {
    "differ in number: 1 and 2": BOTH,
    "no equation depends on the unknown 'idle'": TWO | BOTH | {"unknown": ("capital", "idle")},
    "nothing that matters reads x.idle": TWO,
    "no value or Guess for the unknown 'capitol'.*'capital'": {"unknown": ("capitol",)},
    r"test_economies.py, line \d+.*no 'wages'; did you mean 'wage'": setting(a=lambda x: x.wages),
    "no 'savigns'; did you mean 'savings'": {"markets": lambda self, x, h: {"a": h.savigns}},
    r"cash has the shape \(3,\), but must fit \(3, 70\)": budgeting(lambda self, x: np.ones(3)),
    "sets x.capital, which has a value": setting(capital=lambda x: 2 * x.capital),
    "x.a must be a number or have one for each date": setting(a=lambda x: x.capital[1:]),
    "a drifts": setting(a=lambda x: np.cumprod(1 + x.interest_rate)),
    "a ties the first date to the last": setting(a=lambda x: x.output / x.output[0]),
    "b ties the first date to the last": setting(b=lambda x: np.roll(x.output, 1)),
    "households see one date": budgeting(lambda self, x: x.lag("wage") * self.grid),
    "is true or false": {"markets": lambda self, x, h: {"a": h.savings == x.capital}},
    "prices returns nothing": {"prices": lambda self, x: {"wage": 1}},
    "shock.other does nothing": {"shocks": lambda self, t: {"tfp": 0.5**t, "other": 0.5**t}},
    "must be at least 0 and sum to 1": {"households": lambda self: {"a": Kind(self, 0.5)}},
    "does not use the economy's grid": {
        "households": lambda self: {"a": Kind(self, 1.0)},
        "grid": cached_property(lambda self: np.arange(9.0)),
    },
    "lies beyond the grid": budgeting(lambda self, x: self.grid, borrowing_limit=1.0),
    "natural limit": budgeting(lambda self, x: 1.01 * self.grid) | {"grid": np.arange(-900.0, 99)},
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(hasir.InputError, match=message):
        solved(variant(**MISTAKES[message]))


def test_income_from_nowhere_fails_walras_law():
    leak = budgeting(lambda self, x: (1 + x.interest_rate) * self.grid + 1e-4)
    with pytest.raises(hasir.ConvergenceError, match=r"(?s)goods_market.*in the steady state"):
        solved(variant(**leak))


def test_a_method_that_is_nearly_one_of_hasirs_is_flagged(plain):
    class Misspelt(Base):
        def taste(self, x):
            return {"beta": 0.9}

    assert "did you mean 'tastes'" in Misspelt().steady_state(False).warnings[0]
    assert not [warning for warning in plain.warnings if "did you mean" in warning]
