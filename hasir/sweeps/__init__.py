"""Solving a grid of scenarios into one archive."""
