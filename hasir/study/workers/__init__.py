"""Solving many points at once, for sweeps and searches."""
