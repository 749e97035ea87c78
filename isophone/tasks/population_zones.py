"""The geometry behind the allocation of people: footprints, the zone of each building, the reach of each zone."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import shapely
from numpy.typing import NDArray

from isophone.engine.bands import Floats
from isophone.engine.population import FAR_M
from isophone.tasks.dataset import Dataset

BATCH_SIZE = 100_000


def locate_buildings(dataset: Dataset) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each building's footprint area and zone, and the share of each zone that the building data covers."""
    zone_ids, zones = np.array([], dtype=object), np.array([], dtype=object)
    if dataset.has("census"):
        census = dataset.read("census").dropna(subset=["inhabitants", "dwellings", "floor_space"], how="all")
        # Of two zones that hold equal parts of a building, the finer one takes it.
        census = census.assign(area=census.area).sort_values(["area", "id"])
        zone_ids, zones = census["id"].to_numpy(object), census.geometry.to_numpy()
    tree = shapely.STRtree(zones)
    shapely.prepare(zones)
    areas, homes, outlines = [np.zeros(0)], [np.zeros(0, int)], []
    for batch in pq.ParquetFile(dataset.path("buildings")).iter_batches(BATCH_SIZE, columns=["geometry"]):
        footprints = shapely.from_wkb(batch["geometry"].to_numpy(zero_copy_only=False))
        areas.append(shapely.area(footprints))
        homes.append(_zone_with_largest_part(footprints, tree))
        if len(zones):
            outlines.append(shapely.convex_hull(shapely.linestrings(shapely.get_coordinates(footprints))))
    outline = shapely.convex_hull(shapely.GeometryCollection(outlines))
    area = np.concatenate(areas)
    located = {
        "id": dataset.read("buildings", columns=["id"])["id"],
        "position": np.arange(len(area)),
        "area": area,
        "zone_id": pd.array(np.array([*zone_ids, None])[np.concatenate(homes)], dtype="string"),
    }
    reach = {
        "id": pd.array(zone_ids, dtype="string"),
        "share_inside": _share_within(zones, outline),
        "share_near": _share_within(zones, outline.buffer(FAR_M)),
    }
    return pd.DataFrame(located), pd.DataFrame(reach)


def _zone_with_largest_part(footprints: NDArray, tree: shapely.STRtree) -> NDArray[np.intp]:
    """The zone's position in the tree, or -1."""
    building, zone = tree.query(footprints)
    meets = shapely.intersects(tree.geometries[zone], footprints[building])
    building, zone = building[meets], zone[meets]
    share = np.ones(len(zone))
    astride = ~shapely.contains_properly(tree.geometries[zone], footprints[building])
    cut = footprints[building[astride]]
    share[astride] = shapely.area(shapely.intersection(tree.geometries[zone[astride]], cut)) / shapely.area(cut)
    share = share.round(6)
    best_first = np.lexsort((zone, -share))
    best_first = best_first[share[best_first] > 0]
    housed, first = np.unique(building[best_first], return_index=True)
    home = np.full(len(footprints), -1)
    home[housed] = zone[best_first[first]]
    return home


def _share_within(zones: NDArray, outline: shapely.Geometry) -> Floats:
    shapely.prepare(outline)
    share = shapely.contains(outline, zones).astype(float)
    astride = shapely.intersects(outline, zones) & (share == 0)
    share[astride] = shapely.area(shapely.intersection(zones[astride], outline)) / shapely.area(zones[astride])
    return share
