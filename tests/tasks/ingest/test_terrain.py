from collections import Counter

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay
from shapely import LineString, Point, box

from isophone.errors import InputError
from isophone.record import Record
from isophone.study import load_study
from isophone.tasks.ingest import ingest
from isophone.tasks.terrain import CORNER_COLUMNS, ground_altitude
from tests.small_study import CRS, ORIGIN, ingest_layers

HOUSE = [{"id": "house", "height": 6, "geometry": box(95, 95, 105, 105)}]
NEAR = "[propagation]\nmax_distance_m = 100"


def hills(x, y):
    return 300 + 0.05 * x + 6 * np.sin(x / 40) * np.cos(y / 55)


def write_raster(path, altitude, left=-200, top=400, pixel_m=4, size=(150, 150), crs=CRS, **profile):
    x, y = np.meshgrid(left + (np.arange(size[0]) + 0.5) * pixel_m, top - (np.arange(size[1]) + 0.5) * pixel_m)
    transform = rasterio.Affine(pixel_m, 0, ORIGIN[0] + left, 0, -pixel_m, ORIGIN[1] + top)
    with rasterio.open(path, "w", None, *size, 1, crs, transform, "float32", **profile) as file:
        file.write(altitude(x, y), 1)
    return x.ravel(), y.ravel()


def read(folder, terrain, options="", buildings=HOUSE, settings=NEAR):
    town = ingest_layers(folder, settings, {"terrain": options}, buildings=buildings, terrain=terrain)
    assert_watertight(town.dataset)
    return town


def ground(town, x, y):
    return ground_altitude(town.dataset, np.ravel(x) + ORIGIN[0], np.ravel(y) + ORIGIN[1])


def in_each_delaunay_triangle(points):
    return (0.2, 0.3, 0.5) @ points[Delaunay(points[:, :2] - points[0, :2]).simplices]


def assert_watertight(dataset):
    """Counter-clockwise triangles that share whole edges, within one rim that holds the house's surroundings."""
    corners = dataset.read("terrain")[CORNER_COLUMNS].to_numpy().reshape(-1, 3, 3)
    u, v = (corners[:, n, :2] - corners[:, 0, :2] for n in (1, 2))
    areas = (u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) / 2
    assert areas.min() > 0
    edges = Counter(
        (tuple(a), tuple(b)) for triangle in corners for a, b in zip(triangle, triangle[[1, 2, 0]], strict=True)
    )
    assert max(edges.values()) == 1
    rim = shapely.polygonize([LineString([a[:2], b[:2]]) for a, b in edges if (b, a) not in edges])
    assert len(rim.geoms) == 1
    assert rim.area == pytest.approx(areas.sum())
    assert rim.geoms[0].contains(dataset.read("buildings").union_all().buffer(100))


@pytest.mark.parametrize("name", ["dem.tif", "dem.asc"])
def test_a_raster_is_thinned_to_within_the_tolerance(tmp_path, name):
    x, y = write_raster(tmp_path / name, hills)
    town = read(tmp_path, tmp_path / name, "tolerance_m = 0.2")
    near = (abs(x - 100) < 110) & (abs(y - 100) < 110)
    assert np.abs(ground(town, x[near], y[near]) - hills(x[near], y[near])).max() <= 0.201
    assert len(town.dataset.read("terrain")) < len(x) / 5


def test_blocks_and_sheets_join_without_a_seam(tmp_path):
    write_raster(tmp_path / "west.tif", hills, left=-1000, top=1000, pixel_m=10, size=(110, 200))
    write_raster(tmp_path / "east.tif", hills, left=100, top=1000, pixel_m=10, size=(110, 200))
    town = read(tmp_path, tmp_path / "*st.tif", settings="[propagation]\nmax_distance_m = 800")
    x, y = np.mgrid[-695:900:10, -695:900:30]
    assert np.abs(ground(town, x, y) - hills(x, y).ravel()).max() <= 0.301
    assert not town.noted("no data")


def test_a_raster_in_degrees_is_reprojected(tmp_path):
    to_degrees = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True)
    west, north = np.add(to_degrees.transform(*ORIGIN), (-0.01, 0.01))
    transform = rasterio.Affine(1e-4, 0, west, 0, -1e-4, north)
    x, y = to_degrees.transform(*(transform @ (np.mgrid[:200, :200][::-1] + 0.5)), direction="INVERSE")
    with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", 200, 200, 1, "EPSG:4326", transform, "float32") as file:
        file.write(hills(x - ORIGIN[0], y - ORIGIN[1]), 1)
    x, y = np.mgrid[0:200:7, 0:200:7]
    assert np.abs(ground(read(tmp_path, tmp_path / "dem.tif"), x, y) - hills(x, y).ravel()).max() < 0.4


def test_only_the_window_of_a_national_raster_is_read(tmp_path):
    """A terabyte if it were read whole."""
    transform = rasterio.Affine(2, 0, ORIGIN[0] - 500_000, 0, -2, ORIGIN[1] + 500_000)
    profile = {
        "tiled": True,
        "blockxsize": 1024,
        "blockysize": 1024,
        "sparse_ok": True,
        "nodata": -9999,
        "bigtiff": True,
    }
    with rasterio.open(
        tmp_path / "dem.tif", "w", "GTiff", 500_000, 500_000, 1, CRS, transform, "float32", **profile
    ) as file:
        file.write(np.full((500, 500), 42, "float32"), 1, window=((249_700, 250_200), (249_800, 250_300)))
    assert ground(read(tmp_path, tmp_path / "dem.tif"), [0, 200], [0, 200]) == pytest.approx(42)


@pytest.mark.parametrize("profile", [{"nodata": -9999}, {}], ids=["declared", "undeclared"])
def test_a_hole_is_filled_from_its_rim(tmp_path, profile):
    write_raster(tmp_path / "dem.tif", lambda x, y: np.where(np.hypot(x - 100, y - 100) < 40, -9999, 900), **profile)
    town = read(tmp_path, tmp_path / "dem.tif")
    assert ground(town, *np.mgrid[0:200:9, 0:200:9]) == pytest.approx(900)
    assert town.noted("no data") == {"house"}


def test_no_data_that_the_file_does_not_declare_never_becomes_a_pit(tmp_path):
    for mark in (-99.9, 0):
        write_raster(tmp_path / f"{mark}.tif", lambda x, y, mark=mark: np.where(np.hypot(x, y) < 30, mark, 900))
    with pytest.raises(InputError, match="drops by 900 m"):
        read(tmp_path, tmp_path / "0.tif")
    for name, options, expected in (("-99.9", "", 900), ("0", "missing = [0]", 900), ("0", "missing = []", 0)):
        assert ground(read(tmp_path, tmp_path / f"{name}.tif", options), 0, 0) == pytest.approx(expected)


def test_a_building_far_from_the_terrain_is_refused(tmp_path):
    write_raster(tmp_path / "dem.tif", hills)
    buildings = [*HOUSE, {"id": "far", "height": 6, "geometry": box(1500, 0, 1510, 10)}]
    with pytest.raises(InputError, match=r"dem\.tif, building far: .* 1,10\d m short"):
        read(tmp_path, tmp_path / "dem.tif", buildings=buildings)


def test_an_ascii_grid_without_a_crs_is_in_the_studys(tmp_path):
    header = f"NCOLS 2\r\nNROWS 2\r\nXLLCENTER {ORIGIN[0]}\r\nYLLCENTER {ORIGIN[1]}\r\nCELLSIZE 200\r\n"
    (tmp_path / "dem.txt").write_text(header + "30 50\r\n10 30\r\n")
    town = read(tmp_path, tmp_path / "dem.txt")
    assert ground(town, [0, 100, 150], [0, 100, 200]) == pytest.approx([10, 30, 45])
    assert town.noted("states no CRS") == {"dem.txt"}


def test_centimetres_are_refused_until_they_are_declared(tmp_path):
    write_raster(tmp_path / "dem.tif", lambda x, y: np.full_like(x, 12_345))
    with pytest.raises(InputError, match="altitude of 12,345 m"):
        read(tmp_path, tmp_path / "dem.tif")
    assert ground(read(tmp_path, tmp_path / "dem.tif", 'units = { z = "cm" }'), 0, 0) == pytest.approx(123.45)


def test_a_raster_without_a_crs_or_cut_short_is_named(tmp_path):
    write_raster(tmp_path / "dem.tif", hills, crs=None)
    with pytest.raises(InputError, match="states no CRS"):
        read(tmp_path, tmp_path / "dem.tif")
    (tmp_path / "cut.tif").write_bytes((tmp_path / "dem.tif").read_bytes()[:5000])
    with pytest.raises(InputError, match=r"cut\.tif: it cannot be read"):
        read(tmp_path, tmp_path / "cut.tif", f'crs = "{CRS}"')


@pytest.mark.parametrize("roof_m", [0, 8])
def test_terrain_that_includes_the_roofs_draws_a_warning(tmp_path, roof_m):
    def surface(x, y):
        return 200 + 0.4 * x + roof_m * ((abs(x - 100) < 5) & (abs(y - 100) < 5))

    write_raster(tmp_path / "dem.tif", surface, -50, 250, 2)
    assert read(tmp_path, tmp_path / "dem.tif").says("include the roofs") == bool(roof_m)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_sparse_points_give_their_delaunay_surface(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    points = random.uniform((-50, -50, 0), (250, 250, 30), (random.integers(3, 60), 3))
    town = read(tmp_path_factory.mktemp("town"), [{"geometry": Point(point)} for point in points])
    x, y, z = in_each_delaunay_triangle(points).T
    assert ground(town, x, y) == pytest.approx(z, abs=1e-5)
    ours = ground(town, *random.uniform(0, 200, (2, 300)))
    assert ((ours >= 0) & (ours <= 30)).all()


@pytest.mark.parametrize("turn", [0, 0.3])
def test_dense_points_are_thinned_to_within_the_tolerance(tmp_path, turn):
    plan = (np.mgrid[-100:100:4, -100:100:4].reshape(2, -1).T @ [1, 1j]) * np.exp(1j * turn) + 100 + 100j
    x, y = plan.real, plan.imag
    town = read(tmp_path, {"z": hills(x, y), "geometry": shapely.points(x, y)})
    assert np.abs(ground(town, x, y) - hills(x, y)).max() <= 0.301
    assert len(town.dataset.read("terrain")) < len(x) / 3


def test_a_break_line_is_not_bridged(tmp_path):
    beside = [{"z": 0, "geometry": Point(x, y)} for x in range(-50, 300, 30) for y in (95, 105)]
    crest = {"geometry": LineString([(-40, 100, 3), (240, 100, 5.8)])}
    x = np.arange(-40, 240, 1.7)
    assert ground(read(tmp_path, [*beside, crest]), x, np.full_like(x, 100)) == pytest.approx(3.4 + x / 100)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_lines_that_cross_and_overlap_lie_in_the_surface(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    plans = [random.integers(0, 9, (4, 2)) * 25.0 for _ in range(6)]
    lines = [LineString(np.column_stack([plan, 50 + plan @ (0.1, -0.2)])) for plan in plans]
    pits = [Point(*random.uniform(0, 200, 2), 0) for _ in range(9)]
    pits = [pit for pit in pits if shapely.distance(pit, lines).min() > 0.5]
    town = read(tmp_path_factory.mktemp("town"), {"geometry": [*lines, *pits]})
    x, y, z = shapely.get_coordinates(shapely.segmentize(lines, 3), include_z=True).T
    assert ground(town, x, y) == pytest.approx(z, abs=1e-3)


def test_contour_lines_take_their_altitude_from_a_column(tmp_path):
    rings = [
        {"ELEV": 100 - radius / 10, "geometry": Point(100, 100).buffer(radius).exterior} for radius in (20, 60, 300)
    ]
    with pytest.raises(InputError, match="no altitude"):
        read(tmp_path, rings)
    town = read(tmp_path, rings, 'columns = { z = "ELEV" }')
    assert ground(town, [100, 140, 280], [100, 100, 100]) == pytest.approx([98, 96, 82], abs=0.15)


def test_points_in_a_row_are_refused(tmp_path):
    with pytest.raises(InputError, match="span no surface"):
        read(tmp_path, [{"z": 5, "geometry": Point(x, x)} for x in range(5)])


def test_lorient_has_the_delaunay_surface_of_its_points(reference_data, tmp_path):
    lorient = reference_data / "cities" / "lorient"
    dataset = ingest(load_study(lorient / "study-c.toml"), tmp_path, Record(), ["buildings", "terrain"])
    assert_watertight(dataset)
    points = shapely.get_coordinates(gpd.read_file(lorient / "terrain.gpkg").geometry, include_z=True)
    x, y, z = in_each_delaunay_triangle(points).T
    assert ground_altitude(dataset, x, y) == pytest.approx(z, abs=1e-5)
