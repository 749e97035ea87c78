"""Curves, found in the geometry of the tracks."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from isophone.engine.bands import Floats
from isophone.engine.emission.rail import SQUEAL_RADIUS_M
from isophone.tasks.lines.stretches import Steps

# A drawn corner stands for a bend up to this far to either side, or to the middle of its segments.
CORNER_REACH_M = 50.0
BASE_M = 20.0


def curves_at(lines: NDArray, places: Floats) -> tuple[Floats, Floats]:
    """The radius of the track at places on these lines, and the length of the curve that each is in.

    Lines are first joined end to end, so that it does not matter where a track was cut into sections.
    """
    joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.force_2d(lines))))
    joined = shapely.normalize(shapely.remove_repeated_points(joined))
    drawn, steps = Steps.along(joined, step_m=1e9), Steps.along(joined)

    # The heading along each line: level in the middle of a long segment, and turning evenly around each corner.
    vector = np.diff(drawn.xyz[:, :2] @ [1, 1j])[drawn.start]
    turn = np.where(np.diff(drawn.line, prepend=-1) == 0, np.angle(vector / np.roll(vector, 1)), 0)
    heading = pd.Series(turn).groupby(drawn.line).cumsum().to_numpy()
    length_m = drawn.length_m
    reach_mm = np.minimum(length_m / 2, CORNER_REACH_M)[:, None] * 1000 * [1, -1]
    # A long straight that meets much shorter segments is the tangent of their curve, and has no part in it.
    beside_m = np.column_stack([np.roll(length_m, 1), np.roll(length_m, -1)])
    same_line = np.column_stack([np.roll(drawn.line, 1), np.roll(drawn.line, -1)]) == drawn.line[:, None]
    reach_mm[same_line & (length_m[:, None] > np.maximum(2 * CORNER_REACH_M, 3 * beside_m))] = 0
    knots = drawn.station_mm[np.column_stack([drawn.start, drawn.start + 1])] + reach_mm
    first = np.flatnonzero(np.diff(drawn.line, prepend=-1))
    lowest, highest = knots[first, 0], knots[np.append(first[1:], len(knots)) - 1, 1]

    # Each step has its own rounding of lengths, so it is found on the drawn line by its share of the way.
    share = (steps.vertex_along_m[steps.start] + steps.length_m / 2) / steps.vertex_along_m[steps.last_vertex][
        steps.line
    ]
    begin, end = (drawn.station_mm[vertex][steps.line] for vertex in (drawn.first_vertex, drawn.last_vertex))
    middle = begin + (share * (end - begin)).round()
    behind, ahead = (np.clip(middle + way * BASE_M * 500, lowest[steps.line], highest[steps.line]) for way in (-1, 1))
    turned = np.abs(np.diff(np.interp([behind, ahead], knots.ravel(), heading.repeat(2)), axis=0)[0])
    radius_m = np.where(turned > 1e-9, (ahead - behind) / 1000 / turned.clip(1e-9), np.inf)

    bends = radius_m <= SQUEAL_RADIUS_M
    curve = np.cumsum((np.diff(steps.line, prepend=-1) != 0) | np.diff(bends, prepend=False))
    curve_m = np.bincount(curve, steps.length_m)[curve] * bends
    step = KDTree(steps.middles).query(places)[1]
    return radius_m[step], curve_m[step]
