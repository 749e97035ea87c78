import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import shapely
from shapely import box

import isophone
from isophone.record import Record
from isophone.reporting.major_airports import MAJOR_AIRPORTS
from isophone.reporting.reportnet import AGGLOMERATIONS_FILE, VALUE_TABLE
from isophone.tasks.job import add_people_and_sources, plan_job
from isophone.tasks.store import TileStore
from isophone.tasks.tiles import compute_tile
from tests.airfield import airfield, changed
from tests.small_study import ORIGIN

PLACES = {
    "agglomerations": [{"id": "1", "name": "Town", "geometry": box(-1600, -100, -1400, 100)}],
    "buildings": [
        {"id": "enclosed", "inhabitants": 50, "geometry": box(-1510, -10, -1490, 10)},
        {"id": "works", "use": "other", "geometry": box(-1530, -30, -1470, 30) - box(-1510, -10, -1490, 10)},
        {"id": "flats", "inhabitants": 200, "geometry": box(-1450, 60, -1420, 80)},
        {"id": "farm", "inhabitants": 7, "geometry": box(-2501, 1, -2495, 7)},
        {"id": "school", "use": "school", "geometry": box(-2400, 1, -2380, 17)},
        {"id": "far", "inhabitants": 1000, "geometry": box(0, 1500, 30, 1530)},
    ],
    "roads": [{"id": "road", "aadt": 5000, "geometry": shapely.LineString([(-1700, 50), (-1300, 50)])}],
}


def study_of(folder, tile_size_m=1000, **changes):
    settings = f"[run]\ntile_size_m = {tile_size_m}\n[delivery]\nall_sources = true"
    return airfield(folder, settings, **PLACES | changes).study.path


@pytest.fixture(scope="module")
def run(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("airport")
    return isophone.run(study_of(folder), folder / "out", workers=2)


def sample(run, name, x, y):
    with rasterio.open(run.folder / "results/grids" / name) as raster:
        return next(raster.sample([ORIGIN + np.array([x, y])]))[0]


def test_a_building_takes_its_loudest_grid_point_even_without_a_facade(run):
    enclosed = pd.read_parquet(run.folder / "results/buildings.parquet").set_index("id").loc["enclosed"]
    assert (enclosed["receivers"], np.isnan(enclosed["road_lden"])) == (0, True)
    assert enclosed["air_lden"] == pytest.approx(sample(run, "town/air_lden.tif", -1490, 0), abs=1e-4)
    assert enclosed["air_events_above"] == pytest.approx(55)
    people = run.exposure.query("area == '1' and source == 'air' and indicator == 'lden'").set_index("band")["people"]
    assert (people["<55"], people.sum()) == (0, 250)


def test_the_sum_of_sources_fills_buildings_for_roads_only(run):
    air, road, both = (sample(run, f"town/{source}_lden.tif", -1440, 70) for source in ("air", "road", "all"))
    assert 10 ** (both / 10) == pytest.approx(10 ** (air / 10) + 10 ** (road / 10), rel=1e-4)


def test_bands_count_people_outside_agglomerations_and_totals_count_all(run):
    values = gpd.read_file(path := run.folder / "delivery" / MAJOR_AIRPORTS.file, layer="ExposureValue")
    assert (len(values), set(values["ICAOCode"])) == (13, {"LFZZ"})
    bands = values.query("exposureType == 'mostExposedFacade' and noiseLevel.str.startswith('Lden')")
    assert list(bands[["exposedPeople", "exposedSchools"]].sum()) == [7, 1]
    total = values.set_index("noiseLevel").loc["LdenEqualHigher55"]
    assert total["exposedPeople"] == 257
    contours = gpd.read_file(path, layer=MAJOR_AIRPORTS.contour_layers[0])
    assert contours.area.sum() / 1e6 == pytest.approx(total["exposedArea"], abs=1e-4)
    cells = pd.read_csv(run.folder / "results/exposed-area.csv").query("area == 'LFZZ' and indicator == 'lden'")
    assert cells["km2"][1:].sum() == pytest.approx(total["exposedArea"], rel=0.02)
    inside = gpd.read_file(run.folder / "delivery" / AGGLOMERATIONS_FILE, layer=VALUE_TABLE).dropna(subset="ICAOCode")
    assert set(zip(inside["noiseSource"], inside["ICAOCode"], strict=True)) == {("agglomerationMajorAirport", "LFZZ")}
    sheet = openpyxl.load_workbook(run.folder / "delivery/annex-vi.xlsx")["2.7 Airports"]
    assert (sheet["C5"].value, sheet["F5"].value) == (55, 300)


def test_the_airports_map_closes_its_lowest_contour(run):
    with rasterio.open(run.folder / "results/grids/lfzz/air_lden.tif") as raster:
        level = raster.read(1)
    level = level[np.isfinite(level).any(axis=1)][:, np.isfinite(level).any(axis=0)]
    assert max(level[[0, -1]].max(), level[:, [0, -1]].max()) < 55 < 75 < level.max()


def test_the_file_has_the_templates_tables_and_columns(run, reference_data):
    def layout(path):
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as file:
            query = "SELECT table_name, name FROM gpkg_contents, pragma_table_info(table_name)"
            return {
                *file.execute(query),
                *file.execute("SELECT tableName, propertyName, codelist FROM CodelistProperties"),
            }

    template = reference_data / "reportnet/samples/templates" / MAJOR_AIRPORTS.file.name
    assert layout(run.folder / "delivery" / MAJOR_AIRPORTS.file) == layout(template)


def test_tile_size_and_roads_change_no_aircraft_level(run, tmp_path):
    other = isophone.run(study_of(tmp_path, 70, roads=None), tmp_path / "out", workers=1)
    ours, theirs = (
        pd.read_parquet(each.folder / "results/buildings.parquet").filter(like="air_") for each in (run, other)
    )
    pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    assert not [note for note in other.record.notes if "facade" in note.message]
    assert json.loads((other.folder / "manifest.json").read_text())["sources"] == ["air", "major_air", "all"]


def test_other_flights_leave_the_roads_tiles_as_they_are(tmp_path):
    def keys(night):
        site = airfield(tmp_path, **PLACES | changed("movements", night=night) | changed("airports", major=False))
        add_people_and_sources(site.dataset, site.study, Record())
        tile = plan_job(site.dataset, site.study, Record()).tiles["1"][0]
        return compute_tile(tile, site.dataset, site.study, TileStore(tmp_path / "tiles")).keys

    assert [one == other for one, other in zip(keys(10), keys(20), strict=True)] == [True, False]


def test_check_lists_the_airports_job_and_wants_its_icao_code(tmp_path):
    result = isophone.check(study_of(tmp_path, roads=None), page=tmp_path / "page.html")
    assert list(result.areas["area"]) == ["1", "LFZZ"]
    with pytest.raises(isophone.InputError, match="ICAO code"):
        isophone.check(study_of(tmp_path, **changed("airports", id="../x")), page=tmp_path / "page.html")
