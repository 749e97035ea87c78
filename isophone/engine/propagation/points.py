"""Direct and reflected sound from point sources, by the method of images."""

import math

from isophone.engine.propagation.attenuation import attenuate
from isophone.engine.propagation.compiler import Record, formula, routine
from isophone.engine.propagation.hearing import add_path, direct_path, reach_source, set_out
from isophone.engine.propagation.lateral import hear_lateral_paths
from isophone.engine.propagation.mirrors import CLEAR_OF_WALL_M, left_of, reflect
from isophone.engine.propagation.profile import aim, surface_z
from isophone.engine.propagation.records import REFLECTION, WALL, Emitters, Rows, Scene
from isophone.engine.propagation.tracing import NOTHING, SMALLEST_REFLECTOR_M, height_on, trace
from isophone.engine.propagation.workspace import AT_RECEIVER, Settings, Workspace


@routine
def hear_points(scene: Scene, emitters: Emitters, settings: Settings, work: Workspace) -> None:
    receiver = work.rays[AT_RECEIVER]
    for emitter in emitters.points:
        if math.hypot(emitter.x - receiver.start_x, emitter.y - receiver.start_y) <= settings.max_distance_m:
            source = direct_path(
                scene, emitters, settings, work, emitter.source, (emitter.x, emitter.y, emitter.z), False
            )
            add_path(emitters, settings, work, source, 1.0)
            if settings.lateral_diffraction:
                hear_lateral_paths(scene, emitters, settings, work, emitter)

    # Depth first over the receiver's images. Each looks through the lit part of its wall.
    beams, walls, order = work.beams, scene.outline_start[-1], 1
    beams[0].x, beams[0].y, beams[1].edge = receiver.start_x, receiver.start_y, -1
    while 0 < order <= settings.reflection_order:
        beam = beams[order]
        beam.edge += 1
        if beam.edge == walls:
            order -= 1
        elif _mirror(beams, order, scene.edges[beam.edge], settings.max_distance_m):
            for emitter in emitters.points:
                if _lights(beam, emitter.x, emitter.y, settings.max_distance_m):
                    _hear_reflection(scene, emitters, settings, work, order, emitter)
            if order < settings.reflection_order:
                order += 1
                beams[order].edge = -1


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
    return inside and math.hypot(x - beam.x, y - beam.y) <= reach_m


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


@routine
def _hear_reflection(
    scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, order: int, emitter: Record
) -> None:
    x, y = emitter.x, emitter.y
    for place in range(order, 0, -1):
        beam = work.beams[place]
        wall = scene.edges[beam.edge]
        ahead, behind = left_of(wall, x, y), left_of(wall, beam.x, beam.y)
        x, y = x + (beam.x - x) * ahead / (ahead - behind), y + (beam.y - y) * ahead / (ahead - behind)
        beam.corner_x, beam.corner_y = x, y

    ray, path = set_out(work), work.path[0]
    for place in range(1, order + 1):
        beam = work.beams[place]
        length = aim(work.profile, ray, ray.start_x, ray.start_y, beam.corner_x, beam.corner_y, scene.gradient)
        wall = scene.edges[beam.edge]
        short = CLEAR_OF_WALL_M * length / max(abs(left_of(wall, ray.start_x, ray.start_y)), 2 * CLEAR_OF_WALL_M)
        trace(scene, work, length - short, NOTHING)
        ray.edge, ray.top_z = beam.edge, height_on(wall, ray)
        stopped = ray.x < ray.start + (length - short)
        if stopped or ray.top_z - surface_z(ray) < SMALLEST_REFLECTOR_M or not reflect(scene, work):
            return
    length = aim(work.profile, ray, ray.start_x, ray.start_y, emitter.x, emitter.y, scene.gradient)
    trace(scene, work, length, NOTHING)
    if ray.x == ray.start + length:
        source = reach_source(work, emitter.z, False)
        path.kind, path.order, path.source = REFLECTION, order, emitter.source
        path.source_x, path.source_y = emitter.x, emitter.y
        attenuate(path, work.profile, source, emitters.g_source[emitter.source], settings.air, scene.reflectance)
        add_path(emitters, settings, work, source, 1.0)
