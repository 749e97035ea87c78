"""Where Annex II 2.8 puts receivers: along facades, on their floors and on a grid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isophone.engine.bands import Floats

Integers = NDArray[np.int64]

ASSESSMENT_HEIGHT_M = 4.0
FACADE_OFFSET_M = 0.1
EAR_HEIGHT_M = 1.5
# Lengths are whole millimetres, so a 10 m wall has two parts wherever it stands, and running sums are exact.
LONGEST_PART_MM = 5000
SHORTEST_WALL_MM = 2500


class FacadePoints(NamedTuple):
    ring: Integers
    xy: Floats
    length_m: Floats  # of the facade that each point stands for


def facade_points(
    vertices: Floats, ring: Integers, building_on_the_left: NDArray[np.bool_], method: int
) -> FacadePoints:
    """Receivers by case 1 or 2 of 2.8. `vertices` holds closed rings one after another, and `ring` numbers them."""
    step = np.diff(vertices, axis=0)
    length_mm = np.rint(1000 * np.hypot(*step.T)).astype(np.int64)
    walls = np.flatnonzero((ring[1:] == ring[:-1]) & (length_mm > 0))
    if method == 1:
        walls = walls[_from_first_long_wall(ring[walls], length_mm[walls] > SHORTEST_WALL_MM)]
    start, step, ring, length_mm = vertices[walls], step[walls], ring[walls], length_mm[walls]

    cut = _equal_parts if method == 1 else _parts_from_the_start
    first_wall, middle_mm, part_mm = cut(ring, length_mm)
    start_mm = np.cumsum(length_mm) - length_mm
    wall = np.searchsorted(start_mm, start_mm[first_wall] + middle_mm.astype(np.int64), side="right") - 1
    along = (middle_mm - (start_mm[wall] - start_mm[first_wall])) / length_mm[wall]
    rightward = step[wall, ::-1] * [1, -1] / np.hypot(*step[wall].T)[:, None]
    outward = np.where(building_on_the_left[ring[wall], None], rightward, -rightward)
    xy = start[wall] + along[:, None] * step[wall] + FACADE_OFFSET_M * outward
    return FacadePoints(ring[wall], xy, part_mm / 1000)


def _equal_parts(ring: Integers, length_mm: Integers) -> tuple[Integers, Floats, Floats]:
    """Case 1: a wall over 2.5 m, or a run of shorter ones over 5 m, in the fewest equal parts of at most 5 m."""
    long = length_mm > SHORTEST_WALL_MM
    first_wall = np.flatnonzero(_starts(ring) | long | np.roll(long, 1))
    total_mm = np.add.reduceat(length_mm, first_wall)
    counts = np.where(long[first_wall] | (total_mm > LONGEST_PART_MM), -(-total_mm // LONGEST_PART_MM), 0)
    line, number = enumerate_parts(counts)
    part_mm = total_mm[line] / counts[line]
    return first_wall[line], (number + 0.5) * part_mm, part_mm


def _parts_from_the_start(ring: Integers, length_mm: Integers) -> tuple[Integers, Floats, Floats]:
    """Case 2: each outline in parts of 5 m, and what remains."""
    first_wall = np.flatnonzero(_starts(ring))
    total_mm = np.add.reduceat(length_mm, first_wall)
    line, number = enumerate_parts(-(-total_mm // LONGEST_PART_MM))
    part_mm = np.minimum(total_mm[line] - number * LONGEST_PART_MM, LONGEST_PART_MM).astype(float)
    return first_wall[line], number * LONGEST_PART_MM + part_mm / 2, part_mm


def _from_first_long_wall(ring: Integers, long: NDArray[np.bool_]) -> Integers:
    """The order of walls in which no run of short ones is broken by the start of its ring."""
    starts = _starts(ring)
    long_so_far = np.cumsum(long)
    before_ring: Integers = (long_so_far - long)[starts][np.cumsum(starts) - 1]
    return np.lexsort((long_so_far == before_ring, ring))


def _starts(group: Integers) -> NDArray[np.bool_]:
    return np.diff(group, prepend=-1) != 0


def enumerate_parts(counts: Integers) -> tuple[Integers, Integers]:
    """For wholes with `counts` parts: each part's whole, and its number within it."""
    whole = np.repeat(np.arange(len(counts)), counts)
    return whole, np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]


def whole_floors(floors: Floats) -> Integers:
    return np.maximum(np.floor(floors + 0.5), 1).astype(np.int64)


def floor_heights(height_m: Floats, floors: Floats) -> tuple[Integers, Integers, Floats]:
    """For each floor of each facade: the facade, the floor (0 on the ground) and the height of its receiver."""
    counts = whole_floors(floors)
    facade, floor = enumerate_parts(counts)
    storey_m = (height_m / counts)[facade]
    return facade, floor, floor * storey_m + np.minimum(storey_m / 2, EAR_HEIGHT_M)


def grid_lines(low_m: float, high_m: float, spacing_m: float) -> Floats:
    """The multiples of the spacing from `low_m` up to, but without, `high_m`."""
    lines = np.arange(np.floor(low_m / spacing_m), np.ceil(high_m / spacing_m) + 1) * spacing_m
    return lines[(lines >= low_m) & (lines < high_m)]
