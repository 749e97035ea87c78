import numpy as np
import pandas as pd
import pytest
from shapely import LineString

from isophone.errors import InputError
from isophone.layers.roads import FLOWS, by_period
from tests.small_study import ingest_layers

HOURS = np.array([12, 4, 8])


def road(name="r", **columns):
    return {"id": name, "geometry": LineString([(0, 0), (100, 0)]), **columns}


def read(folder, roads, settings="", options=""):
    town = ingest_layers(folder, settings, {"roads": options}, roads=roads)
    return town.dataset.read("roads").set_index("id"), town


def hourly(roads, category, name="r"):
    return roads.loc[name, by_period(f"q{category}")].to_numpy(float)


def daily(roads):
    return roads[FLOWS].to_numpy().reshape(len(roads), 3, -1).sum(axis=2) @ HOURS


@pytest.mark.parametrize("stem", ["q1", "total"])
def test_1200_400_and_800_vehicles_by_period_are_100_an_hour_in_each(tmp_path, stem):
    counts = dict(zip(by_period(stem), (1200, 400, 800), strict=True))
    roads, _ = read(tmp_path, [road(heavy_percent=0, **counts)], options='flow_unit = "per_period"')
    assert hourly(roads, 1) == pytest.approx(100)


def test_a_shorter_evening_has_more_vehicles_an_hour(tmp_path):
    periods = "[periods]\nday_hours = 14\nevening_hours = 2"
    roads, _ = read(tmp_path, [road(q1_day=1400, q1_evening=400, q1_night=0)], periods, 'flow_unit = "per_period"')
    assert list(hourly(roads, 1)) == [100, 200, 0]


def test_all_forms_of_traffic_mix_and_each_road_names_its_own(tmp_path):
    roads, town = read(
        tmp_path,
        [
            road("power", lw_day_1000=80, aadt=900),
            road("flows", q2_day=10, aadt=120, road_class="motorway"),
            road("vehicle_classes", vans_day=10),
            road("totals", total_day=10, heavy_day=4),
            road("aadt", aadt=120, road_class="motorway"),
            road("road_class", road_class="Residential"),
        ],
        '[traffic.vehicle_classes]\nvans = "1"',
    )
    assert list(roads["traffic_source"]) == list(roads.index)
    assert dict(zip(roads.index, daily(roads), strict=True)) == pytest.approx(
        {"power": 0, "flows": 120, "vehicle_classes": 120, "totals": 120, "aadt": 120, "road_class": 500}
    )
    assert list(roads.loc["totals", ["q1_day", "q3_day"]]) == [6, 4]
    assert town.noted("defaults of the road class") == {"road_class"}
    assert town.noted("has no traffic") == {"vehicle_classes", "totals"}


def test_a_daily_total_keeps_its_vehicles_and_its_heavy_share(tmp_path):
    settings = (
        "[traffic]\nperiod_percent = [72, 20, 8]\nheavy_period_percent = [60, 8, 32]\nmedium_percent_of_heavy = 25"
    )
    roads, _ = read(tmp_path, [road(aadt=10_000, heavy_percent=20)], settings)
    assert hourly(roads, 1) == pytest.approx([480, 400, 80])
    assert hourly(roads, 2) == pytest.approx([25, 10, 20])
    assert hourly(roads, 3) == pytest.approx([75, 30, 60])


def test_periods_without_a_figure_take_the_rest_of_the_daily_total(tmp_path):
    roads, _ = read(tmp_path, [road(aadt=2000, total_day=125, heavy_percent=0)])
    assert hourly(roads, 1) * HOURS == pytest.approx([1500, 320, 180])


def test_national_classes_are_shared_out_over_the_categories(tmp_path):
    settings = '[traffic.vehicle_classes]\ncars = 1\nvans = "1"\nlorries = { 2 = 60, 3 = 40 }'
    roads, _ = read(tmp_path, [road(cars=700, vans=300, lorries=100)], settings)
    assert [hourly(roads, category) @ HOURS for category in (1, 2, 3)] == pytest.approx([1000, 60, 40])


def test_units_are_converted(tmp_path):
    units = 'units = { speed = "mph", heavy_percent = "fraction", aadt = "vehicles/year" }'
    roads, _ = read(tmp_path, [road(aadt=365_000, heavy_percent=0.1, speed=30)], options=units)
    assert (hourly(roads, 3) @ HOURS, roads.loc["r", "v1_night"]) == pytest.approx((100, 48.28032))


def test_fractions_read_as_percentages_draw_a_warning(tmp_path):
    assert read(tmp_path, [road(aadt=100, heavy_percent=0.1)])[1].says("fraction")


def test_speed_falls_back_from_the_category_to_the_road_to_its_class(tmp_path):
    roads, town = read(
        tmp_path,
        [
            road("own", aadt=900, speed=130, speed_night=110, v3_day=100),
            road("class", aadt=900, road_class="residential"),
            road("none", aadt=900),
        ],
    )
    assert list(roads.loc["own", ["v1_day", "v1_night", "v3_day", "v3_night"]]) == [130, 110, 100, 90]
    assert list(roads.loc[["class", "none"], "v1_day"]) == [30, 50]
    assert town.noted("no speed") == {"class", "none"}


def test_class_defaults_can_be_replaced_and_a_carriageway_gets_half(tmp_path):
    settings = '[traffic]\ndefault_road_class = "B"\nroad_classes.B = { aadt = 2000, heavy_percent = 5, speed = 60 }'
    roads, _ = read(tmp_path, [road("a", oneway="no"), road("b", oneway="yes")], settings)
    assert daily(roads) == pytest.approx([2000, 1000])


def test_a_road_is_major_by_its_flag_or_else_by_known_traffic(tmp_path):
    rows = [
        road("a", aadt=8220),
        road("b", aadt=8219),
        road("c", aadt=9000, major=False),
        road("d", road_class="trunk"),
    ]
    roads, _ = read(tmp_path, [*rows, road("e", aadt=10, major=True)])
    assert list(roads.index[roads["major"]]) == ["a", "e"]


@pytest.mark.parametrize(
    ("column", "meanings"),
    [
        ("tunnel", {"1.0": True, "0.0": False, "0,0": False, "building_passage": True, "F": False}),
        ("bridge", {"viaduct": True, "Ja": True, "no": False}),
        ("oneway", {"vrai": "yes", "T": "yes", "F": "no", "-1": "reverse", "FT": "yes", "TF": "reverse"}),
        ("oneway", {"B": "no", "F": "yes", "T": "reverse"}),
    ],
)
def test_flags_are_read_as_people_and_their_programs_spell_them(tmp_path, column, meanings):
    roads, _ = read(tmp_path, [road(word, aadt=100, **{column: word}) for word in meanings])
    assert roads[column].to_dict() == meanings


def test_a_road_drawn_twice_draws_a_warning(tmp_path):
    _, town = read(tmp_path, [road("a", aadt=100), road("copy", aadt=100), road("buses", aadt=20)])
    assert town.noted("the same line") == {"copy"}


def test_an_unknown_surface_names_the_road_and_the_valid_codes(tmp_path):
    with pytest.raises(InputError, match=r'(?s)road r77: surface "XQ9" is not known.*REF, NL01, .*NL14'):
        read(tmp_path, [road("r77", aadt=100, surface="XQ9")])


def test_every_fault_of_the_roads_is_listed_at_once(tmp_path):
    rows = [
        road("nothing"),
        road("class", road_class="autobahn"),
        road("standing", q1_day=10, v1_day=0),
        road("heavy", total_day=10, heavy_day=11),
        road("fifth", q5_day=1),
        road("lights", aadt=9, junction="lights"),
        road("period", q1_day=90_000),
        road("way", aadt=9, oneway="sometimes"),
    ]
    with pytest.raises(InputError) as error:
        read(tmp_path, rows)
    assert sorted(problem.ids for problem in error.value.problems) == sorted((row["id"],) for row in rows)


def test_french_daily_traffic_names_its_impossible_heavy_share_and_then_gives_its_totals(reference_data, tmp_path):
    file = reference_data / "real-inputs" / "fr-national-roads" / "tmja-2019.csv"
    columns = 'x = "xD", y = "yD", x_end = "xF", y_end = "yF", aadt = "TMJA"'
    with pytest.raises(InputError, match=r"heavy_percent is \d{3}.* %, but must be 0 to 100"):
        read(tmp_path, file, options=f'columns = {{ {columns}, heavy_percent = "ratio_PL" }}')
    roads, town = read(tmp_path, file, '[traffic]\ndefault_road_class = "trunk"', f"columns = {{ {columns} }}")
    rings = town.noted("lack of a usable line")  # two ring roads end where they start
    assert len(rings) == 2
    assert (len(roads) + len(rings), (roads["traffic_source"] == "aadt").sum(), roads["major"].sum()) == (
        4695,
        3741,
        3228,
    )
    counted = roads[roads["traffic_source"] == "aadt"]
    assert daily(counted).sum() == pytest.approx(pd.read_csv(file, sep=";")["TMJA"].sum())
