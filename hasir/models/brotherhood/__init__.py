"""Brotherhood, Kircher, Santos and Tertilt: young and old, testing and quarantine."""

from hasir.models.brotherhood.parameters import Parameters, Solver
from hasir.models.brotherhood.policy import Policy

__all__ = ["Parameters", "Policy", "Solver"]
