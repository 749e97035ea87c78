"""Reflected sound from line sources.

Rays leave the receiver all round. At every wall that faces it a ray carries on over the roof, and its reflection
waits its turn with the profile so far. Where a reflection crosses a source, it hears the length that its width covers.
"""

import math

from isophone.engine.propagation.compiler import Record, formula, routine
from isophone.engine.propagation.directivity import crossing_sine
from isophone.engine.propagation.estimates import (
    draw,
    map_sources,
    prominence,
    promise,
    share_out_rays,
    start_tally,
    tally_sample,
    unscreened_share,
)
from isophone.engine.propagation.hearing import hear, set_out
from isophone.engine.propagation.mirrors import reflect
from isophone.engine.propagation.profile import turn
from isophone.engine.propagation.records import Emitters, Rows, Scene
from isophone.engine.propagation.settings import Settings
from isophone.engine.propagation.tracing import MIRRORS, NOTHING, SOURCES, trace
from isophone.engine.propagation.workspace import CROSSINGS, FIRST_MIRROR, FRONT, SECTORS, WAITING, Workspace

# With up to COARSE_RAYS rays, a reflected ray or a path that promises this share of the direct sound is sure to be
# traced, and weaker ones draw lots. With more rays the shares fall in proportion.
SURE_RAY, SURE_PATH, COARSE_RAYS = 1 / 400, 1 / 250, 150
LEAST_CHANCE = 0.02
_RAYS, _PATHS = range(2)  # the two lotteries
_FLATTEST_CROSSING = 0.01  # a ray all but along a line would stand for metres of it that no other ray hears
_SECTOR = 2 * math.pi / SECTORS


@routine
def sweep(
    scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, pieces: Rows, rays: int, lowest_order: int
) -> None:
    if settings.effort.exhaustive:
        work.source_map[:] = 0
    else:
        map_sources(scene.edges, emitters, work, pieces, settings.max_distance_m)
    work.odds[:] = 0.5
    start_tally(work)
    fineness = max(rays / COARSE_RAYS, 1.0)
    due = 0.382  # off the axes, which streets and walls often follow
    share_out_rays(work, rays, work.sectors[0])
    for sector, share in enumerate(work.sectors[0]):
        while due < share:
            angle, width = (sector + due / share) * _SECTOR, _SECTOR / share
            _follow(scene, emitters, settings, work, angle, width, lowest_order, fineness)
            tally_sample(work)
            due += 1
        due -= share


@formula
def _follow(
    scene: Scene,
    emitters: Emitters,
    settings: Settings,
    work: Workspace,
    angle: float,
    width: float,
    lowest_order: int,
    fineness: float,
) -> None:
    ray = set_out(work)
    ray.width, work.counts[WAITING] = width, FIRST_MIRROR
    turn(work.profile, ray, ray.start_x, ray.start_y, math.cos(angle), math.sin(angle), scene.gradient)
    while True:
        noting = MIRRORS if ray.order < settings.reflection_order else NOTHING
        noting |= SOURCES if ray.order >= lowest_order else NOTHING
        trace(scene, work, settings.max_distance_m - ray.x, noting)
        for source in work.crossings[: work.counts[CROSSINGS]]:
            _hear_crossing(scene, emitters, settings, work, source, width, fineness)
        if not _take_up_next(scene, settings, work, fineness):
            return


@formula
def _take_up_next(scene: Scene, settings: Settings, work: Workspace, fineness: float) -> bool:
    """Make the next reflection that is to be followed the front.

    The farthest goes first, so that it overwrites no part of the profile that the others still need.
    """
    while work.counts[WAITING] > FIRST_MIRROR:
        work.counts[WAITING] -= 1
        ray = work.rays[work.counts[WAITING]]
        if not reflect(scene, work, ray):
            continue
        if not settings.effort.exhaustive:
            chance = ray.width * promise(work, ray, settings.max_distance_m) * fineness / SURE_RAY
            onward = 0.5 if ray.order < settings.reflection_order else 0.0  # the map knows nothing of further walls
            ray.width *= draw(work, _RAYS, max(chance, LEAST_CHANCE, onward))
        if ray.width > 0:
            work.rays[FRONT] = ray
            return True
    return False


@formula
def _hear_crossing(
    scene: Scene,
    emitters: Emitters,
    settings: Settings,
    work: Workspace,
    source: Record,
    spacing: float,
    fineness: float,
) -> None:
    ray, path, line = work.rays[FRONT], work.path[0], scene.edges[source.edge]
    sine = crossing_sine(line, (ray.heading_x, ray.heading_y))
    length = source.x * ray.width / max(sine, 0.5 * spacing, _FLATTEST_CROSSING)
    if not settings.effort.exhaustive:
        share = length * prominence(emitters, work, line.left) / (source.x**2 + (source.z - work.profile[0].z) ** 2)
        share *= unscreened_share(work.profile, source.count, (source.x, source.z + emitters.parts[-1].rise_m / 2))
        length *= draw(work, _PATHS, share * fineness / SURE_PATH)
    if length > 0:
        path.source, path.line, path.weight = line.left, source.edge, length
        path.source_x = ray.start_x + (source.x - ray.start) * ray.heading_x
        path.source_y = ray.start_y + (source.x - ray.start) * ray.heading_y
        hear(scene, emitters, settings, work, source)
