"""Reflected sound from points, by the method of images."""

import math

from isophone.engine.propagation.cells import box_within
from isophone.engine.propagation.compiler import Record, formula, routine
from isophone.engine.propagation.hearing import hear, reach_source, set_out
from isophone.engine.propagation.mirrors import left_of, reflect
from isophone.engine.propagation.profile import aim
from isophone.engine.propagation.records import EDGES_PER_BOX, WALL, Emitters, Rows, Scene
from isophone.engine.propagation.settings import Settings
from isophone.engine.propagation.tracing import MIRRORS, NOTHING, trace
from isophone.engine.propagation.workspace import AT_RECEIVER, FIRST_MIRROR, FRONT, WAITING, Workspace

_PAST_THE_WALL_M = 1e-4


@routine
def hear_images(
    scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, points: Rows, highest_order: int
) -> None:
    """Go depth first through the receiver's images. Each looks through the part of its wall that the last one lit."""
    beams, receiver, reach = work.beams, work.rays[AT_RECEIVER], settings.max_distance_m
    walls = walls_within(scene, work, reach)
    order, beams[0].x, beams[0].y, beams[1].tried = 1, receiver.start_x, receiver.start_y, 0
    while 0 < order <= highest_order:
        beam = beams[order]
        if beam.tried == walls:
            order -= 1
            continue
        beam.edge = work.walls[beam.tried]
        beam.tried += 1
        if _mirror(beams, order, scene.edges[beam.edge], reach):
            for emitter in points:
                if _lights(beam, emitter.x, emitter.y, reach) and _trace_reflection(scene, work, order, emitter):
                    hear(scene, emitters, settings, work, reach_source(work, emitter))
            if order < highest_order:
                order += 1
                beams[order].tried = 0


@formula
def walls_within(scene: Scene, work: Workspace, reach_m: float) -> int:
    receiver, count = work.rays[AT_RECEIVER], 0
    for first in range(0, len(work.walls), EDGES_PER_BOX):
        if box_within(scene.boxes, first // EDGES_PER_BOX, receiver.start_x, receiver.start_y, reach_m):
            for index in range(first, min(first + EDGES_PER_BOX, len(work.walls))):
                work.walls[count] = index
                count += 1
    return count


@formula
def _margin(beam: Record, side: int, x: float, y: float) -> float:
    """Positive inside one of a beam's three borders: its first ray, its last ray and its wall."""
    if side == 0:
        return (beam.x0 - beam.x) * (y - beam.y) - (beam.y0 - beam.y) * (x - beam.x)
    if side == 1:
        return (beam.y1 - beam.y) * (x - beam.x) - (beam.x1 - beam.x) * (y - beam.y)
    return (beam.y1 - beam.y0) * (x - beam.x0) - (beam.x1 - beam.x0) * (y - beam.y0)


@formula
def _lights(beam: Record, x: float, y: float, reach_m: float) -> bool:
    inside = _margin(beam, 0, x, y) > 0 and _margin(beam, 1, x, y) > 0 and _margin(beam, 2, x, y) > 0
    return inside and (x - beam.x) ** 2 + (y - beam.y) ** 2 <= reach_m**2


@formula
def _mirror(beams: Rows, order: int, wall: Record, reach_m: float) -> bool:
    """Make the beam of this order from the one before it. False if that one does not light the wall's open side."""
    before, beam = beams[order - 1], beams[order]
    offset = left_of(wall, before.x, before.y)
    if offset == 0 or abs(offset) > reach_m or (wall.kind == WALL and offset > 0):
        return False
    start, end = 0.0, 1.0
    if order > 1:
        if beam.edge == before.edge:
            return False
        for side in range(3):
            a, b = _margin(before, side, wall.x0, wall.y0), _margin(before, side, wall.x1, wall.y1)
            if a <= 0 and b <= 0:
                return False
            if a < 0:
                start = max(start, a / (a - b))
            elif b < 0:
                end = min(end, a / (a - b))
    if start >= end:
        return False
    if offset > 0:  # the lit part runs anticlockwise round the image
        start, end = end, start
    dx, dy = wall.x1 - wall.x0, wall.y1 - wall.y0
    beam.x0, beam.y0, beam.x1, beam.y1 = (
        wall.x0 + start * dx,
        wall.y0 + start * dy,
        wall.x0 + end * dx,
        wall.y0 + end * dy,
    )
    scale = 2 * offset / math.sqrt(dx * dx + dy * dy)
    beam.x, beam.y = before.x + scale * dy, before.y - scale * dx
    return True


@formula
def _trace_reflection(scene: Scene, work: Workspace, order: int, emitter: Record) -> bool:
    """Take the front by way of the beams' walls to the source, if sound can go that way."""
    x, y = emitter.x, emitter.y
    for place in range(order, 0, -1):
        beam = work.beams[place]
        wall = scene.edges[beam.edge]
        ahead, behind = left_of(wall, x, y), left_of(wall, beam.x, beam.y)
        x, y = x + (beam.x - x) * ahead / (ahead - behind), y + (beam.y - y) * ahead / (ahead - behind)
        beam.corner_x, beam.corner_y = x, y

    ray = set_out(work)
    for beam in work.beams[1 : order + 1]:
        length = aim(work.profile, ray, ray.start_x, ray.start_y, beam.corner_x, beam.corner_y, scene.gradient)
        work.counts[WAITING] = FIRST_MIRROR
        trace(scene, work, length + _PAST_THE_WALL_M, MIRRORS)
        met = work.counts[WAITING] - 1
        while met >= FIRST_MIRROR and work.rays[met].edge != beam.edge:
            met -= 1
        if met < FIRST_MIRROR or not reflect(scene, work, work.rays[met]):
            return False
        work.rays[FRONT] = work.rays[met]
    return trace(
        scene, work, aim(work.profile, ray, ray.start_x, ray.start_y, emitter.x, emitter.y, scene.gradient), NOTHING
    )
