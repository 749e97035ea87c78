"""The levels of a scene, path by path."""

from typing import Any

import numpy as np
import shapely

from isophone.engine.bands import A_WEIGHTING_DB, Floats, to_level
from isophone.engine.propagation.receivers import make_receivers, paths_at, sound_at, survey
from isophone.engine.propagation.records import LEFT, PATH_KINDS, Emitters, Rows, Scene
from isophone.engine.propagation.scene import Barriers, Buildings, Ground, build_scene
from isophone.engine.propagation.settings import Settings
from isophone.engine.propagation.sources import Geometries, Sources
from isophone.engine.propagation.terms import long_term, stages
from isophone.errors import InputError, Problem
from isophone.tasks.scene import engine_settings
from isophone.tasks.scenes.file import SceneFile

ON_FACADE_M = 0.15  # a scene names no facades: a receiver this near a building assesses its wall
UNDERGROUND_M = 0.01


def propagate(file: SceneFile, label: str = "scene") -> dict[str, Any]:
    """Levels by band, with None where there is no sound. Each path also has its terms."""
    footprints = _shapes([shapely.Polygon(building.footprint) for building in file.buildings])
    scene, emitters = _build(file, footprints)
    x, y, z = np.array([entry.position for entry in (*file.receivers, *file.sources)]).T
    heights, count = z - survey(scene, x, y)[0], len(file.receivers)
    if len(buried := np.flatnonzero(heights < -UNDERGROUND_M)):
        names = [f"receivers.{n}" if n < count else f"sources.{n - count}" for n in buried]
        raise InputError(Problem(label, f"{name} is under the ground", "Give z as an altitude.") for name in names)

    receivers = make_receivers(x[:count], y[:count], np.maximum(heights[:count], 0))
    near, building = shapely.STRtree(footprints).query_nearest(shapely.points(x[:count], y[:count]), ON_FACADE_M)
    receivers["building"][near] = building
    # Three channels: the long term, then each condition alone.
    rose = file.settings.favourable_rose[0]
    shares = np.array([rose, np.zeros_like(rose), np.ones_like(rose)])
    settings = engine_settings(file.settings, shares, file.settings.lateral_diffraction)

    results = []
    for index, energy in enumerate(sound_at(scene, emitters, settings, receivers)):
        paths = paths_at(scene, emitters, settings, receivers[index : index + 1])
        results.append(_levels(*energy) | {"paths": _paths(paths[paths["walls"].any(axis=(1, 2))], emitters, settings)})
    return {"receivers": results}


def _shapes(shapes: list[shapely.Geometry]) -> Geometries:
    return np.array(shapes, dtype=object)


def _build(file: SceneFile, footprints: Geometries) -> tuple[Scene, Emitters]:
    def absorption(obstacles: list[Any]) -> Floats:
        return np.reshape([obstacle.absorption for obstacle in obstacles], (-1, 8))

    roofs = np.array([building.roof_z for building in file.buildings])
    lowest = np.full(len(roofs), file.triangles[:, :, 2].min() if file.terrain else 0.0)
    return build_scene(
        Buildings(footprints, lowest, roofs - lowest, absorption(file.buildings)),
        Barriers(_shapes([shapely.LineString(barrier.top) for barrier in file.barriers]), absorption(file.barriers)),
        Ground(
            _shapes([shapely.Polygon(patch.polygon) for patch in file.ground]),
            np.array([patch.g for patch in file.ground]),
            file.settings.default_g,
            file.triangles,
        ),
        Sources(
            shapely.points([source.position for source in file.sources]),
            g_source=np.array([source.gs for source in file.sources], dtype=float),
            power_db=np.array([[[source.lw] * 3] for source in file.sources]),
        ),
    )


def _paths(paths: Rows, emitters: Emitters, settings: Settings) -> list[dict[str, Any]]:
    energy = stages(paths, emitters)
    mixed = long_term(energy.heard, paths, settings)[:, 0]
    # A lateral path is listed once for each condition, since the two may pass different obstacles.
    same: dict[tuple[int, int, int], list[int]] = {}
    for row, path in enumerate(paths):
        same.setdefault((path["source"], path["kind"], 0 if path["kind"] >= LEFT else row), []).append(row)

    results = []
    for (source, kind, _), rows in sorted(same.items()):
        first = rows[0]
        result = {"kind": PATH_KINDS[kind], "source": int(source)}
        result |= _levels(mixed[rows].sum(axis=0), *energy.heard[rows, 0].sum(axis=0))
        result["adiv"] = _listed(to_level(energy.directed[first, 0, 0] / energy.diverged[first, 0, 0]))
        result["aatm"] = _listed(to_level(energy.diverged[first, 0, 0] / energy.through_air[first, 0, 0]))
        for condition, ending in enumerate("hf"):
            exists = paths["walls"][rows, condition] > 0
            result[f"aboundary_{ending}"] = _listed(
                -to_level((paths["boundary"][rows, condition] * exists).sum(axis=0))
            )
        results.append(result)
    return results


def _levels(mixed: Floats, homogeneous: Floats, favourable: Floats) -> dict[str, Any]:
    levels = {"la": to_level(mixed) + A_WEIGHTING_DB, "l": to_level(mixed)}
    levels |= {"lh": to_level(homogeneous), "lf": to_level(favourable)}
    return {name: _listed(bands) for name, bands in levels.items()}


def _listed(levels_db: Floats) -> list[float | None] | None:
    if np.isnan(levels_db).all():
        return None
    return [None if np.isnan(level) else round(float(level), 3) + 0.0 for level in levels_db]
