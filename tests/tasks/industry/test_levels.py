"""Industrial sources from their files to their levels, against sums that need no engine."""

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

from isophone.engine.bands import A_WEIGHTING_DB, to_energy, to_level
from isophone.engine.propagation.air import air_absorption_db_per_km
from isophone.layers.industry import OCTAVE_POWERS
from isophone.tasks.levels import compute_levels
from isophone.tasks.sources import build_sources
from isophone.tasks.surroundings import read_surroundings
from tests.small_study import ORIGIN, ingest_layers

STILL_AIR = "[propagation]\nmax_distance_m = 2000\nfavourable_probability = 0\ndefault_g = 0"
PLACES = np.array([(0, 8), (30, 40), (420, 15), (-100, 300)])


def levels(folder, geometry, **columns):
    source = {"height": 1, **dict.fromkeys(OCTAVE_POWERS, 70.0), "geometry": geometry, **columns}
    town = ingest_layers(folder, STILL_AIR, industry=[source])
    build_sources(town.dataset, town.study, town.record)
    receivers = pd.DataFrame(PLACES + ORIGIN, columns=["x", "y"]).assign(height=4.0, building_id=None)
    surroundings = read_surroundings(town.dataset, (*ORIGIN, *ORIGIN), 3000)
    return compute_levels(surroundings, receivers, town.study.propagation, town.study.periods)


def integral(x, y):
    """Of elements of 1 m or 1 m²: divergence, air, and the 3 dB of hard ground."""
    distance_m = np.sqrt((x.ravel() - PLACES[:, :1]) ** 2 + (y.ravel() - PLACES[:, 1:]) ** 2 + 3**2)[..., None]
    loss_db = 20 * np.log10(distance_m) + 11 + air_absorption_db_per_km(15, 70, 101.325) * distance_m / 1000 - 3
    return to_level(to_energy(70 + A_WEIGHTING_DB - loss_db).sum(axis=(1, 2)))


def test_a_long_line_agrees_with_its_integral(tmp_path):
    x = np.arange(-999.5, 1000)
    assert levels(tmp_path, LineString([(-1000, 0), (1000, 0)]))["lday"].to_numpy() == pytest.approx(
        integral(x, 0 * x), abs=0.1
    )


def test_a_large_area_agrees_with_its_integral(tmp_path):
    expected = integral(*np.mgrid[-399.5:400, -299.5:20])
    assert levels(tmp_path, box(-400, -300, 400, 20))["lday"].to_numpy() == pytest.approx(expected, abs=0.1)


def test_half_the_working_hours_take_three_decibels(tmp_path):
    heard = levels(tmp_path, Point(0, 0), hours_night=4)
    assert (heard["lnight"] - heard["lday"]).to_numpy() == pytest.approx(-3.0103, abs=1e-3)
