"""Time to thin a 2 m terrain model and to turn the streets on it into sources, for square towns of rising size.

python benchmarks/roads_on_terrain.py [SIDE_KM ...]
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

from isophone.record import Record
from isophone.study import load_study
from isophone.tasks.ingest import ingest
from isophone.tasks.ingest.terrain import ingest_terrain
from isophone.tasks.sources import build_sources

STUDY = """
study = { name = "Generated", country = "DE", year = 2026, crs = "EPSG:25832" }
inputs.roads.path = "roads.gpkg"
inputs.junctions.path = "junctions.gpkg"
inputs.terrain.path = "terrain.tif"
"""
ORIGIN = np.array([500_000, 5_600_000])
BLOCK_M, PIXEL_M, MARGIN_M = 125, 2, 1024


def write_town(folder: Path, side_m: int) -> None:
    """A grid of streets with lights at one crossing in eight, on hills with swells down to 25 m long."""
    random = np.random.default_rng(1)
    crossings = np.mgrid[0:side_m:BLOCK_M, 0:side_m:BLOCK_M].reshape(2, -1).T + ORIGIN
    lines = np.concatenate([np.stack([crossings, crossings + step], axis=1) for step in np.eye(2) * BLOCK_M])
    traffic = {"aadt": random.integers(200, 20_000, len(lines)), "heavy_percent": 5, "speed": 50}
    gpd.GeoDataFrame(traffic, geometry=shapely.linestrings(lines), crs=25832).to_file(folder / "roads.gpkg")
    lights = shapely.points(crossings[random.random(len(crossings)) < 1 / 8])
    gpd.GeoDataFrame(geometry=lights, crs=25832).to_file(folder / "junctions.gpkg")

    along = np.arange(-MARGIN_M, side_m + MARGIN_M, PIXEL_M)
    waves = [(length_m, random.uniform(0, np.pi)) for length_m in np.geomspace(25, 3000, 12)]
    transform = rasterio.Affine(PIXEL_M, 0, ORIGIN[0] - MARGIN_M, 0, -PIXEL_M, ORIGIN[1] + side_m + MARGIN_M)
    size = len(along)
    with rasterio.open(folder / "terrain.tif", "w", "GTiff", size, size, 1, "EPSG:25832", transform, "float32") as file:
        for row, y in enumerate(along):
            swells = (m / 250 * np.sin(2 * np.pi * (along * np.cos(way) + y * np.sin(way)) / m) for m, way in waves)
            file.write(sum(swells) + random.normal(200, 0.03, (1, size)), 1, window=((row, row + 1), (0, size)))
    (folder / "study.toml").write_text(STUDY)


def measure(folder: Path) -> dict[str, float]:
    study, record = load_study(folder / "study.toml"), Record()
    marks = [time.perf_counter()]
    dataset = ingest(study, folder / "dataset", record, ["roads"])
    marks.append(time.perf_counter())
    ingest_terrain(study, dataset, record)
    marks.append(time.perf_counter())
    build_sources(dataset, study, record)
    marks.append(time.perf_counter())
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {
        **{layer: len(dataset.read(layer, columns=["xmin"])) for layer in ("roads", "sources", "terrain")},
        **dict(zip(("roads s", "terrain s", "sources s"), np.diff(marks), strict=True)),
        "peak GB": peak_bytes / 1e9,
    }


def main() -> None:
    results = {}
    for side_km in sorted(map(float, sys.argv[1:])) or [3, 10]:
        with tempfile.TemporaryDirectory() as folder:
            write_town(Path(folder), round(side_km * 1000))
            results[f"{side_km**2:g} km²"] = measure(Path(folder))
    print(pd.DataFrame.from_dict(results, orient="index").round(1).to_string())


if __name__ == "__main__":
    main()
