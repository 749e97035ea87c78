"""Plain tables that hold what a layer lacks, and the keys that join them."""

import pandas as pd

from isophone.tasks.drafting.draft import Draft, Found, Guess
from isophone.tasks.drafting.mapping import propose_columns
from isophone.tasks.drafting.recognition import COMMON_COLUMNS
from isophone.tasks.drafting.words import plain
from isophone.tasks.ingest.columns import as_text

JOINED_LAYERS = ("census", "buildings", "roads")
MOST_KEY_COLUMNS = 12


def propose_join(draft: Draft, tables: list[Found]) -> None:
    """Join the table that gives most of what the layer lacks."""
    if draft.layer.name not in JOINED_LAYERS or draft.found.kind in ("osm", "raster"):
        return
    best = 0
    for table in tables:
        options = propose_columns(draft.layer, table.about.sample)
        options = {key: guess for key, guess in options.items() if key[1] != "id" and not draft.column(key[1])}
        options = {key: guess for key, guess in options.items() if options["columns", key[1]].value}
        gives = {key[1] for key in options} - (COMMON_COLUMNS - {"height"})
        figures = [guess.value for key, guess in options.items() if key[0] == "columns"]
        if len(gives) > best and (keys := _keys(draft.found.about.sample, table.about.sample.drop(columns=figures))):
            best, chosen, (layer_key, key, shared), columns = len(gives), table, keys, options
    if best:
        draft.table, draft.score = chosen, draft.score + 3
        draft.options |= columns
        draft.options["table", "path"] = Guess(str(chosen.path), "it has columns that the layer lacks")
        if chosen.about.layer:
            draft.options["table", "layer"] = Guess(chosen.about.layer, "the part of the file that has them")
        draft.options["table", "key"] = Guess(key, f"{shared:,} of its values are also in {layer_key}")
        draft.options["table", "layer_key"] = Guess(layer_key, "see the key")


def _key_columns(table: pd.DataFrame) -> dict[str, set[str]]:
    """The columns whose values hardly repeat, as sets that ignore case and zeros in front."""
    columns = {}
    for name, cells in table.items():
        if cells.dtype.kind == "f" and (cells.dropna() % 1 != 0).any():
            continue
        if as_text(cells.head(2000)).nunique() >= 0.7 * min(len(cells), 2000):
            columns[str(name)] = set(as_text(cells).dropna().str.lower().str.lstrip("0"))
        if len(columns) == MOST_KEY_COLUMNS:
            break
    return columns


def _keys(features: pd.DataFrame, table: pd.DataFrame) -> tuple[str, str, int] | None:
    """The two columns that share most values. Row numbers match any others, so they need the same name too."""
    pairs = []
    of_table = _key_columns(table)
    for layer_key, ours in _key_columns(features).items():
        for key, theirs in of_table.items():
            shared, is_namesake = ours & theirs, plain(key) == plain(layer_key)
            are_row_numbers = all(value.isdigit() and int(value) <= 2 * len(features) for value in shared - {""})
            if len(shared) >= max(min(len(ours), len(theirs)) / 2, 1) and (is_namesake or not are_row_numbers):
                pairs.append((len(shared), is_namesake, layer_key, key))
    if not pairs:
        return None
    count, _, layer_key, key = max(pairs)
    return layer_key, key, count
