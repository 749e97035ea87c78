"""From levels to exposed people and area (Annex II 2.8), in the bands of Annex VI."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isophone.engine.bands import Floats
from isophone.engine.receivers import Integers, enumerate_parts

LAYOUTS = ("one_per_floor", "single_facade", "several_facades")
BAND_EDGES_DB = {"lden": (55, 60, 65, 70, 75), "lnight": (50, 55, 60, 65, 70)}


def band_names(indicator: str) -> list[str]:
    edges = BAND_EDGES_DB[indicator]
    return [f"<{edges[0]}", *(f"{edge}-{edge + 4}" for edge in edges[:-1]), f">={edges[-1]}"]


def band_index(level_db: ArrayLike, indicator: str) -> Integers:
    """55.0 <= L < 60.0 is in 55-59. No level is in the lowest band."""
    return np.searchsorted(BAND_EDGES_DB[indicator], _silence_lowest(level_db), side="right")


def receiver_shares(building: Integers, level_db: Floats, length_m: Floats, layout: Integers) -> Floats:
    """The share of its building's dwellings and people at each receiver. `layout`, by building, indexes LAYOUTS."""
    counts = np.bincount(building, minlength=len(layout))
    rank = np.empty(len(building), dtype=np.int64)
    rank[np.lexsort((-_silence_lowest(level_db), building))] = enumerate_parts(counts)[1]
    louder_half = np.maximum(counts // 2, 1)[building]
    at_the_loudest = (rank == 0).astype(float)
    by_length = length_m / np.bincount(building, length_m)[building]
    over_the_louder_half = (rank < louder_half) / louder_half
    return np.choose(layout[building], [at_the_loudest, by_length, over_the_louder_half])


def fill_buildings(level_db: NDArray, outdoors: NDArray[np.bool_], indoors: NDArray[np.bool_]) -> NDArray:
    """A grid whose indoor points have the quietest of their eight neighbours, working inward from the walls.

    A point that is neither outdoors nor indoors was not computed, and is no neighbour.
    """
    grid = np.pad(np.where(outdoors, _silence_lowest(level_db), np.inf), 1, constant_values=np.inf)
    flat, width = grid.reshape(-1), grid.shape[1]
    neighbours = np.add.outer([-width, 0, width], [-1, 0, 1]).ravel()
    unfilled = np.flatnonzero(np.pad(indoors, 1))
    while len(unfilled):
        quietest = np.minimum.reduce([flat[unfilled + neighbour] for neighbour in neighbours])
        reached = quietest < np.inf
        if not reached.any():
            break
        flat[unfilled] = quietest
        unfilled = unfilled[~reached]
    grid[np.isinf(grid)] = np.nan
    return grid[1:-1, 1:-1]


def round_half_up(count: ArrayLike, unit: int = 1) -> Integers:
    """Annex VI 1.5 with `unit` 100: 5,150 to 5,249 is 5,200. A sum of shares that is 49.9999999999 counts as 50."""
    return np.floor(np.round(np.asarray(count, dtype=float), 6) / unit + 0.5).astype(np.int64) * unit


def _silence_lowest(level_db: ArrayLike) -> NDArray:
    return np.where(np.isnan(level_db), -np.inf, level_db)
