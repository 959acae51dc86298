"""A sweep on disk, in tables and in figures."""
