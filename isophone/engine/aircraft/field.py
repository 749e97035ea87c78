"""The sound of many flights over a wide area, refined where levels change fast (2.7.28).

Space is cut into a fixed quadtree of cells. A flight is computed at nine points of a cell; if its levels are smooth
there, they are interpolated, and if not it is handed to the four quarters. So each flight is fine only near its own
path, and the result at a point depends on no other point.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from isophone.engine.aircraft.events import DB, Flights, Indices, event_levels
from isophone.engine.bands import Floats

LARGEST_CELL_M = 3200.0
SMALLEST_CELL_SPACINGS = 4
CELL_SIDE_PER_HEIGHT = 16
# How far the middle points may lie off a straight line. They are interpolated by parabolas, which miss by far less.
EXPOSURE_BEND_DB = 0.25
MAXIMUM_BEND_DB = 0.6
MOST_LENIENCE = 8
VALUES_AT_ONCE = 1_000_000

LATTICE = np.array([(x, y) for x in (0, 0.5, 1) for y in (0, 0.5, 1)])
_LINE = np.array([[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]])
BEND = np.eye(9) - np.kron(_LINE, _LINE)


class Traffic(NamedTuple):
    flights: Flights
    movements: Floats
    """By flight and period, on the average day."""


class Sound(NamedTuple):
    energy: Floats
    """By point and period: the sum of movements times 10^(exposure level / 10)."""
    maximum_db: Floats
    events_above: Floats
    """By point and period: the movements whose maximum level reaches the threshold."""

    @classmethod
    def silence(cls, points: int, traffic: Traffic) -> "Sound":
        shape = points, traffic.movements.shape[1]
        return cls(np.zeros(shape), np.full(points, -np.inf), np.zeros(shape))


def sound_of(
    traffic: Traffic,
    points: Floats,
    threshold_db: float,
    spacing_m: float | None = None,
    hilly: bool = False,
    workers: int = 1,
) -> Sound:
    """At points whose z counts from the runway, and is 0 unless `hilly`. Without a grid's spacing, each is exact."""
    sound = Sound.silence(len(points), traffic)
    everything, flown = np.arange(len(points)), np.flatnonzero(traffic.movements.any(axis=1))
    smallest_m = np.inf if spacing_m is None else SMALLEST_CELL_SPACINGS * spacing_m * (1 + hilly)  # cells cost twice

    def compute(group: Indices) -> None:
        _Refinement(traffic, points, threshold_db, smallest_m, hilly, sound).visit(
            group, flown, LARGEST_CELL_M, Floor(np.zeros(sound.energy.shape[1]), -np.inf)
        )

    groups = (
        np.array_split(everything, 4 * workers)
        if spacing_m is None
        else _by_cell(points, everything, LARGEST_CELL_M, hilly)
    )
    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(compute, [group for group in groups if len(group) and len(flown)]))
    return sound


def _cell_size(side_m: float) -> Floats:
    return np.array([side_m, side_m, side_m / CELL_SIDE_PER_HEIGHT])


def _corners(points: Floats, side_m: float, hilly: bool) -> Floats:
    """Of the points' cells. On terrain the runway's level is in the middle of one, since most ground lies near it."""
    size = _cell_size(side_m)
    lowered = size * [0, 0, hilly / 2]
    return (points + lowered) // size * size - lowered


def _by_cell(points: Floats, group: Indices, side_m: float, hilly: bool) -> list[Indices]:
    cells = _corners(points[group], side_m, hilly)
    order = np.lexsort(cells.T)
    return np.split(group[order], np.flatnonzero(np.diff(cells[order], axis=0).any(axis=1)) + 1)


class Floor(NamedTuple):
    """What is heard, at the least, everywhere in a cell."""

    energy: Floats
    maximum_db: float


@dataclass
class _Refinement:
    traffic: Traffic
    points: Floats
    threshold_db: float
    smallest_m: float
    hilly: bool
    sound: Sound
    known: dict[tuple[float, ...], np.ndarray] = field(default_factory=dict)
    """The levels at lattice points, which neighbouring cells and their quarters share."""

    def visit(self, group: Indices, flights: Indices, side_m: float, floor: Floor) -> None:
        """Add the flights at the points of one cell. `floor` is that of the flights that larger cells have added."""
        if side_m < self.smallest_m:
            for part in _parts(group, len(flights)):
                exposure_db, maximum_db, _ = event_levels(self.traffic.flights, self.points[part], flights)
                self.sound.energy[part] += self._weighted(np.exp(exposure_db / DB), flights)
                self._add_maxima(part, maximum_db, flights)
            return
        size = _cell_size(side_m)
        corner = _corners(self.points[group[0]], side_m, self.hilly)
        planes = [np.column_stack([LATTICE, np.full(9, top)]) for top in range(1 + self.hilly)]
        levels = np.stack([self._sample(corner + size * plane, flights) for plane in planes], axis=1)
        bend_db = np.abs(BEND @ levels[:2]).max(axis=(1, 2))
        if self.hilly:
            centre = self._sample(corner[None] + size / 2, flights)[:2, 0]
            bend_db = np.maximum(bend_db, 4 * np.abs(centre - levels[:2, :, 4].mean(axis=1)))
        smooth = self._is_smooth(levels, bend_db, flights, self._floor(floor, levels, flights))
        # A flight nearer than the lattice is wide could pass between its points unseen.
        smooth &= levels[2].min(axis=(0, 1)) > side_m / 2
        if smooth.any():
            exposure_db, maximum_db = levels[:2, ..., smooth].reshape(2, 9 * len(planes), -1)
            self._add_smooth(group, corner, size, exposure_db, maximum_db, flights[smooth])
            floor = self._floor(floor, levels[..., smooth], flights[smooth])
        if not smooth.all():
            for quarter in _by_cell(self.points, group, side_m / 2, self.hilly):
                self.visit(quarter, flights[~smooth], side_m / 2, floor)

    def _floor(self, floor: Floor, levels: Floats, flights: Indices) -> Floor:
        exposure_db, maximum_db = levels[:2].min(axis=(1, 2))
        energy = self._weighted(np.exp(exposure_db[None] / DB), flights)[0]
        return Floor(floor.energy + energy, max(floor.maximum_db, maximum_db.max()))

    def _is_smooth(self, levels: Floats, bend_db: Floats, flights: Indices, floor: Floor) -> NDArray[np.bool_]:
        """A flight may bend more where it matters less: under its even share of the sum, or with an idle maximum."""
        peak = np.exp(levels[0].max(axis=(0, 1)) / DB)[:, None] * self.traffic.movements[flights]
        shares = len(self.traffic.movements) * (peak / np.where(floor.energy > 0, floor.energy, 1)).max(axis=1)
        least, most = levels[1].min(axis=(0, 1)) - bend_db[1], levels[1].max(axis=(0, 1)) + bend_db[1]
        counts = (most >= floor.maximum_db) | ((least < self.threshold_db) & (most >= self.threshold_db))
        return (bend_db[0] * shares.clip(1 / MOST_LENIENCE, 1) < EXPOSURE_BEND_DB) & ~(
            counts & (bend_db[1] >= MAXIMUM_BEND_DB)
        )

    def _sample(self, lattice: Floats, flights: Indices) -> Floats:
        samples = []
        for point in lattice:
            if (levels := self.known.get(key := tuple(point))) is None:
                levels = self.known[key] = np.full((3, len(self.traffic.movements)), np.nan, np.float32)
            if len(lacking := flights[np.isnan(levels[0, flights])]):
                levels[:, lacking] = event_levels(self.traffic.flights, point[None], lacking)[:, 0]
            samples.append(levels[:, flights])
        return np.stack(samples, axis=1).astype(float)

    def _add_smooth(
        self, group: Indices, corner: Floats, size: Floats, exposure_db: Floats, maximum_db: Floats, flights: Indices
    ) -> None:
        energy = self._weighted(np.exp(exposure_db / DB), flights)
        heard = energy[0] > 0
        # Only a flight that may be the loudest, or crosses the threshold, needs a maximum of its own at each point.
        least, most = maximum_db.min(axis=0) - MAXIMUM_BEND_DB, maximum_db.max(axis=0) + MAXIMUM_BEND_DB
        own = (most >= least.max()) | ((least < self.threshold_db) & (most >= self.threshold_db))
        self.sound.events_above[group] += self.traffic.movements[flights[~own & (least >= self.threshold_db)]].sum(
            axis=0
        )
        for part in _parts(group, int(own.sum()) + len(energy)):
            x, y, z = ((self.points[part] - corner) / size).T
            weights = (_parabolas(x)[:, :, None] * _parabolas(y)[:, None]).reshape(-1, 9)
            if self.hilly:
                weights = np.hstack([weights * (1 - z[:, None]), weights * z[:, None]])
            self.sound.energy[np.ix_(part, heard)] += np.exp(_product(weights, np.log(energy.compress(heard, axis=1))))
            self._add_maxima(part, _product(weights, maximum_db.compress(own, axis=1)), flights[own])

    def _add_maxima(self, part: Indices, maximum_db: Floats, flights: Indices) -> None:
        self.sound.maximum_db[part] = np.maximum(self.sound.maximum_db[part], maximum_db.max(axis=1))
        self.sound.events_above[part] += self._weighted((maximum_db >= self.threshold_db).astype(float), flights)

    def _weighted(self, by_flight: Floats, flights: Indices) -> Floats:
        return _product(by_flight, self.traffic.movements[flights])


def _parts(group: Indices, values_each: int) -> list[Indices]:
    return np.array_split(group, min(1 + len(group) * values_each // VALUES_AT_ONCE, len(group)))


def _parabolas(share: Floats) -> Floats:
    """Lagrange's weights of the values at 0, 1/2 and 1."""
    return np.column_stack([(2 * share - 1) * (share - 1), 4 * share * (1 - share), share * (2 * share - 1)])


@njit(cache=True, nogil=True)
def _product(left: Floats, right: Floats) -> Floats:
    """Of matrices, in one order of summation: BLAS rounds a row differently as their number changes."""
    product = np.zeros((left.shape[0], right.shape[1]))
    for row in range(left.shape[0]):
        for inner in range(left.shape[1]):
            for column in range(right.shape[1]):
                product[row, column] += left[row, inner] * right[inner, column]
    return product
