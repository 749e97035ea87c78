"""Faults that the user can mend, collected so that one message lists them all."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One cause in one file, with every feature or row that it affects."""

    file: str
    cause: str
    remedy: str
    noun: str = "feature"
    ids: tuple[str, ...] = ()

    def __str__(self) -> str:
        place = f"{self.file}, {self.noun} {self.ids[0]}" if self.ids else self.file
        others = self.ids[1:]
        named = ", ".join(others[:5]) + (", ..." if len(others) > 5 else "")
        more = f" (and {len(others):,} more: {named})" if others else ""
        return f"{place}: {self.cause}{more}.\n  {self.remedy}"


class InputError(Exception):
    """Bad input or a failed check. Commands print it without a traceback and exit with 1; flows never retry it."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)
