"""Population grids that come without polygons: as cell codes, or as a raster."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from isophone.tasks.ingest import limits
from isophone.tasks.ingest.contents import Contents, Request, Shapes

# CRS3035RES1000mN2684000E4334000, or the older 1kmN2684E4334: both name the lower left corner.
CELL_CODE = r"(?i)(?:CRS(\d{4,5})RES)?(\d{1,6})(k?)m([NE])(\d{1,9})[NE](\d{1,9})$"
LAEA_EUROPE = 3035


def cells_from_codes(codes: pd.Series, request: Request) -> tuple[Shapes, pyproj.CRS]:
    """The square of each INSPIRE cell code, and None for any other text."""
    crs, size, kilo, first_axis, first, second = (part for _, part in codes.str.extract(CELL_CODE).items())
    size_m = size.astype(float) * np.where(kilo.str.lower() == "k", 1000, 1)
    # The older form drops as many zeros from the coordinates as the cell size ends in.
    scale = np.where(crs.isna(), 10.0 ** sum(size_m % 10**power == 0 for power in range(1, 7)), 1)
    north_first = first_axis.str.upper() == "N"
    x, y = (
        second.where(north_first, first).astype(float) * scale,
        first.where(north_first, second).astype(float) * scale,
    )
    cells = shapely.box(*(corner.to_numpy() for corner in (x, y, x + size_m, y + size_m)))
    try:
        (code,) = set(crs.dropna().astype(int)) or {LAEA_EUROPE}
        return cells, pyproj.CRS(int(code))
    except (ValueError, pyproj.exceptions.CRSError):
        raise request.fault("its cell codes do not name one known CRS", "Give one file for each grid.") from None


def read_grid(path: Path, request: Request) -> Contents:
    """The inhabited cells of a GeoTIFF, whose first band is inhabitants."""
    import rasterio

    if request.layer not in ("census", ""):
        raise request.fault(f"a raster cannot give the {request.layer} layer", "Convert it to polygons or lines.")
    found = [np.empty((3, 0))]
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path.absolute(), driver="GTiff") as grid:
            limits.enforce(request.file, grid.width * grid.height, limits.GRID_CELLS, "cells")
            count, strip = 0, max(10_000_000 // grid.width, 1)
            for top in range(0, grid.height, strip):
                block = grid.read(1, window=((top, min(top + strip, grid.height)), (0, grid.width)), masked=True)
                people = block.astype(float).filled(0) * grid.scales[0]
                rows, columns = np.nonzero(np.nan_to_num(people))
                found.append(np.array([rows + top, columns, people[rows, columns]]))
                limits.enforce(request.file, count := count + len(rows), limits.FEATURES, "inhabited cells")
                if request.max_rows and count >= request.max_rows:
                    break
            transform, crs = grid.transform, grid.crs and pyproj.CRS(grid.crs.to_wkt())
    except rasterio.errors.RasterioError as error:
        raise request.fault(f"it cannot be read as a GeoTIFF: {error}", "Export or download it again.") from None
    rows, columns, people = np.hstack(found)[:, : request.max_rows]
    to_map = np.reshape(transform, (3, 3))[:2]
    steps = ((0, 0), (0, 1), (1, 1), (1, 0))
    corners = [to_map @ [columns + right, rows + down, np.ones(len(rows))] for right, down in steps]
    ids = [f"r{row:.0f}c{column:.0f}" for row, column in zip(rows, columns, strict=True)]
    table = pd.DataFrame({"id": ids, "inhabitants": people}, index=np.arange(len(ids)) + 1)
    return Contents(table, shapely.polygons(np.transpose(corners, (2, 0, 1))), crs or None)
