import json
import tempfile
from pathlib import Path

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import GeometryCollection, LineString, MultiLineString, Polygon, box

from isophone.errors import InputError
from isophone.tasks.population import allocate_people
from tests.small_study import ingest_layers, placed


def by_id(done, layer="buildings"):
    return done.dataset.read(layer).set_index("id")


def house(name, geometry, **columns):
    return {"id": name, "geometry": geometry, **columns}


@pytest.mark.parametrize("second", [box(5, 0, 15, 10), box(2, 2, 8, 8), box(0, 0, 10, 10), box(-5, -5, 15, 15)])
def test_two_overlapping_houses_with_10_and_20_residents_still_hold_30(tmp_path, second):
    rows = [house("a", box(0, 0, 10, 10), inhabitants=10), house("b", second, inhabitants=20)]
    done = ingest_layers(tmp_path, buildings=rows)
    allocate_people(done.dataset, done.study, done.record)
    assert by_id(done, "people")["inhabitants"].sum() == 30
    assert by_id(done).area.sum() == box(0, 0, 10, 10).union(second).area


@pytest.mark.parametrize("figure", [{"dwellings": 10}, {"floor_space": 880}, {}])
def test_houses_on_one_footprint_keep_people_who_are_known_in_different_ways(tmp_path, figure):
    rows = [house("a", box(0, 0, 10, 10), inhabitants=10), house("b", box(0, 0, 10, 10), **figure)]
    units = {} if figure else {"dwelling_units": [{"building_id": "b", "inhabitants": 22}]}
    done = ingest_layers(tmp_path, buildings=rows, **units)
    allocate_people(done.dataset, done.study, done.record)
    assert by_id(done, "people")["inhabitants"].to_dict() == pytest.approx({"a": 10, "b": 22})


@settings(max_examples=15)
@given(st.lists(st.tuples(*[st.integers(0, 12)] * 2, *[st.integers(1, 9)] * 3), min_size=2, max_size=8))
def test_repair_keeps_every_resident_and_all_built_ground(boxes):
    rows = [
        house(str(n), box(x, y, x + width, y + depth), height=height, inhabitants=2**n)
        for n, (x, y, width, depth, height) in enumerate(boxes)
    ]
    with tempfile.TemporaryDirectory() as folder:
        buildings = by_id(ingest_layers(Path(folder), buildings=rows))
    assert buildings["inhabitants"].sum() == 2 ** len(boxes) - 1
    assert buildings.is_valid.all()
    assert buildings.area.sum() == pytest.approx(buildings.union_all().area)
    assert buildings.area.sum() == pytest.approx(shapely.union_all([row["geometry"] for row in rows]).area)


def test_a_tower_keeps_its_height_inside_a_lower_building(tmp_path):
    rows = [house("podium", box(0, 0, 30, 30), height=6), house("tower", box(10, 10, 20, 20), height=40)]
    assert by_id(ingest_layers(tmp_path, buildings=rows)).area.to_dict() == {"podium": 800, "tower": 100}


def test_a_school_inside_a_larger_building_is_kept(tmp_path):
    rows = [house("block", box(0, 0, 30, 30)), house("school", box(0, 0, 9, 9), use="school")]
    done = ingest_layers(tmp_path, buildings=rows)
    assert set(by_id(done).index) == {"block", "school"}
    assert done.noted("another use") == {"school"}


def test_a_duplicate_counts_once_and_its_dwelling_units_follow(tmp_path):
    rows = [house("a", box(0, 0, 10, 10), dwellings=3), house("b", box(0.1, 0, 10.1, 10), dwellings=3)]
    done = ingest_layers(tmp_path, buildings=rows, dwelling_units=[{"building_id": "b", "inhabitants": 2}])
    assert by_id(done)["dwellings"].to_dict() == {"a": 3}
    assert done.noted("duplicates") == {"b"}
    assert done.dataset.read("dwelling_units")["building_id"].tolist() == ["a"]


def test_broken_footprints_are_mended_and_none_is_lost_unreported(tmp_path):
    rows = [
        house("bow-tie", Polygon([(0, 0), (10, 10), (10, 0), (0, 10)])),
        house("outline", LineString(box(20, 0, 30, 10).exterior.coords)),
        house("collection", GeometryCollection([box(40, 0, 50, 10), LineString([(50, 0), (55, 0)])])),
        house("sliver", box(60, 0, 80, 0.01)),
        house("lived-in sliver", box(60, 5, 80, 5.01), inhabitants=2),
        house("flat", Polygon([(0, 20), (5, 20), (9, 20)]), inhabitants=3),
        house("none", None, inhabitants=4),
    ]
    done = ingest_layers(tmp_path, buildings=rows)
    areas = {"bow-tie": 50, "outline": 100, "collection": 100, "lived-in sliver": 0.2}
    assert by_id(done).area.to_dict() == pytest.approx(areas)
    assert done.noted("bow-ties") == {"bow-tie"}
    assert done.noted("left out as slivers") == {"sliver"}
    assert done.noted("usable polygon, with 7 inhabitants") == {"flat", "none"}


@pytest.mark.parametrize("file", ["b.csv", "b.geojson"])
def test_an_open_ring_is_closed(run, tmp_path, file):
    ring = placed(box(0, 0, 10, 10)).exterior.coords[:-1]
    feature = {"type": "Feature", "properties": {"id": "a"}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (tmp_path / "b.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    (tmp_path / "b.csv").write_text(f"id;shape\na;POLYGON (({', '.join(f'{x} {y}' for x, y in ring)}))")
    done = run(buildings=f"{file}\ncrs = 2154")
    assert by_id(done).area["a"] == 100
    assert done.noted("open rings") == {"a"}


def test_a_solid_becomes_its_footprint_and_keeps_its_top(tmp_path):
    floor, roof = shapely.force_3d(box(0, 0, 10, 10), [1, 9])
    solid = shapely.MultiPolygon([floor, roof, Polygon([(0, 0, 1), (10, 0, 1), (10, 0, 9), (0, 0, 9)])])
    buildings = by_id(ingest_layers(tmp_path, options={"buildings": "z = 'height'"}, buildings=[house("a", solid)]))
    assert (buildings.area["a"], buildings["height"]["a"]) == (100, 9)


def test_height_and_floors_follow_from_each_other(tmp_path):
    given = [{"height": 10}, {"floors": 4}, {"height": 0, "floors": 0}, {"height": 10, "floors": 2}]
    rows = [house(str(n), box(20 * n, 0, 20 * n + 10, 10), **columns) for n, columns in enumerate(given)]
    buildings = by_id(ingest_layers(tmp_path, "[population]\ndefault_floors = 3", buildings=rows)).sort_index()
    assert buildings[["height", "floors"]].to_numpy().tolist() == [[10, 10 / 3], [12, 4], [9, 3], [10, 2]]


def test_a_town_of_towers_is_a_column_of_altitudes(tmp_path):
    with pytest.raises(InputError, match="seems to be an altitude"):
        ingest_layers(tmp_path, buildings=[house(str(n), box(20 * n, 0, 20 * n + 9, 9), height=310) for n in range(30)])


def test_ground_does_not_overlap_and_water_is_hard(tmp_path):
    rows = [house("pond", box(10, 10, 20, 20), land_cover="Water"), house("lawn", box(0, 0, 50, 50), g=1)]
    ground = by_id(ingest_layers(tmp_path, ground=rows), "ground")
    assert ground.area.to_dict() == {"pond": 100, "lawn": 2400}
    assert ground["g"].to_dict() == {"pond": 0, "lawn": 1}


def test_a_barrier_in_pieces_becomes_single_lines(tmp_path):
    rows = [house("w", MultiLineString([[(0, 0), (10, 0)], [(20, 0), (50, 0)]]), height=3)]
    barriers = by_id(ingest_layers(tmp_path, barriers=rows), "barriers")
    assert set(barriers.index) == {"w", "w#2"}
    assert sorted(barriers.length) == [10, 30]


def test_the_default_area_hugs_the_buildings_and_is_named_after_the_study(tmp_path):
    done = ingest_layers(tmp_path, buildings=[house("a", box(0, 0, 10, 10)), house("far", box(9000, 0, 9010, 10))])
    area = by_id(done, "agglomerations")
    assert area["name"].tolist() == ["Test"]
    assert area.area.sum() == 2 * 110**2
    assert by_id(done).within(area.geometry.iloc[0]).all()


def test_no_ground_belongs_to_two_agglomerations(tmp_path):
    rows = [house("a", box(0, 0, 100, 100)), house("a", box(0, 200, 100, 300)), house("b", box(50, 0, 150, 100))]
    areas = by_id(ingest_layers(tmp_path, agglomerations=rows), "agglomerations")
    assert areas.area.to_dict() == {"a": 15_000, "b": 10_000}


def test_a_repeated_id_is_named_together_with_faulty_values(tmp_path):
    rows = [house(name, box(20 * n, 0, 20 * n + 9, 9), height=9 - 5 * n) for n, name in enumerate("aab")]
    with pytest.raises(InputError, match=r"(?s)building b: height is -1.*building a: duplicate id"):
        ingest_layers(tmp_path, buildings=rows)


def test_numeric_codes_saved_with_a_point_are_still_those_codes(tmp_path):
    rows = [house(code, box(20 * n, 0, 20 * n + 9, 9), use=code) for n, code in enumerate(["1000.0", "3021,0", "7"])]
    options = {"buildings": 'values.use = { 1000 = "residential", 3021 = "school", "*" = "other" }'}
    uses = by_id(ingest_layers(tmp_path, "", options, buildings=rows))["use"]
    assert uses.to_dict() == {"1000.0": "residential", "3021,0": "school", "7": "other"}
