"""Names as people type them."""

import difflib
import unicodedata
from collections.abc import Iterable

LISTED = 40


def fold(name: object) -> str:
    """A name without the differences that do not count: letter case, Unicode form and spacing."""
    return "_".join(unicodedata.normalize("NFKC", str(name)).casefold().replace("\ufeff", "").split())


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for a name that is not known: the nearest one, or else the choice."""
    by_fold = {fold(other): other for other in known}
    nearest = difflib.get_close_matches(fold(name), by_fold, 1) or [key for key in by_fold if fold(name) in key]
    if nearest:
        return f'Did you mean "{by_fold[nearest[0]]}"?'
    names = list(by_fold.values())
    return f"The choice is: {', '.join(names[:LISTED])}{', ...' if len(names) > LISTED else '.'}"
