"""People, dwellings, schools and hospitals in each band, from the levels on their facades."""

import math
from collections import defaultdict
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from isophone.engine.exposure import BAND_EDGES_DB, LAYOUTS, band_index, band_names, receiver_shares
from isophone.record import Record
from isophone.reporting.area import Area
from isophone.tasks.job import Job
from isophone.tasks.methods import assesses_facades
from isophone.tasks.store import TileStore
from isophone.tasks.tiles import StoredTile, level_columns, read_tiles, tile_buildings

COUNTS = ("people", "dwellings", "schools", "hospitals")
BUILDING_COLUMNS = ["id", "use", "case", "inhabitants", "dwellings", "layout"]


def count_exposure(
    job: Job, area: Area, tiles: list[StoredTile], store: TileStore, parts: Path, record: Record
) -> pd.DataFrame:
    """The area's rows of exposure.csv. Each tile's buildings, facades and floors are left in `parts`."""
    shares = defaultdict(list)
    unexposed, unheard = [], []
    place = ["building_id", "receiver", "x", "y", "height"]
    levels = level_columns(job.sources)
    of_buildings = [name for name in levels if not name.endswith(("_lday", "_levening"))]
    for number, stored in enumerate(tiles):
        facades = read_tiles(store, [stored], job.sources, pc.field("kind") == "facade", [*place, "length_m", *levels])
        buildings = tile_buildings(stored.tile, job.dataset, BUILDING_COLUMNS)
        whole = read_tiles(store, [stored], job.sources, pc.field("kind") == "building", ["building_id", *levels])
        buildings = buildings.join(whole.set_index("building_id")[of_buildings], on="id")
        buildings, facades = expose(buildings, facades, job.sources, job.study.receivers.default_layout)
        for key, values in _in_bands(buildings, facades, job.sources).items():
            shares[key].append(values)
        counted = (buildings["inhabitants"] > 0) | buildings["use"].isin(["school", "hospital"])
        silent = buildings[[f"{source}_lden" for source in job.sources]].isna().all(axis="columns")
        enclosed = (buildings["receivers"] == 0) & assesses_facades(job.dataset)
        unexposed += buildings["id"][counted & enclosed].tolist()
        unheard += buildings["id"][counted & ~enclosed & silent].tolist()

        tables = {"buildings": buildings, "facades": facades}
        if job.study.receivers.all_floors:
            where = pc.field("kind") == "floor"
            tables["floors"] = read_tiles(store, [stored], job.sources, where, [*place, "floor", *levels])
        for name, table in tables.items():
            (parts / name).mkdir(parents=True, exist_ok=True)
            table.insert(0, "area", pd.Series(area.id, table.index, dtype="str"))
            table.to_parquet(parts / name / f"{area.identifier}-{number}.parquet", index=False)
    record.add("warning", "buildings", "without an exposed facade; counted in the lowest band", sorted(unexposed))
    record.add("warning", "buildings", "out of reach of all sources; counted in the lowest band", sorted(unheard))

    # fsum is exact, so the order in which tiles come cannot change the last digit.
    rows = [
        (area.id, source, indicator, band, *(math.fsum(chain(*shares[source, indicator, band, n])) for n in COUNTS))
        for source in job.sources
        for indicator in BAND_EDGES_DB
        for band in band_names(indicator)
    ]
    exposure = pd.DataFrame(rows, columns=["area", "source", "indicator", "band", *COUNTS])
    return exposure.astype({"schools": int, "hospitals": int})


def expose(
    buildings: pd.DataFrame, facades: pd.DataFrame, sources: list[str], default_layout: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Buildings with their loudest levels, and facade receivers with their people and dwellings.

    A source that assesses a building as a whole has its level in `buildings` already.
    """
    building = pd.Index(buildings["id"]).get_indexer(facades["building_id"])
    layout = buildings["layout"].astype("str").fillna(default_layout)
    layout = layout.mask(buildings["dwellings"].round(9) <= 1, "one_per_floor")
    rule = pd.Index(LAYOUTS).get_indexer(layout)
    buildings = buildings.assign(
        layout=layout.where(buildings["use"] == "residential"),
        receivers=np.bincount(building, minlength=len(buildings)),
    )
    facades = facades.copy()
    for source in sources:
        for indicator in BAND_EDGES_DB:
            level_db = facades[f"{source}_{indicator}"].to_numpy()
            share = receiver_shares(building, level_db, facades["length_m"].to_numpy(), rule)
            facades[f"{source}_{indicator}_people"] = share * buildings["inhabitants"].to_numpy()[building]
            facades[f"{source}_{indicator}_dwellings"] = share * buildings["dwellings"].to_numpy()[building]
            loudest_db = buildings[f"{source}_{indicator}"].to_numpy(float, copy=True)
            np.fmax.at(loudest_db, building, level_db)
            buildings[f"{source}_{indicator}"] = loudest_db
    return buildings, facades


def _in_bands(buildings: pd.DataFrame, facades: pd.DataFrame, sources: list[str]) -> dict[tuple, np.ndarray]:
    """The terms of each sum, by source, indicator, band and what is counted."""
    enclosed = buildings["receivers"] == 0
    terms = {}
    for source in sources:
        for indicator in BAND_EDGES_DB:
            level = f"{source}_{indicator}"
            levels_db = np.concatenate([facades[level], buildings[level][enclosed]])
            counted = {
                "people": (levels_db, np.concatenate([facades[f"{level}_people"], buildings["inhabitants"][enclosed]])),
                "dwellings": (
                    levels_db,
                    np.concatenate([facades[f"{level}_dwellings"], buildings["dwellings"][enclosed]]),
                ),
                "schools": (buildings[level], (buildings["use"] == "school").to_numpy(float)),
                "hospitals": (buildings[level], (buildings["use"] == "hospital").to_numpy(float)),
            }
            for name, (level_db, count) in counted.items():
                band = band_index(level_db, indicator)
                for index, band_name in enumerate(band_names(indicator)):
                    terms[source, indicator, band_name, name] = count[(band == index) & (count != 0)]
    return terms
