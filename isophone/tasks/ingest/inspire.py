"""INSPIRE buildings: the names and codes of that data model, as ours."""

from dataclasses import replace

import pandas as pd

from isophone.tasks.ingest.contents import Contents

NAMES = {
    "id": ("localId", "gml_id"),
    "floors": ("numberOfFloorsAboveGround",),
    "dwellings": ("numberOfDwellings",),
}
HOMES = r"(?i)(?<!non)(?<!non-)(?<!non_)residen|dwelling"
UNKNOWN = r"(?i)unknown|unpopulated|withheld"
METRES = {"m": 1, "cm": 0.01, "ft": 0.3048}


def name_inspire_columns(contents: Contents) -> Contents:
    """Add our columns to those of a GML file. A building with several uses is residential if one of them is."""
    table = contents.table

    def first(*names: str) -> pd.Series | None:
        found = (table[column] for name in names for column in table if column.rpartition("|")[2] == name)
        return next((cells for cells in found if cells.notna().any()), None)

    ours = {name: first(*theirs) for name, theirs in NAMES.items()}
    if (uses := first("currentUse_href", "currentUse")) is not None:
        uses = uses.map(lambda cell: cell if isinstance(cell, str) else " ".join(cell), na_action="ignore").astype(
            "str"
        )
        known = uses.notna() & ~uses.str.contains(UNKNOWN)
        ours["use"] = uses.str.contains(HOMES).map({True: "residential", False: "other"}).where(known)
    # `value` is also the name of an area or an elevation; only its unit and its neighbours tell them apart.
    stem = "heightAboveGround|HeightAboveGround|value"
    stem = stem if stem in table else "value" if first("heightReference_href", "heightReference") is not None else ""
    if stem in table and (units := table.get(f"{stem}_uom", first("value_uom"))) is not None:
        factors = units.map(lambda unit: METRES.get(unit if isinstance(unit, str) else unit[0]), na_action="ignore")
        ours["height"] = table[stem].map(_greatest, na_action="ignore").astype(float) * factors.astype(float)
    added = {name: cells for name, cells in ours.items() if cells is not None and name not in map(str.lower, table)}
    return replace(contents, table=table.assign(**added))


def _greatest(cell: object) -> float:
    """Of the eaves and the ridge, the ridge."""
    return pd.to_numeric(pd.Series([cell]).explode(), errors="coerce").max()
