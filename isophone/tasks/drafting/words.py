"""What a name, in one of many languages, may stand for."""

import re
import tomllib
import unicodedata
from functools import cache
from importlib.resources import files

WORDS = tomllib.loads(files(__package__).joinpath("words.toml").read_text("utf-8"))
# A shorter word would be found by chance inside others, so it has to stand alone.
PART_LETTERS = 5
ARTEFACTS = re.compile(r"warehouse|greenhouse|glasshouse|boathouse|outhouse|lighthouse")


def tokens(name: object) -> list[str]:
    """Its words and numbers, in lower case and without accents."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", str(name)) if not unicodedata.combining(c))
    spaced = (
        re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", letters)
        .lower()
        .translate(str.maketrans({"ł": "l", "ø": "o", "ß": "ss"}))
    )
    return re.findall(r"m2\b|[^\W\d_]+|\d+", spaced)


def plain(name: object) -> str:
    return "".join(tokens(name))


def mentions(name: str, words: str, part_letters: int = PART_LETTERS) -> bool:
    found, whole = {form for token in tokens(name) for form in (token, token.rstrip("s"))}, plain(name)
    return any(word in found or (len(word) >= part_letters and word in whole) for word in words.split())


def names_layer(name: str, layer: str) -> bool:
    return mentions(name, f"{plain(layer)} {WORDS['layers'].get(layer, '')}")


def column_words(ours: str) -> list[str]:
    """The names for one of our columns, the likeliest first. Those for a period join the stem's and the period's."""
    stem, _, period = ours.rpartition("_")
    if period in WORDS["periods"]:
        return [word + ending for word in column_words(stem) for ending in (period, *WORDS["periods"][period].split())]
    return [plain(ours), *WORDS["columns"].get(ours, "").split()]


@cache
def readings(theirs: str, units: tuple[str, ...] = ()) -> list[str]:
    """A column's name as it stands, then without a year, then without the `units` and other words that add nothing."""
    every = tokens(theirs)
    numbers = [token for token in every if token.isdigit()]
    # One number of two or four digits is a year; others make it a part of the whole, such as an age group.
    undated = [token for token in every if not token.isdigit()] if [len(n) for n in numbers] in ([2], [4]) else every
    undated = undated[1:] if len(undated) > 1 and undated[0] in ("p", "n", "no") else undated
    idle = {*WORDS["neutral"].split(), *map(plain, units), *(token for unit in units for token in tokens(unit))}
    return ["".join(form) for form in (every, undated, [word for word in undated if word not in idle])]


def meaning(value: str, column: str) -> str | None:
    """Our word for a value, "" if it says that it is unknown, and None if it is not understood."""
    if ARTEFACTS.search(plain(value)):
        return None
    return next((ours for ours, words in WORDS["values"][column].items() if mentions(value, words, 4)), None)
