"""A checked sweep, and solving the points that it still lacks."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

from hasir import progress
from hasir.errors import ArchiveError, HasirError, InputError
from hasir.output.archive import load
from hasir.output.files import ARCHIVE_SUFFIXES, check_suffix, check_writable
from hasir.output.sweeps import archive
from hasir.output.sweeps.archive import Heading
from hasir.output.sweeps.journal import Entry, Journal, journal_path, open_journal
from hasir.output.sweeps.tables import point_record, records
from hasir.study.scenario import Scenario
from hasir.study.search import check_search, search
from hasir.study.single import package_versions, solve_steady_state, solve_transition
from hasir.study.sweeping.fingerprint import fingerprint
from hasir.study.sweeping.grid import Grid, Point, overlaps
from hasir.study.workers.pool import Pool, check_workers, dask_executor
from hasir.study.workers.process import Failure
from hasir.sweep_result import Sweep

_PROBES = 200
"""A sweep is refused if this many points, spread over the grid, are all bad input."""

Listener = Callable[[dict[str, Any]], None]
"""Is given the record of each point, in the grid's order, once it is safely on disk."""


@dataclass(frozen=True)
class Computers:
    """Where a sweep is to be solved; see :func:`sweep`."""

    workers: int | None = None
    executor: Executor | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_workers(self.workers, local=self.executor is None and self.scheduler is None)
        if self.executor is not None and self.scheduler is not None:
            raise InputError("give an executor or a scheduler, not both")
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise InputError(
                f"{self.executor!r} is not a concurrent.futures executor "
                "(a Dask client gives one with client.get_executor(pure=False))"
            )


@dataclass(frozen=True)
class Plan:
    """A sweep that has been checked and can be solved."""

    scenario: Scenario
    grid: Grid
    heading: Heading

    @classmethod
    def checked(cls, scenario: Scenario, vary: Mapping[str, Any], *, steady: bool) -> "Plan":
        grid = Grid.checked(scenario, vary)
        inputs = _inputs(scenario, grid, steady)
        heading = Heading(
            scenario=scenario.name,
            model=scenario.model.name,
            kind="steady_state" if steady else "transition",
            inputs=inputs,
            vary=grid.values,
            units={key: scenario.describe(key).unit for key in grid.values},
            versions=package_versions(),
            fingerprint=fingerprint(scenario.model, steady, inputs, grid.values),
        )
        return cls(scenario, grid, heading)

    def is_in(self, path: Path) -> bool:
        """Whether ``path`` is the finished archive of this very sweep."""
        return archive.holds(path, self.heading.fingerprint)

    def solve(
        self,
        path: Path,
        where: Computers,
        *,
        overwrite: bool = False,
        listener: Listener | None = None,
    ) -> Sweep:
        """Solve the points that ``path`` and its journal lack, and return the whole sweep."""
        check_suffix(path, ARCHIVE_SUFFIXES)
        if not overwrite and self.is_in(path):
            result = cast(Sweep, load(path))
            if listener:
                for record in records(result):
                    listener(record)
            return result
        check_writable(path, overwrite=overwrite)
        partial_path, size = journal_path(path), len(self.grid)
        with open_journal(
            partial_path, self.heading.fingerprint, size, overwrite=overwrite
        ) as journal:
            try:
                self._fill(journal, where, listener)
                with progress.task("Writing the archive"):
                    archive.write(self.heading, journal, path, overwrite=overwrite)
            except HasirError as error:
                if not len(journal) or isinstance(error, InputError):
                    raise
                kept = f"{len(journal):,} of {size:,} points are kept in {partial_path}"
                raise ArchiveError(f"{error}\n{kept}; run the sweep again to resume") from None
        return cast(Sweep, load(path))

    def _fill(self, journal: Journal, where: Computers, listener: Listener | None) -> None:
        told = self._tell(listener, journal, 0)
        left = len(self.grid) - len(journal)
        if not left:
            return
        title = f"Resuming after {len(journal):,} points" if len(journal) else "Sweep"
        job = partial(_solve_point, self.scenario, self.heading.kind == "steady_state")
        batches = (_missing(batch, journal) for batch in self.grid.batches())
        with ExitStack() as stack:
            advance = stack.enter_context(progress.task(title, left))
            executor = where.executor
            if where.scheduler is not None:
                executor = stack.enter_context(dask_executor(where.scheduler))
            pool = stack.enter_context(
                Pool(job, self.scenario.model, left, where.workers, executor)
            )
            failed = 0
            for position, answer in stack.enter_context(closing(pool.solve(batches))):
                failed += isinstance(answer, Failure)
                journal.add(
                    position, Entry(answer.reason) if isinstance(answer, Failure) else answer
                )
                told = self._tell(listener, journal, told)
                advance(f"{failed} failed" if failed else "")

    def _tell(self, listener: Listener | None, journal: Journal, position: int) -> int:
        """Pass on the finished points from ``position``, up to the first gap, which is returned."""
        while listener and position in journal:
            name, model = self.heading.scenario, self.heading.model
            listener(point_record(name, model, self.grid[position], journal[position]))
            position += 1
        return position


def _missing(batch: Iterator[Point], journal: Journal) -> Iterator[Point]:
    return (point for point in batch if point[0] not in journal)


def _solve_point(scenario: Scenario, steady: bool, changes: dict[str, Any]) -> Entry:
    point = scenario.changed(changes)
    if steady:
        return Entry.of(solve_steady_state(point))
    return Entry.of(search(point, workers=1) if point.search else solve_transition(point))


def _inputs(scenario: Scenario, grid: Grid, steady: bool) -> dict[str, Any]:
    """The resolved scenario at the first point that is valid input, to which any point applies.

    Keys that clash at some points only make those points fail.
    """
    errors = []
    for position in dict.fromkeys([*range(0, len(grid), len(grid) // _PROBES + 1), len(grid) - 1]):
        point = scenario.changed(grid[position])
        try:
            inputs = point.resolved(point.build())
            if point.search and not steady:
                chosen = check_search(point).space.keys
                if clashes := [key for key in grid.values if overlaps(key, chosen)]:
                    raise InputError(
                        f"{clashes[0]} is chosen by [optimize], so it cannot be varied"
                    )
        except InputError as error:
            errors.append(error)
        else:
            return inputs
    raise errors[0]
