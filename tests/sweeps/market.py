"""A user's own model with a closed form, which can be made to fail, to crash or to wait."""

import os
import signal
import time
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Literal

import numpy as np

import hasir
from hasir import key


class Parameters(hasir.Table):
    feedback: float = key(0.5, "Fall in the price per unit of expected price", ge=0, le=2)
    weeks: int = key(6, "Horizon", ge=1, le=5000)
    log: str = key("", "A folder in which every solve leaves a trace")
    wait_at: float = key(-1.0, "The tax at which a solve waits for the file 'go' in that folder")


class Policy(hasir.Table):
    tax: float = key(0.0, "Tax", unit="dollars", ge=0, le=1000)
    rebate: bool = key(False, "Pay half of the tax back")
    fault: Literal["none", "bug", "crash"] = key("none", "What goes wrong")
    label: str = key("", "Any text")


@lru_cache
def normal_price(feedback: float, log: str) -> float:
    trace(log, "steady", feedback)
    return 1 / (1 + feedback)


def trace(log: str, name: str, value: float) -> None:
    if log:
        with Path(log, name).open("a") as file:
            file.write(f"{os.getpid()} {value}\n")


class Market(hasir.Model):
    """The price in week t is (0.9^t + tax) / (1 + feedback)."""

    name = "market"
    parameters: Parameters
    policy: Policy

    @cached_property
    def demand(self) -> np.ndarray:
        tax = self.policy.tax / (2 if self.policy.rebate else 1)
        return 0.9 ** np.arange(self.parameters.weeks) + tax

    def problems(self):
        if self.policy.rebate and self.policy.tax > 100:
            yield "policy.rebate needs policy.tax to be at most 100"

    def unknowns(self):
        p = self.parameters
        return {"price": hasir.Unknown(np.full(p.weeks, normal_price(p.feedback, p.log)))}

    def backward(self, beliefs):
        return self.parameters.feedback * beliefs["price"]

    def forward(self, beliefs, plans):
        return {"price": self.demand - plans}

    def solve(self):
        p, policy = self.parameters, self.policy
        if policy.fault == "bug":
            raise ZeroDivisionError("a slip")
        if policy.fault == "crash":
            print("last words")
            os.kill(os.getpid(), signal.SIGKILL)
        trace(p.log, "started", policy.tax)
        give_up = time.monotonic() + 120
        while policy.tax == p.wait_at and not Path(p.log, "go").exists():
            assert time.monotonic() < give_up
            time.sleep(0.01)
        return super().solve()

    def report(self, solution):
        price, tax = solution.paths["price"], self.policy.tax
        report = hasir.Report(hasir.Axis.periods(len(price), "weeks"))
        report.outcome("first_price", price[0], "First price", "dollars")
        report.outcome("price_per_tax", price[0] / tax if tax else None, "Price over tax")
        report.outcome("deaths_pct", 1 / (1 + price[0]), "Deaths")
        report.outcome("output_index", 100 - price[0], "Output")
        report.path("price", price, "Price", "dollars")
        report.note("Prices are made up.")
        if tax > 500:
            report.warn("The tax is high.")
        return report
