"""Which of a file's columns stand for ours, judged by their names and values."""

import pandas as pd

from isophone.layers.declaration import Column, Layer
from isophone.study.spelling import fold
from isophone.study.traffic import ROAD_CLASSES
from isophone.tasks.drafting.draft import Guess, Key
from isophone.tasks.drafting.words import WORDS, column_words, meaning, plain, readings, tokens
from isophone.tasks.ingest.columns import as_text, flag_words, folded
from isophone.tasks.ingest.numbers import WITHHELD

Options = dict[Key, Guess]

OWN_NAME = "it has our name"
MOST_LISTED_VALUES = 20
# Codes that mean something only in one office's files, which the first column here gives away.
OFFICE_CODES = {
    "sez": {"inhabitants": "p1", "dwellings": "a2", "floor_space": "a44"},
    "grdid": {"inhabitants": "t"},
}


def as_numbers(cells: pd.Series) -> pd.Series:
    """Roughly: good enough to tell what a column is, which the reader then reads exactly."""
    if cells.dtype.kind in "iuf":
        return cells.astype(float)
    text = as_text(cells).str.replace(r"[\s']|[.,](?=\d{3}[.,])| ?(m|m2|%|km/h)$", "", regex=True).str.replace(",", ".")
    return pd.to_numeric(text, errors="coerce").astype(float)


def propose_columns(layer: Layer, table: pd.DataFrame, taken: frozenset[str] = frozenset()) -> Options:
    """`columns`, with the `units` and `values` that they need. `taken` are columns that have a job already."""
    table = table.loc[:, ~table.columns.duplicated()]
    own = {fold(name) for name in ("id", *layer.names)}
    free = [theirs for theirs in table.columns if theirs not in taken and fold(theirs) not in own]
    undated = {readings(theirs)[1] for theirs in table.columns}
    office = {ours: code for mark, codes in OFFICE_CODES.items() if mark in undated for ours, code in codes.items()}
    options: Options = {}
    for column in (*layer.columns, Column("id", "text", "")):
        key = ("columns", column.name)
        if theirs := next((theirs for theirs in table.columns if fold(theirs) == column.name), None):
            options |= {key: Guess(theirs, OWN_NAME), **(_reading(layer, column, theirs, table[theirs], True) or {})}
            continue
        named = _named_like(column, free, office.get(column.name))
        for theirs in (*named, *(free if column.name in WORDS["values"] else ())):
            if (extra := _reading(layer, column, theirs, table[theirs], theirs in named)) is not None:
                options |= {key: Guess(theirs, "by its name" if theirs in named else "by its values"), **extra}
                free.remove(theirs)
                break
        if named and key not in options and column.name in WORDS["values"]:
            codes = ", ".join(as_text(table[named[0]]).value_counts().index[:MOST_LISTED_VALUES])
            options[key] = Guess("", f'"{named[0]}" may be this, but its codes need a mapping under `values`: {codes}')
    return options


def _named_like(column: Column, names: list[str], office_code: str | None) -> list[str]:
    """The likeliest first; of two that differ by their year, the later."""
    words = {word: rank for rank, word in reversed(list(enumerate([*column_words(column.name), office_code])))}
    ranks = {}
    for theirs in sorted(names, reverse=True):
        forms = enumerate(readings(theirs, tuple(column.unit_factors)))
        if matches := [(reading == 2, words[form]) for reading, form in forms if form in words]:
            ranks[theirs] = min(matches)
    return sorted(ranks, key=ranks.__getitem__)


def _reading(layer: Layer, column: Column, theirs: str, cells: pd.Series, is_named: bool) -> Options | None:
    """What else it takes to read these cells as this column; None if they are something else."""
    if column.type == "number":
        return _number_reading(column, theirs, cells)
    if not is_named and cells.dtype.kind in "iufb":
        return None
    text = as_text(cells)
    if text.isna().all():
        return None
    if column.name == "id":
        is_key = text.is_unique or (not layer.unique_ids and text.notna().all())
        return {} if is_key else None
    if column.type == "flag":
        return {} if folded(text).dropna().isin(flag_words(column)).all() else None
    return _value_reading(column, text.value_counts(), is_named) if column.name in WORDS["values"] else {}


def _number_reading(column: Column, theirs: str, cells: pd.Series) -> Options | None:
    numbers = as_numbers(cells).dropna()
    text = as_text(cells.head(1000)).dropna()
    if numbers.empty or as_numbers(text[~text.str.fullmatch(WITHHELD)]).isna().mean() > 0.1:
        return None
    options: Options = {}
    unit = next((unit for unit in column.unit_factors if plain(unit) in tokens(theirs)), column.unit)
    if unit != column.unit:
        options["units", column.name] = Guess(unit, "by the column's name")
    elif column.name.startswith("heavy_percent") and 0 < numbers.max() < 1:
        options["units", column.name] = Guess(unit := "fraction", "every value is under 1")
    ours = numbers * column.unit_factors.get(unit, 1)
    outside = numbers[ours != ours.clip(column.minimum, column.maximum)]
    if len(outside) > len(numbers) / 2:
        return None
    # Only runs of nines and -1 are marks. Any other impossible value is a fault, which the trial will name.
    for mark in outside.unique():
        if mark == -1 or set(f"{abs(mark):.12g}") <= {"9", "."}:
            options["values", column.name, f"{mark:.12g}"] = Guess("", "a mark for an unknown value")
    return options


def _value_reading(column: Column, counts: pd.Series, is_named: bool) -> Options | None:
    valid = {fold(word) for word in column.allowed or ROAD_CLASSES}
    if len(counts) > 500:
        return None
    foreign = counts[[fold(value) not in valid for value in counts.index]]
    meanings = pd.Series([meaning(value, column.name) for value in foreign.index], foreign.index, object)
    # Single letters are valid land covers, but in a column of another name they are more likely another code.
    understood = counts.drop(foreign.index[meanings.isna()])
    understood = understood[[is_named or len(value) > 1 for value in understood.index]]
    if understood.sum() < counts.sum() * (0.2 if is_named else 0.6):
        return None
    options: Options = {
        ("values", column.name, value): Guess(ours, "by the word") for value, ours in meanings.dropna().items()
    }
    if len(rest := list(foreign.index[meanings.isna()])):
        listed = ", ".join(rest[:MOST_LISTED_VALUES]) + ", ..." * (len(rest) > MOST_LISTED_VALUES)
        options["values", column.name, "*"] = Guess(
            "other" if column.name == "use" else "", f"not understood: {listed}"
        )
    return options


def propose_vehicle_classes(table: pd.DataFrame) -> dict[str, str]:
    """The columns that count a national class, with our category; none unless light and heavy ones are among them."""
    categories = {word: category for category, words in WORDS["vehicles"].items() for word in words.split()}
    classes = {name: categories[plain(name)] for name in table.columns if plain(name) in categories}
    return classes if {"1", "3"} <= set(classes.values()) else {}
