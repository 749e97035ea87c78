"""An area's grids, contours and pictures for one source."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import shapely

from isophone.engine.bands import to_energy, to_level
from isophone.engine.exposure import BAND_EDGES_DB, band_index, band_names, fill_buildings
from isophone.engine.receivers import ASSESSMENT_HEIGHT_M, grid_lines
from isophone.reporting.area import Area
from isophone.reporting.grid import REPORTNET_CRS, Grid, contour_polygons, write_geotiff
from isophone.reporting.picture import draw_map
from isophone.reporting.sources import ALL_SOURCES, EVENTS, SOURCES, summed
from isophone.tasks.dataset import Dataset
from isophone.tasks.job import Job
from isophone.tasks.receivers import GRID_MARGIN_SPACINGS, grid_heights
from isophone.tasks.store import TileStore
from isophone.tasks.tiles import StoredTile, read_tiles


def map_source(
    job: Job,
    area: Area,
    source: str,
    tiles: list[StoredTile],
    store: TileStore,
    exposure: pd.DataFrame,
    results: Path,
    parts: Path,
) -> pd.DataFrame:
    """Write grids and pictures to `results` and contours to `parts`. Return the exposed area in each band."""
    exposed = []
    for height_m in grid_heights(job.study.receivers):
        suffix = "" if height_m == ASSESSMENT_HEIGHT_M else f"-{height_m:.10g}m"
        for indicator in SOURCES[source].indicators:
            terms = summed(job.sources) if source == ALL_SOURCES else [source]
            grid = _sum([_assemble(job, area, tiles, store, f"{term}_{indicator}", height_m) for term in terms])
            name = f"{source}_{indicator}{suffix}"
            description = f"{SOURCES[source].title}, {indicator.capitalize()} at {height_m:g} m"
            write_geotiff(grid, results / "grids" / area.slug / f"{name}.tif", description, EVENTS.get(indicator, "dB"))
            if suffix or indicator not in BAND_EDGES_DB:
                continue
            bands = band_names(indicator)
            cells = np.bincount(band_index(grid.level_db[grid.in_area], indicator), minlength=len(bands))
            keys = {"area": area.id, "source": source, "indicator": indicator}
            exposed.append(pd.DataFrame({**keys, "band": bands, "km2": cells * grid.spacing_m**2 / 1e6}))
            if SOURCES[source].contour_code:
                contours = contour_polygons(grid, indicator, area.outline)
                contour_parts(parts).write(f"{area.identifier}-{name}", contours)
            people = exposure["people"][(exposure["source"] == source) & (exposure["indicator"] == indicator)]
            window = (grid.x[0], grid.y[0], grid.x[-1], grid.y[-1])
            features = {
                layer: job.dataset.read(layer, window, ["geometry"]).geometry.to_numpy()
                for layer in ("buildings", "barriers", "runways")
                if job.dataset.has(layer)
            }
            picture = results / "maps" / area.slug / f"{name}.png"
            draw_map(picture, job.study, area, source, indicator, grid, people.to_numpy(), **features)
    return pd.concat(exposed, ignore_index=True)


def contour_parts(parts: Path) -> Dataset:
    return Dataset(parts / "contours", REPORTNET_CRS)


def _sum(grids: list[Grid]) -> Grid:
    if len(grids) == 1:
        return grids[0]
    return replace(grids[0], level_db=to_level(sum(to_energy(grid.level_db) for grid in grids)).astype(np.float32))


def _assemble(job: Job, area: Area, tiles: list[StoredTile], store: TileStore, column: str, height_m: float) -> Grid:
    spacing_m = job.study.run.grid_spacing_m
    margin_m = (GRID_MARGIN_SPACINGS + 0.1) * spacing_m
    west, south, east, north = area.outline.bounds
    x, y = (grid_lines(low - margin_m, high + margin_m, spacing_m) for low, high in ((west, east), (south, north)))
    level_db = np.full((len(y), len(x)), np.nan, dtype=np.float32)
    outdoors, indoors, in_area = np.zeros((3, *level_db.shape), dtype=bool)
    outline = shapely.from_wkb(area.outline.wkb)  # a copy, since a prepared geometry must stay with one thread
    shapely.prepare(outline)
    where = (pc.field("kind") == "grid") & (pc.field("height") == height_m)
    for first in range(0, len(tiles), 100):
        points = read_tiles(store, tiles[first : first + 100], job.sources, where, ["x", "y", "indoors", column])
        cells = np.searchsorted(y, points["y"]), np.searchsorted(x, points["x"])
        # An indoor point keeps the level of a source to which buildings are no obstacle.
        hidden = points["indoors"] & points[column].isna()
        level_db[cells], indoors[cells], outdoors[cells] = points[column], hidden, ~hidden
        # The nudge gives a point on the edge to just one of two neighbouring areas.
        in_area[cells] = shapely.contains_xy(outline, points["x"] + 1e-6, points["y"] + 1.7e-6)
    return Grid(x, y, fill_buildings(level_db, outdoors, indoors), in_area, spacing_m, job.dataset.crs)
