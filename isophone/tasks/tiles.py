"""A tile's receivers and their levels: the unit of work, memory and reuse."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from isophone.engine.bands import to_energy, to_level
from isophone.engine.propagation import METHOD_VERSION
from isophone.engine.receivers import FACADE_OFFSET_M
from isophone.reporting.sources import ALL_SOURCES, summed
from isophone.study import Study
from isophone.tasks.areas import ASSESSED_USES
from isophone.tasks.dataset import Dataset
from isophone.tasks.job import Tile
from isophone.tasks.levels import INDICATORS, compute_levels
from isophone.tasks.receivers import facade_receivers, grid_heights, grid_receivers
from isophone.tasks.store import TileStore, fingerprint
from isophone.tasks.surroundings import Surroundings, read_surroundings

RECEIVER_FIELDS = {
    "kind": pa.string(),
    "building_id": pa.string(),
    "receiver": pa.int32(),
    "floor": pa.int32(),
    "x": pa.float64(),
    "y": pa.float64(),
    "height": pa.float64(),
    "length_m": pa.float64(),
    "indoors": pa.bool_(),
}


class StoredTile(NamedTuple):
    tile: Tile
    key: str
    reused: bool


def compute_tile(tile: Tile, dataset: Dataset, study: Study, store: TileStore, threads: int = 1) -> StoredTile:
    """Store the tile's levels unless they are there already. It reads all it needs, so it can run anywhere."""
    receivers, points, surroundings = tile_inputs(tile, dataset, study)
    key = fingerprint(METHOD_VERSION, study.propagation, study.periods, receivers, surroundings)
    if store.holds(key):
        return StoredTile(tile, key, reused=True)

    heard = []
    if surroundings is not None:
        levels = compute_levels(surroundings, points.reset_index(drop=True), study.propagation, study.periods, threads)
        for source, rows in levels.groupby("source"):
            heard.append(source)
            at_receivers = rows.set_index(points.index[rows["receiver"]])
            receivers = receivers.assign(**{f"{source}_{name}": at_receivers[name] for name in INDICATORS})
    store.write(key, pa.Table.from_pandas(receivers, _schema(heard), preserve_index=False).replace_schema_metadata())
    return StoredTile(tile, key, reused=False)


def tile_inputs(tile: Tile, dataset: Dataset, study: Study) -> tuple[pd.DataFrame, pd.DataFrame, Surroundings | None]:
    """All receivers, those among them that are outdoors, and what lies within reach of these."""
    receivers = _receivers(tile, dataset, study)
    points = receivers.loc[~receivers["indoors"].to_numpy(bool), ["x", "y", "height", "building_id"]]
    if points.empty:
        return receivers, points, None
    bounds = (points["x"].min(), points["y"].min(), points["x"].max(), points["y"].max())
    return receivers, points, read_surroundings(dataset, bounds, study.propagation.max_distance_m)


def read_tiles(
    store: TileStore, tiles: Iterable[StoredTile], sources: list[str], where: pc.Expression, columns: list[str]
) -> pd.DataFrame:
    """Receivers with their levels in columns such as `road_lden`, null where a source is not heard."""
    paths = [str(store.path(stored.key)) for stored in tiles]
    sums = {
        column: [f"{source}_{indicator}" for source in summed(sources)]
        for indicator in INDICATORS
        if (column := f"{ALL_SOURCES}_{indicator}") in columns
    }
    needed = list(dict.fromkeys(chain(columns, *sums.values())))
    table = ds.dataset(paths, schema=_schema(sources)).to_table(needed, where).to_pandas()
    for column, terms in sums.items():
        table[column] = to_level(to_energy(table[terms]).sum(axis=1))
    return table[columns]


def level_columns(sources: Iterable[str]) -> list[str]:
    return [f"{source}_{indicator}" for source in sources for indicator in INDICATORS]


def tile_buildings(tile: Tile, dataset: Dataset, columns: list[str]) -> pd.DataFrame:
    """The rows of `placed` that belong to the tile."""
    placed = dataset.read("placed", tile.bounds, [*columns, "area", "x", "y"])
    own = (placed["area"] == tile.area_id) & (placed["x"] < tile.bounds[2]) & (placed["y"] < tile.bounds[3])
    return placed.loc[own, columns].reset_index(drop=True)


def _schema(sources: Iterable[str]) -> pa.Schema:
    return pa.schema(RECEIVER_FIELDS | dict.fromkeys(level_columns(sources), pa.float64()))


def _receivers(tile: Tile, dataset: Dataset, study: Study) -> pd.DataFrame:
    own = tile_buildings(tile, dataset, ["id", "use"])
    in_tile = dataset.read("buildings", tile.bounds, ["id", "height", "floors", "geometry"])
    assessed = in_tile[in_tile["id"].isin(own["id"][own["use"].isin(ASSESSED_USES)])]
    areas = dataset.read("agglomerations", columns=["id", "geometry"])
    outline = areas.geometry[areas["id"] == tile.area_id].item()
    tables = [grid_receivers(tile.bounds, outline, in_tile, study.run.grid_spacing_m, grid_heights(study.receivers))]
    if len(assessed):
        around = assessed.total_bounds + 2 * FACADE_OFFSET_M * np.array([-1, -1, 1, 1])
        neighbours = dataset.read("buildings", tuple(around), ["height", "geometry"])
        tables.append(facade_receivers(assessed, neighbours, study.receivers))
    return pd.concat(tables, ignore_index=True).reindex(columns=list(RECEIVER_FIELDS)).astype({"building_id": "str"})
