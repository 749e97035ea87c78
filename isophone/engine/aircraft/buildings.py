"""Which grid points stand for a building under aircraft noise (Annex II 2.8)."""

import numpy as np
import shapely
from numpy.typing import NDArray

from isophone.engine.bands import Floats
from isophone.engine.receivers import Integers, enumerate_parts


def grid_points_of(footprints: NDArray, spacing_m: float) -> tuple[Integers, Floats]:
    """Pairs of building and point: those inside it or, with none, the corners of the grid squares that it is in."""
    bounds = shapely.bounds(footprints).reshape(-1, 4) / spacing_m
    first = np.floor(bounds[:, :2]).astype(np.int64)
    lines = np.ceil(bounds[:, 2:]).astype(np.int64) - first + 1
    building, number = enumerate_parts(lines.prod(axis=1))
    points = (first[building] + np.column_stack(np.divmod(number, lines[building, 1]))) * float(spacing_m)
    chosen = shapely.intersects_xy(footprints[building], *points.T)
    around = np.flatnonzero(np.bincount(building, chosen, len(footprints))[building] == 0)
    squares = shapely.box(*(points[around] - spacing_m + 1e-6).T, *(points[around] + spacing_m - 1e-6).T)
    chosen[around] = shapely.intersects(footprints[building[around]], squares)
    return building[chosen], points[chosen]
