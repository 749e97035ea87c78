"""The noise exposure forecast and its zones (article 11 of the decree)."""

import numpy as np
from numpy.typing import NDArray

from isophone.engine.bands import Floats, to_level

NIGHT_HOURS = (22, 23, 0, 1, 2, 3, 4, 5, 6)
NIGHT_WEIGHT = 16.67
# The decree's mean over the day, less 48.65: 10 lg(86,400 s / 10 s) + 48.65.
NEF_CONSTANT_DB = 88.0
ZONE_EDGES = (30.0, 40.0)


def weighted_movements(by_day: Floats, by_night: Floats) -> Floats:
    return by_day + NIGHT_WEIGHT * by_night


def nef(energy: Floats) -> Floats:
    """From the sum of weighted movements times 10^(EPNL/10)."""
    return to_level(energy) - NEF_CONSTANT_DB


def zone(index: Floats) -> NDArray[np.int64]:
    """1 above 40, 2 from 30 to 40, 3 below."""
    return np.select([index > ZONE_EDGES[1], index >= ZONE_EDGES[0]], [1, 2], 3)
