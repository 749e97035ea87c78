import numpy as np
import pytest
from numpy.testing import assert_allclose

from isophone.tasks.scenes.conformance import judge
from isophone.tasks.scenes.file import read_scene
from isophone.tasks.scenes.propagate import propagate

ISO_CASES = [f"TC{number:02}" for number in range(1, 29)]

# The receivers at which the peer departs from the law by over 0.1 dB in some band; docs/method.md gives the causes.
PEER_DEPARTS = {1: [], 2: [0, 5, 6, 7, 8], 3: [0, 1, 3, 9], 4: [0, 4, 7, 9]}


@pytest.mark.parametrize("name", ISO_CASES)
def test_an_iso_case_holds_on_every_path_wherever_it_lies(reference_data, name):
    verdict = judge(read_scene(reference_data / "cases" / "iso-17534-4" / f"{name}.json"), name)
    assert verdict.paths
    assert max(verdict.total_db, verdict.path_db, verdict.moved_db) <= 0.05


@pytest.mark.parametrize("name", ISO_CASES)
def test_the_printed_terms_are_those_of_the_iso_case(reference_data, name):
    scene = read_scene(reference_data / "cases" / "iso-17534-4" / f"{name}.json")
    found = {path["kind"]: path for path in propagate(scene)["receivers"][0]["paths"]}
    for path in scene.receivers[0].expected["paths"]:
        for term in path.keys() & {"adiv", "aatm", "aboundary_h", "aboundary_f", "l", "la"}:
            given = [band for band in range(8) if path[term][band] is not None]
            assert_allclose(np.take(found[path["kind"]][term], given), [path[term][n] for n in given], atol=0.1)


@pytest.mark.parametrize("number", PEER_DEPARTS)
def test_the_peer_agrees_wherever_it_follows_the_law(reference_data, number):
    scene = read_scene(reference_data / "cases" / "peer-scenes" / f"peer-scene-{number}.json")
    differences = [
        max(abs(np.subtract(found[key], receiver.expected[key])).max() for key in ("lh", "lf", "l"))
        for receiver, found in zip(scene.receivers, propagate(scene)["receivers"], strict=True)
    ]
    assert list(np.flatnonzero(np.array(differences) > 0.1)) == PEER_DEPARTS[number]
