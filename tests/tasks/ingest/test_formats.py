import gzip
import json
import re
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely

from isophone.tasks.ingest.description import describe_file
from tests.small_study import CRS, ORIGIN


def zipped(path, *members):
    with zipfile.ZipFile(path, "w") as archive:
        for member in members:
            archive.write(member, f"data/{member.relative_to(path.parent)}")


def write(houses, path):
    name = path.name
    if name.endswith(".zip"):
        write(houses, path.with_suffix(""))
        zipped(path, *(part for part in path.parent.rglob("*") if part.is_file()))
    elif name.endswith(".gz"):
        write(houses, path.with_suffix(""))
        path.write_bytes(gzip.compress(path.with_suffix("").read_bytes()))
    elif name.endswith(".parquet"):
        houses.to_parquet(path, geometry_encoding="geoarrow" if "arrow" in name else "WKB")
    elif name.endswith(".csv"):
        houses.to_wkt(rounding_precision=-1).to_csv(path, index=False)
    elif name.endswith((".xlsx", ".ods")):
        pyogrio.write_dataframe(houses.to_wkt(rounding_precision=-1), path)
    else:
        houses.to_file(path, driver="OpenFileGDB" if name.endswith(".gdb") else None)


def assert_same(buildings, houses):
    buildings = buildings.set_index("id").loc[houses["id"]]
    assert buildings["use"].tolist() == houses["use"].tolist()
    assert buildings["height"].tolist() == [6.5, 6, 12]
    assert shapely.hausdorff_distance(buildings.geometry.array, houses.geometry.array).max() < 0.02


NAMES = "gpkg shp geojson geojsonl parquet arrow.parquet fgb gml gdb csv xlsx ods shp.zip gdb.zip csv.gz gml.zip"


@pytest.mark.parametrize("suffix", NAMES.split())
@pytest.mark.parametrize("crs", ["EPSG:4326", CRS])
def test_every_format_gives_the_same_buildings(run, houses, tmp_path, suffix, crs):
    write(houses.to_crs(crs), tmp_path / f"b.{suffix}")
    options = f'crs = "{crs}"' if suffix.startswith(("csv", "xlsx", "ods")) else ""
    assert_same(run(buildings=f"b.{suffix}\n{options}").dataset.read("buildings"), houses)


def test_odd_characters_in_a_path_are_just_characters(run, houses, tmp_path):
    write(houses, tmp_path / "b.gpkg")
    (tmp_path / "a.zip!x [1]").mkdir()
    (tmp_path / "b.gpkg").rename(tmp_path / "a.zip!x [1]" / "é; b?.gpkg")
    assert_same(run(buildings="a.zip!x [1]/é; b?.gpkg").dataset.read("buildings"), houses)


def test_reading_leaves_nothing_beside_the_files(run, houses, tmp_path):
    (tmp_path / "in").mkdir()
    houses.to_file(tmp_path / "in" / "b.gml", XSISCHEMA="OFF")
    run(buildings="in/b.gml")
    assert [path.name for path in (tmp_path / "in").iterdir()] == ["b.gml"]


@pytest.mark.parametrize("path", ["tile_*", "['tile_a.gpkg', 'tile_b.geojson', 'tile_a.gpkg']"])
def test_several_files_make_one_layer_and_a_feature_on_the_seam_counts_once(run, houses, tmp_path, path):
    write(houses[:2], tmp_path / "tile_a.gpkg")
    write(houses[1:], tmp_path / "tile_b.geojson")
    done = run(buildings=path)
    assert_same(done.dataset.read("buildings"), houses)
    assert done.noted("exact copies") == {"7"}


def test_rows_without_ids_are_numbered_by_file(run, houses, tmp_path):
    write(houses[:2].drop(columns="id"), tmp_path / "a.gpkg")
    write(houses[2:].drop(columns="id"), tmp_path / "b.gpkg")
    assert run(buildings="a.gpkg").dataset.read("buildings")["id"].tolist() == ["1", "2"]
    assert run(buildings="*.gpkg").dataset.read("buildings")["id"].tolist() == ["a:1", "a:2", "b:1"]


@pytest.mark.parametrize("numbers", [[0, 1, 2], [30, 10, 20]])
def test_a_format_s_own_feature_numbers_are_ids(run, houses, tmp_path, numbers):
    collection = json.loads(houses.drop(columns="id").to_crs(4326).to_json())
    for feature, number in zip(collection["features"], numbers, strict=True):
        feature["id"] = number
    (tmp_path / "b.geojson").write_text(json.dumps(collection))
    houses.assign(id=numbers).to_file(tmp_path / "b.gpkg", FID="id")
    for file in ("b.geojson", "b.gpkg"):
        assert run(buildings=file).dataset.read("buildings")["id"].tolist() == list(map(str, numbers))


def test_a_layer_is_chosen_by_name_or_geometry_and_never_by_chance(run, refusal, houses, tmp_path):
    houses.set_geometry(houses.centroid).to_file(tmp_path / "all.gpkg", layer="addresses")
    houses.to_file(tmp_path / "all.gpkg", layer="new")
    assert len(run(buildings="all.gpkg").dataset.read("buildings")) == 3
    houses[:1].to_file(tmp_path / "all.gpkg", layer="old")
    assert "Set `layer` to one of: addresses, new, old" in refusal(buildings="all.gpkg")
    assert len(run(buildings="all.gpkg\nlayer = 'OLD'").dataset.read("buildings")) == 1
    assert "Point features, but buildings are polygons" in refusal(buildings="all.gpkg\nlayer = 'addresses'")


def test_members_of_an_archive_are_chosen_by_name_or_pattern(run, refusal, houses, tmp_path):
    write(houses[:1], tmp_path / "west.shp")
    write(houses[1:], tmp_path / "east.shp")
    zipped(tmp_path / "all.zip", *tmp_path.iterdir())
    assert "data/east.shp, data/west.shp" in refusal(buildings="all.zip")
    assert len(run(buildings="all.zip\nlayer = 'east'").dataset.read("buildings")) == 2
    assert len(run(buildings="all.zip\nlayer = '*.shp'").dataset.read("buildings")) == 3
    found = describe_file(tmp_path / "all.zip")
    assert [(one.layer, one.geometry, one.crs, len(one.sample)) for one in found] == [
        ("data/east.shp", "polygon", CRS, 2),
        ("data/west.shp", "polygon", CRS, 1),
    ]


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized")
def test_a_shapefile_s_shortened_names_and_unstated_code_page_are_read(run, houses, tmp_path):
    houses.assign(inhabitants=[4, 0, 0], id=["Łódź", "b", "c"]).to_file(tmp_path / "b.shp", encoding="cp1250")
    (tmp_path / "b.cpg").unlink()
    buildings = run('country = "PL"', buildings="b.shp").dataset.read("buildings").set_index("id")
    assert buildings.loc["Łódź", "inhabitants"] == 4


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized")
def test_a_shortened_name_is_read_only_where_it_can_be_one_column(run, refusal, houses, tmp_path):
    road = houses[:1].set_geometry(houses.boundary[:1]).assign(aadt=2400)
    road.assign(heavy_percent=100).to_file(tmp_path / "r.shp")
    assert run(roads="r.shp").dataset.read("roads")["q1_day"][0] == 0
    road.assign(heavy_percent_day=10, heavy_percent_night=20).to_file(tmp_path / "r.shp")
    assert '"heavy_perc" could be any of' in refusal(roads="r.shp")


def test_a_malformed_geojson_feature_is_not_skipped(refusal, houses, tmp_path):
    (tmp_path / "b.geojson").write_text(houses.to_json().replace('"Feature"', '"feature "', 1))
    assert "1 of its features are not valid" in refusal(buildings="b.geojson")


@pytest.mark.parametrize("part", ["dbf", "shx", "shp"])
def test_an_incomplete_shapefile_is_refused(refusal, houses, tmp_path, part):
    write(houses, tmp_path / "b.shp")
    path = tmp_path / f"b.{part}"
    path.write_bytes(path.read_bytes()[:-9])
    assert f".{part} file is cut off" in refusal(buildings="b.shp")
    path.unlink()
    assert (f".{part} file is missing" if part != "shp" else "no such file") in refusal(buildings="b.shp")


@pytest.mark.parametrize(
    "suffix", ["gpkg", "geojson", "geojsonl", "parquet", "fgb", "gml", "xlsx", "ods", "shp.zip", "csv.gz"]
)
@pytest.mark.parametrize("kept", [0, 0.5, 0.9])
def test_a_file_that_was_cut_off_is_named(refusal, houses, tmp_path, suffix, kept):
    write(houses, path := tmp_path / f"b.{suffix}")
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    assert re.match(
        rf"{path.name}: .*(cut off|cannot be|damaged|not valid|empty|no layer)", refusal(buildings=path.name)
    )


def test_a_misspelt_path_gets_a_suggestion(refusal, houses, tmp_path):
    write(houses, tmp_path / "buildings.gpkg")
    assert 'Did you mean "buildings.gpkg"' in refusal(buildings="bulidings.gpkg")


INSPIRE = """<gml:featureMember><bu:Building gml:id="ES.BU.{id}">
<gml:boundedBy><gml:Envelope srsName="urn:ogc:def:crs:EPSG::4258"><gml:lowerCorner>40 -4</gml:lowerCorner>
<gml:upperCorner>41 -3</gml:upperCorner></gml:Envelope></gml:boundedBy>
<bu:elevation><bu:Elevation><bu:elevationValue>650</bu:elevationValue></bu:Elevation></bu:elevation>
<bu:heightAboveGround><bu:HeightAboveGround><bu:heightReference xlink:href="topOfConstruction"/>
<bu:value uom="m">{height}</bu:value></bu:HeightAboveGround></bu:heightAboveGround>
<bu:inspireId><bu:Identifier><bu:localId>{id}</bu:localId></bu:Identifier></bu:inspireId>
{uses}<bu:numberOfDwellings>{dwellings}</bu:numberOfDwellings>
<bu:numberOfFloorsAboveGround>4</bu:numberOfFloorsAboveGround>{area}
<bu:geometry2D><bu:BuildingGeometry2D><bu:geometry><gml:Surface srsName="urn:ogc:def:crs:EPSG::4258"><gml:patches>
<gml:PolygonPatch><gml:exterior><gml:LinearRing>
<gml:posList>40.4 -3.7{x}0 40.4 -3.7{x}2 40.4002 -3.7{x}2 40.4002 -3.7{x}0 40.4 -3.7{x}0</gml:posList>
</gml:LinearRing></gml:exterior></gml:PolygonPatch></gml:patches></gml:Surface></bu:geometry>
</bu:BuildingGeometry2D></bu:geometry2D></bu:Building></gml:featureMember>"""
USE = '<bu:currentUse><bu:CurrentUse><bu:currentUse xlink:href="CurrentUseValue/{}"/></bu:CurrentUse></bu:currentUse>'
AREA = '<bu:officialArea><bu:OfficialArea><bu:value uom="m2">300</bu:value></bu:OfficialArea></bu:officialArea>'


@pytest.mark.parametrize("area", ["", AREA])
@pytest.mark.parametrize("homes", [USE.format("trade") + USE.format("collectiveResidence"), USE.format("residential")])
def test_inspire_buildings_need_no_mapping(run, tmp_path, area, homes):
    members = INSPIRE.format(id="001", height=12.5, uses=homes, dwellings=8, x="01", area=area)
    members += INSPIRE.format(id="002", height=7, uses=USE.format("industrial"), dwellings=0, x="02", area=area)
    (tmp_path / "b.gml").write_text(
        '<gml:FeatureCollection xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:bu="bu" '
        f'xmlns:xlink="http://www.w3.org/1999/xlink">{members}</gml:FeatureCollection>'
    )
    done = run('country = "ES"', buildings="b.gml")
    buildings = done.dataset.read("buildings").sort_values("id")
    assert buildings[["id", "use", "height", "floors", "dwellings"]].to_numpy().tolist() == [
        ["001", "residential", 12.5, 4, 8],
        ["002", "other", 7, 4, 0],
    ]
    assert done.dataset.crs == "EPSG:25830"
    assert buildings.area.tolist() == pytest.approx([377, 377], abs=2)


@pytest.mark.parametrize(
    "code", ["CRS3035RES1000mN2889000E3760000", "FR_CRS3035RES1000mN2889000E3760000", "1kmN2889E3760"]
)
def test_a_eurostat_cell_code_is_a_square(run, tmp_path, code):
    (tmp_path / "grid.csv").write_text(f"GRD_ID,T\n{code},120\nFR_unallocated,7\n")
    done = run('country = "FR"', census="grid.csv\ncolumns = { id = 'GRD_ID', inhabitants = 'T' }")
    zones = done.dataset.read("census")
    assert (done.dataset.crs, *zones.total_bounds) == ("EPSG:3035", 3_760_000, 2_889_000, 3_761_000, 2_890_000)
    assert zones["inhabitants"].tolist() == [120]
    assert done.dataset.read("census_without_zone")["inhabitants"].tolist() == [7]


def test_a_grid_may_be_cell_centres_or_a_raster(run, tmp_path):
    x, y = ORIGIN
    pd.DataFrame({"x": [x + 50, x + 150], "y": [y - 50, y - 150], "inhabitants": [5, 9]}).to_csv(tmp_path / "grid.csv")
    shape = {"width": 2, "height": 2, "count": 1, "dtype": "int16", "nodata": -1}
    with rasterio.open(
        tmp_path / "grid.tif", "w", crs=CRS, transform=rasterio.Affine(100, 0, x, 0, -100, y), **shape
    ) as grid:
        grid.write(np.array([[[5, -1], [0, 9]]]))
    for file in ("grid.csv\ncell_size_m = 100", "grid.tif"):
        zones = run(census=file).dataset.read("census").sort_values("inhabitants")
        assert zones["inhabitants"].tolist() == [5, 9]
        assert (zones.bounds - [x, y, x, y]).to_numpy().tolist() == [[0, -100, 100, 0], [100, -200, 200, -100]]


def test_the_stored_order_does_not_depend_on_the_file_s(run, tmp_path):
    x, y = np.random.default_rng(1).integers(0, 5000, (2, 200)) + ORIGIN[:, None]
    houses = gpd.GeoDataFrame({"id": range(200)}, geometry=shapely.box(x, y, x + 5, y + 5), crs=CRS)
    write(houses, tmp_path / "all.gpkg")
    write(houses[::-2], tmp_path / "some.gpkg")
    order = run(buildings="all.gpkg").dataset.read("buildings")["id"]
    assert run(buildings="some.gpkg").dataset.read("buildings")["id"].tolist() == [n for n in order if int(n) % 2]


def test_a_layer_taken_out_of_the_study_leaves_the_dataset(run, houses, tmp_path):
    write(houses.assign(g=1), tmp_path / "b.gpkg")
    shutil.copy(tmp_path / "b.gpkg", tmp_path / "g.gpkg")
    assert run(buildings="b.gpkg", ground="g.gpkg").dataset.has("ground")
    assert not run(buildings="b.gpkg").dataset.has("ground")
