"""Reflected sound from line sources."""

import math

from isophone.engine.propagation.attenuation import attenuate
from isophone.engine.propagation.compiler import routine
from isophone.engine.propagation.hearing import add_path, set_out
from isophone.engine.propagation.mirrors import reflect
from isophone.engine.propagation.profile import turn
from isophone.engine.propagation.records import REFLECTION, Emitters, Scene
from isophone.engine.propagation.tracing import MIRRORS, SOURCES, trace
from isophone.engine.propagation.workspace import CROSSINGS, FIRST_MIRROR, FRONT, WAITING, Settings, Workspace


@routine
def follow_ray(
    scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, angle: float, width: float
) -> None:
    ray, path = set_out(work), work.path[0]
    turn(work.profile, ray, ray.start_x, ray.start_y, math.cos(angle), math.sin(angle), scene.gradient)
    work.counts[WAITING] = FIRST_MIRROR
    trace(scene, work, settings.max_distance_m, MIRRORS)
    while work.counts[WAITING] > FIRST_MIRROR:
        work.counts[WAITING] -= 1
        work.rays[FRONT] = work.rays[work.counts[WAITING]]
        if not reflect(scene, work):
            continue
        trace(
            scene,
            work,
            settings.max_distance_m - ray.x,
            SOURCES | (MIRRORS if ray.order < settings.reflection_order else 0),
        )
        for index in range(work.counts[CROSSINGS]):
            source = work.crossings[index]
            line = scene.edges[source.edge]
            dx, dy = line.x1 - line.x0, line.y1 - line.y0
            sine = abs(dx * ray.heading_y - dy * ray.heading_x) / math.sqrt(dx * dx + dy * dy)
            weight = source.x * width / max(sine, width)
            path.kind, path.order, path.source = REFLECTION, ray.order, line.left
            path.source_x = ray.start_x + (source.x - ray.start) * ray.heading_x
            path.source_y = ray.start_y + (source.x - ray.start) * ray.heading_y
            attenuate(path, work.profile, source, emitters.g_source[line.left], settings.air, scene.reflectance)
            add_path(emitters, settings, work, source, weight)


@routine
def sweep(scene: Scene, emitters: Emitters, settings: Settings, work: Workspace) -> None:
    rays = int(settings.knobs[1])
    width = 2 * math.pi / rays
    for index in range(rays):
        follow_ray(scene, emitters, settings, work, (index + 0.5) * width, width)
