"""The standard incomplete-markets economy: the typed tables of its scenarios."""

from hasir.models.aiyagari.parameters import Parameters, Shock, Solver

__all__ = ["Parameters", "Shock", "Solver"]
