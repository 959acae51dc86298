"""The keys of ``[optimize]`` that work on any model."""

from hasir.solve.tables import Table, key


class Search(Table):
    """A search over policy keys in which every trial is a full equilibrium."""

    maximize: str | None = key(None, "The outcome to make as large as possible")
