import gzip
import json
import socket
import zipfile

import pytest
import shapely
import xlsxwriter
from shapely import box

from isophone.errors import InputError
from isophone.tasks.ingest import limits
from tests.small_study import ingest_layers


@pytest.fixture
def address():
    """A loopback address of the test's own, which nothing may call."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}"
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_file_past_the_size_limit_is_refused_unread(refusal, tmp_path):
    with (tmp_path / "b.gpkg").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert "the limit is 50,000,000,000" in refusal(buildings="b.gpkg")


@pytest.mark.parametrize("name", ["b.zip", "b.xlsx", "b.csv.gz"])
def test_an_archive_that_unpacks_to_a_thousand_times_its_size_is_refused(refusal, tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "PACKING_RATIO_FROM_BYTES", 1_000_000)
    if name.endswith(".gz"):
        (tmp_path / name).write_bytes(gzip.compress(b"0" * 5_000_000))
    else:
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("b.csv", b"0" * 5_000_000)
    assert "times its size when unpacked" in refusal(buildings=name)


@pytest.mark.parametrize("way_out", ["", "../../../..", "..\\..\\..\\.."])
def test_an_archive_cannot_write_outside_its_folder(refusal, tmp_path, way_out):
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr(f"{way_out}{tmp_path}/escaped.csv", "id\n1")
    assert "points outside the archive" in refusal(buildings="b.zip")
    assert not (tmp_path / "escaped.csv").exists()


def test_a_stray_cell_cannot_blow_up_a_sheet(refusal, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "u.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "building_id")
        sheet.write("XFD1048576", 1)
    assert "cells up to its last one" in refusal(dwelling_units="u.xlsx")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_xml_file_cannot_pull_in_other_files(refusal, houses, tmp_path, encoding):
    (tmp_path / "private.txt").write_text("private")
    houses.to_file(path := tmp_path / "b.gml")
    entity = f'<!-- {"." * 9000} --><!DOCTYPE a [<!ENTITY e SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>'
    path.write_text(entity + path.read_text().partition("?>")[2].replace("007", "&e;"), encoding)
    assert "DOCTYPE" in refusal(buildings="b.gml")


def test_a_gml_file_s_schemas_are_not_followed(run, houses, tmp_path, address):
    houses.to_file(
        path := tmp_path / "b.gml", XSISCHEMAURI=f"{address}/wfs?SERVICE=WFS&amp;REQUEST=DescribeFeatureType"
    )
    path.with_suffix(".xsd").write_text(f'<schema><include schemaLocation="{address}/other.xsd"/></schema>')
    assert len(run(buildings="b.gml").dataset.read("buildings")) == 3


@pytest.mark.parametrize("name", ["b.vrt", "b.gml", "b.gpkg", "b.shp", "b.geojson", "b.csv", "b.osm"])
def test_a_pointer_to_another_file_is_refused_under_any_name(refusal, houses, tmp_path, name):
    houses.to_file(tmp_path / "private.gpkg")
    source = f"<SrcDataSource>{tmp_path / 'private.gpkg'}</SrcDataSource>"
    (tmp_path / name).write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="private">{source}</OGRVRTLayer></OGRVRTDataSource>'
    )
    assert "points to other files" in refusal(buildings=name)


@pytest.mark.parametrize("key", ["crs", "CRS", "\\u0063rs"])
def test_a_geojson_file_cannot_fetch_its_crs(refusal, houses, tmp_path, address, key):
    collection = json.loads(houses.to_json()) | {"crs": {"type": "link", "properties": {"href": address}}}
    (tmp_path / "b.geojson").write_text(json.dumps(collection).replace('"crs"', f'"{key}"'))
    assert "its CRS is a link" in refusal(buildings="b.geojson")


def test_a_study_cannot_name_a_server(refusal, address):
    for path in (f"{address}/b.gpkg", f"/vsicurl/{address}/b.gpkg"):
        assert "only files on this machine" in refusal(buildings=path)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (shapely.Point(0, 0).buffer(50, quad_segs=13_000), "limit of 50,000 vertices"),
        (box(0, 0, 6000, 10), "wider than the limit"),
        (box(0, -6_860_000, 10, -6_859_990), "makes the extent 6,860 km"),
        (box(0, 0, 10, float("inf")), "a coordinate is not a number"),
    ],
)
def test_a_building_past_a_limit_is_named(tmp_path, shape, message):
    rows = [{"id": name, "geometry": box(20 * n, 60, 20 * n + 9, 70)} for n, name in enumerate("ab")]
    with pytest.raises(InputError, match=f"building odd: .*{message}"):
        ingest_layers(tmp_path, buildings=[*rows, {"id": "odd", "geometry": shape}])


def test_any_feature_has_a_limit_on_its_vertices(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FEATURE_VERTICES", 50)
    with pytest.raises(InputError, match="it has 65 vertices, and the limit is 50"):
        ingest_layers(tmp_path, ground=[{"g": 1, "geometry": shapely.Point(0, 0).buffer(50)}])
