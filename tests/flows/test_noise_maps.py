import json
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely import box
from typer.testing import CliRunner

import isophone
from isophone.cli import app
from isophone.reporting.reportnet import AGGLOMERATIONS_FILE
from isophone.tasks.run_folder import files_in, sha256
from isophone.tasks.sources import build_sources
from tests.flows.village import EAST, INHABITANTS, NORTH, write_village


def table(out, name):
    return gpd.read_parquet(out / "results" / f"{name}.parquet")


def hashes(out, under=""):
    return {name: sha256(out / name) for name in files_in(out) if name.startswith(under) and name[0] != "."}


def grid(out, name):
    return rasterio.open(out / "results/grids/ανατολή" / f"{name}.tif")


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_the_bands_add_up_to_the_inhabitants(delivered):
    exposure = pd.read_csv(delivered.folder / "results/exposure.csv", dtype={"area": str})
    assert ",".join(exposure.columns) == "area,source,indicator,band,people,dwellings,schools,hospitals"
    sums = exposure.groupby(["area", "source", "indicator"])[["people", "schools", "hospitals"]].sum()
    assert len(sums) == 2 * 2 * 2
    for (area, _, _), row in sums.iterrows():
        assert tuple(row) == pytest.approx((INHABITANTS[area], int(area == "007"), int(area == "=east")), abs=1e-9)


def test_each_building_follows_its_rule_and_the_bands_follow_from_the_facades(delivered):
    facades = table(delivered.folder, "facades").query("area == '007'")
    expected = [5.0, 0, 0, 0, 0, 0]  # the enclosed building

    def count(level_db, people):
        expected[int(np.clip((level_db - 50) // 5, 0, 5))] += people

    levels = {name: rows.sort_values("road_lden", ascending=False) for name, rows in facades.groupby("building_id")}
    count(levels["house"]["road_lden"].max(), 3)
    for row in levels["slab"].itertuples():
        count(row.road_lden, 160 * row.length_m / 166)
    assert len(levels["block"]) == 4 * 12 + 4 * 8
    for level_db in levels["block"]["road_lden"][:40]:
        count(level_db, 10)
    rows = delivered.exposure.query("area == '007' and source == 'road' and indicator == 'lden'")
    assert list(rows["people"]) == pytest.approx(expected)
    assert rows["schools"].to_numpy().argmax() == (levels["school"]["road_lden"].max() - 50) // 5


def test_facade_levels_are_those_of_the_levels_command(delivered, tmp_path):
    facades = table(delivered.folder, "facades")
    facades[["x", "y", "building_id"]].to_csv(tmp_path / "receivers.csv", index_label="id")
    study, out = delivered.folder.parent / "study.toml", tmp_path / "levels.csv"
    assert command("levels", study, "--receivers", tmp_path / "receivers.csv", "--out", out, "--major").exit_code == 0
    levels = pd.read_csv(out).pivot(index="id", columns="source", values="lden")
    np.testing.assert_allclose(levels[["road", "major_road"]], facades[["road_lden", "major_road_lden"]], atol=0.01)


def test_people_who_are_not_placed_or_not_exposed_are_on_record(delivered):
    record = json.loads((delivered.folder / "manifest.json").read_text(encoding="utf-8"))["record"]
    assert [note["ids"] for note in record if "outside every agglomeration" in note["message"]] == [["farm"]]
    assert [note["ids"] for note in record if "without an exposed facade" in note["message"]] == [["enclosed"]]


def test_the_manifest_hashes_every_input_and_output(delivered):
    manifest = json.loads((delivered.folder / "manifest.json").read_text(encoding="utf-8"))
    inputs = [path for path in delivered.folder.parent.iterdir() if path.is_file()]
    assert manifest["inputs"] == {path.name: sha256(path) for path in inputs}
    assert manifest["outputs"] == {n: h for n, h in hashes(delivered.folder).items() if n != "manifest.json"}
    assert manifest["format"] == 1
    assert manifest["tiles"]["reused"] == 0 < manifest["tiles"]["computed"]


def test_a_grid_point_in_a_building_has_its_quietest_neighbours_level(delivered):
    with grid(delivered.folder, "road_lden") as raster:
        level_db, (row, column) = raster.read(1), raster.index(EAST + 440, NORTH + 30)
    assert level_db[row, column] == level_db[row - 1, column - 1 : column + 2].min() < level_db[row + 2, column] - 10


def test_tile_size_and_worker_count_change_no_result(delivered, tmp_path):
    other = isophone.run(write_village(tmp_path, tile_size_m=1000), tmp_path / "out", workers=1)
    assert other.tiles["computed"] < delivered.tiles["computed"]
    assert hashes(other.folder, "results/") == hashes(delivered.folder, "results/")
    layer = "NoiseContours_roadsInAgglomeration_Lden"
    one, two = (gpd.read_file(run.folder / "delivery" / AGGLOMERATIONS_FILE, layer=layer) for run in (other, delivered))
    assert list(one.geometry.to_wkb()) == list(two.geometry.to_wkb())


def test_doubling_all_traffic_adds_three_decibels(delivered, earlier, tmp_path):
    isophone.run(write_village(tmp_path, traffic=2), earlier)
    levels = [f"{source}_{indicator}" for source in ("road", "major_road") for indicator in ("lden", "lnight")]
    before, after = (table(out, "facades")[levels] for out in (delivered.folder, earlier))
    assert before.notna().all(axis=None)
    np.testing.assert_allclose(after - before, 3.0103, atol=0.001)
    with grid(delivered.folder, "road_lden") as quiet, grid(earlier, "road_lden") as loud:
        np.testing.assert_allclose(loud.read(1), quiet.read(1) + 3.0103, atol=0.001)


def test_a_new_census_recomputes_no_level_and_a_damaged_tile_is_redone(delivered, earlier, tmp_path):
    tile = max((earlier / ".isophone/tiles").glob("*/*.parquet"), key=lambda path: path.stat().st_size)
    tile.write_bytes(tile.read_bytes()[:100])
    again = isophone.run(write_village(tmp_path, census=500), earlier)
    assert again.tiles == {"computed": 1, "reused": delivered.tiles["computed"] - 1}
    assert again.exposure["people"].sum() - delivered.exposure["people"].sum() == pytest.approx(4 * 100)
    assert hashes(earlier, "results/grids") == hashes(delivered.folder, "results/grids")


def test_a_changed_street_recomputes_only_the_tiles_that_hear_it(delivered, earlier, tmp_path):
    again = isophone.run(write_village(tmp_path, lane_aadt=9000), earlier)
    assert 0 < again.tiles["computed"] < delivered.tiles["computed"]
    before, after = (table(out, "buildings").set_index("id")["road_lden"] for out in (delivered.folder, earlier))
    assert after["flats"] == before["flats"]
    assert after["block"] > before["block"] + 1


def test_floors_and_other_grid_heights_leave_the_exposure_at_four_metres(delivered, earlier, tmp_path):
    study = write_village(tmp_path, tile_size_m=1000, receivers="all_floors = true\ngrid_heights_m = [1.5, 20]")
    pd.testing.assert_frame_equal(isophone.run(study, earlier).exposure, delivered.exposure)
    house = table(earlier, "floors").query("building_id == 'house'")
    assert house.groupby("height").size().to_dict() == {1.5: 8, 4.5: 8, 7.5: 8}
    assert house["road_lden"].notna().all()
    behind_the_hospital = [(EAST + 440, NORTH + 40)]
    with grid(earlier, "road_lden-1.5m") as low, grid(earlier, "road_lden-20m") as high:
        assert next(high.sample(behind_the_hospital)) > next(low.sample(behind_the_hospital)) + 5


def test_bad_input_gives_one_message_and_no_delivery(server, tmp_path):
    result = command("run", write_village(tmp_path, census=-4, lane_aadt=-1), "--out", tmp_path / "out")
    assert result.exit_code == 1
    assert "census.gpkg, zone zone" in result.stderr
    assert "roads.gpkg, road lane" in result.stderr
    assert "Traceback" not in result.output
    assert hashes(tmp_path / "out") == {}


def test_a_failed_check_names_the_rows_and_leaves_the_earlier_delivery_intact(delivered, earlier, tmp_path):
    study = write_village(tmp_path, tile_size_m=1000)
    roads = gpd.read_file(tmp_path / "roads.gpkg")[:1].drop(columns="aadt")
    octaves = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
    power = {f"lw_{period}_{hz}": 140 for period in ("day", "evening", "night") for hz in octaves}
    roads.assign(**power).to_file(tmp_path / "roads.gpkg")
    result = command("run", study, "--out", earlier)
    assert result.exit_code == 1
    assert "is above 120 dB" in result.stderr
    failed = json.loads((earlier / "validation/failed/result-buildings.json").read_text(encoding="utf-8"))
    assert {"house", "school"} <= set(failed["results"][0]["meta"]["ids"])
    assert {n: h for n, h in hashes(earlier).items() if "/failed/" not in n} == hashes(delivered.folder)


def test_the_server_shows_the_run_by_name_with_its_table(delivered):
    from prefect import get_client

    with get_client(sync_client=True) as client:
        runs = sorted(client.read_flow_runs(), key=lambda run: run.created)
        runs = runs[[run.name.startswith("Village") for run in runs].index(True) :][:3]
        table = next(artifact for artifact in client.read_artifacts() if artifact.flow_run_id == runs[0].id)
    assert [run.name for run in runs] == ["Village {x} 2026", "{=1+1} $\\x$ {0} [/b]", "../Ανατολή"]
    assert [row["people"] for row in json.loads(table.data)] == list(delivered.exposure["people"].round(1))


def test_importing_the_package_and_its_commands_loads_neither_prefect_nor_great_expectations():
    code = "import sys, isophone.cli; isophone.check; print({'prefect', 'great_expectations'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_further_kinds_of_source_and_their_sum_reach_the_delivery(server, tmp_path, monkeypatch):
    def with_a_copy_as_railway(dataset, study, record):
        build_sources(dataset, study, record)
        roads = dataset.read("sources").assign(major=False)
        dataset.write("sources", pd.concat([roads, roads.assign(id="t" + roads["id"], source="rail")]))

    monkeypatch.setattr("isophone.tasks.job.build_sources", with_a_copy_as_railway)
    study = write_village(tmp_path, tile_size_m=1000)
    settings = '[delivery]\nall_sources = true\ncontour_geometry = "multipolygon"'
    study.write_text(study.read_text(encoding="utf-8") + settings, encoding="utf-8")
    result = isophone.run(study, tmp_path / "out")
    assert list(result.exposure["source"].unique()) == ["road", "rail", "all"]
    facades = table(result.folder, "facades")
    both_db = 10 * np.log10(10 ** (facades["road_lden"] / 10) + 10 ** (facades["rail_lden"] / 10))
    np.testing.assert_allclose(facades["all_lden"], both_db)
    package = result.folder / "delivery" / AGGLOMERATIONS_FILE
    rail, both = (
        gpd.read_file(package, layer=f"NoiseContours_{kind}InAgglomeration_Lnight")
        for kind in ("railways", "allSources")
    )
    assert both.area.sum() > rail.area.sum() > 0
    assert set(both.geom_type) == {"MultiPolygon"}
    values = gpd.read_file(package, layer="ExposureValueInAgglomeration").dropna(subset="descriptionAllSources")
    assert set(values["noiseSource"]) == {"agglomerationAllSources"}


def test_areas_without_buildings_sound_or_a_single_grid_point_are_delivered_as_empty(server, tmp_path):
    study = write_village(tmp_path, tile_size_m=1000)
    areas = [box(EAST + 3000, NORTH, EAST + 3100, NORTH + 90), box(EAST + 202, NORTH + 2, EAST + 204, NORTH + 4)]
    gpd.GeoDataFrame({"id": ["NA", "null"], "name": "Same"}, geometry=areas, crs=25832).to_file(tmp_path / "areas.gpkg")
    result = isophone.run(study, tmp_path / "out")
    assert len(result.exposure) == 2 * 2 * 12
    assert result.exposure["people"].sum() == 0
    assert table(result.folder, "facades").empty
    assert {path.name for path in (result.folder / "results/maps").iterdir()} == {"AG_DE_00_1", "AG_DE_00_2"}
