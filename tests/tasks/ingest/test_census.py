import geopandas as gpd
import pytest
from shapely import box

from isophone.errors import InputError
from tests.small_study import CRS, ingest_layers, placed


@pytest.fixture
def joined(run, tmp_path):
    def joined(keys, text, options=""):
        squares = placed([box(100 * n, 0, 100 * n + 100, 100) for n in range(len(keys))])
        gpd.GeoDataFrame({"code": keys}, geometry=squares, crs=CRS).to_file(tmp_path / "zones.gpkg")
        (tmp_path / "t.csv").write_text(text)
        lines = f"columns = {{ inhabitants = 'pop' }}\n[inputs.census.table]\npath = 't.csv'\nkey = 'code'\n{options}"
        return run(census=f"zones.gpkg\n{lines}")

    return joined


def people(done, layer="census"):
    return (
        done.dataset.read(layer).set_index("id")["inhabitants"].fillna(-1).to_dict() if done.dataset.has(layer) else {}
    )


def test_keys_stay_text_and_unmatched_ones_are_reported_on_both_sides(joined):
    done = joined(["007", "7", "008"], "code;pop\n7;20\n007;10\n009;30\n")
    assert people(done) == {"007": 10, "7": 20, "008": -1}
    assert people(done, "census_without_zone") == {"009": 30}
    assert done.noted("no row has the key") == {"008"}
    assert done.noted("match no zone, with 30 inhabitants") == {"009"}


def test_zeros_that_one_side_has_lost_do_not_break_the_join(joined):
    done = joined([7.0, 12.0], "code;pop\n007;10\n012;20\n")
    assert people(done) == {"7": 10, "12": 20}
    assert done.noted("lost zeros") == {"007", "012"}


@pytest.mark.parametrize(
    "rows",
    [
        "1;65\n11;30\n111;10\n112;20\n12;35\n121;35",
        "111;10\n1111;4\n1112;6\n112;20\n121;35",
        "111;10\n112;20\n121;35\nTotal;65",
        "France;65\n111;10\n112;20\nNorth;30\n121;35\n;35",
    ],
)
def test_totals_and_parts_in_a_table_are_not_counted_twice(joined, rows):
    done = joined(["111", "112", "121"], f"code;pop\n{rows}\n")
    assert people(done) == {"111": 10, "112": 20, "121": 35}
    assert people(done, "census_without_zone") == {}


def test_a_region_s_people_beyond_the_zones_are_counted_once(joined):
    done = joined(["111"], "code;pop\n1;65\n11;30\n111;10\n112;20\n12;35\n121;35\n")
    assert people(done, "census_without_zone") == {"112": 20, "121": 35}


def test_a_zone_is_no_total_just_because_its_key_begins_others(joined):
    assert people(joined(["1", "10", "11"], "code;pop\n1;30\n10;10\n11;20\n")) == {"1": 30, "10": 10, "11": 20}


def test_a_zone_in_two_pieces_gets_its_people_once(joined):
    done = joined(["a", "b", "a"], "code;pop\na;10\nb;20\n")
    assert people(done) == {"a": 10, "b": 20}
    assert done.dataset.read("census").area.sum() == 30_000


def test_a_constant_also_serves_features_that_the_table_lacks(run, houses, tmp_path):
    houses.drop(columns="height").to_file(tmp_path / "b.gpkg")
    (tmp_path / "t.csv").write_text("id;height\n007;3\n7;\n")
    done = run(buildings="b.gpkg\ntable = { path = 't.csv' }\nconstants = { height = 9 }")
    assert done.dataset.read("buildings")["height"].tolist() == [3, 9, 9]


def test_a_long_table_needs_a_filter(joined):
    text = "code;sex;pop\na;F;4\na;M;6\na;T;10\n"
    with pytest.raises(InputError, match=r"key a: several rows have this key.*\n.*`where`"):
        joined(["a"], text)
    assert people(joined(["a"], text, "where = { sex = 'T' }")) == {"a": 10}


def test_a_join_that_matches_nothing_shows_both_kinds_of_key(joined):
    with pytest.raises(InputError, match=r"none of its keys \(FR1, ...\) is that of a zone \(a, ...\)"):
        joined(["a"], "code;pop\nFR1;4\n")


def test_zones_that_are_totals_or_copies_of_others_are_not_counted_twice(tmp_path):
    zones = [
        {"id": "country", "inhabitants": 70, "geometry": box(0, 0, 300, 100)},
        {"id": "town", "inhabitants": 30, "geometry": box(0, 0, 200, 100)},
        {"id": "a", "inhabitants": 10, "geometry": box(0, 0, 100, 100)},
        {"id": "b", "inhabitants": 20, "geometry": box(100, 0, 200, 100)},
        {"id": "c", "inhabitants": 40, "geometry": box(200, 0, 300, 100)},
        {"id": "c again", "inhabitants": 40, "geometry": box(200, 0, 300, 100)},
    ]
    done = ingest_layers(tmp_path, census=zones)
    assert people(done) == {"a": 10, "b": 20, "c": 40}
    assert done.noted("not counted twice") == {"country", "town", "c again"}


def test_an_enclave_keeps_its_people_and_draws_a_warning(tmp_path):
    zones = [
        {"id": "a", "inhabitants": 100, "geometry": box(0, 0, 300, 300)},
        {"id": "b", "inhabitants": 20, "geometry": box(100, 100, 200, 200)},
    ]
    done = ingest_layers(tmp_path, census=zones)
    assert people(done) == {"a": 100, "b": 20}
    assert done.noted("zones overlap") == {"a", "b"}
