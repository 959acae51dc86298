"""The parts of a sweep: its grid, its identity and its course."""
