"""Paths round the sides of obstacles, for point sources (Annex II 2.5.6, diffraction on vertical edges)."""

import math

from isophone.engine.propagation.air import divergence
from isophone.engine.propagation.compiler import Record, formula, routine
from isophone.engine.propagation.diffraction import favourable_curvature, pure_diffraction, rises_above, sharpness
from isophone.engine.propagation.ground import ground_effect, mean_plane
from isophone.engine.propagation.hearing import add_path, g_source, reach_source, set_out, trace_to
from isophone.engine.propagation.lanes import exp, load, spread, store
from isophone.engine.propagation.profile import point
from isophone.engine.propagation.records import FAVOURABLE, LEFT, MAX_ORDER, RIGHT, TERRAIN_EDGE, Emitters, Scene
from isophone.engine.propagation.settings import Settings
from isophone.engine.propagation.tracing import NOTHING, OBSTACLES
from isophone.engine.propagation.workspace import AT_RECEIVER, CROSSINGS, Workspace

_CLEARANCE_M = 1e-5  # a path along a wall is outside it


@routine
def hear_lateral_paths(scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, emitter: Record) -> None:
    """Each condition has its own obstacles, so its paths are added on their own."""
    for condition in range(2):
        count = _find_corners(scene, work, emitter, condition)
        if count == 0:
            continue
        rise = reach_source(work, emitter).z - work.profile[0].z
        for kind in (LEFT, RIGHT):
            _hear_side(scene, emitters, settings, work, emitter, rise, count, kind, condition)


@formula
def _find_corners(scene: Scene, work: Workspace, emitter: Record, condition: int) -> int:
    """Cut the obstacles that the direct ray pierces with the lateral plane.

    Corners are given along the line from the receiver to the source, and to the source's left of it.
    """
    ray = set_out(work)
    trace_to(scene, work, ray.start_x, ray.start_y, emitter.x, emitter.y, OBSTACLES)
    r, s = point(work.profile[0]), point(reach_source(work, emitter))
    curvature = favourable_curvature(math.hypot(s[0], s[1] - r[1])) if condition == FAVOURABLE else 0.0
    for vertex in work.profile[1 : ray.count]:
        if scene.edges[vertex.edge].kind == TERRAIN_EDGE and rises_above(r, point(vertex), s, curvature):
            return 0

    count, crossings = 0, work.crossings[: work.counts[CROSSINGS]]
    for place in range(len(crossings)):
        obstacle = scene.edges[crossings[place].edge].left
        pierced = rises_above(r, point(crossings[place]), s, curvature)
        for earlier in crossings[:place]:
            if scene.edges[earlier.edge].left == obstacle and rises_above(r, point(earlier), s, curvature):
                pierced = False  # already cut
        if not pierced:
            continue
        for edge in scene.edges[scene.outline_start[obstacle] : scene.outline_start[obstacle + 1]]:
            along0, aside0 = _turned(ray, edge.x0, edge.y0)
            along1, aside1 = _turned(ray, edge.x1, edge.y1)
            over0 = edge.z0 - ray.datum - r[1] - (s[1] - r[1]) * along0 / s[0]
            over1 = edge.z1 - ray.datum - r[1] - (s[1] - r[1]) * along1 / s[0]
            if over0 > 0 or over1 > 0:
                for part in (
                    0.0 if over0 > 0 else over0 / (over0 - over1),
                    1.0 if over1 > 0 else over0 / (over0 - over1),
                ):
                    work.corners[count, 0] = along0 + part * (along1 - along0)
                    work.corners[count, 1] = aside0 + part * (aside1 - aside0)
                    count += 1
    return count


@formula
def _turned(ray: Record, x: float, y: float) -> tuple[float, float]:
    dx, dy = x - ray.start_x, y - ray.start_y
    return dx * ray.heading_x + dy * ray.heading_y, dx * ray.heading_y - dy * ray.heading_x


@formula
def _next_corner(
    work: Workspace, count: int, sign: float, along: float, aside: float, span: float
) -> tuple[float, float]:
    """One step of wrapping the corners on one side, from the receiver round to the source at (span, 0)."""
    best_along, best_aside = span, 0.0
    for index in range(count):
        a, b = work.corners[index, 0], sign * work.corners[index, 1]
        if b > 0 and math.hypot(a - along, b - aside) > _CLEARANCE_M:
            outside = (best_along - along) * (b - aside) - (best_aside - aside) * (a - along)
            if outside > 1e-9:
                best_along, best_aside = a, b
    return best_along, best_aside


@formula
def _hear_side(
    scene: Scene,
    emitters: Emitters,
    settings: Settings,
    work: Workspace,
    emitter: Record,
    rise: float,
    count: int,
    kind: int,
    condition: int,
) -> None:
    set_out(work)
    path, receiver = work.path[0], work.rays[AT_RECEIVER]
    x, y, sign = receiver.start_x, receiver.start_y, 1.0 if kind == LEFT else -1.0
    span = math.hypot(emitter.x - x, emitter.y - y)
    ux, uy = (emitter.x - x) / span, (emitter.y - y) / span
    along = aside = length = between = 0.0
    corners = 0
    while corners <= count:
        to_along, to_aside = _next_corner(work, count, sign, along, aside, span)
        leg = math.sqrt((to_along - along) ** 2 * (1 + (rise / span) ** 2) + (to_aside - aside) ** 2)
        length += leg
        if to_aside == 0:
            break
        between += leg if corners else 0.0
        along, aside = to_along, to_aside
        outwards = 1 + _CLEARANCE_M / math.hypot(along - span / 2, aside)
        a, b = span / 2 + (along - span / 2) * outwards, sign * aside * outwards
        to_x, to_y = receiver.start_x + a * ux + b * uy, receiver.start_y + a * uy - b * ux
        trace_to(scene, work, x, y, to_x, to_y, NOTHING)
        x, y = to_x, to_y
        path.corner_xy[min(corners, MAX_ORDER - 1), 0], path.corner_xy[min(corners, MAX_ORDER - 1), 1] = x, y
        corners += 1
    if corners == 0:
        return

    trace_to(scene, work, x, y, emitter.x, emitter.y, NOTHING)
    source = reach_source(work, emitter)
    path.kind, path.order, path.first_part, path.end_part = kind, min(corners, MAX_ORDER), 0, 1
    path.distance_m, path.length_m = math.hypot(span, rise), length
    delta = path.delta_m[condition] = length - path.distance_m
    path.hull_size[0] = path.hull_size[1] = 0
    store(path.free_field, 0, exp(load(settings.air, 0) * -length) * divergence(path.distance_m))
    ground = ground_effect(
        mean_plane(work.profile[0], source), g_source(emitters.sources[emitter.source], source), condition == FAVOURABLE
    )
    store(path.boundary, 8 * condition, ground * ground / pure_diffraction(delta, sharpness(between)))  # (2.5.33, 34)
    store(path.walls, 8 * condition, spread(1.0))
    store(path.walls, 8 - 8 * condition, spread(0.0))
    add_path(scene, emitters, settings, work, source)
