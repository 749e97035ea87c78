"""A grid of levels, as a GeoTIFF and as the contour polygons of the delivery."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import rasterio
import shapely
from numpy.typing import NDArray

from isophone.engine.bands import Floats
from isophone.engine.contours import band_polygons
from isophone.engine.exposure import BAND_EDGES_DB

REPORTNET_CRS = "EPSG:3035"
# Contours are made, and cut, square by square: that bounds the memory, and the size of a polygon in Reportnet.
SQUARE_M = 10_000


@dataclass(frozen=True)
class Grid:
    x: Floats
    y: Floats
    level_db: NDArray[np.float32]
    """By y and x, both rising. It reaches a little beyond the area."""
    in_area: NDArray[np.bool_]
    spacing_m: float
    crs: str


def write_geotiff(grid: Grid, path: Path, description: str, unit: str = "dB") -> None:
    """Each pixel is the cell around one grid point."""
    half_m = grid.spacing_m / 2
    transform = rasterio.Affine(grid.spacing_m, 0, grid.x[0] - half_m, 0, -grid.spacing_m, grid.y[-1] + half_m)
    layout = {"width": len(grid.x), "height": len(grid.y), "count": 1, "dtype": "float32", "nodata": np.nan}
    storage = {"driver": "GTiff", "tiled": True, "compress": "deflate", "predictor": 3}
    path.parent.mkdir(parents=True, exist_ok=True)
    with rasterio.open(path, "w", crs=grid.crs, transform=transform, **layout, **storage) as raster:
        raster.write(np.where(grid.in_area, grid.level_db, np.nan)[::-1], 1)
        raster.descriptions, raster.units = (description,), (unit,)


def contour_polygons(grid: Grid, indicator: str, outline: shapely.Geometry) -> gpd.GeoDataFrame:
    """The reported bands within `outline`, in Reportnet's CRS: `band` (an index of the band names) and geometry."""
    transformer = pyproj.Transformer.from_crs(grid.crs, REPORTNET_CRS, always_xy=True)

    def project(points: Floats) -> Floats:
        return np.column_stack(transformer.transform(*points.T))

    tables = []
    for part in _by_square(shapely.transform(shapely.segmentize(outline, 50), project)):
        corners = shapely.get_coordinates(part)
        x, y = transformer.transform(corners[:, 0], corners[:, 1], direction="INVERSE")
        columns, rows = _span(grid.x, x), _span(grid.y, y)
        band, polygons = band_polygons(
            grid.x[columns], grid.y[rows], grid.level_db[rows, columns], BAND_EDGES_DB[indicator], part, project
        )
        tables.append(gpd.GeoDataFrame({"band": band}, geometry=polygons, crs=REPORTNET_CRS))
    return pd.concat(tables).sort_values("band", kind="stable", ignore_index=True)


def _by_square(outline: shapely.Geometry) -> Iterator[shapely.MultiPolygon]:
    outline = shapely.make_valid(outline, method="structure", keep_collapsed=False)
    west, south, east, north = (int(end // SQUARE_M) for end in outline.bounds)
    for column in range(west, east + 1):
        for row in range(south, north + 1):
            square = shapely.box(*(SQUARE_M * np.array([column, row, column + 1, row + 1])))
            parts = shapely.get_parts(outline.intersection(square))
            if len(polygons := parts[shapely.area(parts) > 0]):
                yield shapely.multipolygons(polygons)


def _span(lines: Floats, coordinates: Floats) -> slice:
    """The grid lines around the coordinates, with some to spare for the bend of a straight edge."""
    first, last = np.searchsorted(lines, [coordinates.min() - 20, coordinates.max() + 20])
    return slice(max(first - 2, 0), last + 2)
