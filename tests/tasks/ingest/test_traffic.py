import numpy as np
import pytest
from shapely import LineString, Point

from isophone.errors import InputError
from isophone.layers.roads import FLOWS, by_period
from isophone.record import Record
from isophone.study import load_study
from isophone.tasks.ingest.traffic import count_faults, counted_traffic, read_counts
from tests.small_study import ingest_layers

HOURS = np.array([12, 4, 8])


def road(key, start, end, **columns):
    return {"id": key, "road_class": "secondary", "geometry": LineString([start, end]), **columns}


def count(name="c", at=(50, 3), **columns):
    return {"id": name, "geometry": Point(at), **columns}


def read(folder, counts, roads=None, settings=""):
    town = ingest_layers(folder, settings, roads=roads or [road("r", (0, 0), (100, 0))], traffic_counts=counts)
    return town.dataset.read("roads").set_index("id"), town


def cars(roads):
    return roads.loc["r", by_period("q1")].to_numpy(float)


def counted_daily(roads):
    roads = roads[roads["traffic_source"] == "count"]
    return dict(zip(roads.index, roads[FLOWS].to_numpy().reshape(len(roads), 3, -1).sum(axis=2) @ HOURS, strict=True))


@pytest.mark.parametrize("clock", ["{h}", "{h}00", "{h:02}:00", "2026-05-04T{h:02}:00:00", "4.5.2026 {h}:00", "{end}"])
def test_hourly_counts_fall_into_their_periods(tmp_path, clock):
    rows = [count(time=clock.format(h=hour, end=hour + 1), q1=hour) for hour in range(24)]
    assert cars(read(tmp_path, rows)[0]) == pytest.approx([12.5, 20.5, (23 + 21) / 8])


def test_quarter_hours_among_hours_are_not_taken_for_hours(tmp_path):
    rows = [count(time=100 * hour, q1=100) for hour in range(24) if hour != 8]
    rows += [count(time=800 + minute, q1=25) for minute in (0, 15, 30, 45)]
    assert cars(read(tmp_path, rows)[0]) == pytest.approx(100)


def test_directions_are_added_days_averaged_and_one_year_is_chosen(tmp_path):
    rows = [
        count(direction=direction, date=date, year=year, period=period, q1=hours * flow)
        for direction in "NS"
        for year, date, flow in ((2025, "Mon", 40), (2025, "Tue", 60), (2019, "Mon", 999))
        for period, hours in zip(("day", "evening", "night"), HOURS, strict=True)
    ]
    assert cars(read(tmp_path, rows)[0]) == pytest.approx(100)


def test_a_point_that_leaves_its_two_directions_unnamed_has_both(tmp_path):
    named = [count("other", (0, 900), direction=direction, total=1) for direction in "12"]
    roads, town = read(tmp_path, [count(total=300), count(total=400), *named])
    assert counted_daily(roads) == pytest.approx({"r": 700})
    assert town.noted("without a direction") == {"c"}


def test_periods_that_were_not_counted_follow_the_stated_shares(tmp_path):
    roads, town = read(tmp_path, [count(time=f"{hour}:00", q1=62.5) for hour in range(8, 16)])
    assert cars(roads) * HOURS == pytest.approx([750, 160, 90])
    assert town.noted("counted in part") == town.noted("not counted") == {"c"}


def test_a_count_holds_along_its_street_and_no_further(tmp_path):
    roads = [
        road("here", (0, 0), (100, 0), name="High"),
        road("next", (100, 0), (900, 0), name="High"),
        road("last", (900, 0), (1500, 0), name="High"),
        road("beyond", (1500, 0), (1600, 0), name="High"),
        road("own", (-100, 0), (0, 0), name="High", aadt=5),
        road("side", (100, 0), (100, 200), name="Mill"),
        road("yard", (0, 4), (90, 4), road_class="service"),
    ]
    roads, town = read(tmp_path, [count(total=4000), count("lost", (50, -400), total=1)], roads)
    assert counted_daily(roads) == pytest.approx(dict.fromkeys(("here", "next", "last"), 4000))
    assert town.noted("from counting point c") == {"here", "next", "last"}
    assert town.noted("no road within") == {"lost"}


def test_each_road_takes_the_nearest_count_of_its_street(tmp_path):
    roads = [road(str(x), (x, 0), (x + 100, 0)) for x in range(0, 400, 100)]
    roads, _ = read(tmp_path, [count("west", total=1000), count("east", (0, 900), road_id="300", total=3000)], roads)
    assert counted_daily(roads) == pytest.approx({"0": 1000, "100": 1000, "200": 3000, "300": 3000})


def test_two_carriageways_share_a_count_and_a_one_way_street_has_it_all(tmp_path):
    east, west = road("east", (0, 0), (100, 0), oneway=True), road("west", (100, 12), (0, 12), oneway=True)
    assert counted_daily(read(tmp_path, [count(total=4000)], [east, west])[0]) == pytest.approx(
        {"east": 2000, "west": 2000}
    )
    assert counted_daily(read(tmp_path, [count(total=4000)], [east])[0]) == pytest.approx({"east": 4000})


def test_carriageways_with_a_count_each_keep_it_whole(tmp_path):
    roads = [road("east", (0, 0), (100, 0), oneway=True), road("west", (100, 12), (0, 12), oneway=True)]
    counts = [count("e", (50, 0), direction="E", total=3000), count("w", (50, 12), direction="W", total=2000)]
    assert counted_daily(read(tmp_path, counts, roads)[0]) == pytest.approx({"east": 3000, "west": 2000})
    assert read(tmp_path, counts[:1])[1].noted("one direction only") == {"e"}


def test_numbered_rows_at_one_place_are_one_point(tmp_path):
    rows = [count(f"row {hour}", time=hour, q1=hour) for hour in range(24)]
    assert cars(read(tmp_path, rows)[0]) == pytest.approx([12.5, 20.5, 5.5])


def test_counts_that_could_be_misread_are_refused(tmp_path):
    rows = [
        count("twice", time="7", total=1),
        count("twice", time="7", total=2),
        count("clock", (1, 0), time="7.30 pm", total=1),
        count("sum", (2, 0), time="7", total=1),
        count("sum", (2, 0), total=24),
        count("road", road_id="nowhere", total=1),
    ]
    with pytest.raises(InputError) as error:
        read(tmp_path, rows)
    assert sorted(problem.ids for problem in error.value.problems) == [("clock",), ("road",), ("sum",), ("twice",)]


def test_the_helsinki_counts_give_their_daily_totals(reference_data, tmp_path):
    (tmp_path / "study.toml").write_text(f"""
        [study]
        name = "Helsinki"
        country = "FI"
        year = 2011
        crs = "EPSG:3879"
        [inputs.traffic_counts]
        path = '{reference_data / "real-inputs" / "fi-helsinki" / "hki_liikennemaarat.csv"}'
        columns = {{ id = "piste", x = "x_gk25", y = "y_gk25", direction = "suunta", time = "aika", year = "vuosi" }}
        [traffic]
        vehicle_classes = {{ ha = "1", pa = "1", ka = "2", la = "2", ra = "3", mp = "4b" }}
    """)
    study = load_study(tmp_path / "study.toml")
    counts = read_counts(study, None, "EPSG:3879", Record())
    assert not [cause for rows, cause, _ in count_faults(counts, None, study) if rows.any()]
    points = counted_traffic(counts, study, Record()).set_index("id")
    assert len(points) == 57
    by_category = HOURS @ points.loc["A01", FLOWS].to_numpy(float).reshape(3, -1)
    assert by_category[:3].sum() == pytest.approx(7641 + 8807)


@pytest.mark.parametrize(
    "counts",
    [
        [{"aadt": 2400, "geometry": Point(50, 3)}],
        [{"road_id": "r", "period": name, "total": n} for name, n in (("day", 1800), ("evening", 384), ("night", 216))],
    ],
)
def test_a_plain_count_by_place_or_by_road_id_takes_the_roads_heavy_share(tmp_path, counts):
    roads = [{"id": "r", "heavy_percent": 20, "geometry": LineString([(0, 0), (100, 0)])}]
    roads = ingest_layers(tmp_path, roads=roads, traffic_counts=counts).dataset.read("roads")
    assert list(roads.loc[0, ["q1_day", "q3_day", "q3_night"]]) == pytest.approx([120, 30, 5.4])
