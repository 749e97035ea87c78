"""Joining a table to a layer by key, with what is left over on both sides reported."""

import pandas as pd
import shapely

from isophone.errors import InputError, Problem
from isophone.layers.declaration import Layer
from isophone.record import Record
from isophone.study.spelling import fold
from isophone.tasks.ingest.totals import COUNTS, counted_elsewhere

KEY = "_key"


def match_keys(keys: pd.Series, known: pd.Series) -> pd.Series:
    """Each key as `known` spells it. Letter case may differ, and zeros in front if one side has lost them all."""
    loose_keys, loose_known = (
        side[~side.isin(other)].dropna().drop_duplicates() for side, other in ((keys, known), (known, keys))
    )
    if loose_keys.empty or loose_known.empty:
        return keys
    zeros_lost = not all(side.str.match(r"0\d").any() for side in (keys, known))

    def by_form(side: pd.Series) -> pd.Series:
        forms = side.map(fold).astype("str").str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
        forms = forms.str.replace(r"^0+(\d+)$", r"\1", regex=True) if zeros_lost else forms
        return pd.Series(side.to_numpy(), forms)[~forms.duplicated(keep=False).to_numpy()]

    pairs = pd.concat([by_form(loose_keys), by_form(loose_known)], axis=1, join="inner")
    return keys.map(dict(pairs.to_numpy().tolist())).astype("str").fillna(keys)


def join_table(
    features: pd.DataFrame, table: pd.DataFrame, layer: Layer, file: str, record: Record
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The features with the table's columns, and the table's rows that belong to no feature and are no totals."""
    if table.empty:
        raise InputError(Problem(file, "it has no rows", "Check that it is the right file."))
    keys = match_keys(table[KEY], features[KEY])
    message = f"{file}: keys were matched in spite of letter case or lost zeros"
    record.add("repair", layer.name, message, table[KEY][keys.notna() & (keys != table[KEY])])
    table = table.assign(**{KEY: keys})
    copies = table.drop(columns="id").duplicated() & keys.notna()
    record.add("repair", layer.name, f"{file}: repeated rows were read once", keys[copies])
    table = table[~copies]
    used = table[KEY].isin(features[KEY].dropna())
    if not used.any():
        ours, theirs = (", ".join(side[KEY].dropna().head(3)) for side in (features, table))
        cause = f"none of its keys ({theirs}, ...) is that of a {layer.noun} ({ours}, ...)"
        raise InputError(Problem(file, cause, f"Check `key` and `layer_key` under [inputs.{layer.name}.table]."))
    if len(twice := table[KEY][used & table[KEY].duplicated()].unique()):
        remedy = "Keep one row for each key; `where` selects a year, or the row for all ages and sexes."
        raise InputError(Problem(file, "several rows have this key, with different values", remedy, "key", (*twice,)))
    left_over = table[~used]
    if counts := [name for name in COUNTS if name in table]:
        repeated = counted_elsewhere(table[KEY], table[counts[0]], used.to_numpy())
        table = table.assign(id=table[KEY].fillna("row " + table["id"]))
        message = f"{file}: totals of other rows, or parts of them, were not counted twice"
        record.add("repair", layer.name, message, table["id"][repeated])
        left_over = table[~used & ~repeated]
        features = _one_feature_to_a_key(features, table[KEY][used], layer, file, record)
    record.add(
        "unplaced" if counts else "warning",
        layer.name,
        f"{file}: keys that match no {layer.noun}{people_in(left_over)}",
        left_over[KEY].fillna(left_over["id"]),
    )
    unmatched = features["id"][~features[KEY].isin(table[KEY][used])]
    record.add("warning", layer.name, f"{file}: no row has the key of this {layer.noun}", unmatched)
    joined = features.join(table[used].drop(columns="id").set_index(KEY), on=KEY)
    return joined.drop(columns=KEY), left_over.drop(columns=KEY)


def people_in(rows: pd.DataFrame) -> str:
    """The end of a note on rows that are left out."""
    people = rows["inhabitants"].sum() if "inhabitants" in rows else 0
    return f", with {people:,.0f} inhabitants" if people else ""


def _one_feature_to_a_key(
    features: pd.DataFrame, keys: pd.Series, layer: Layer, file: str, record: Record
) -> pd.DataFrame:
    """A zone drawn in several pieces gets its people once."""
    shared = features[KEY].duplicated(keep=False) & features[KEY].isin(keys)
    if not shared.any():
        return features
    names = tuple(features[KEY][shared].unique())
    if layer.geometry != "polygon":
        cause = f"several rows of {layer.name} have this key, so its people would be counted twice"
        raise InputError(Problem(file, cause, "Join by a key that is unique.", "key", names))
    record.add("repair", layer.name, "polygons with the same key were joined into one", names)
    unions = features[shared].groupby(KEY)["geometry"].agg(lambda pieces: shapely.union_all(pieces.to_numpy()))
    features = features.assign(geometry=features["geometry"].mask(shared, features[KEY].map(unions)))
    return features[~(shared & features[KEY].duplicated())]
