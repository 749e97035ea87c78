import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isophone.engine.exposure import LAYOUTS, band_index, band_names, fill_buildings, receiver_shares, round_half_up

NAN = np.nan


def shares(layout, levels, lengths=None):
    lengths = np.array(lengths or [5.0] * len(levels))
    building = np.zeros(len(levels), dtype=int)
    return list(receiver_shares(building, np.array(levels, dtype=float), lengths, np.array([LAYOUTS.index(layout)])))


def test_a_house_has_everybody_at_its_loudest_receiver():
    assert shares("one_per_floor", [50, NAN, 70, 70]) == [0, 0, 1, 0]


def test_flats_with_one_facade_are_shared_by_length():
    assert shares("single_facade", [70, 50, NAN], [5, 3, 2]) == [0.5, 0.3, 0.2]


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([60, 70, 50, 65], [0, 0.5, 0, 0.5]),
        ([60, 70, 50, 65, 55], [0, 0.5, 0, 0.5, 0]),
        ([NAN, 20, NAN], [0, 1, 0]),
        ([60], [1]),
    ],
)
def test_other_flats_are_shared_over_the_louder_half(levels, expected):
    assert shares("several_facades", levels) == expected


@given(
    st.lists(st.tuples(st.integers(0, 4), st.floats(0, 90) | st.just(NAN), st.floats(0.1, 5)), min_size=1),
    st.lists(st.integers(0, 2), min_size=5, max_size=5),
)
def test_the_shares_of_each_building_add_up_to_one(receivers, layouts):
    building, level_db, length_m = map(np.array, zip(*receivers, strict=True))
    share = receiver_shares(building, level_db, length_m, np.array(layouts))
    assert np.bincount(building, share)[np.unique(building)] == pytest.approx(1)


def test_a_band_holds_its_lower_edge_and_silence_is_in_the_lowest():
    def named(indicator, levels):
        return [band_names(indicator)[index] for index in band_index(levels, indicator)]

    assert named("lden", [NAN, 54.999, 55, 59.999, 60, 75]) == ["<55", "<55", "55-59", "55-59", "60-64", ">=75"]
    assert named("lnight", [49.9, 50, 69.9, 70]) == ["<50", "50-54", "65-69", ">=70"]


def test_counts_are_rounded_to_hundreds_with_halves_up():
    counts = [49, 49.6, 50 - 1e-11, 149, 250, 5150, 5249]
    assert list(round_half_up(counts, 100)) == [0, 0, 100, 100, 300, 5200, 5200]


def test_a_point_in_a_building_takes_the_quietest_level_nearby():
    level_db = np.array([[70, 0, 0, 0, 0, 0, 50, 30.0]])
    indoors = level_db == 0
    assert fill_buildings(level_db, ~indoors, indoors).tolist() == [[70, 70, 70, 50, 50, 50, 50, 30]]


def test_silence_is_the_quietest_neighbour_but_a_point_not_computed_is_none():
    level_db = np.array([[NAN, NAN, 60, NAN, NAN]])
    outdoors, indoors = np.array([[[1, 0, 1, 0, 0]], [[0, 1, 0, 1, 0]]], dtype=bool)
    np.testing.assert_array_equal(fill_buildings(level_db, outdoors, indoors), [[NAN, NAN, 60, 60, NAN]])
