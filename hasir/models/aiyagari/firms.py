"""Competitive firms with technology ``Y = Z K^alpha L^(1 - alpha)``.

Prices depend on capital and labour only through their ratio K / L, the capital intensity.
"""

from typing import Generic, NamedTuple, TypeVar

from hasir.kernels.arrays import Floats
from hasir.models.aiyagari.parameters import Parameters

Number = TypeVar("Number", float, Floats)


class Prices(NamedTuple, Generic[Number]):
    """Prices at one date or along a path, or changes in them."""

    interest_rate: Number
    wage: Number


def production(parameters: Parameters, tfp: Number, capital: Number, labour: Number) -> Number:
    """Output, from the capital installed in the period before."""
    output: Number = tfp * labour * (capital / labour) ** parameters.capital_share
    return output


def factor_prices(parameters: Parameters, tfp: Number, intensity: Number) -> Prices[Number]:
    """The marginal products, that of capital net of depreciation."""
    alpha = parameters.capital_share
    per_worker = tfp * intensity**alpha
    return Prices(
        alpha * per_worker / intensity - parameters.depreciation, (1 - alpha) * per_worker
    )


def capital_intensity(parameters: Parameters, interest_rate: float) -> float:
    """The capital per efficiency hour that firms want."""
    alpha, rental = parameters.capital_share, interest_rate + parameters.depreciation
    return float((alpha * parameters.tfp / rental) ** (1 / (1 - alpha)))


def prices_at(parameters: Parameters, interest_rate: float) -> Prices[float]:
    """An interest rate, and the wage that firms pay at it."""
    intensity = capital_intensity(parameters, interest_rate)
    return Prices(interest_rate, factor_prices(parameters, parameters.tfp, intensity).wage)


def price_responses(
    parameters: Parameters, at: Prices[float]
) -> tuple[Prices[float], Prices[float]]:
    """The derivatives of prices in log capital intensity, and in log productivity."""
    alpha, rental = parameters.capital_share, at.interest_rate + parameters.depreciation
    return Prices((alpha - 1) * rental, alpha * at.wage), Prices(rental, at.wage)
