"""Generated towns that are hard on the engine, written as a user's files."""

from itertools import pairwise, product
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

CRS, ORIGIN = "EPSG:25832", np.array([500_000.0, 5_600_000.0])
STUDY = f"""
[study]
name = "Generated"
country = "DE"
year = 2026
crs = "{CRS}"

[inputs.buildings]
path = "buildings.gpkg"

[inputs.roads]
path = "roads.gpkg"
"""


def closed_blocks(folder: Path, seed: int, blocks: int = 14) -> Path:
    """Houses 13 to 32 m high, wall to wall round courtyards, on an uneven grid of streets."""
    rng = np.random.default_rng(seed)
    axes = np.cumsum(rng.uniform(80, 130, (2, blocks + 1)), axis=1)
    junctions = np.dstack(np.meshgrid(*axes, indexing="ij")) + rng.normal(0, 5, (blocks + 1, blocks + 1, 2))
    houses = []
    for i, j in product(range(blocks), repeat=2):
        if rng.random() < 0.06:  # a square
            continue
        corners, eaves_m = junctions[[i, i + 1, i + 1, i, i], [j, j, j + 1, j + 1, j]], rng.uniform(16, 26)
        centre, street = corners[:4].mean(axis=0), rng.uniform(0.78, 0.88)
        fronts, backs = (centre + (corners - centre) * scale for scale in (street, street - 0.25))
        for side in range(4):
            cuts = np.linspace(0, 1, rng.integers(3, 6))[:, None]
            front, back = (ring[side] + cuts * (ring[side + 1] - ring[side]) for ring in (fronts, backs))
            for n in range(len(cuts) - 1):
                houses.append(
                    (shapely.Polygon([*front[n : n + 2], back[n + 1], back[n]]), eaves_m + rng.uniform(-3, 6))
                )
    streets = [*junctions, *junctions.transpose(1, 0, 2)]
    roads = [
        (shapely.LineString(ends), aadt)
        for street, aadt in zip(streets, rng.choice([400, 1000, 2500, 25_000], len(streets)), strict=True)
        for ends in pairwise(street)
    ]
    return _write(folder, houses, roads, rng)


def rows_with_gaps(folder: Path, seed: int) -> Path:
    """Detached houses 5 to 14 m high in two rows along each street: sound comes through slits, 25 dB above the rest."""
    rng = np.random.default_rng(seed)
    streets = np.arange(0, 1400, 130)
    houses = [
        (shapely.box(x, y + row, x + rng.uniform(10, 18), y + row + 10), rng.uniform(5, 14))
        for y, row in product(streets, (-45, -18, 8, 35))
        for x in np.arange(0, 1400, 20) + rng.uniform(-5, 5)
    ]
    roads = [(shapely.LineString([(0, y), (1400, y)]), rng.choice([600, 2000, 20_000])) for y in streets]
    return _write(folder, houses, roads, rng)


def _write(folder: Path, houses: list, roads: list, rng: np.random.Generator, receivers: int = 300) -> Path:
    """Half the receivers are in the open and half on facades, all in the middle of the town."""
    folder.mkdir(parents=True)
    for name, rows, column in ("buildings", houses, "height"), ("roads", roads, "aadt"):
        layer = gpd.GeoDataFrame(rows, columns=["geometry", column], crs=CRS).rename_axis("id").reset_index()
        layer = layer.assign(heavy_percent=4, speed=50) if name == "roads" else layer
        layer.set_geometry(layer.translate(*ORIGIN)).to_file(folder / f"{name}.gpkg")

    outlines = np.array([outline for outline, _ in houses])
    tree, (low, high) = shapely.STRtree(outlines), shapely.total_bounds(outlines).reshape(2, 2)
    middle = low + 0.3 * (high - low), low + 0.7 * (high - low)
    own = rng.choice(tree.query(shapely.box(*middle[0], *middle[1])), 8 * receivers)
    before_walls = shapely.boundary(shapely.buffer(outlines[own], 0.1, join_style="mitre"))
    kinds = (
        (shapely.points(rng.uniform(*middle, (len(own), 2))), None),
        (shapely.line_interpolate_point(before_walls, rng.random(len(own)), normalized=True), own),
    )
    tables = [
        pd.DataFrame(shapely.get_coordinates(points) + ORIGIN, columns=["x", "y"])
        .assign(building_id=pd.Series(building, dtype="Int64"))
        .drop(tree.query(points, "intersects")[0])[:receivers]
        for points, building in kinds
    ]
    pd.concat(tables, ignore_index=True).to_csv(folder / "receivers.csv", index_label="id")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"
