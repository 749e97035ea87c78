import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity

from isophone.study.receivers import Receivers
from isophone.tasks.receivers import facade_receivers, grid_receivers


def layer(*shapes, height=9.0, floors=3.0):
    ids = [f"b{number}" for number in range(len(shapes))]
    return gpd.GeoDataFrame({"id": ids, "height": height, "floors": floors}, geometry=list(shapes))


def receivers(*shapes, height=9.0, **settings):
    buildings = layer(*shapes, height=height)
    return facade_receivers(buildings, buildings, Receivers(**settings))


def points(table):
    return sorted(map(tuple, table[["x", "y"]].to_numpy().round(6).tolist()))


def test_a_wall_is_cut_into_the_fewest_equal_parts_of_at_most_five_metres():
    table = receivers(shapely.box(0, 0, 12, 4))
    assert points(table) == sorted([(x, y) for x in (2, 6, 10) for y in (-0.1, 4.1)] + [(-0.1, 2), (12.1, 2)])
    assert set(table["length_m"]) == {4}
    assert set(table["height"]) == {4}


def test_a_lone_wall_of_two_and_a_half_metres_gets_no_receiver():
    assert points(receivers(shapely.box(0, 0, 5, 2.5))) == [(2.5, -0.1), (2.5, 2.6)]
    assert len(receivers(shapely.box(0, 0, 5, 2.51))) == 4


@pytest.mark.parametrize("start", range(6))
def test_short_walls_in_a_row_are_one_polyline_wherever_the_ring_starts(start):
    corners = [(0, 0), (2, 0), (4, 0), (6, 0), (6, 4), (0, 4)]
    table = receivers(shapely.Polygon(corners[start:] + corners[:start]))
    assert points(table[table["y"] < 0]) == [(1.5, -0.1), (4.5, -0.1)]


def test_short_walls_of_five_metres_in_all_get_no_receiver():
    table = receivers(shapely.Polygon([(0, 0), (2.5, 0), (5, 0), (5, 4), (0, 4)]))
    assert (table["y"] > 0).all()


def test_a_round_tower_is_one_polyline():
    tower = shapely.Point(0, 0).buffer(5)
    table = receivers(tower)
    assert len(table) == 7
    assert table["length_m"].sum() == pytest.approx(tower.length, abs=0.05)


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        ([(0, 0), (8, 0), (8, 3), (0, 3)], [(2.5, -0.1), (7.5, -0.1), (6.5, 3.1), (1.5, 3.1), (-0.1, 1)]),
        ([(0, 0), (0, 3), (8, 3), (8, 0)], [(-0.1, 2.5), (4.5, 3.1), (8.1, 1.5), (4.5, -0.1), (1, -0.1)]),
    ],
)
def test_case_2_cuts_the_outline_every_five_metres_from_its_start_as_it_is_drawn(corners, expected):
    table = receivers(shapely.Polygon(corners), facade_method=2)
    assert table[["x", "y"]].to_numpy() == pytest.approx(np.array(expected))
    assert list(table["length_m"]) == [5, 5, 5, 5, 2]


def test_courtyard_walls_get_receivers_in_the_courtyard():
    table = receivers(shapely.box(0, 0, 20, 20) - shapely.box(8, 8, 12, 12))
    inner = table[table["x"].between(1, 19) & table["y"].between(1, 19)]
    assert points(inner) == [(8.1, 10), (10, 8.1), (10, 11.9), (11.9, 10)]


@pytest.mark.parametrize(("neighbour_m", "on_the_party_wall"), [(9, 0), (4, 0), (3, 1)])
def test_a_party_wall_gets_no_receiver_unless_the_neighbour_is_lower(neighbour_m, on_the_party_wall):
    table = receivers(shapely.box(0, 0, 5, 5), shapely.box(5, 0, 10, 5), height=[9, neighbour_m])
    assert len(table[table["building_id"] == "b0"]) == 3 + on_the_party_wall


def test_every_floor_gets_receivers_and_a_party_wall_only_above_the_neighbour():
    table = receivers(shapely.box(0, 0, 5, 5), shapely.box(5, 0, 10, 5), height=[9, 6], all_floors=True)
    floors = table[(table["building_id"] == "b0") & (table["kind"] == "floor")]
    assert floors.groupby(["floor", "height"]).size().to_dict() == {(0, 1.5): 3, (1, 4.5): 3, (2, 7.5): 4}


@given(st.floats(0, 360), st.floats(0, 1e6), st.floats(0, 7e6), st.sampled_from([1, 2]))
def test_receivers_turn_and_move_with_their_building(angle, east, north, method):
    def moved(shape):
        return affinity.translate(affinity.rotate(shape, angle, origin=(0, 0)), east, north)

    house = shapely.Polygon([(0, 0), (10, 0), (10, 5), (7, 5), (7, 15), (0, 15)])
    here, there = (receivers(shape, facade_method=method)[["x", "y"]].to_numpy() for shape in (house, moved(house)))
    assert there == pytest.approx(shapely.get_coordinates(moved(shapely.MultiPoint(here))), abs=1e-6)


@given(st.lists(st.tuples(st.floats(0, 40), st.floats(0, 40)), min_size=3, max_size=12), st.sampled_from([1, 2]))
def test_a_buildings_receivers_stand_before_its_walls_whatever_else_is_in_the_table(corners, method):
    shape = shapely.MultiPoint(corners).buffer(1, quad_segs=2).convex_hull
    alone = receivers(shape, facade_method=method)
    second = receivers(shapely.Point(-99, 0).buffer(7.7), shape, facade_method=method).query("building_id == 'b1'")
    assert np.array_equal(alone[["x", "y", "length_m"]], second[["x", "y", "length_m"]])
    assert shapely.distance(shape, shapely.points(alone[["x", "y"]])) == pytest.approx(0.1)
    assert (alone["length_m"] <= 5).all()


def test_the_grid_lies_on_multiples_of_its_spacing_and_tiles_share_no_point():
    outline = shapely.box(-100, -100, 100, 100)
    left, right = (grid_receivers((x, 3, x + 27, 15), outline, layer(), 10, [4.0]) for x in (-7, 20))
    assert points(left) == [(0, 10), (10, 10)]
    assert points(right) == [(20, 10), (30, 10), (40, 10)]


def test_a_grid_point_is_indoors_under_any_roof_at_four_metres_and_below_the_roof_higher_up():
    buildings = layer(shapely.box(-2, -2, 2, 2), shapely.box(8, -2, 12, 2), height=[3, 12])
    table = grid_receivers((0, 0, 30, 10), shapely.box(0, 0, 30, 10), buildings, 10, [4.0, 10.0])
    assert list(table["indoors"]) == [True, True, False, False, True, False]
