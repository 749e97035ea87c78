"""Files as public bodies publish them give their known totals."""

import geopandas as gpd
import pandas as pd
import pytest
from shapely import box

from isophone.tasks.ingest.description import describe_file


@pytest.fixture
def published(reference_data):
    return reference_data / "real-inputs"


def zones_with_keys(path, keys, crs, x, y):
    squares = [box(x + 100 * n, y, x + 100 * n + 100, y + 100) for n in range(len(keys))]
    gpd.GeoDataFrame({"id": keys}, geometry=squares, crs=crs).to_file(path)


def whole_census(done):
    return pd.concat([done.dataset.read(layer) for layer in ("census", "census_without_zone")])


def test_every_building_of_helsinki_is_kept_or_accounted_for(run, published):
    extract = published / "fi-helsinki" / "helsinki-centre.osm.pbf"
    done = run('country = "FI"', buildings=extract, roads=extract, ground=extract)
    kept = set(done.dataset.read("buildings")["id"])
    notes = [note for note in done.record.notes if note.layer == "buildings"]
    gone = {name for note in notes if "left out" in note.message or "merged" in note.message for name in note.ids}
    assert (len(kept) + len(gone), kept & gone) == (494, set())
    assert done.dataset.read("roads")["tunnel"].any()
    assert set(done.dataset.read("ground")["g"]) == {0, 0.3, 0.7, 1}


def test_helsinki_s_floors_and_heights_are_read(published):
    layers = {
        found.layer: found.sample for found in describe_file(published / "fi-helsinki" / "helsinki-centre.osm.pbf")
    }
    # Of the 165 outlines with floors and the 17 with a height, 3 and 4 are roofs on posts.
    assert layers["buildings"][["floors", "height"]].count().tolist() == [165 - 3, 17 - 4]
    assert set(layers["railways"]["kind"]) == {"rail", "tram", "subway"}


def test_the_helsinki_grid_holds_its_people(run, published):
    grid = published / "fi-helsinki" / "Vaestotietoruudukko_2019.shp"
    zones = run('country = "FI"', census=f"{grid}\ncolumns = {{ inhabitants = 'ASUKKAITA' }}").dataset.read("census")
    assert (len(zones), zones["inhabitants"].sum(), zones.has_z.any()) == (5835, 1_192_477, False)
    assert zones.area.median() == pytest.approx(250**2, rel=1e-3)


def test_the_zipped_sections_of_naples_hold_their_people(run, published):
    archive = published / "it-istat" / "R15_21_WGS84_napoli.zip"
    done = run('country = "IT"', census=f"{archive}\ncolumns = {{ inhabitants = 'POP21' }}")
    zones = done.dataset.read("census")
    assert (len(zones), zones["inhabitants"].sum(), zones.is_valid.all()) == (5726, 921_142, True)


def test_the_sections_of_molise_join_by_their_twelve_digit_keys(run, published, tmp_path):
    zones_with_keys(tmp_path / "z.gpkg", [700010000001.0, 700010000002.0], 32633, 470_000, 4_600_000)
    table = published / "it-istat" / "R14_indicatori_2011_sezioni.csv"
    columns = "columns = { inhabitants = 'P1', dwellings = 'A2', floor_space = 'A44' }"
    done = run('country = "IT"', census=f"z.gpkg\n{columns}\ntable = {{ path = '{table}', key = 'SEZ2011' }}")
    assert done.dataset.read("census")["inhabitants"].tolist() == [329, 204]
    assert whole_census(done)[["inhabitants", "dwellings", "floor_space"]].sum().tolist() == [
        313_660,
        125_411,
        13_205_345,
    ]
    assert len(done.noted("match no zone")) == 2357 - 2


def test_the_italian_column_key_is_read_in_its_windows_encoding(published):
    (key,) = describe_file(published / "it-istat" / "tracciato_2011_sezioni.csv")
    assert "nell\u2019ambito" in key.sample["DEFINIZIONE"].iloc[0]


@pytest.mark.parametrize(("key", "inhabitants"), [("1110101", 66_919), ("1110101010101", 50_990)])
def test_greece_is_counted_once_among_totals_of_every_level(run, published, tmp_path, key, inhabitants):
    zones_with_keys(tmp_path / "z.gpkg", [key], 2100, 617_000, 4_552_000)
    path = published / "gr-elstat" / "resident_population_urban_census2011.xls"
    table = f"table = {{ path = '{path}', key = 'Κωδικός (NUTS1+NUTS2+10ψήφιος)' }}"  # noqa: RUF001
    done = run('country = "GR"', census=f"z.gpkg\ncolumns = {{ inhabitants = 'Μόνιμος' }}\n{table}")
    assert done.dataset.read("census")["inhabitants"].tolist() == [inhabitants]
    assert whole_census(done)["inhabitants"].sum() == 10_816_286
