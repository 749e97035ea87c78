"""Triangles from points and lines: as few as a tolerance allows, with the lines among their edges."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay

from isophone.engine.bands import Floats
from isophone.tasks.dataset import Bounds

Indices = NDArray[np.intp]

SHORTEST_EDGE_M = 0.05
THINNEST_M = 1e-5
SHARP_TURN_RAD = 0.2


def triangulate(fixed: Floats, optional: Floats, tolerance_m: float, segments: Indices | None = None) -> Floats:
    """Delaunay triangles, by triangle, corner and axis, counter-clockwise.

    All `fixed` points are vertices. `optional` ones, which lie within their hull, are added worst first until the
    surface passes within the tolerance of the rest. `segments` between fixed points are halved until they are edges.
    """
    origin = fixed[:, :2].min(axis=0)  # Qhull loses its precision at national-grid coordinates
    points = fixed
    segments = np.zeros((0, 2), int) if segments is None else segments
    while True:
        mesh = Delaunay(points[:, :2] - origin)
        split = _missing(segments, mesh.simplices, points)
        worst = _worst(mesh, points, optional, tolerance_m)
        if not split.any() and not len(worst):
            break
        start, end = segments[split].T
        middle = len(points) + np.arange(len(start))
        segments = np.vstack([segments[~split], np.column_stack([start, middle]), np.column_stack([middle, end])])
        points = np.vstack([points, (points[start] + points[end]) / 2, optional[worst]])
        optional = np.delete(optional, worst, axis=0)
    return points[_without_flat_rim(mesh)]


def _edge_keys(pairs: Indices, count: int) -> NDArray[np.int64]:
    return pairs.min(axis=-1).astype(np.int64) * count + pairs.max(axis=-1)


def _missing(segments: Indices, triangles: Indices, points: Floats) -> NDArray[np.bool_]:
    if not len(segments):
        return np.zeros(0, bool)
    edges = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=-1)
    length_m = np.hypot(*(points[segments[:, 0], :2] - points[segments[:, 1], :2]).T)
    is_edge = np.isin(_edge_keys(segments, len(points)), _edge_keys(edges, len(points)))
    return ~is_edge & (length_m > 2 * SHORTEST_EDGE_M)


def _worst(mesh: Delaunay, points: Floats, candidates: Floats, tolerance_m: float) -> Indices:
    if not len(candidates):
        return np.zeros(0, int)
    from isophone.tasks.terrain.fit import worst_in_each_triangle  # a study with nothing to thin is spared Numba

    return worst_in_each_triangle(points, mesh.simplices, mesh.neighbors, candidates, float(tolerance_m))


def _without_flat_rim(mesh: Delaunay) -> Indices:
    """Points in a row on the hull leave triangles without area there; these are peeled off."""
    a, b, c = mesh.points[mesh.simplices].transpose(1, 0, 2)
    doubled_area = (b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]
    sides = np.linalg.norm([b - c, c - a, a - b], axis=2)
    flat = np.flatnonzero(doubled_area <= THINNEST_M * sides.max(axis=0))
    across_longest = mesh.neighbors[flat, sides[:, flat].argmax(axis=0)]
    gone = np.append(np.zeros(len(a), bool), True)  # the last stands for the outside, which is neighbour -1
    while (peel := gone[across_longest] & ~gone[flat]).any():
        gone[flat[peel]] = True
    return mesh.simplices[~gone[:-1] & (doubled_area > 0)]


def with_apron(triangles: Floats, bounds: Bounds) -> Floats:
    """A convex mesh, continued outwards at the altitude of its rim until it covers `bounds`."""
    start, end = triangles.reshape(-1, 3), np.roll(triangles, -1, axis=1).reshape(-1, 3)
    _, number = np.unique(np.concatenate([start, end])[:, :2] @ [1, 1j], return_inverse=True)
    edges = number.reshape(2, -1).T
    _, edge, uses = np.unique(_edge_keys(edges, len(number)), return_index=True, return_counts=True)
    rim = start[edge[uses == 1]]
    rim = rim[np.argsort(np.angle((rim[:, :2] - rim[:, :2].mean(axis=0)) @ [1, 1j]))]

    plan = rim[:, :2] @ [1, 1j]
    ahead = -1j * np.exp(1j * np.angle(np.roll(plan, -1) - plan))  # outward normal of the edge that leaves a vertex
    behind = np.roll(ahead, 1)
    corners = np.array([complex(x, y) for x in bounds[::2] for y in bounds[1::2]])[:, None]
    if ((corners - plan) / ahead).real.max() <= 0:
        return triangles
    width_m = 1.5 * np.abs(corners - plan).min(axis=1).max() + 1

    # A ray leaves each vertex along its bisector; at a sharp corner there are two more, square to the edges.
    turn = np.angle(ahead / behind)
    sharp = turn > SHARP_TURN_RAD
    vertex, ray = np.nonzero(np.column_stack([sharp, np.ones(len(rim), bool), sharp]))
    tips = plan[vertex] + width_m * behind[vertex] * np.exp(0.5j * ray * turn[vertex])
    inner, outer = rim[vertex], np.column_stack([tips.real, tips.imag, rim[vertex, 2]])
    next_inner, next_outer = np.roll(inner, -1, axis=0), np.roll(outer, -1, axis=0)
    along_rim = np.stack([inner, next_outer, next_inner], axis=1)[vertex != np.roll(vertex, -1)]
    return np.concatenate([triangles, np.stack([inner, outer, next_outer], axis=1), along_rim])
