"""From footprints, lines and triangles to the engine's arrays."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import NDArray

from isophone.engine.bands import Floats
from isophone.engine.propagation.cells import bound_runs, index_edges
from isophone.engine.propagation.records import (
    BARRIER,
    EDGE,
    GROUND_BORDER,
    SOURCE_LINE,
    TERRAIN_EDGE,
    WALL,
    Emitters,
    Rows,
    Scene,
)
from isophone.engine.propagation.sources import Geometries, Sources, lines_and_emitters

SMOOTH_TURN_DEGREES = 15


def _none(*shape: int) -> Floats:
    return np.empty((0, *shape))


def _no_geometry() -> Geometries:
    return np.empty(0, dtype=object)


@dataclass(frozen=True)
class Buildings:
    footprint: Geometries = field(default_factory=_no_geometry)
    base_z: Floats = field(default_factory=_none)
    height_m: Floats = field(default_factory=_none)
    absorption: Floats = field(default_factory=lambda: _none(8))


@dataclass(frozen=True)
class Barriers:
    top: Geometries = field(default_factory=_no_geometry)
    absorption: Floats = field(default_factory=lambda: _none(8))


@dataclass(frozen=True)
class Ground:
    """Polygons that do not overlap, and a watertight surface of triangles: corner, then x, y, z."""

    polygon: Geometries = field(default_factory=_no_geometry)
    g: Floats = field(default_factory=_none)
    default_g: float = 0.0
    triangles: Floats = field(default_factory=lambda: _none(3, 3))


def build_scene(buildings: Buildings, barriers: Barriers, ground: Ground, sources: Sources) -> tuple[Scene, Emitters]:
    screens = _line_edges(barriers.top, BARRIER)
    screens["left"] += len(buildings.footprint)
    obstacles = np.concatenate([_walls(buildings), screens])
    obstacles["width"] = _face_widths(obstacles)

    borders = _ring_edges(ground.polygon, GROUND_BORDER)
    borders["z0"] = ground.g[borders["left"]] - ground.default_g
    terrain, gradient = _terrain_edges(ground.triangles)
    geometry, height_m, emitters = lines_and_emitters(sources)
    lines = _source_lines(geometry, height_m)
    edges = _on_cache_lines(np.concatenate([obstacles, borders[borders["z0"] != 0], terrain, lines], dtype=EDGE))

    reflectance = 1 - np.concatenate([buildings.absorption, barriers.absorption])
    scene = Scene(
        edges=edges,
        first_source_line=len(edges) - len(lines),
        boxes=bound_runs(edges),
        cells=index_edges(edges),
        gradient=gradient,
        outline_start=np.searchsorted(obstacles["left"], np.arange(len(reflectance) + 1)),
        reflectance=np.ascontiguousarray(reflectance, np.float32),
        default_g=float(ground.default_g),
    )
    return scene, emitters


def _on_cache_lines(edges: Rows) -> Rows:
    """An edge is 64 bytes, and one that straddles two lines costs two misses."""
    spare = np.empty(edges.nbytes + EDGE.itemsize, np.uint8)
    aligned = spare[-spare.ctypes.data % EDGE.itemsize :][: edges.nbytes].view(EDGE)
    aligned[:] = edges
    return aligned


def _segments(lines: Geometries, owner: NDArray[np.intp], kind: int) -> Rows:
    corners, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    first = np.flatnonzero((line[:-1] == line[1:]) & (corners[:-1, :2] != corners[1:, :2]).any(axis=1))
    edges = np.zeros(len(first), EDGE)
    edges["x0"], edges["y0"], edges["z0"] = corners[first].T
    edges["x1"], edges["y1"], edges["z1"] = corners[first + 1].T
    edges["left"], edges["right"], edges["kind"] = owner[line[first]], line[first], kind
    return edges


def _line_edges(lines: Geometries, kind: int) -> Rows:
    parts, owner = shapely.get_parts(lines, return_index=True)
    return _segments(parts, owner, kind)


def _source_lines(lines: Geometries, height_m: Floats) -> Rows:
    edges = _line_edges(lines, SOURCE_LINE)
    edges["draped"] = np.isnan(edges["z0"])
    for z in "z0", "z1":
        edges[z] = np.nan_to_num(edges[z]) + height_m[edges["left"]]
    return edges


def _ring_edges(polygons: Geometries, kind: int) -> Rows:
    """Edges with the inside on their left. `right` numbers the rings."""
    parts, owner = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    return _segments(rings, owner[part], kind)


def _headings(edges: Rows) -> tuple[NDArray[np.complex128], Floats]:
    step = edges["x1"] - edges["x0"] + 1j * (edges["y1"] - edges["y0"])
    return step / np.abs(step), np.abs(step)


def _previous(edges: Rows) -> NDArray[np.intp]:
    """The edge before each one in its ring or line, the last one for the first."""
    previous = np.arange(len(edges)) - 1
    starts = np.flatnonzero((np.diff(edges["right"], prepend=-1) != 0) | (np.diff(edges["left"], prepend=-1) != 0))
    previous[starts] = np.append(starts, len(edges))[1:] - 1
    return previous


def _walls(buildings: Buildings) -> Rows:
    """Walls, moved outwards by about 0.2 mm, the taller ones further.

    Touching buildings then overlap, so a ray meets neither a slit nor two walls in one place.
    """
    walls = _ring_edges(buildings.footprint, WALL)
    walls["z0"] = walls["z1"] = (buildings.base_z + buildings.height_m)[walls["left"]]
    outwards, previous = -1j * _headings(walls)[0], _previous(walls)
    mitre = (outwards + outwards[previous]) / np.maximum(1 + (outwards * outwards[previous].conj()).real, 0.01)
    shift = mitre * (1e-4 + 1e-5 * buildings.height_m[walls["left"]])
    walls["x0"] += shift.real
    walls["y0"] += shift.imag
    walls["x1"][previous], walls["y1"][previous] = walls["x0"], walls["y0"]
    return walls


def _face_widths(edges: Rows) -> Floats:
    """A face runs on through gentle turns, so a finely drawn curve is one wide reflector."""
    (heading, length), previous = _headings(edges), _previous(edges)
    joined = (edges["x1"][previous] == edges["x0"]) & (edges["y1"][previous] == edges["y0"])
    smooth = joined & ((heading * heading[previous].conj()).real > np.cos(np.radians(SMOOTH_TURN_DEGREES)))
    first = previous >= np.arange(len(edges))
    face = np.cumsum(first | ~smooth)
    merged = np.arange(len(edges) + 1)
    merged[face[first & smooth]] = face[previous[first & smooth]]  # a ring that starts in the middle of a face
    return np.bincount(merged[face], length)[merged[face]]


def _terrain_edges(triangles: Floats) -> tuple[Rows, Floats]:
    """Each edge once, with the triangles on both sides, and each triangle's gradient."""
    normal = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    triangles, normal = triangles[normal[:, 2] != 0], normal[normal[:, 2] != 0]
    gradient = np.vstack([-normal[:, :2] / normal[:, 2:], [0.0, 0.0]])

    a, b = triangles.reshape(-1, 3), np.roll(triangles, -1, axis=1).reshape(-1, 3)
    flipped = (a[:, 0] > b[:, 0]) | ((a[:, 0] == b[:, 0]) & (a[:, 1] > b[:, 1]))
    a, b = np.where(flipped[:, None], b, a), np.where(flipped[:, None], a, b)
    order = np.lexsort((b[:, 1], b[:, 0], a[:, 1], a[:, 0]))
    a, b, triangle = a[order], b[order], order // 3
    on_left = flipped[order] == (normal[triangle, 2] < 0)
    new = np.diff(np.hstack([a[:, :2], b[:, :2]]), axis=0, prepend=np.nan).any(axis=1)
    number = np.cumsum(new) - 1

    edges = np.zeros(new.sum(), EDGE)
    edges["x0"], edges["y0"], edges["z0"] = a[new].T
    edges["x1"], edges["y1"], edges["z1"] = b[new].T
    edges["kind"], edges["left"], edges["right"] = TERRAIN_EDGE, len(triangles), len(triangles)
    edges["left"][number[on_left]], edges["right"][number[~on_left]] = triangle[on_left], triangle[~on_left]
    return edges, gradient
