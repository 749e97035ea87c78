import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, box
from typer.testing import CliRunner

from isophone.cli import app
from isophone.errors import InputError
from isophone.layers.site import ABSORPTION_BANDS
from isophone.tasks.ingest.coordinates import swap_axes
from tests.small_study import CRS, ingest_layers

UTM = "EPSG:32635"
HELSINKI = (385_000, 6_672_000)


def in_helsinki(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes, crs=UTM).translate(*HELSINKI))


def test_a_scene_at_60_degrees_north_gives_the_same_levels_from_web_mercator_as_from_utm(run, tmp_path):
    x, y = HELSINKI
    (tmp_path / "r.csv").write_text(f"id,x,y\nfront,{x},{y + 15}\nbehind,{x},{y + 60}\n")
    levels = []
    for crs in (UTM, "EPSG:3857"):
        in_helsinki(box(-20, 20, 20, 30), height=[9]).to_crs(crs).to_file(tmp_path / "b.gpkg")
        in_helsinki(LineString([(-200, 0), (200, 0)]), aadt=[9000]).to_crs(crs).to_file(tmp_path / "r.gpkg")
        study = run(f'country = "FI"\ncrs = "{UTM}"', buildings="b.gpkg", roads="r.gpkg").study
        arguments = ["levels", study.path, "--receivers", tmp_path / "r.csv", "--out", tmp_path / "out.csv"]
        assert CliRunner().invoke(app, list(map(str, arguments))).exit_code == 0
        levels.append(pd.read_csv(tmp_path / "out.csv")["lden"].tolist())
    assert levels[1] == pytest.approx(levels[0], abs=0.02)


@pytest.mark.parametrize(
    ("crs", "chosen"), [(4326, "EPSG:25835"), (3857, "EPSG:25835"), (3067, "EPSG:3067"), (3034, "EPSG:25835")]
)
def test_the_chosen_crs_keeps_lengths_true(run, tmp_path, crs, chosen):
    in_helsinki(box(0, 0, 10, 10)).to_crs(crs).to_file(tmp_path / "b.gpkg")
    dataset = run('country = "FI"', buildings="b.gpkg").dataset
    assert dataset.crs == chosen
    assert dataset.read("buildings").area[0] == pytest.approx(100, rel=1e-3)


def test_a_site_s_own_metres_are_not_distorted(run, tmp_path):
    gpd.GeoDataFrame(geometry=[box(0, 0, 10, 10)], crs=CRS).to_file(tmp_path / "b.gpkg")
    done = run('country = "FR"', buildings="b.gpkg")
    assert done.dataset.read("buildings").area[0] == 100
    assert done.says("outside FR")


def test_feet_become_metres_upwards_too(run, tmp_path):
    footprint = shapely.force_3d(box(990_000, 200_000, 990_100, 200_100), 50)
    gpd.GeoDataFrame(geometry=[footprint], crs=2263).to_file(tmp_path / "b.gpkg")
    buildings = run('country = "US"', buildings="b.gpkg\nz = 'height'").dataset.read("buildings")
    assert (buildings.area[0], buildings["height"][0]) == pytest.approx((30.48**2, 15.24), rel=1e-3)


@pytest.mark.parametrize(("crs", "reason"), [(4326, "not a map projection"), (3857, "stretches"), (2263, "foot")])
def test_a_working_crs_that_is_not_in_true_metres_is_replaced(run, tmp_path, crs, reason):
    in_helsinki(box(0, 0, 10, 10)).to_file(tmp_path / "b.gpkg")
    result = run(f'country = "FI"\ncrs = {crs}', buildings="b.gpkg")
    assert result.dataset.crs == UTM
    assert result.says(reason)


def test_a_missing_crs_is_named_and_can_be_given(run, refusal, houses, tmp_path):
    houses.to_file(tmp_path / "b.shp")
    (tmp_path / "b.prj").unlink()
    assert "b.shp: it states no coordinate system" in refusal(buildings="b.shp")
    assert run(buildings=f"b.shp\ncrs = '{CRS}'").dataset.read("buildings").area.sum() == 300


def test_coordinates_that_contradict_their_crs_are_named(refusal, houses, tmp_path):
    houses.set_crs(4326, allow_override=True).to_file(tmp_path / "metres.geojson")
    houses.to_crs(4326).to_wkt().to_csv(tmp_path / "degrees.csv")
    assert "are not the degrees" in refusal(buildings="metres.geojson")
    assert "look like degrees" in refusal(buildings="degrees.csv")


@pytest.mark.parametrize("crs", [4326, 2154, 3035])
def test_swapped_axes_are_named_and_can_be_undone(run, refusal, houses, tmp_path, crs):
    houses.set_geometry(swap_axes(np.asarray(houses.to_crs(crs).geometry)), crs=crs).to_file(tmp_path / "b.gpkg")
    assert "x and y swapped" in refusal(buildings="b.gpkg")
    mended = run(buildings="b.gpkg\nswap_axes = true").dataset.read("buildings")
    assert mended.total_bounds == pytest.approx(houses.total_bounds, abs=0.01)


def test_layers_that_do_not_overlap_are_named(tmp_path):
    def with_zone_at(x):
        zone = {"inhabitants": 5, "geometry": box(x, 0, x + 100, 100)}
        return ingest_layers(tmp_path, buildings=[{"geometry": box(0, 0, 10, 10)}], census=[zone])

    assert not with_zone_at(0).says("does not overlap")
    assert with_zone_at(1010).says("does not overlap the buildings, and lies 1.0 km")
    with pytest.raises(InputError, match=r"census\.parquet: it does not overlap the buildings"):
        with_zone_at(100_000)


def test_a_table_gives_points_or_end_points(run, tmp_path):
    (tmp_path / "r.csv").write_text("aadt;xD;yD;xF;yF\n500;650000,5;6860000;650030,5;6860040\n")
    (tmp_path / "j.csv").write_text("Lat,Lon\n48.8378,2.3188\n")
    ends = "columns = { x = 'xD', y = 'yD', x_end = 'xF', y_end = 'yF' }"
    dataset = run(roads=f"r.csv\n{ends}", junctions="j.csv").dataset
    road = dataset.read("roads").geometry[0]
    assert road.length == 50
    assert dataset.read("junctions").distance(road)[0] < 100


def plateau(altitude):
    return [{"geometry": shapely.Point(x, y, altitude + x / 100)} for x in (-900, 900) for y in (-900, 900)]


def roof(z):
    return [{"id": "a", "geometry": shapely.force_3d(box(0, 0, 10, 10), z)}]


def wall(*z, **columns):
    return [{"id": "w", "geometry": LineString([(20 * n, 0, top) for n, top in enumerate(z)]), **columns}]


def test_a_roof_s_z_counts_only_as_declared(tmp_path):
    def height(z, declared, **layers):
        done = ingest_layers(tmp_path, options={"buildings": declared}, buildings=roof(z), **layers)
        assert done.says("Z that is not used") == (not declared)
        return done.dataset.read("buildings")["height"][0]

    assert height(912, "") == 6
    assert height(12, "z = 'height'") == 12
    assert height(912, "z = 'altitude'", terrain=plateau(900)) == pytest.approx(12)


@pytest.mark.parametrize(
    ("layer", "rows", "declared", "terrain", "message"),
    [
        ("buildings", roof(912), "height", 900, "912.0 m above the ground"),
        ("buildings", roof(212), "height", 200, "212.0 m above the ground"),
        ("buildings", roof(912), "altitude", None, "give the terrain"),
        ("buildings", roof(12), "altitude", 900, "-888.0 m above the ground"),
        ("buildings", roof(0), "height", None, "has no Z"),
        ("barriers", wall(903, 903), "height", 900, "903.0 m above the ground"),
        ("barriers", wall(3, 3), "altitude", 900, "-897.0 m above the ground"),
        ("barriers", wall(3, 3), None, None, "Say what Z is"),
    ],
)
def test_an_absurd_reading_of_z_is_refused(tmp_path, layer, rows, declared, terrain, message):
    layers = {"buildings": [{"geometry": box(0, 20, 10, 30)}], layer: rows}
    layers |= {"terrain": plateau(terrain)} if terrain else {}
    with pytest.raises(InputError, match=message):
        ingest_layers(tmp_path, options={layer: f"z = '{declared}'" if declared else ""}, **layers)


def test_a_barrier_keeps_z_only_as_the_altitude_of_its_top(tmp_path):
    def read(rows, declared="", **layers):
        return ingest_layers(tmp_path, options={"barriers": declared}, barriers=rows, **layers).dataset.read("barriers")

    plain = read(wall(900, 900, height=3, absorption=0.5, absorption_63=0.2))
    assert (plain["height"][0], plain.has_z[0]) == (3, False)
    assert plain[list(ABSORPTION_BANDS)].to_numpy().tolist() == [[0.2, *[0.5] * 7]]
    raised = read(wall(903, 904), "z = 'altitude'", terrain=plateau(900), buildings=[{"geometry": box(0, 20, 10, 30)}])
    assert raised.has_z[0]
    assert raised["height"].isna().all()
    sloping = read(wall(2, 2, 6), "z = 'height'")
    assert sloping["id"].is_unique
    assert sorted(zip(sloping["height"], sloping.length, strict=True)) == [(2, 20), (3, 10), (5, 10)]
