"""Roads as a network: lines that are joined where their ends meet."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from isophone.engine.bands import Floats

Positions = NDArray[np.intp]

JOIN_M = 0.1


def end_points(lines: NDArray) -> Floats:
    """The first and last point of each line, by line, end and axis."""
    counts = shapely.get_num_coordinates(lines)
    last = np.cumsum(counts) - 1
    return shapely.get_coordinates(lines)[np.column_stack([last - counts + 1, last])]


def end_nodes(lines: NDArray) -> Positions:
    """A number for each end of each line, the same for ends that meet."""
    cells = np.round(end_points(lines) / JOIN_M).reshape(-1, 2)
    return np.unique(cells[:, 0] + 1j * cells[:, 1], return_inverse=True)[1].reshape(-1, 2)


def nearest_along_roads(
    nodes: Positions, length_m: Floats, line: Positions, along_m: Floats, reach_m: float, away_m: Floats | float = 0.0
) -> tuple[Floats, Positions]:
    """For each end of each line: the way by road to the nearest of some places, and which one that is.

    A place lies `along_m` from the start of its `line` and `away_m` beside it. Beyond `reach_m` the way is infinite
    and the place is -1.
    """
    first_place = nodes.max() + 1
    places = first_place + np.arange(len(line))
    links = pd.DataFrame(
        {
            "start": np.concatenate([nodes[:, 0], places, places]),
            "end": np.concatenate([nodes[:, 1], nodes[line, 0], nodes[line, 1]]),
            "length": np.concatenate([length_m, away_m + along_m, away_m + length_m[line] - along_m]).clip(1e-9),
        }
    )
    links = links.groupby(["start", "end"], as_index=False).min()  # a sparse matrix would add up parallel links
    graph = csr_array((links["length"], (links["start"], links["end"])), shape=(places[-1] + 1,) * 2)
    way_m, _, origin = dijkstra(
        graph, directed=False, indices=places, min_only=True, return_predecessors=True, limit=reach_m
    )
    return way_m[nodes], np.where(origin >= 0, origin - first_place, -1)[nodes]
