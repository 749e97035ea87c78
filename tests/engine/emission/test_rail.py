from dataclasses import replace

import numpy as np
import pytest

from isophone.engine.bands import to_level
from isophone.engine.emission import rail
from isophone.engine.emission.rail import AERODYNAMIC, BRIDGE, LOW, THIRDS_HZ, Roughness, Track, Vehicle

SILENT = np.full((2, 24), np.nan)


def flat(level_db):
    return Roughness(np.array([1.0, 1000]), np.full(2, level_db))


WAGON = Vehicle("train", 10, flat(10), flat(-10), np.full(24, 90), SILENT[0], SILENT, SILENT, SILENT, np.array(50))
TRACK = Track(flat(10), np.full(24, 90), flat(20), 0, SILENT[0])


def levels(vehicle=WAGON, track=TRACK, speed=100, squeal_db=0):
    """Of one vehicle, by part, in the lowest band."""
    return to_level(rail.running_energy(vehicle, track, speed, squeal_db, 50) * 1000 * speed)[:, 0]


def test_rolling_noise_is_roughness_plus_transfer_plus_axles():
    np.testing.assert_allclose(levels(), [3.0103 + 93.0103 + 10, np.nan, np.nan, np.nan], atol=1e-4)


def test_roughness_is_read_linearly_in_the_wavelength():
    assert Roughness(np.array([10.0, 110]), np.array([0.0, 10])).at(108)[THIRDS_HZ == 500] == pytest.approx(5)


def test_joints_strike_only_from_the_lowest_speed():
    jointed = replace(TRACK, joints_per_m=0.02)
    assert levels(track=jointed, speed=50)[LOW] - levels()[LOW] == pytest.approx(10 * np.log10(202 / 2))
    assert levels(track=jointed, speed=49)[LOW] == pytest.approx(levels()[LOW])


def test_squeal_adds_to_rolling_noise_and_not_to_the_bridge():
    bridge = replace(TRACK, bridge_transfer=np.full(24, 80))
    assert (levels(track=bridge, squeal_db=8) - levels(track=bridge))[[LOW, BRIDGE]] == pytest.approx([8, 0])


def test_aerodynamic_noise_begins_above_200_kmh():
    fast = replace(WAGON, aerodynamic_300_kmh=np.full((2, 24), 100))
    assert np.isnan(levels(fast, speed=200)[AERODYNAMIC])
    assert levels(fast, speed=240)[AERODYNAMIC] == pytest.approx(100 + 50 * np.log10(0.8))


def test_squeal_depends_on_radius_length_and_kind():
    radius, length, turnout = [300, 301, 501, 250, 250, 200, np.nan], [50, 50, 99, 49, 20, 9, 99], np.arange(7) == 4
    assert list(rail.squeal_db("train", radius, length, turnout)) == [8, 5, 0, 0, 8, 0, 0]
    assert list(rail.squeal_db("tram", radius, length, turnout)) == [0, 0, 0, 0, 0, 5, 0]


def test_all_but_the_bridge_is_20_db_weaker_along_the_track():
    assert to_level(rail.directivity(0, 0))[:, 0] == pytest.approx([-20, 0, -20, -20])
    assert rail.directivity(np.pi / 2, -np.pi / 3)[:, 0] == pytest.approx([1, 1, 1, 0.25])
