"""Recomputing what the papers publish."""
