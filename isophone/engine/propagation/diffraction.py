"""Rays, path differences and diffraction (Annex II 2.5.6).

`curvature` is 1/Gamma: zero for the straight rays of homogeneous conditions.
"""

import math

from isophone.engine.propagation.air import WAVELENGTH_M
from isophone.engine.propagation.compiler import formula
from isophone.engine.propagation.lanes import Lanes, load, maximum, minimum, sqrt

Point = tuple[float, float]  # along the unfolded path from the receiver, and up

CAP = 10**2.5  # of Ddif over an edge: 25 dB
_FORTY_PER_WAVELENGTH = 40 / WAVELENGTH_M


@formula
def favourable_curvature(distance_m: float) -> float:
    """1/Gamma (2.5.24)."""
    return 1 / max(1000.0, 8 * distance_m)


@formula
def ray_length(p: Point, q: Point, curvature: float) -> float:
    """2 Gamma asin(|PQ| / 2 Gamma) (2.5.25), as a series: Gamma is at least eight times the path."""
    squared = (q[0] - p[0]) ** 2 + (q[1] - p[1]) ** 2
    u = 0.25 * squared * curvature * curvature
    return math.sqrt(squared) * (1 + u * (1 / 6 + u * (3 / 40 + u * (5 / 112))))


@formula
def rises_above(p: Point, o: Point, q: Point, curvature: float) -> bool:
    """Whether O stands above the ray from P to Q, given that P is the nearest to the receiver."""
    before, span = o[0] - p[0], q[0] - p[0]
    sag = 0.5 * curvature * before * (q[0] - o[0])
    return (o[1] - sag - p[1]) * span > (q[1] - p[1]) * before


@formula
def path_difference(p: Point, near: Point, far: Point, q: Point, between_m: float, curvature: float) -> float:
    """delta (2.5.26 to 2.5.29) over the edges from `near` to `far`, which are `between_m` apart along the ray."""
    detour = ray_length(p, near, curvature) + between_m + ray_length(far, q, curvature)
    if between_m == 0 and p[0] < near[0] < q[0] and not rises_above(p, near, q, 0.0):
        above = (near[0], p[1] + (q[1] - p[1]) * (near[0] - p[0]) / (q[0] - p[0]))
        detour = 2 * (ray_length(p, above, curvature) + ray_length(above, q, curvature)) - detour  # (2.5.27)
    return detour - ray_length(p, q, curvature)


@formula
def sharpness(between_m: float) -> Lanes:
    """40 C''/lambda (2.5.21, 2.5.23), for a first and a last edge that are `between_m` apart."""
    per_metre = load(_FORTY_PER_WAVELENGTH, 0)
    if between_m <= 0.3:
        return per_metre
    ratio = load(WAVELENGTH_M, 0) * (5 / between_m)
    return per_metre * (1 + ratio * ratio) / (1 / 3 + ratio * ratio)


@formula
def pure_diffraction(delta_m: float, per_metre: Lanes) -> Lanes:
    """Ddif (2.5.21) as a divisor of energy."""
    return maximum(3 + per_metre * delta_m, 1.0)


@formula
def diffraction_with_ground(
    direct: Lanes, source_image: Lanes, receiver_image: Lanes, source_ground: Lanes, receiver_ground: Lanes
) -> Lanes:
    """Adif (2.5.30 to 2.5.32) as a factor on energy. An image never screens less than the point itself."""
    source_side = 1 + (source_ground - 1) * sqrt(direct / maximum(source_image, direct))
    receiver_side = 1 + (receiver_ground - 1) * sqrt(direct / maximum(receiver_image, direct))
    pressure = source_side * receiver_side
    return pressure * pressure / minimum(direct, CAP)


@formula
def rayleigh_criterion(delta_m: float, image_delta_m: float) -> Lanes:
    """The bands in which an edge under the ray diffracts."""
    wavelength = load(WAVELENGTH_M, 0)
    return (delta_m > wavelength * -0.05) & (delta_m + image_delta_m > wavelength * 0.25)
