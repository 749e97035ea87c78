"""Adding a path to the receiver's sum."""

import math

from isophone.engine.propagation.attenuation import attenuate
from isophone.engine.propagation.compiler import Record, formula, routine
from isophone.engine.propagation.lanes import accumulate, load
from isophone.engine.propagation.profile import aim, ground_z, mark
from isophone.engine.propagation.records import DIRECT, Emitters, Scene
from isophone.engine.propagation.tracing import NOTHING, trace
from isophone.engine.propagation.workspace import AT_RECEIVER, FRONT, PATHS, Settings, Workspace


@formula
def set_out(work: Workspace) -> Record:
    """Bring the front back to the receiver."""
    work.rays[FRONT] = work.rays[AT_RECEIVER]
    return work.rays[FRONT]


@formula
def trace_to(scene: Scene, work: Workspace, x: float, y: float, to_x: float, to_y: float, noting: int) -> None:
    """Add a leg from the front, which is at (x, y)."""
    trace(scene, work, aim(work.profile, work.rays[FRONT], x, y, to_x, to_y, scene.gradient), noting)


@formula
def reach_source(work: Workspace, z: float, draped: bool) -> Record:
    """The source above the front, at an altitude or, if `draped`, at a height."""
    ray = work.rays[FRONT]
    source = work.profile[ray.count]
    mark(source, ray, z + ground_z(ray) if draped else z - ray.datum, -1)
    return source


@formula
def direct_path(
    scene: Scene,
    emitters: Emitters,
    settings: Settings,
    work: Workspace,
    index: int,
    at: tuple[float, float, float],
    draped: bool,
) -> Record:
    """Trace and attenuate the path from a source at x, y, z."""
    ray, path = set_out(work), work.path[0]
    trace_to(scene, work, ray.start_x, ray.start_y, at[0], at[1], NOTHING)
    source = reach_source(work, at[2], draped)
    path.kind, path.order, path.source, path.source_x, path.source_y = DIRECT, 0, index, at[0], at[1]
    attenuate(path, work.profile, source, emitters.g_source[index], settings.air, scene.reflectance)
    return source


@formula
def add_path(emitters: Emitters, settings: Settings, work: Workspace, source: Record, weight: float) -> None:
    """Add the workspace's path, standing for `weight` metres of a line, with its conditions mixed by (2.5.9)."""
    path = work.path[0]
    free_field = load(path.free_field, 0) * weight
    homogeneous = free_field * load(path.boundary, 0) * load(path.walls, 0)
    favourable = free_field * load(path.boundary, 8) * load(path.walls, 8)
    channels, sectors = settings.favourable.shape
    sector = _sector(path, work.rays[AT_RECEIVER], sectors) if sectors > 1 else 0
    for channel in range(channels):
        p = settings.favourable[channel, sector]
        power = load(emitters.power, 8 * (path.source * channels + channel))
        accumulate(work.energy, 8 * channel, power * (homogeneous * (1 - p) + favourable * p))
    if work.counts[PATHS] < len(work.listed):
        _list_path(work, source, weight)
    work.counts[PATHS] += 1


@formula
def _sector(path: Record, receiver: Record, sectors: int) -> int:
    """Of the direction from the source to the receiver, clockwise from north. A reflected path takes it too."""
    turns = math.atan2(receiver.start_x - path.source_x, receiver.start_y - path.source_y) / (2 * math.pi)
    return int((turns + 1) * sectors + 0.5) % sectors


@routine
def _list_path(work: Workspace, source: Record, weight: float) -> None:
    path, datum = work.path[0], work.rays[AT_RECEIVER].datum
    path.weight, path.source_z = weight, source.z + datum
    for condition in range(2):
        for place in range(path.hull_size[condition]):
            edge = work.profile[path.hull[condition, place]]
            path.hull_points[condition, place, 0], path.hull_points[condition, place, 1] = edge.x, edge.z + datum
    work.listed[work.counts[PATHS]] = path
