"""What a source sends along the first leg of a path, as factors on its power."""

import math

import numpy as np

from isophone.engine.bands import OCTAVES_HZ
from isophone.engine.propagation.compiler import Record, formula, routine
from isophone.engine.propagation.diffraction import Point, pure_diffraction, ray_length, rises_above, sharpness
from isophone.engine.propagation.lanes import Lanes, exp, load, spread, store, where
from isophone.engine.propagation.records import (
    AERODYNAMIC,
    BARRIER,
    EVEN,
    ROLLING,
    TERRAIN_EDGE,
    Emitters,
    Rows,
    Scene,
)

HALF_GAUGE_M = 0.75
_UPWARDS = (40 / 3 * np.log10((np.array(OCTAVES_HZ) + 600) / 200) * np.log(10) / 10).astype(np.float32)  # nepers


@routine
def radiate(
    scene: Scene, emitters: Emitters, path: Record, profile: Rows, source: Record, heading: Point, images: int
) -> None:
    """Fill in the gains of the path's parts. `heading` is that of the ray which arrives at the source, in plan."""
    emitter, common, sine = emitters.sources[path.source], spread(1.0), 1.0
    if emitter.rose_size:
        common = _rose(emitters.roses, emitter.rose_start, emitter.rose_size, math.atan2(-heading[0], -heading[1]))
    if path.line >= 0:
        sine = crossing_sine(scene.edges[path.line], heading)
    if emitter.body_reflection > 0 and images > 0:
        rise = emitters.parts[path.first_part].rise_m
        common = common * _train_and_barrier(scene, profile, source, rise, sine, emitter.body_reflection, images)

    for condition in range(2):
        towards = profile[path.hull[condition, 0]] if path.hull_size[condition] else profile[0]
        ahead, up = source.x - towards.x, towards.z - source.z
        per_length = 1 / max(math.sqrt(ahead * ahead + up * up), 1e-9)
        for part in range(path.first_part, path.end_part):
            gain = _pattern(emitters.parts[part].pattern, sine, up * per_length, ahead * per_length)
            store(path.gain, 8 * (2 * part + condition), common * gain)


@formula
def crossing_sine(line: Record, heading: Point) -> float:
    dx, dy = line.x1 - line.x0, line.y1 - line.y0
    return abs(dx * heading[1] - dy * heading[0]) / math.sqrt(dx * dx + dy * dy)


@formula
def _pattern(pattern: int, sin_phi: float, sin_psi: float, cos_psi: float) -> Lanes:
    """Railway directivity: phi is the angle to the track in plan, and psi the elevation."""
    if pattern == EVEN:
        return spread(1.0)
    dipole = 0.01 + 0.99 * sin_phi * sin_phi  # (2.3.15)
    if pattern == ROLLING and sin_psi > 0:
        return exp(load(_UPWARDS, 0) * (4 / 3 * sin_psi * cos_psi - sin_psi)) * dipole  # (2.3.16)
    if pattern == AERODYNAMIC and sin_psi < 0:
        return spread(dipole * cos_psi * cos_psi)  # (2.3.17)
    return spread(dipole)


@formula
def _rose(roses: Rows, start: int, size: int, bearing: float) -> Lanes:
    """Between two sectors the correction is linear in decibels."""
    place = (bearing / (2 * math.pi) + 1) * size
    before, after = load(roses, 8 * (start + int(place) % size)), load(roses, 8 * (start + (int(place) + 1) % size))
    return exp(before + (after - before) * (place - int(place)))


@formula
def _train_and_barrier(
    scene: Scene, profile: Rows, source: Record, rise_m: float, sine: float, body_reflection: float, images: int
) -> Lanes:
    """The gain from sound that goes to and fro between a train and the barrier beside it (2.5.39 to 2.5.48).

    It is worked out across the track, from the rail head nearest the barrier.
    """
    index = source.count - 1
    while index > 0 and (profile[index].edge < 0 or scene.edges[profile[index].edge].kind == TERRAIN_EDGE):
        index -= 1
    if index == 0 or scene.edges[profile[index].edge].kind != BARRIER:
        return spread(1.0)
    barrier, rail_z = profile[index], source.z - rise_m
    top = ((source.x - barrier.x) * sine - HALF_GAUGE_M, barrier.z - rail_z)
    if not 0 < top[0] <= 5 * top[1]:
        return spread(1.0)

    receiver = (top[0] + barrier.x * sine, profile[0].z - rail_z)
    reflectance = load(scene.reflectance, 8 * scene.edges[barrier.edge].left)
    real = (0.0, rise_m)
    screened, gain, kept = _over(real, top, receiver, 1.0), spread(1.0), spread(1.0)
    for n in range(1, images + 1):
        image = (-2 * n * top[0], rise_m)
        kept = kept * reflectance * body_reflection  # (2.5.44, 2.5.45)
        spreading = (ray_length(real, receiver, 0.0) / ray_length(image, receiver, 0.0)) ** 2  # (2.5.40)
        term = kept * spreading * screened / _over(image, top, receiver, 1.0)  # (2.5.42)
        shadow_z = rise_m + (top[1] - rise_m) * (receiver[0] - image[0]) / (top[0] - image[0])
        for i in range(1, n + 1):  # (2.5.46 to 2.5.48)
            term = term / _over(image, ((1 - 2 * i) * top[0], top[1]), (receiver[0], max(receiver[1], shadow_z)), -1.0)
        gain = gain + term
    return where(reflectance > 0.2 - 1e-6, gain, spread(1.0))


@formula
def _over(source: Point, top: Point, receiver: Point, sign: float) -> Lanes:
    """Ddif at a barrier's top or, with a negative sign, the loss of a reflection that comes near or passes over it."""
    detour = ray_length(source, top, 0.0) + ray_length(top, receiver, 0.0) - ray_length(source, receiver, 0.0)
    return pure_diffraction(
        sign * detour if rises_above(source, top, receiver, 0.0) else -sign * detour, sharpness(0.0)
    )
