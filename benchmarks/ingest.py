"""Time and memory of ingest, input checks and allocation, on generated towns of rising size.

    python benchmarks/ingest.py [BUILDINGS ...]

Each size is measured in a process of its own. Imports are timed apart, since they do not grow with the job.
"""

import math
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

STUDY = """
[study]
name = "Generated"
country = "DE"
year = 2026
crs = "EPSG:25832"

[inputs.buildings]
path = "buildings.gpkg"

[inputs.census]
path = "zones.gpkg"
table = { path = "census.csv" }
"""
ROW_HOUSES, PLOT_M, ZONE_M = 5, 70, 300
ORIGIN = np.array([500_000, 5_600_000])


def write_town(folder: Path, buildings: int) -> None:
    """Turned terraces of five six-cornered houses, in degrees; one in 100 overlaps, and one in 1,000 is a bow-tie."""
    random = np.random.default_rng(1)
    terrace, house = np.divmod(np.arange(buildings), ROW_HOUSES)
    side = math.ceil(math.sqrt(terrace[-1] + 1))
    outline = np.array([0, 8, 8 + 10j, 4 + 10j, 4 + 13j, 13j])
    corners = outline + (8 * house - 20 - 2 * (random.random(buildings) < 0.0125))[:, None]
    crossed = random.random(buildings) < 0.001
    corners[crossed] = corners[crossed][:, [1, 0, 2, 3, 4, 5]]
    corners = corners * np.exp(2j * np.pi * random.random(terrace[-1] + 1))[terrace, None]
    corners += PLOT_M * (terrace % side + 0.5 + 1j * (terrace // side + 0.5))[:, None]
    columns = {
        "id": [f"b{number}" for number in range(buildings)],
        "use": random.choice(["residential", "other", "school"], buildings, p=[0.85, 0.14, 0.01]),
        "height": np.where(random.random(buildings) < 0.8, random.uniform(4, 25, buildings), np.nan),
        "inhabitants": np.where(random.random(buildings) < 0.1, 4, np.nan),
    }
    footprints = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1) + ORIGIN)
    gpd.GeoDataFrame(columns, geometry=footprints, crs=25832).to_crs(4258).to_file(folder / "buildings.gpkg")

    steps = np.arange(0, side * PLOT_M, ZONE_M)
    x, y = (axis.ravel() for axis in np.meshgrid(steps + ORIGIN[0], steps + ORIGIN[1]))
    ids = [f"{number:07}" for number in range(len(x))]
    zones = gpd.GeoDataFrame({"id": ids}, geometry=shapely.box(x, y, x + ZONE_M, y + ZONE_M), crs=25832)
    zones.to_file(folder / "zones.gpkg")
    census = pd.DataFrame({"id": ids, "inhabitants": random.integers(200, 600, len(ids))})
    census.to_csv(folder / "census.csv", sep=";", index=False)
    (folder / "study.toml").write_text(STUDY)


def measure(folder: Path) -> dict[str, float]:
    marks = [time.perf_counter()]
    from isophone.record import Record
    from isophone.study import load_study
    from isophone.tasks.checks import check_inputs
    from isophone.tasks.ingest import ingest
    from isophone.tasks.population import allocate_people

    marks.append(time.perf_counter())
    study, record = load_study(folder / "study.toml"), Record()
    dataset = ingest(study, folder / "dataset", record)
    marks.append(time.perf_counter())
    check_inputs(dataset, study, folder / "validation")
    marks.append(time.perf_counter())
    allocate_people(dataset, study, record)
    marks.append(time.perf_counter())

    placed = sum(dataset.read(layer)["inhabitants"].sum() for layer in ("people", "unallocated"))
    census = pd.read_csv(folder / "census.csv", sep=";")["inhabitants"].sum()
    if not math.isclose(placed, census):
        raise SystemExit(f"{placed:,.1f} people are accounted for, but the census has {census:,}")
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    seconds = dict(zip(("imports s", "ingest s", "checks s", "allocation s"), np.diff(marks), strict=True))
    return {**seconds, "total s": marks[-1] - marks[0], "peak GB": peak_bytes / 1e9}


def main() -> None:
    results = {}
    for buildings in [int(argument) for argument in sys.argv[1:]] or [100_000, 1_000_000]:
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool,
        ):
            pool.submit(write_town, Path(folder), buildings).result()
            results[f"{buildings:,} buildings"] = pool.submit(measure, Path(folder)).result()
    print(pd.DataFrame(results).T.round(1).to_string())


if __name__ == "__main__":
    main()
