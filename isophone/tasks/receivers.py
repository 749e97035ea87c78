"""Tables of receivers: on facades, on their floors and on grids."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from isophone.engine.receivers import ASSESSMENT_HEIGHT_M, facade_points, floor_heights, grid_lines
from isophone.study.receivers import Receivers
from isophone.tasks.dataset import Bounds

# Contours reach an area's edge if each grid square that it crosses has all four corners.
GRID_MARGIN_SPACINGS = 1.5


def facade_receivers(assessed: gpd.GeoDataFrame, buildings: gpd.GeoDataFrame, settings: Receivers) -> pd.DataFrame:
    """The receivers of the `assessed` buildings, less those inside any of `buildings` below its roof."""
    polygons, building = shapely.get_parts(assessed.geometry.array, return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    building_on_the_left = shapely.is_ccw(rings) == (np.diff(polygon, prepend=-1) != 0)
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    points = facade_points(vertices, ring, building_on_the_left, settings.facade_method)
    owner = building[polygon[points.ring]]
    x, y = points.xy.T
    facades = pd.DataFrame(
        {
            "building_id": assessed["id"].array[owner],
            "receiver": np.arange(len(owner)) - np.searchsorted(owner, owner),
            "x": x,
            "y": y,
            "length_m": points.length_m,
            "roof_m": _roof_heights(x, y, buildings),
        }
    )
    tables = [facades.assign(kind="facade", height=ASSESSMENT_HEIGHT_M)]
    if settings.all_floors:
        facade, floor, height = floor_heights(*(assessed[name].to_numpy(float)[owner] for name in ("height", "floors")))
        tables.append(facades.iloc[facade].assign(kind="floor", floor=floor, height=height))
    table = pd.concat(tables, ignore_index=True)
    return table[~(table["roof_m"] >= table["height"])].drop(columns="roof_m").assign(indoors=False)


def grid_receivers(
    bounds: Bounds, outline: shapely.Geometry, buildings: gpd.GeoDataFrame, spacing_m: float, heights_m: list[float]
) -> pd.DataFrame:
    """The grid points within `bounds` that lie in `outline` or just outside it, at each height."""
    xmin, ymin, xmax, ymax = bounds
    x, y = (axis.ravel() for axis in np.meshgrid(grid_lines(xmin, xmax, spacing_m), grid_lines(ymin, ymax, spacing_m)))
    shapely.prepare(outline)
    wanted = shapely.intersects_xy(outline, x, y)
    wanted[~wanted] = shapely.dwithin(outline, shapely.points(x[~wanted], y[~wanted]), GRID_MARGIN_SPACINGS * spacing_m)
    points = pd.DataFrame({"x": x[wanted], "y": y[wanted], "kind": "grid"})
    # Up to 4 m every footprint counts as a building, however low its roof.
    roof_m = np.maximum(_roof_heights(x[wanted], y[wanted], buildings), ASSESSMENT_HEIGHT_M)
    return pd.concat([points.assign(height=height, indoors=roof_m >= height) for height in heights_m])


def grid_heights(settings: Receivers) -> list[float]:
    return sorted({ASSESSMENT_HEIGHT_M, *map(float, settings.grid_heights_m)})


def _roof_heights(x: NDArray, y: NDArray, buildings: gpd.GeoDataFrame) -> NDArray:
    """The highest roof over each point; NaN in the open."""
    building, point = shapely.STRtree(shapely.points(x, y)).query(buildings.geometry.array, predicate="intersects")
    roof_m = np.full(len(x), np.nan)
    np.fmax.at(roof_m, point, buildings["height"].to_numpy(float)[building])
    return roof_m
