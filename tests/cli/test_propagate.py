import json

import pytest
from typer.testing import CliRunner

from isophone.cli import app

OVER_HARD_GROUND_DB = 93 - 20 - 11 + 3


def scene(**changes):
    return {
        "settings": {"reflection_order": 1},
        "sources": [{"position": [0, 0, 2], "lw": [93] * 8, "gs": 0}],
        "receivers": [{"position": [10, 0, 2]}],
    } | changes


def invoke(folder, content, command="propagate", encoding="utf-8"):
    (folder / "scene.json").write_text(content if isinstance(content, str) else json.dumps(content), encoding)
    return CliRunner().invoke(app, [command, str(folder / "scene.json" if command == "propagate" else folder)])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_levels_are_printed_in_total_and_by_path(tmp_path, encoding):
    wall = {"top": [[-20, 12, 30], [30, 12, 30]], "absorption": 0.5}
    (receiver,) = json.loads(invoke(tmp_path, scene(barriers=[wall]), encoding=encoding).stdout)["receivers"]
    direct, reflection = receiver["paths"]
    assert (direct["kind"], reflection["kind"]) == ("direct", "reflection")
    assert direct["lh"][0] == pytest.approx(OVER_HARD_GROUND_DB, abs=0.01)
    assert reflection["lh"][0] == pytest.approx(OVER_HARD_GROUND_DB - 8.3 - 3.01, abs=0.01)
    assert receiver["la"][0] == pytest.approx(OVER_HARD_GROUND_DB + 0.31 - 26.2, abs=0.01)


def test_a_receiver_indoors_has_no_level(tmp_path):
    house = {"footprint": [[5, -5], [15, -5], [15, 5], [5, 5]], "roof_z": 8}
    (receiver,) = json.loads(invoke(tmp_path, scene(buildings=[house])).stdout)["receivers"]
    assert receiver == {"la": None, "l": None, "lh": None, "lf": None, "paths": []}


SQUARE = [[0, 0], [9, 0], [9, 9], [0, 9]]
HILL = {"points": [[-50, -50, 9], [90, -50, 9], [0, 90, 9]], "triangles": [[0, 1, 2]]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not valid JSON"),
        (scene(sources=[{"position": [0, 0, 1], "lw": [93] * 7}]), "sources.0.lw"),
        (scene(settings={"reflexion_order": 1}), "settings.reflexion_order"),
        (scene(building=[]), '"building" is not a known key; "buildings" is'),
        (scene(ground=[{"polygon": SQUARE, "g": 1}] * 2), "ground.0 and ground.1 overlap"),
        (scene(buildings=[{"footprint": [[0, 0], [9, 9], [9, 0], [0, 9]], "roof_z": 5}]), "not a simple outline"),
        (scene(terrain=HILL), "sources.0 is under the ground"),
        (scene(terrain=HILL, receivers=[{"position": [500, 0, 20]}]), "receivers.0 lies beyond the terrain"),
        (scene(terrain=HILL | {"triangles": [[1, 2, 3]]}), "from 0 to 2"),
    ],
)
def test_a_bad_scene_is_named(tmp_path, content, message):
    result = invoke(tmp_path, content)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "scene.json" in result.stderr
    assert message in result.stderr


@pytest.mark.parametrize("fault", [None, "level", "missing path", "no favourable level"])
def test_the_conformance_record_fails_with_its_case(tmp_path, fault):
    (expected,) = json.loads(invoke(tmp_path, scene()).stdout)["receivers"]
    if fault == "level":
        expected["paths"][0]["lh"][5] += 0.11
    elif fault == "missing path":
        expected["paths"].append(expected["paths"][0] | {"kind": "left"})
    elif fault:
        expected["paths"][0]["lf"] = None
    result = invoke(tmp_path, scene(receivers=[{"position": [10, 0, 2], "expected": expected}]), "conformance")
    assert result.exit_code == bool(fault)
    assert f"**{int(not fault)} of 1 cases hold" in result.stdout
