"""Altitudes from GeoTIFF and ASCII grids, at any points, reading only the window around them."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window
from scipy import ndimage

from isophone.engine.bands import Floats
from isophone.errors import InputError, Problem
from isophone.layers.terrain import HIGHEST_GROUND_M, LOWEST_GROUND_M, TERRAIN
from isophone.study.terrain import TerrainInput
from isophone.tasks.ingest.files import format_of

FINEST_STEP_M = 2.0
MAX_WINDOW_PIXELS = 50_000_000
USUAL_NO_DATA = (9999, 32767, 65535, 99999)
NO_DATA_ON_LAND = (-99, -99.9, -99.99)
CLIFF_M = 50
CACHE_MB = 128
OPEN_FILES = 16


@dataclass(frozen=True)
class Raster:
    path: Path
    to_own_crs: pyproj.Transformer
    transform: rasterio.Affine
    shape: tuple[int, int]
    bounds: tuple[float, float, float, float]  # in the working CRS


def raster_driver(path: Path) -> str | None:
    """By content. Naming the driver keeps out formats that pull in other files, whatever the file is called."""
    kind = format_of(path)
    if kind == "text":
        with path.open("rb") as file:
            return "AAIGrid" if re.match(rb"(?i)\s*(ncols|nrows)\s+\d", file.read(64)) else None
    return "GTiff" if kind == "geotiff" else None


class Mosaic:
    """The rasters of one layer. They may differ in CRS and pixel size, and their seams do not show."""

    def __init__(self, paths: list[Path], source: TerrainInput, crs: str, ascii_crs: str | None) -> None:
        self.source, self.crs, self.ascii_crs = source, crs, ascii_crs
        self.assumed_crs: list[str] = []
        # Files stay open, since an ASCII grid is scanned from its start at each opening.
        self._open = lru_cache(OPEN_FILES)(lambda path: rasterio.open(path, driver=raster_driver(path)))
        self.rasters = [self._describe(path) for path in paths]
        self.bounds = np.array([raster.bounds for raster in self.rasters])

    def lattice(self, near: tuple[float, float]) -> tuple[Floats, float]:
        """An origin and a step for sampling: the first raster's own pixel centres, if it is in the working CRS."""
        raster = self.rasters[0]
        column, row = np.floor(~raster.transform @ raster.to_own_crs.transform(*near)) + 0.5
        own = raster.transform @ (column + np.array([0, 1, 0]), row + np.array([0, 0, 1]))
        x, y = raster.to_own_crs.transform(own[0], own[1], direction="INVERSE")
        if np.array_equal((x, y), own) and (pixel_m := min(raster.transform.a, -raster.transform.e)) > 0:
            return np.array(raster.transform @ (0.5, 0.5)), pixel_m * np.ceil(FINEST_STEP_M / pixel_m - 1e-9)
        # Samples fall between the pixels, so they are taken twice as densely, lest they shave the ridges.
        pixel_m = float(np.hypot(x[1:] - x[0], y[1:] - y[0]).min())
        return np.zeros(2), max(FINEST_STEP_M, float(np.floor(np.nan_to_num(pixel_m, posinf=0) / 2)))

    def altitude(self, x: Floats, y: Floats) -> Floats:
        """Bilinear between the pixels that have a value; NaN where none has."""
        total, weight = np.zeros((2, len(x)))
        left, bottom, right, top = self.bounds.T
        for index in np.flatnonzero((left <= x.max()) & (right >= x.min()) & (bottom <= y.max()) & (top >= y.min())):
            for inside, share, value in self._neighbours(self.rasters[index], x, y):
                total[inside] += np.where(np.isnan(value), 0, share * value)
                weight[inside] += np.where(np.isnan(value), 0, share)
        return (total / np.where(weight > 1e-6, weight, np.nan)).round(4)

    def _neighbours(self, raster: Raster, x: Floats, y: Floats) -> Iterator[tuple[NDArray[np.bool_], Floats, Floats]]:
        with np.errstate(invalid="ignore"):
            column, row = np.array(~raster.transform @ raster.to_own_crs.transform(x, y)) - 0.5
        inside = (column > -1) & (column < raster.shape[1]) & (row > -1) & (row < raster.shape[0])
        if not inside.any():
            return
        (left, across), (top, down) = divmod(column[inside], 1), divmod(row[inside], 1)
        left, top = left.astype(int), top.astype(int)
        pixels = self._read(raster, range(top.min(), top.max() + 2), range(left.min(), left.max() + 2))
        for j, share_down in enumerate((1 - down, down)):
            for i, share_across in enumerate((1 - across, across)):
                yield inside, share_down * share_across, pixels[top - top.min() + j, left - left.min() + i]

    def _read(self, raster: Raster, rows: range, columns: range) -> Floats:
        """Altitudes in metres. The ranges may pass the raster's edge by one pixel."""
        name = raster.path.name
        if len(rows) * len(columns) > MAX_WINDOW_PIXELS:
            raise InputError(Problem(name, "its pixels are too small to be terrain", "Resample it to 0.5 m or more."))
        wanted = np.array([(rows.start, rows.stop), (columns.start, columns.stop)])
        present = wanted.clip(0, np.array(raster.shape)[:, None])
        with _reading(raster.path):
            file = self._open(raster.path)
            stored = (
                file.read(1, window=Window.from_slices(*present.tolist()), masked=True).astype(float).filled(np.nan)
            )
            scale, offset, own_unit = file.scales[0], file.offsets[0], (file.units[0] or "").lower()
        marks = [mark for mark in self.source.missing if isinstance(mark, int | float)]
        unit = self.source.units.get("z", "ft" if re.search("ft|foot|feet", own_unit) else "m")
        altitude = (stored * scale + offset) * TERRAIN["z"].unit_factors[unit]
        undeclared = (altitude < LOWEST_GROUND_M) | (altitude > HIGHEST_GROUND_M) & np.isin(stored, USUAL_NO_DATA)
        undeclared |= np.isin(stored.round(2), NO_DATA_ON_LAND)
        altitude[np.isin(stored, marks) | undeclared | (stored > 1e30)] = np.nan
        if (altitude > HIGHEST_GROUND_M).any():
            cause = f"it gives an altitude of {np.nanmax(altitude):,.0f} m"
            remedy = 'Under [inputs.terrain], give the unit (units = { z = "cm" }) or the no-data value (missing).'
            raise InputError(Problem(name, cause, remedy))
        if "missing" not in self.source.model_fields_set and (drop_m := _drop_to_zero_m(altitude)) > CLIFF_M:
            cause = f"it drops by {drop_m:,.0f} m from one pixel to the next, to exactly 0, which seems to mean no data"
            remedy = "Under [inputs.terrain], set missing = [0]; or missing = [] if these are cliffs by the sea."
            raise InputError(Problem(name, cause, remedy))
        return np.pad(altitude, np.abs(wanted - present), constant_values=np.nan)

    def _describe(self, path: Path) -> Raster:
        def fault(cause: str, remedy: str) -> InputError:
            return InputError(Problem(path.name, cause, remedy))

        with _reading(path):
            file = self._open(path)
        own_crs = self.source.crs or (file.crs and file.crs.to_wkt())
        if not own_crs and file.driver == "AAIGrid":
            own_crs = self.ascii_crs
            self.assumed_crs.append(path.name)
        if file.transform.is_identity or file.transform.is_degenerate:
            raise fault("the raster does not say where it lies", "Give a GeoTIFF, or put its world file beside it.")
        if file.count > 2:
            raise fault(f"it has {file.count} bands, like a picture", "Give the terrain model: altitudes in one band.")
        if not own_crs:
            raise fault("it states no CRS", 'Give it under [inputs.terrain], as in crs = "EPSG:3035".')
        try:
            to_own_crs = _transformer(self.crs, own_crs)
        except pyproj.exceptions.ProjError:
            raise fault("its CRS cannot be related to the study's", "Set `crs` under [inputs.terrain].") from None
        # One pixel wider, for the interpolation across seams.
        x, y = file.transform @ np.meshgrid(np.linspace(-1, file.width + 1, 21), np.linspace(-1, file.height + 1, 21))
        x, y = to_own_crs.transform(x, y, direction="INVERSE")
        bounds = (-np.inf, -np.inf, np.inf, np.inf)  # a continent may not fit in the working CRS
        if np.isfinite([x, y]).all():
            bulge_m = 0.005 * max(np.ptp(x), np.ptp(y))
            bounds = (x.min() - bulge_m, y.min() - bulge_m, x.max() + bulge_m, y.max() + bulge_m)
        return Raster(path, to_own_crs, file.transform, file.shape, bounds)


def _drop_to_zero_m(altitude: Floats) -> float:
    """The least step from any pixel to one of exactly 0 beside it. A real shore is low somewhere."""
    if not (zero := altitude == 0).any():
        return 0
    rim = altitude[ndimage.binary_dilation(zero) & ~zero]
    return float(np.nan_to_num(np.fmin.reduce(rim, initial=np.nan)))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with rasterio.Env(GDAL_CACHEMAX=CACHE_MB * 2**20), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            yield
    except RasterioError as error:
        cause = f"it cannot be read as a raster ({error.__cause__ or error})"
        raise InputError(Problem(path.name, cause, "Give a complete GeoTIFF or ESRI ASCII grid.")) from None


@lru_cache(maxsize=16)
def _transformer(working_crs: str, own_crs: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(working_crs, pyproj.CRS(own_crs).to_2d(), always_xy=True)
