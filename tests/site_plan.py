"""A few shapes taken straight through the engine, without files."""

import numpy as np
import shapely

from isophone.engine.bands import A_WEIGHTING_DB, to_energy, to_level
from isophone.engine.propagation.receivers import make_receivers, paths_at, sound_at
from isophone.engine.propagation.scene import Barriers, Buildings, Ground, build_scene
from isophone.engine.propagation.settings import make_settings
from isophone.engine.propagation.sources import Sources

POWER_DB = 90.0


def shapes(geometries):
    return np.array(list(geometries), dtype=object)


def sources(*geometries, height_m=0.05, g_source=0.0, power_db=POWER_DB, **options):
    """The same power in two channels: homogeneous and favourable."""
    power = np.zeros((len(geometries), len(options.get("parts", "1")), 2, 8)) + power_db
    return Sources(shapes(geometries), height_m, g_source, power, **options)


class Site:
    """`buildings` are (footprint, height) on `base_z`, and `barriers` (line, height). The air absorbs nothing."""

    def __init__(self, emitting, buildings=(), barriers=(), ground=None, absorption=0.0, base_z=0.0, **settings):
        heights = np.array([height for _, height in buildings], dtype=float)
        self.scene, self.emitters = build_scene(
            Buildings(
                shapes(footprint for footprint, _ in buildings),
                np.zeros(len(buildings)) + base_z,
                heights,
                np.full((len(buildings), 8), absorption),
            ),
            Barriers(
                shapes(shapely.force_3d(line, height) for line, height in barriers),
                np.full((len(barriers), 8), absorption),
            ),
            ground or Ground(),
            emitting,
        )
        defaults = {
            "max_distance_m": 500,
            "reflection_order": 0,
            "air_db_per_km": np.zeros(8),
            "favourable": [[0], [1]],
        }
        self.settings = make_settings(**defaults | settings)

    def energy(self, x, y, height_m=4.0, building=-1, workers=1):
        return sound_at(self.scene, self.emitters, self.settings, make_receivers(x, y, height_m, building), workers)

    def bands(self, x, y, height_m=4.0, building=-1):
        """At one point, by condition and band."""
        return to_level(self.energy(x, y, height_m, building)[0])

    def levels(self, x, y, height_m=4.0, building=-1):
        """A-weighted, with both conditions equally likely."""
        return to_level(self.energy(x, y, height_m, building).mean(axis=1) @ to_energy(A_WEIGHTING_DB))

    def paths(self, x, y, height_m=4.0, building=-1):
        paths = paths_at(self.scene, self.emitters, self.settings, make_receivers(x, y, height_m, building))
        return paths[paths["walls"].any(axis=(1, 2))]


def hard_ground_db(distance_m):
    """The level of a point source over hard ground, in homogeneous conditions."""
    return POWER_DB - 20 * np.log10(distance_m) - 11 + 3


def surface(altitude, half_m=300.0, cells=6):
    """Triangles of z = altitude(x, y) round the origin."""
    x, y = np.meshgrid(*[np.linspace(-half_m, half_m, cells + 1)] * 2, indexing="ij")
    corners = np.dstack([x, y, np.zeros_like(x) + altitude(x, y)])
    a, b, c, d = corners[:-1, :-1], corners[1:, :-1], corners[1:, 1:], corners[:-1, 1:]
    return np.concatenate([np.stack(triangle, axis=2).reshape(-1, 3, 3) for triangle in ((a, b, c), (a, c, d))])


def street(seed):
    """Houses of mixed heights on both sides of the x axis, with gaps, and a second row behind."""
    rng = np.random.default_rng(seed)
    return [
        (shapely.box(x, y, x + rng.uniform(10, 18), y + 10), rng.uniform(5, 14))
        for y in (-45, -18, 8, 35)
        for x in np.arange(-120, 120, 20) + rng.uniform(-5, 5)
    ]
