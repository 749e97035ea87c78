"""The attenuation along one path in the vertical plane. Maps, reference scenes and `explain` all come through here."""

import math

from isophone.engine.propagation.air import WAVELENGTH_M, divergence
from isophone.engine.propagation.compiler import Record, formula, routine
from isophone.engine.propagation.diffraction import (
    diffraction_with_ground,
    favourable_curvature,
    path_difference,
    pure_diffraction,
    ray_length,
    rayleigh_criterion,
    rises_above,
    sharpness,
)
from isophone.engine.propagation.ground import ground_effect, image, mean_plane
from isophone.engine.propagation.lanes import Lanes, exp, load, spread, store, where
from isophone.engine.propagation.profile import last_edge, point
from isophone.engine.propagation.records import FAVOURABLE, MAX_HULL, Rows

_NO_DIFFRACTION_M = -float(WAVELENGTH_M[0]) / 20  # in any band


@routine
def attenuate(path: Record, profile: Rows, source: Record, g_source: float, air: Rows, reflectance: Rows) -> None:
    """Fill in the terms of (2.5.6) and (2.5.8). `air` is the absorption per metre, in nepers of energy."""
    distance = math.sqrt(source.x**2 + (source.z - profile[0].z) ** 2)
    path.distance_m = path.length_m = distance
    store(path.free_field, 0, exp(load(air, 0) * -distance) * divergence(distance))
    first = last_edge(profile, source.count, point(source))
    for condition in range(2):
        curvature = favourable_curvature(distance) if condition == FAVOURABLE else 0.0
        _find_edges(path, condition, profile, first, source, curvature)
        exists, walls = _reflections(path, condition, profile, source, curvature, reflectance)
        store(path.walls, 8 * condition, walls)
        boundary = _boundary(path, condition, profile, source, g_source, curvature) if exists else spread(1.0)
        store(path.boundary, 8 * condition, boundary)


@formula
def _find_edges(path: Record, condition: int, profile: Rows, index: int, source: Record, curvature: float) -> None:
    """The shortest chain of rays over all obstacles. Arcs touch only vertices that straight rays touch too."""
    size = 0
    while True:
        vertex = profile[index]
        while size > 0 and curvature > 0:
            beyond = point(profile[path.hull[condition, size - 2]]) if size > 1 else point(source)
            if rises_above(point(vertex), point(profile[path.hull[condition, size - 1]]), beyond, curvature):
                break
            size -= 1
        if index == 0:
            break
        size = min(size + 1, MAX_HULL)
        path.hull[condition, size - 1] = index
        index = vertex.hull
    path.hull_size[condition] = size


@formula
def _reflections(
    path: Record, condition: int, profile: Rows, source: Record, curvature: float, reflectance: Rows
) -> tuple[bool, Lanes]:
    """Whether the ray meets each wall below its top, and the loss by absorption and retro-diffraction (2.5.38)."""
    factor = spread(1.0)
    for order in range(path.order):
        top = (path.corner[order, 0], path.corner[order, 1])
        near, far = point(profile[0]), point(source)
        for place in range(path.hull_size[condition]):
            edge = point(profile[path.hull[condition, place]])
            if edge[0] <= top[0]:
                near = edge
                break
            far = edge
        if not rises_above(near, top, far, curvature):
            return False, spread(0.0)
        delta = ray_length(near, far, curvature) - ray_length(near, top, curvature) - ray_length(top, far, curvature)
        factor = factor * load(reflectance, 8 * path.obstacle[order]) / pure_diffraction(delta, sharpness(0.0))
    return True, factor


@formula
def _nearest_edge(profile: Rows, source: Record, curvature: float) -> int:
    """Under a clear ray, the vertex with the largest path difference, or 0 if none is close enough to diffract."""
    r, s = point(profile[0]), point(source)
    nearest, largest, direct = 0, _NO_DIFFRACTION_M, ray_length(r, s, 0.0)
    for index in range(1, source.count):
        edge = point(profile[index])
        a, b = ray_length(r, edge, 0.0), ray_length(edge, s, 0.0)
        # (2.5.26) and (2.5.27) to a thousandth of the arcs' share, which is enough to choose by.
        delta = (a + b - direct) * (1 if rises_above(r, edge, s, 0.0) else -1) - a * b * direct * curvature**2 / 8
        if delta > largest:
            nearest, largest = index, delta
    return nearest


@formula
def _boundary(path: Record, condition: int, profile: Rows, source: Record, g_source: float, curvature: float) -> Lanes:
    """Aboundary: in each band either the ground effect or the diffraction, which has ground terms of its own."""
    receiver, size, favourable = profile[0], path.hull_size[condition], condition == FAVOURABLE
    open_ground, between = spread(1.0), 0.0
    if size == 0:
        pressure = ground_effect(mean_plane(receiver, source), g_source, favourable)
        open_ground = pressure * pressure
        nearest = _nearest_edge(profile, source, curvature)
        if nearest == 0:
            path.delta_m[condition] = math.nan
            return open_ground
        near = far = profile[nearest]
    else:
        near = far = profile[path.hull[condition, 0]]
        for place in range(1, size):
            following = profile[path.hull[condition, place]]
            between += ray_length(point(following), point(near), curvature)
            near = following

    receiver_side, source_side = mean_plane(receiver, near), mean_plane(far, source)
    r, r_image = point(receiver), image(receiver, receiver_side.near_height_m, receiver_side)
    s, s_image = point(source), image(source, source_side.far_height_m, source_side)
    delta = path.delta_m[condition] = path_difference(r, point(near), point(far), s, between, curvature)
    per_metre = sharpness(between)
    diffracted = diffraction_with_ground(
        pure_diffraction(delta, per_metre),
        pure_diffraction(path_difference(r, point(near), point(far), s_image, between, curvature), per_metre),
        pure_diffraction(path_difference(r_image, point(near), point(far), s, between, curvature), per_metre),
        ground_effect(source_side, g_source, favourable),
        ground_effect(receiver_side, receiver_side.g_path, favourable),
    )
    if size > 0:
        return diffracted
    image_delta = path_difference(r_image, point(near), point(far), s_image, 0.0, curvature)
    return where(rayleigh_criterion(delta, image_delta), diffracted, open_ground)
