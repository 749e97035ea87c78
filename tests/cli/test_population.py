import pandas as pd
import pytest
from shapely import box
from typer.testing import CliRunner

from isophone.cli import app
from tests.small_study import ingest_layers


def test_every_building_gets_a_row_and_no_source_is_read(tmp_path):
    buildings = [
        {"id": "007", "use": "residential", "floors": 5, "geometry": box(0, 0, 10, 10)},
        {"id": "school", "use": "school", "floors": 1, "geometry": box(20, 0, 30, 10)},
        {"id": "copy", "use": "school", "floors": 1, "geometry": box(21, 1, 29, 9)},
    ]
    study = ingest_layers(tmp_path, buildings=buildings).study.path
    study.write_text(study.read_text() + '[inputs.roads]\npath = "not yet delivered.gpkg"\n')
    result = CliRunner().invoke(app, ["population", str(study), "--out", str(tmp_path / "new" / "people.csv")])
    assert result.exit_code == 0, result.output
    table = pd.read_csv(tmp_path / "new" / "people.csv", dtype={"id": str}, keep_default_na=False)
    assert list(table.columns) == ["id", "case", "inhabitants", "dwellings"]
    assert table.to_numpy().tolist() == [
        ["007", "2D", 10, pytest.approx(10 / 2.2)],
        ["copy", "", 0, 0],
        ["school", "", 0, 0],
    ]


def test_a_building_that_is_merged_or_left_out_keeps_its_row(tmp_path):
    shapes = {"a": box(0, 0, 10, 10), "copy": box(0, 0, 10, 10), "none": None, "sliver": box(20, 0, 30, 0.01)}
    study = ingest_layers(tmp_path, buildings=[{"id": key, "geometry": shape} for key, shape in shapes.items()]).study
    assert CliRunner().invoke(app, ["population", str(study.path), "--out", str(tmp_path / "p.csv")]).exit_code == 0
    people = pd.read_csv(tmp_path / "p.csv", index_col="id")["inhabitants"]
    assert people.to_dict() == {"a": 4, "copy": 0, "none": 0, "sliver": 0}
