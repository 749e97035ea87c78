"""A uniform grid over the edges, and the edges that a ray crosses in one of its cells."""

import numpy as np

from isophone.engine.propagation.compiler import Record, entry_point, formula
from isophone.engine.propagation.lanes import WIDTH, bits, load, lowest_bit, prefetch, store
from isophone.engine.propagation.records import EDGES_PER_BOX, SOURCE_LINE, Cells, Rows, Scene

CELL_M = 44.0
MOST_CELLS_ACROSS = 2048
_MARGIN_M = 1e-3  # a crossing on the border of two cells is found in both, and counted in one


def index_edges(edges: Rows) -> Cells:
    ends = np.array([edges["x0"], edges["y0"], edges["x1"], edges["y1"]])
    x, y = (ends[0::2], ends[1::2]) if len(edges) else (np.zeros(1), np.zeros(1))
    size = max(CELL_M, float(max(np.ptp(x), np.ptp(y))) / MOST_CELLS_ACROSS)
    west, south = float(x.min()) - 1, float(y.min()) - 1
    columns, rows = int((x.max() + 1 - west) / size) + 1, int((y.max() + 1 - south) / size) + 1

    slots = np.zeros(2 * columns * rows + 1, np.int32)
    _register(edges, west, south, size, columns, slots[1:], np.empty(0, np.int32))
    start = np.cumsum(slots, dtype=np.int32)
    entries = np.zeros(start[-1] + WIDTH, np.int32)  # padded, since they are read eight at a time
    _register(edges, west, south, size, columns, start.copy(), entries)
    padded = np.ascontiguousarray(ends[:, entries]) if len(edges) else np.zeros((4, WIDTH))
    return Cells(west, south, size, columns, rows, start, padded, entries)


def bound_runs(edges: Rows) -> Rows:
    """The bounds of each run of edges. Neighbours in the list are neighbours in plan, so most runs are out of reach."""
    runs = np.arange(0, len(edges), EDGES_PER_BOX)
    sides = [(extreme, axis) for extreme in (np.minimum, np.maximum) for axis in "xy"]
    return np.column_stack([side.reduceat(side(edges[f"{axis}0"], edges[f"{axis}1"]), runs) for side, axis in sides])


@formula
def box_within(boxes: Rows, box: int, x: float, y: float, reach_m: float) -> bool:
    off_x, off_y = max(boxes[box, 0] - x, x - boxes[box, 2], 0.0), max(boxes[box, 1] - y, y - boxes[box, 3], 0.0)
    return off_x * off_x + off_y * off_y <= reach_m * reach_m


@entry_point
def _register(edges: Rows, west: float, south: float, size: float, columns: int, slots: Rows, entries: Rows) -> None:
    """Count each edge in the cells that it touches and, given room for `entries`, list it there."""
    for index in range(len(edges)):
        edge = edges[index]
        x0, y0, x1, y1 = edge.x0 - west, edge.y0 - south, edge.x1 - west, edge.y1 - south
        if y0 > y1:
            x0, y0, x1, y1 = x1, y1, x0, y0
        for row in range(int((y0 - _MARGIN_M) / size), int((y1 + _MARGIN_M) / size) + 1):
            a, b = x0, x1
            if y1 > y0:
                a = x0 + (x1 - x0) * max((row * size - _MARGIN_M - y0) / (y1 - y0), 0.0)
                b = x0 + (x1 - x0) * min(((row + 1) * size + _MARGIN_M - y0) / (y1 - y0), 1.0)
            for column in range(int((min(a, b) - _MARGIN_M) / size), int((max(a, b) + _MARGIN_M) / size) + 1):
                slot = 2 * (row * columns + column) + (1 if edge.kind == SOURCE_LINE else 0)
                if len(entries):
                    entries[slots[slot]] = index
                slots[slot] += 1


@formula
def find_crossings(
    scene: Scene, first: int, last: int, ray: Record, after_m: float, until_m: float, distances: Rows, found: Rows
) -> int:
    """List, nearest first, the entries that the ray's leg crosses between two distances from its start.

    Both edges at a corner see that corner on the same side of the ray, so no ray slips between them.
    """
    cells = scene.cells
    count, stride, spare = 0, cells.ends.shape[1], len(distances) - WIDTH
    ux, uy = ray.heading_x, ray.heading_y
    for block in range(first, last, WIDTH):
        x0, y0 = load(cells.ends, block) - ray.start_x, load(cells.ends, block + stride) - ray.start_y
        x1, y1 = load(cells.ends, block + 2 * stride) - ray.start_x, load(cells.ends, block + 3 * stride) - ray.start_y
        side0, side1 = y0 * ux - x0 * uy, y1 * ux - x1 * uy
        along0, along1 = x0 * ux + y0 * uy, x1 * ux + y1 * uy
        distance = along0 + (along1 - along0) * side0 / (side0 - side1)
        hits = bits(((side0 > 0.0) ^ (side1 > 0.0)) & (distance > after_m) & (distance <= until_m))
        hits &= (1 << min(last - block, WIDTH)) - 1
        store(distances, spare, distance)
        while hits:
            lane = lowest_bit(hits)
            hits &= hits - 1
            prefetch(scene.edges, cells.edge[block + lane])
            metres, place = distances[spare + lane], count
            while place > 0 and distances[place - 1] > metres:
                distances[place], found[place] = distances[place - 1], found[place - 1]
                place -= 1
            distances[place], found[place] = metres, cells.edge[block + lane]
            count += 1
    return count
