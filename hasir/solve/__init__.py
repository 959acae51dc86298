"""The model protocol and the solvers that work on it."""
