"""Which of a file's columns stand for ours, judged by their names and values."""

import pandas as pd

from isophone.layers.declaration import Column, Layer
from isophone.study.spelling import fold
from isophone.study.traffic import ROAD_CLASSES
from isophone.tasks.drafting.draft import Guess, Key
from isophone.tasks.drafting.words import WORDS, column_words, meaning, plain, readings, tokens
from isophone.tasks.ingest.columns import FLAGS, as_text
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
    forms = {theirs: readings(theirs) for theirs in table.columns if theirs not in taken}
    office = {
        ours: word
        for mark, codes in OFFICE_CODES.items()
        for ours, word in codes.items()
        if any(mark in of_column for of_column in forms.values())
    }
    own = {fold(name) for name in ("id", *layer.names)}
    options: Options = {}
    for column in (*layer.columns, Column("id", "text", "")):
        words = [*column_words(column.name), *filter(None, [office.get(column.name)])]
        ranked = sorted(
            (
                (fold(theirs) != column.name, reading, words.index(form), theirs)
                for theirs, of_column in sorted(forms.items(), reverse=True)  # of two years, the later
                for reading, form in enumerate(of_column)
                if form in words and (fold(theirs) == column.name or fold(theirs) not in own)
            ),
            key=lambda rank: (rank[0], rank[2], rank[1]),
        )
        candidates = [theirs for *_, theirs in ranked]
        if column.name in WORDS["values"]:
            candidates += [theirs for theirs in forms if fold(theirs) not in own | {"name"}]
        for theirs in dict.fromkeys(candidates):
            is_named = any(theirs == rank[-1] for rank in ranked)
            extra = _reading(layer, column, theirs, table[theirs], is_named)
            if extra is not None or fold(theirs) == column.name:
                why = OWN_NAME if fold(theirs) == column.name else "by its name" if is_named else "by its values"
                options |= {("columns", column.name): Guess(theirs, why), **(extra or {})}
                del forms[theirs]
                break
    return options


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
        return {} if all(fold(value) in FLAGS for value in text.dropna().unique()) else None
    return _value_reading(column, text.value_counts(), is_named) if column.name in WORDS["values"] else {}


def _number_reading(column: Column, theirs: str, cells: pd.Series) -> Options | None:
    numbers = as_numbers(cells).dropna()
    text = as_text(cells.head(1000)).dropna()
    if numbers.empty or as_numbers(text[~text.str.fullmatch(WITHHELD)]).isna().mean() > 0.1:
        return None
    options: Options = {}
    unit = next((unit for unit in column.unit_factors if unit in tokens(theirs)), column.unit)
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
    options = {("values", column.name, value): Guess(ours, "by the word") for value, ours in meanings.dropna().items()}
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
