"""Following one leg of a ray through the cells."""

import math

from isophone.engine.propagation.cells import find_crossings
from isophone.engine.propagation.compiler import Record, formula, routine
from isophone.engine.propagation.profile import (
    NO_ROOF,
    add_vertex,
    advance,
    change_slope,
    enter_building,
    ground_z,
    leave_building,
    mark,
    surface_z,
    turn,
)
from isophone.engine.propagation.records import BARRIER, SOURCE_LINE, TERRAIN_EDGE, WALL, Scene
from isophone.engine.propagation.workspace import AT_RECEIVER, CROSSINGS, FRONT, WAITING, Workspace

# What a leg notes besides its profile, as bits.
NOTHING, SOURCES, MIRRORS, OBSTACLES = 0, 1, 2, 4

SMALLEST_REFLECTOR_M = 0.5
_FAR_WEST_M = 2.0**21
_NUDGE_M = (0.618e-6, 0.382e-6)  # round coordinates would put receivers exactly on borders and in line with corners


@formula
def height_on(edge: Record, ray: Record) -> float:
    """The edge's z where the ray's leg crosses it."""
    z = edge.z0
    if edge.z1 != z:
        side0 = (edge.y0 - ray.start_y) * ray.heading_x - (edge.x0 - ray.start_x) * ray.heading_y
        side1 = (edge.y1 - ray.start_y) * ray.heading_x - (edge.x1 - ray.start_x) * ray.heading_y
        z += (edge.z1 - z) * side0 / (side0 - side1)
    return z + ground_z(ray) if edge.draped else z - ray.datum


@formula
def limit_z(ray: Record) -> float:
    return ray.limit_z + ray.limit_slope * (ray.x - ray.limit_x)


@formula
def _span(start: float, heading: float, size: float) -> tuple[float, float]:
    """The distances between which a ray is within 0 and `size` on one axis."""
    if heading == 0:
        return (-math.inf, math.inf) if 0 <= start < size else (math.inf, -math.inf)
    a, b = -start / heading, (size - start) / heading
    return min(a, b), max(a, b)


@routine
def trace(scene: Scene, work: Workspace, length_m: float, noting: int) -> bool:
    """Move the front along its leg, adding to the profile. False if something rises above its limit on the way."""
    cells, ray = scene.cells, work.rays[FRONT]
    work.counts[CROSSINGS] = 0
    x, y = ray.start_x - cells.west, ray.start_y - cells.south
    x_in, x_out = _span(x, ray.heading_x, cells.columns * cells.size_m)
    y_in, y_out = _span(y, ray.heading_y, cells.rows * cells.size_m)
    after, end = max(x_in, y_in, 0.0), min(x_out, y_out, length_m)
    if after < end:
        column = min(max(int((x + after * ray.heading_x) / cells.size_m), 0), cells.columns - 1)
        row = min(max(int((y + after * ray.heading_y) / cells.size_m), 0), cells.rows - 1)
        east, north = ray.heading_x > 0, ray.heading_y > 0
        next_x = ((column + east) * cells.size_m - x) / ray.heading_x if ray.heading_x != 0 else math.inf
        next_y = ((row + north) * cells.size_m - y) / ray.heading_y if ray.heading_y != 0 else math.inf
        across_x, across_y = abs(cells.size_m / ray.heading_x), abs(cells.size_m / ray.heading_y)
        while after < end:
            until = min(next_x, next_y, end)
            slot = 2 * (row * cells.columns + column)
            last = cells.start[slot + 1 + (noting & SOURCES)]
            for hit in range(
                find_crossings(scene, cells.start[slot], last, ray, after, until, work.distances, work.found)
            ):
                advance(ray, ray.start + work.distances[hit])
                if not _cross(scene, work, ray, work.found[hit], noting):
                    return False
            after = until
            sideways = next_x < next_y
            column += (1 if east else -1) if sideways else 0
            row += 0 if sideways else (1 if north else -1)
            next_x, next_y = (next_x + across_x, next_y) if sideways else (next_x, next_y + across_y)
            if not (0 <= column < cells.columns and 0 <= row < cells.rows):
                break
    advance(ray, ray.start + length_m)
    return True


@formula
def _cross(scene: Scene, work: Workspace, ray: Record, index: int, noting: int) -> bool:
    """Take the front across an edge. False if nothing beyond it can be heard."""
    edge = scene.edges[index]
    to_left = (edge.x1 - edge.x0) * ray.heading_y > (edge.y1 - edge.y0) * ray.heading_x
    if edge.kind <= BARRIER:
        top = height_on(edge, ray)
        if noting & OBSTACLES:
            _note_crossing(work, ray, top, index)
        if edge.kind == WALL and not to_left:
            leave_building(ray, top)
        clearance = top - surface_z(ray)
        if noting & MIRRORS and clearance >= SMALLEST_REFLECTOR_M and (to_left or edge.kind == BARRIER):
            ray.edge, ray.top_z = index, top
            work.rays[work.counts[WAITING]] = ray
            work.counts[WAITING] += 1
        if clearance > 0:
            add_vertex(work.profile, ray, top, index)
        if edge.kind == WALL and to_left:
            enter_building(ray, top)
        return top < limit_z(ray)
    if edge.kind == TERRAIN_EDGE:
        z = height_on(edge, ray)
        ray.triangle = edge.left if to_left else edge.right
        if change_slope(ray, z, scene.gradient):
            add_vertex(work.profile, ray, z, index)
        return z < limit_z(ray)
    if edge.kind == SOURCE_LINE:
        z = height_on(edge, ray)
        if z < limit_z(ray):
            _note_crossing(work, ray, z, index)
    else:
        ray.g += edge.z0 if to_left else -edge.z0
    return ground_z(ray) < limit_z(ray)


@formula
def _note_crossing(work: Workspace, ray: Record, z: float, index: int) -> None:
    mark(work.crossings[work.counts[CROSSINGS]], ray, z, index)
    work.counts[CROSSINGS] += 1


@routine
def place_receiver(scene: Scene, work: Workspace, x: float, y: float, height_m: float) -> bool:
    """Find the ground and roofs at a point, by coming in from outside the scene. False inside a building."""
    ray, profile = work.rays[FRONT], work.profile
    x, y = x + _NUDGE_M[0], y + _NUDGE_M[1]
    ray.x = ray.datum = ray.ground_x = ray.ground_z = ray.slope = ray.sum_z = ray.sum_xz = ray.sum_g = 0.0
    ray.limit_x, ray.limit_z, ray.limit_slope = 0.0, math.inf, 0.0
    ray.g, ray.roof_z, ray.roof_count, ray.order, ray.count = scene.default_g, NO_ROOF, 0, 0, 1
    ray.triangle = len(scene.gradient) - 1
    mark(profile[0], ray, 0.0, -1)
    turn(profile, ray, x - _FAR_WEST_M, y, 1.0, 0.0, scene.gradient)
    trace(scene, work, x - ray.start_x, NOTHING)

    ray.datum = ground_z(ray)
    for place in range(ray.roof_count):
        ray.roofs[place] -= ray.datum
    ray.roof_z -= ray.datum
    ray.g = math.floor(ray.g * 1e9 + 0.5) / 1e9  # the same whichever borders lay on the way
    ray.x = ray.ground_x = ray.ground_z = ray.slope = ray.sum_z = ray.sum_xz = ray.sum_g = 0.0
    ray.start_x, ray.start_y, ray.count = x, y, 1
    mark(profile[0], ray, height_m, -1)
    work.rays[AT_RECEIVER] = ray
    return height_m >= ray.roof_z
