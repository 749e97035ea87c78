import numpy as np
import pytest
import shapely
from shapely import LineString, MultiPoint, Point, box

from isophone.engine.bands import A_WEIGHTING_DB, to_energy, to_level
from isophone.errors import InputError
from isophone.layers.industry import OCTAVE_POWERS
from isophone.layers.sources import POWERS
from isophone.tasks.sources import build_sources
from tests.small_study import ORIGIN, ingest_layers

HALL = [{"id": "hall", "height": 10, "use": "other", "geometry": box(0, 0, 40, 20)}]
SLOPE = [{"z": 100 + x / 10, "geometry": Point(x, y)} for x in (-900, 900) for y in (-900, 900)]
OPEN = Point(100, 100)


def source(geometry=OPEN, **columns):
    return {"id": "s", "height": 2, **dict.fromkeys(OCTAVE_POWERS, 90.0), "geometry": geometry, **columns}


def build(folder, *rows, settings="", z=None, **layers):
    town = ingest_layers(folder, settings, {"industry": f'z = "{z}"' if z else ""}, industry=list(rows), **layers)
    build_sources(town.dataset, town.study, town.record)
    return town.dataset.read("sources"), town


def test_half_the_working_hours_take_three_decibels(tmp_path):
    sources, _ = build(tmp_path, source(hours_day=6, hours_night=0))
    np.testing.assert_allclose(sources[POWERS].to_numpy()[0], np.repeat([86.9897, 90, np.nan], 8), atol=1e-4)


def test_an_a_weighted_total_takes_the_shape_of_its_spectrum(tmp_path):
    total = {"id": "s", "height": 2, "lwa": 100, "spectrum": "fan", "geometry": OPEN}
    day = build(tmp_path, total, settings=f"[industry.spectra]\nfan = {list(range(8))}")[0][POWERS[:8]].to_numpy()[0]
    assert np.diff(day) == pytest.approx(1)
    assert to_level(to_energy(day + A_WEIGHTING_DB).sum()) == pytest.approx(100)


def test_a_weighted_octaves_are_unweighted(tmp_path):
    assert build(tmp_path, source(a_weighted=True))[0]["lw_day_63"][0] == pytest.approx(116.2)


@pytest.mark.parametrize(
    ("geometry", "spread_db"),
    [(LineString([(0, 0), (100, 0)]), 20), (box(0, 0, 100, 10), 30), (MultiPoint([(x, 0) for x in range(10)]), 10)],
)
def test_the_power_of_a_whole_feature_is_spread_over_it(tmp_path, geometry, spread_db):
    assert build(tmp_path, source(geometry))[0][POWERS].to_numpy() == pytest.approx(90)
    assert build(tmp_path, source(geometry, whole=True))[0][POWERS].to_numpy() == pytest.approx(90 - spread_db)


def test_a_route_has_the_power_of_its_moving_vehicles(tmp_path):
    sources, _ = build(tmp_path, source(LineString([(0, 0), (50, 0)]), vehicles_day=2, speed=20))
    np.testing.assert_allclose(sources[["lw_day_500", "lw_night_500"]], [[50, np.nan]])


def test_a_directivity_turns_with_its_source(tmp_path):
    settings = "[industry.directivities]\nlouvre = [3, -5, -15, -5]"
    sources, _ = build(
        tmp_path,
        *(source(id=str(way), directivity="louvre", azimuth=way) for way in (90, 100)),
        source(),
        settings=settings,
    )
    east, oblique, even = sources.set_index("id")["directivity"][["90", "100", "s"]]
    assert list(east[::8]) == [-5, 3, -5, -15]
    assert oblique.reshape(360, 8)[[100, 145, 280], 0] == pytest.approx([3, -1, -15])
    assert even is None


def test_a_roof_source_stands_on_its_roof(tmp_path):
    sources, _ = build(tmp_path, source(Point(30, 10), mount="roof"), buildings=HALL, terrain=SLOPE)
    assert (sources.geometry[0].z, sources["height_m"][0], sources["g_source"][0]) == pytest.approx((110, 2, 0))


@pytest.mark.parametrize("geometry", [Point(10, 0.5), Point(10, 0), LineString([(5, -1), (25, 0.2)])])
def test_a_facade_source_hangs_just_outside_its_wall(tmp_path, geometry):
    sources, _ = build(tmp_path, source(geometry, mount="facade"), buildings=HALL)
    assert (shapely.get_coordinates(sources.geometry) - ORIGIN)[:, 1] == pytest.approx(-0.1)
    assert list(sources["facade_of"]) == ["hall"]


def test_a_source_on_the_line_of_a_wall_or_level_with_a_roof_is_outdoors(tmp_path):
    rows = source(Point(10, 0), id="vent"), source(Point(10, 10), id="fan", height=10)
    sources = build(tmp_path, *rows, buildings=HALL)[0].set_index("id")
    assert (sources.geometry["vent"].y - ORIGIN[1], sources["facade_of"]["vent"]) == (pytest.approx(-0.1), "hall")
    assert sources["height_m"].to_dict() == pytest.approx({"vent": 2, "fan": 10.05})


def test_a_yard_drawn_over_a_building_keeps_its_power_in_the_open(tmp_path):
    sources, town = build(tmp_path, source(box(0, 0, 40, 40)), buildings=HALL)
    assert (sources.area[0], sources["lw_day_63"][0]) == pytest.approx((800, 93.0103))
    assert town.noted("cut back") == {"s"}


@pytest.mark.parametrize(("z", "value"), [("height", 7), ("altitude", 117)])
def test_z_gives_the_height_when_it_is_declared(tmp_path, z, value):
    sources, _ = build(tmp_path, source(Point(100, 100, value), height=None), z=z, terrain=SLOPE)
    assert (sources["height_m"][0], sources.has_z[0]) == (pytest.approx(7), False)


def test_sources_that_could_not_be_heard_as_meant_are_refused(tmp_path):
    rows = [source(Point(5, 5), id="indoors"), source(id="roof", mount="roof"), source(id="wall", mount="facade")]
    with pytest.raises(InputError) as error:
        build(tmp_path, *rows, source(Point(5, 5), id="stack", height=25), buildings=HALL)
    assert sorted(problem.ids for problem in error.value.problems) == [("indoors",), ("roof",), ("wall",)]


def test_every_fault_of_the_sources_is_listed_at_once(tmp_path):
    rows = [
        {"id": "power", "height": 1, "geometry": OPEN},
        source(id="height", height=None),
        source(id="hours", hours_evening=5),
        source(id="route", vehicles_day=1, speed=9),
        source(id="directivity", directivity="horn"),
    ]
    with pytest.raises(InputError) as error:
        build(tmp_path, *rows)
    assert sorted(problem.ids for problem in error.value.problems) == sorted((row["id"],) for row in rows)
