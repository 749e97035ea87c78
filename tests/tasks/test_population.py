import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import box

from isophone.record import Record
from isophone.study import load_study
from isophone.tasks.ingest import ingest
from isophone.tasks.population import allocate_people
from tests.small_study import ingest_layers


def house(name, x, y=0, width=10, **columns):
    return {"id": name, "height": 6.0, "geometry": box(x, y, x + width, y + 10), **columns}


def zone(name, x, y=-20, size=100, **columns):
    return {"id": name, "geometry": box(x, y, x + size, y + size), **columns}


def allocate(folder, population="", **layers):
    town = ingest_layers(folder, f"[population]\n{population}", **layers)
    allocate_people(town.dataset, town.study, town.record)
    return town.dataset.read("people").set_index("id"), town.dataset.read("unallocated").set_index("zone_id"), town


def test_all_six_cases_mix_in_one_study(tmp_path):
    people, unallocated, _ = allocate(
        tmp_path,
        "persons_per_dwelling = 2",
        buildings=[
            house("own", 0, inhabitants=7),
            house("small", 20),
            house("large", 40, width=30),
            house("school", 80, use="school"),
            house("units", 200),
            house("measured", 220),
            house("space", 240, floor_space=200),
            house("bare", 260, height=7.5),
            house("flats", 280, dwellings=4),
            house("low", 400),
            house("high", 420, height=12.0),
        ],
        dwelling_units=[
            {"id": "u1", "building_id": "units", "inhabitants": 1},
            {"id": "u2", "building_id": "units", "inhabitants": 4},
            {"id": "u3", "building_id": "measured", "floor_space": 60},
            {"id": "u4", "building_id": "measured", "floor_space": 100},
        ],
        census=[zone("counted", -5, inhabitants=47, dwellings=15.5), zone("by space", 390, floor_space=1200)],
    )
    expected = {
        "own": ("1A", 7, 3.5),
        "units": ("1A", 5, 2),
        "flats": ("1A", 8, 4),
        "small": ("1B", 10, 3),
        "large": ("1B", 30, 9),
        "measured": ("2A", 4, 2),
        "space": ("2B", 5, 2.5),
        "low": ("2C", 10, 5),
        "high": ("2C", 20, 10),
        "bare": ("2D", 100 * 0.8 * 2.5 / 40, 2.5),
    }
    for name, values in expected.items():
        assert tuple(people.loc[name, ["case", "inhabitants", "dwellings"]]) == pytest.approx(values), name
    assert pd.isna(people.loc["school", "case"])
    assert people.loc["school", "inhabitants"] == 0
    assert unallocated.empty


def test_a_zones_count_goes_before_a_buildings_floor_space(tmp_path):
    people, _, _ = allocate(tmp_path, buildings=[house("a", 0, floor_space=400)], census=[zone("z", -5, inhabitants=3)])
    assert tuple(people.loc["a", ["case", "inhabitants"]]) == ("1B", 3)


def test_a_building_belongs_to_the_zone_with_most_of_its_footprint(tmp_path):
    people, unallocated, town = allocate(
        tmp_path,
        buildings=[house("astride", 97), house("touching", 200)],
        census=[zone("west", 0, inhabitants=11), zone("east", 100, inhabitants=5)],
    )
    assert people["inhabitants"].to_dict() == pytest.approx({"astride": 5, "touching": 4})
    assert unallocated["inhabitants"].to_dict() == {"west": 11}
    assert town.noted("no residential building") == {"west"}
    assert town.noted("in no census zone") == {"touching"}


def test_known_people_above_the_zones_total_are_kept_and_reported(tmp_path):
    buildings = [house("known", 0, inhabitants=30), house("other", 20)]
    people, unallocated, town = allocate(tmp_path, buildings=buildings, census=[zone("z", -5, inhabitants=20)])
    assert people["inhabitants"].to_dict() == {"known": 30, "other": 0}
    assert unallocated.empty
    assert town.noted("more than its total") == {"z"}


def test_people_whom_no_building_takes_are_unallocated(tmp_path):
    buildings = [house("known", 0, inhabitants=12), house("office", 20, use="other", inhabitants=3)]
    people, unallocated, town = allocate(tmp_path, buildings=buildings, census=[zone("z", -5, inhabitants=20)])
    assert people["inhabitants"].to_dict() == {"known": 12, "office": 0}
    assert unallocated["inhabitants"].to_dict() == {"z": 8}
    assert town.noted("not residential") == {"office"}


def test_a_unit_without_a_figure_still_counts(tmp_path):
    units = [{"id": "1", "building_id": "a", "inhabitants": 3}, {"id": "2", "building_id": "a"}]
    people, _, town = allocate(tmp_path, buildings=[house("a", 0)], dwelling_units=units)
    assert tuple(people.loc["a", ["inhabitants", "dwellings"]]) == pytest.approx((5.2, 2))
    assert town.noted("lack a figure") == {"a"}


def test_buildings_outside_a_grid_can_be_left_empty(tmp_path):
    layers = {"buildings": [house("in", 0), house("out", 300)], "census": [zone("z", -5, inhabitants=9)]}
    people, _, _ = allocate(tmp_path, 'outside_census = "empty"', **layers)
    assert people["inhabitants"].to_dict() == {"in": 9, "out": 0}


@pytest.mark.parametrize(("size", "inhabitants"), [(100, 5000), (600, 1000), (5000, 60), (8000, 90_000)])
def test_a_zone_of_any_size_gives_a_few_buildings_all_its_people(tmp_path, size, inhabitants):
    census = [zone("z", -size / 2, -size / 2, size, inhabitants=inhabitants), zone("far", 9000, inhabitants=10**5)]
    people, _, _ = allocate(tmp_path, buildings=[house("a", 0), house("b", 20), house("c", 0, 20)], census=census)
    assert people["inhabitants"].sum() == pytest.approx(inhabitants)


def test_a_village_of_unknown_heights_keeps_the_people_of_its_wide_municipality(tmp_path):
    buildings = [house(f"{x} {y}", x, y) for x in range(0, 200, 20) for y in range(0, 200, 20)]
    people, _, _ = allocate(tmp_path, buildings=buildings, census=[zone("z", -2000, -2000, 4000, inhabitants=1500)])
    assert people["inhabitants"].to_numpy() == pytest.approx(15)


def test_one_roomy_house_sets_no_usual_density_for_the_zones_around_it(tmp_path):
    rim = [house(f"{x} {y}", x, y) for x in range(0, 240, 20) for y in (0, 80)]
    census = [zone("middle", 95, 35, 20, inhabitants=1), zone("rim", -20, -20, 300, inhabitants=200)]
    census += [zone("forest", 400, inhabitants=900)]
    people, _, _ = allocate(tmp_path, buildings=[*rim, house("villa", 100, 40)], census=census)
    assert people["inhabitants"].sum() == pytest.approx(201)


def test_a_citys_zone_does_not_crowd_into_the_street_at_hand(tmp_path):
    layers = {
        "buildings": [house(str(x), x) for x in range(0, 500, 20)],
        "census": [zone("city", -50, -50, 8000, inhabitants=90_000)],
    }
    people, unallocated, town = allocate(tmp_path, **layers)
    assert people["inhabitants"].to_numpy() == pytest.approx(4)
    assert unallocated.loc["city", "inhabitants"] == pytest.approx(89_900)
    assert town.noted("beyond the building data") == {"city"}
    people, _, _ = allocate(tmp_path, 'zones_beyond_buildings = "whole"', **layers)
    assert people["inhabitants"].sum() == pytest.approx(90_000)


def test_cells_cut_by_the_edge_of_an_extract_give_its_buildings_the_usual_density(tmp_path):
    """A uniform town of 100 people a cell and 4 a house, of which the buildings of the middle are at hand."""
    grid = [zone(f"{x} {y}", x, y, inhabitants=100) for x in range(-400, 600, 100) for y in range(-400, 600, 100)]
    places = range(-15, 220, 20)
    people, unallocated, _ = allocate(
        tmp_path, buildings=[house(f"{x} {y}", x, y) for x in places for y in places], census=grid
    )
    assert people["inhabitants"].to_numpy() == pytest.approx(4)
    assert people["inhabitants"].sum() + unallocated["inhabitants"].sum() == pytest.approx(10_000)


def test_a_census_row_without_a_zone_is_unallocated(tmp_path):
    (tmp_path / "census.csv").write_text("id,inhabitants\n007,12\n008,30\n")
    options = {"census": f"table = {{ path = '{tmp_path / 'census.csv'}' }}"}
    town = ingest_layers(tmp_path, "", options, buildings=[house("a", 0)], census=[zone("007", -5)])
    allocate_people(town.dataset, town.study, town.record)
    assert list(town.dataset.read("people")["inhabitants"]) == [12]
    assert town.dataset.read("unallocated")[["zone_id", "inhabitants"]].to_numpy().tolist() == [["008", 30]]


def test_central_helsinki_gets_about_its_areas_share_of_the_grid(reference_data, tmp_path):
    folder = reference_data / "real-inputs" / "fi-helsinki"
    (tmp_path / "study.toml").write_text(f"""
        study = {{ name = "Helsinki", country = "FI", year = 2019 }}
        population.outside_census = "empty"
        inputs.buildings.path = '{folder / "helsinki-centre.osm.pbf"}'
        inputs.census.path = '{folder / "Vaestotietoruudukko_2019.shp"}'
        inputs.census.columns.inhabitants = "ASUKKAITA"
    """)
    study = load_study(tmp_path / "study.toml")
    dataset = ingest(study, tmp_path / "layers", Record())
    allocate_people(dataset, study, Record())
    placed, unplaced = (dataset.read(layer)["inhabitants"].sum() for layer in ("people", "unallocated"))
    cells, extract = dataset.read("census"), dataset.read("buildings").union_all().envelope
    assert placed == pytest.approx(
        (cells["inhabitants"] * cells.intersection(extract).area / cells.area).sum(), rel=0.2
    )
    assert placed + unplaced == pytest.approx(1_192_477)


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_allocated_plus_unallocated_equals_the_census(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    cells = [(x, y) for x in range(0, 400, 100) for y in range(0, 400, 100)]
    census = [
        zone(f"{x} {y}", x, y, inhabitants=random.integers(20, 300), dwellings=random.integers(10, 99))
        for x, y in cells
    ]
    buildings = [
        house(
            f"b{n}",
            14 * (n % 27),
            15 * (n // 27),
            height=random.uniform(3, 30),
            use=random.choice(["residential", "other"]),
        )
        | ({"inhabitants": 1} if n % 5 == 0 else {})
        for n in random.choice(27 * 26, 40, replace=False)
    ]
    people, unallocated, _ = allocate(tmp_path_factory.mktemp("town"), buildings=buildings, census=census)
    for column in ("inhabitants", "dwellings"):
        placed = people.groupby("zone_id")[column].sum().add(unallocated[column], fill_value=0)
        assert placed.to_dict() == pytest.approx({row["id"]: row[column] for row in census})
