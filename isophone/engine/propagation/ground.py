"""The mean ground plane and the ground effect (Annex II 2.5.3 and 2.5.6)."""

import math
from typing import NamedTuple

import numpy as np

from isophone.engine.bands import OCTAVES_HZ
from isophone.engine.propagation.air import WAVELENGTH_M
from isophone.engine.propagation.compiler import Record, formula
from isophone.engine.propagation.lanes import Lanes, exp, load, minimum, spread, sqrt

HARD = 1e-7  # a Gpath below this is the rounding error of a sum of zeros
SHORTEST_STRETCH_M = 0.02
_ONE_OVER_K = (WAVELENGTH_M / (2 * np.pi)).astype(np.float32)
_TWO_K = 2 / _ONE_OVER_K
_G_STEPS = 512


def _tabulate_root_w() -> Lanes:
    """The square root of w (2.5.17), which is nearly linear in Gw, by Gw and band."""
    g, f = np.arange(_G_STEPS + 2)[:, None] / _G_STEPS, np.array(OCTAVES_HZ, dtype=float)
    return np.sqrt(0.0185 * f**2.5 * g**2.6 / (f**1.5 * g**2.6 + 1300 * f**0.75 * g**1.3 + 1.16e6)).astype(np.float32)


_ROOT_W = _tabulate_root_w()


class Stretch(NamedTuple):
    """The ground between two points of a profile, reduced to its mean plane."""

    near_height_m: float  # equivalent height of the end nearer the receiver
    far_height_m: float
    length_m: float  # dp
    g_path: float
    normal_x: float
    normal_z: float


@formula
def mean_plane(near: Record, far: Record) -> Stretch:
    """The least-squares line (2.5.2 to 2.5.4), from the integrals of z and x z that each vertex carries."""
    span = far.x - near.x
    if span < SHORTEST_STRETCH_M:
        end = far if near.x > 0 else near
        slope, middle_z, g_path = 0.0, end.surface_z, end.g
    else:
        area = far.sum_z - near.sum_z
        per_span = 1 / span
        slope = 12 * (far.sum_xz - near.sum_xz - 0.5 * (near.x + far.x) * area) * per_span**3
        middle_z, g_path = area * per_span, (far.sum_g - near.sum_g) * per_span
    normal_z = 1 / math.sqrt(1 + slope * slope)
    return Stretch(
        max((near.z - middle_z + 0.5 * slope * span) * normal_z, 0.0),
        max((far.z - middle_z - 0.5 * slope * span) * normal_z, 0.0),
        abs(span + slope * (far.z - near.z)) * normal_z,
        min(max(g_path, 0.0), 1.0),
        -slope * normal_z,
        normal_z,
    )


@formula
def image(point: Record, height_m: float, plane: Stretch) -> tuple[float, float]:
    """A point mirrored in the mean plane. One under the plane has no height, and so is its own image."""
    return point.x - 2 * height_m * plane.normal_x, point.z - 2 * height_m * plane.normal_z


@formula
def ground_effect(stretch: Stretch, g_source: float, favourable: bool) -> Lanes:
    """Aground (2.5.14 to 2.5.20) as a factor on pressure. Away from the source, g_source is the stretch's Gpath."""
    z1, z2, g_path = stretch.near_height_m, stretch.far_height_m, stretch.g_path
    if g_path < HARD and not favourable:
        return spread(10**0.15)

    dp = max(stretch.length_m, 1e-3)
    per_heights = 1 / max(z1 + z2, 1e-6)
    reach = dp * per_heights / 30
    g_near_source = g_source + (g_path - g_source) * min(reach, 1.0)  # (2.5.14)
    gain_db = 3 * (1 - g_near_source)  # (2.5.18)
    g_w = g_near_source
    if favourable:
        gain_db *= 3 - 2 / max(reach, 1.0)  # (2.5.20)
        g_w = g_path
        bend, turbulence = 1e-4 * (dp * per_heights) ** 2, 6e-3 * dp * per_heights  # (2.5.19)
        z1, z2 = z1 + bend * z1 * z1 + turbulence, z2 + bend * z2 * z2 + turbulence
    bound = exp(spread(gain_db * (math.log(10) / 20)))
    if g_path < HARD:
        return bound

    row = int(g_w * _G_STEPS)
    below = load(_ROOT_W, 8 * row)
    root_w_dp = (below + (load(_ROOT_W, 8 * row + 8) - below) * (g_w * _G_STEPS - row)) * math.sqrt(dp)
    w_dp = root_w_dp * root_w_dp
    cf_over_k = load(_ONE_OVER_K, 0) * dp * (1 + 3 * w_dp * exp(0 - root_w_dp)) / (1 + w_dp)  # (2.5.16)
    root = sqrt(2 * cf_over_k)
    product = (cf_over_k + (z1 - root) * z1) * (cf_over_k + (z2 - root) * z2)
    return minimum(sqrt(product) * (load(_TWO_K, 0) * (1 / dp)), bound)  # (2.5.15)
