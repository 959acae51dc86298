"""The exceptions that hasir raises on purpose, all under :class:`HasirError`."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches


class HasirError(Exception):
    """The root of hasir's exceptions."""


class InputError(HasirError, ValueError):
    """Input that cannot be used. Each problem names its key and its cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  - ".join([f"{len(self.problems)} problems:", *self.problems])


class UnattainableError(InputError):
    """A target or cap that no admissible choice meets; ``closest`` is the best attainable value."""

    def __init__(self, problem: str, closest: float) -> None:
        super().__init__(problem)
        self.args = (problem, closest)
        self.closest = closest


class ConvergenceError(HasirError):
    """A solve that failed: at which ``stage``, why, and what to try."""

    def __init__(
        self, stage: str, cause: str, residuals: Sequence[float] = (), advice: str = ""
    ) -> None:
        self.residuals = tuple(float(residual) for residual in residuals)
        super().__init__(stage, cause, self.residuals, advice)
        self.stage = stage
        self.cause = cause
        self.advice = advice

    def __str__(self) -> str:
        lines = [f"{self.stage} did not converge: {self.cause}."]
        if self.residuals:
            shown = [f"{residual:.1e}" for residual in self.residuals]
            if len(shown) > 10:
                shown[3:-6] = ["..."]
            lines.append(f"Residual history: {', '.join(shown)}.")
        if self.advice:
            lines.append(f"Try: {self.advice}.")
        return "\n".join(lines)


class ArchiveError(HasirError):
    """A file that cannot be read or written as asked."""


class HasirWarning(UserWarning):
    """A result that is solved but should be read with care."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown ``name``: the nearest known one, or all of them."""
    by_lower_case = {candidate.lower(): candidate for candidate in known if candidate}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    if not by_lower_case:
        return "there are none to choose from"
    return f"choose from {', '.join(by_lower_case.values())}"


def refuse(problems: Iterable[str]) -> None:
    """Raise an :class:`InputError` that lists each of ``problems`` once, if there are any."""
    if distinct := dict.fromkeys(problems):
        raise InputError(*distinct)


@contextmanager
def collected(problems: list[str], prefix: str = "") -> Iterator[None]:
    """Add the problems of an :class:`InputError` in the block to ``problems``, and carry on."""
    try:
        yield
    except InputError as error:
        problems += [prefix + problem for problem in error.problems]
