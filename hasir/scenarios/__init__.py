"""Scenarios by name or from a file, and solving one as it is given."""
