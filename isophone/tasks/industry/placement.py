"""Where industrial sources stand: in the open, on a roof or on a wall, and never inside a building."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from isophone.engine.bands import Floats
from isophone.errors import InputError, Problem
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.dataset import Dataset
from isophone.tasks.ingest.files import file_label
from isophone.tasks.terrain import ground_altitude

LOWEST_M = 0.05
HIGHEST_M = 500.0
ABOVE_ROOF_M = 1.0
WALL_GAP_M = 0.1
WALL_REACH_M = 5.0
WALL_STEP_M = 1.0
REMEDIES = {
    "Z puts it far above or below the ground": "Check z under [inputs.industry].",
    "it is on a roof, but no building lies under it": 'Move it, or set mount = "ground".',
    f"it is on a facade, but no free wall lies within {WALL_REACH_M:g} m": "Move it to an outer wall.",
    "it is inside a building, below the roof": 'Set mount to "roof" or "facade", or correct its place or height.',
}
ABSURD, NO_ROOF, NO_WALL, INDOORS = REMEDIES


class MisplacedError(Exception):
    """With one of the causes above."""


def size(shapes: NDArray) -> Floats:
    """The number of points, the length or the area."""
    measures = [shapely.get_num_geometries(shapes), shapely.length(shapes), shapely.area(shapes)]
    return np.choose(shapely.get_dimensions(shapes).clip(0), measures)


def placed(sources: gpd.GeoDataFrame, dataset: Dataset, study: Study, record: Record) -> gpd.GeoDataFrame:
    """Single shapes under the index of their source, with `id`, `height_m`, `g_source` and `facade_of`."""
    assert study.inputs.industry is not None
    z = study.inputs.industry.z
    buildings = _buildings_near(sources, dataset)
    rows, faults = [], {cause: list[str]() for cause in REMEDIES}
    cut, assumed = [], []
    for index, source in zip(sources.index, sources.to_dict("records"), strict=True):
        shape = shapely.force_2d(source["geometry"])
        near = buildings.iloc[np.sort(buildings.sindex.query(shape, "dwithin", distance=WALL_REACH_M))]
        row = {"index": index, "id": source["id"], "g_source": np.nan, "facade_of": None}
        try:
            height_m, by_z = _height_m(source, z, dataset)
            if source["mount"] == "roof":
                roof = _roof_under(shape, near)
                height_m = height_m - roof["height"] if by_z else height_m
                if np.isnan(height_m):
                    height_m = ABOVE_ROOF_M
                    assumed.append(source["id"])
                on_roof = shapely.intersection(shape, roof["geometry"])
                cut += [source["id"]] * bool(size(on_roof) < 0.99 * size(shape))
                corners = shapely.get_coordinates(roof["geometry"])
                base = np.nan_to_num(np.fmin.reduce(ground_altitude(dataset, *corners.T)))
                shape, row["g_source"] = shapely.force_3d(_like(on_roof, shape), base + roof["height"]), 0.0
            else:
                # A source drawn on a wall, or level with a roof, is meant to be just outside it.
                higher = near[near["height"] > height_m + LOWEST_M]
                on_wall = source["mount"] == "facade" or higher.boundary.buffer(WALL_GAP_M / 2).covers(shape).any()
                if on_wall:
                    shape, row["facade_of"] = _before_wall(shape, near)
                outdoors = _outdoors(shape, higher, on_wall)
                roofs_m = near["height"][near.intersects(outdoors) & ~near.index.isin(higher.index)]
                height_m = max([height_m, *roofs_m + LOWEST_M])
                cut += [source["id"]] * bool(size(outdoors) < 0.99 * size(shape))
                shape = outdoors
        except MisplacedError as error:
            faults[str(error)].append(source["id"])
            continue
        rows += [row | {"height_m": max(height_m, LOWEST_M), "geometry": part} for part in shapely.get_parts(shape)]
    file = file_label(study.inputs.industry)
    if problems := [
        Problem(file, cause, REMEDIES[cause], "source", tuple(ids)) for cause, ids in faults.items() if ids
    ]:
        raise InputError(problems)
    record.add("default", "industry", f"no height: {ABOVE_ROOF_M:g} m above the roof", assumed)
    record.add("repair", "industry", "cut back to the open air or to its roof, with its total power kept", cut)
    return gpd.GeoDataFrame(rows, crs=sources.crs).set_index("index").astype({"facade_of": "str"})


def _buildings_near(sources: gpd.GeoDataFrame, dataset: Dataset) -> gpd.GeoDataFrame:
    if not dataset.has("buildings"):
        return gpd.GeoDataFrame({"id": [], "height": []}, geometry=[])
    window = sources.total_bounds + WALL_REACH_M * np.array([-1, -1, 1, 1])
    return dataset.read("buildings", tuple(window), ["id", "height", "geometry"])


def _height_m(source: dict, z: str | None, dataset: Dataset) -> tuple[float, bool]:
    """The height, and whether it comes from Z, which is measured from the ground even on a roof."""
    if not np.isnan(source["height"]) or z not in ("height", "altitude") or not source["geometry"].has_z:
        return source["height"], False
    x, y, own = shapely.get_coordinates(source["geometry"], include_z=True).T
    height_m = float(np.mean(own - np.nan_to_num(ground_altitude(dataset, x, y)) * (z == "altitude")))
    if not -2 <= height_m <= HIGHEST_M:
        raise MisplacedError(ABSURD)
    return height_m, True


def _like(shape: shapely.Geometry, original: shapely.Geometry) -> shapely.Geometry:
    """Without the scraps of a lower dimension that an overlay leaves."""
    parts = shapely.get_parts(shape)
    return shapely.union_all(parts[shapely.get_dimensions(parts) == shapely.get_dimensions(original)])


def _roof_under(shape: shapely.Geometry, near: gpd.GeoDataFrame) -> pd.Series:
    shares = [size(_like(common, shape)) for common in shapely.intersection(shape, near.geometry.to_numpy())]
    if not any(shares):
        raise MisplacedError(NO_ROOF)
    return near.iloc[np.argmax(shares)]


def _before_wall(shape: shapely.Geometry, near: gpd.GeoDataFrame) -> tuple[shapely.Geometry, str]:
    """The shape moved to just outside the nearest wall that no other building touches, and that wall's building."""
    footprints = near.geometry.to_numpy()
    free_walls = shapely.union_all(footprints).buffer(WALL_GAP_M, join_style="mitre").boundary
    if near.empty or not shapely.dwithin(shape, free_walls, WALL_REACH_M):
        raise MisplacedError(NO_WALL)

    def to_wall(xy: Floats) -> Floats:
        return shapely.get_coordinates(shapely.shortest_line(free_walls, shapely.points(xy)))[::2]

    moved = shapely.transform(shapely.segmentize(shape, WALL_STEP_M), to_wall).simplify(0.01)
    if not size(moved):
        moved = moved.representative_point()
    middle = shapely.points(shapely.get_coordinates(shapely.segmentize(moved, WALL_STEP_M)))
    return moved, near["id"].iloc[shapely.distance(footprints[:, None], middle).sum(axis=1).argmin()]


def _outdoors(shape: shapely.Geometry, higher: gpd.GeoDataFrame, on_wall: bool) -> shapely.Geometry:
    if not higher.intersects(shape).any():
        return shape
    outdoors = _like(shape.difference(higher.union_all()), shape)
    if outdoors.is_empty:
        raise MisplacedError(NO_WALL if on_wall else INDOORS)
    return outdoors
