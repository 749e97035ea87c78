"""From a window on the ingested layers to the engine's scene."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from isophone.engine.bands import OCTAVES_HZ, PERIODS, Floats
from isophone.engine.propagation.air import air_absorption_db_per_km
from isophone.engine.propagation.receivers import make_receivers, survey
from isophone.engine.propagation.records import Emitters, Rows, Scene
from isophone.engine.propagation.scene import Barriers, Buildings, Ground, Sources, build_scene
from isophone.engine.propagation.workspace import Settings, make_settings
from isophone.study.propagation import Propagation
from isophone.tasks.surroundings import Surroundings

LONGEST_BORDER_M = 200.0


@dataclass(frozen=True)
class Model:
    """One kind of source in its surroundings. Channels run by group, then period."""

    groups: list[str]
    sources: pd.DataFrame
    building_ids: pd.Index
    scene: Scene
    emitters: Emitters
    settings: Settings

    def receivers(self, table: pd.DataFrame) -> Rows:
        building = self.building_ids.get_indexer(table["building_id"].astype(object))
        return make_receivers(table["x"], table["y"], table["height"], building)


def build_models(surroundings: Surroundings, propagation: Propagation) -> list[Model]:
    if surroundings.sources.empty:
        return []
    ground = _ground(surroundings, propagation)
    buildings, barriers = _buildings(surroundings, propagation, ground), _barriers(surroundings, propagation)
    building_ids = pd.Index([] if surroundings.buildings is None else surroundings.buildings["id"], dtype=object)
    air = air_absorption_db_per_km(propagation.temperature_c, propagation.humidity_percent, propagation.pressure_kpa)

    models = []
    for kind, table in surroundings.sources.groupby("source"):
        groups, sources = _sources(kind, table)
        settings = make_settings(
            propagation.max_distance_m,
            propagation.reflection_order,
            air,
            np.tile(propagation.favourable_rose, (len(groups), 1)),
            propagation.accuracy,
        )
        models.append(Model(groups, table, building_ids, *build_scene(buildings, barriers, ground, sources), settings))
    return models


def _numbers(table: pd.DataFrame, columns: str | list[str], default: float = np.nan) -> Floats:
    return table[columns].astype(float).fillna(default).to_numpy()


def _sources(kind: str, table: pd.DataFrame) -> tuple[list[str], Sources]:
    columns = [f"lw_{period}_{band}" for period in PERIODS for band in OCTAVES_HZ]
    power, groups = _numbers(table, columns).reshape(len(table), len(PERIODS), -1), [kind]
    major = table["major"].to_numpy(bool)
    if major.any():
        power = np.hstack([power, np.where(major[:, None, None], power, np.nan)])
        groups.append(f"major_{kind}")
    return groups, Sources(table.geometry.to_numpy(), _numbers(table, "height_m"), _numbers(table, "g_source"), power)


def _ground(surroundings: Surroundings, propagation: Propagation) -> Ground:
    triangles = np.empty((0, 3, 3))
    if surroundings.terrain is not None:
        triangles = _numbers(surroundings.terrain, [f"{axis}{n}" for n in range(3) for axis in "xyz"]).reshape(-1, 3, 3)
    if surroundings.ground is None:
        return Ground(default_g=propagation.default_g, triangles=triangles)

    # A forest can be far larger than the window. With short borders, clipping changes none of those within reach.
    frame = shapely.box(*surroundings.window).buffer(LONGEST_BORDER_M, join_style="mitre")
    polygons = shapely.segmentize(surroundings.ground.geometry.to_numpy(), LONGEST_BORDER_M)
    beyond = ~shapely.covers(frame, shapely.envelope(polygons))
    polygons[beyond] = shapely.clip_by_rect(polygons[beyond], *frame.bounds)
    return Ground(polygons, _numbers(surroundings.ground, "g"), propagation.default_g, triangles)


def _buildings(surroundings: Surroundings, propagation: Propagation, ground: Ground) -> Buildings:
    """A roof is level, at the lowest ground under the building's corners plus its height."""
    table = surroundings.buildings
    if table is None or table.empty:
        return Buildings()
    footprints, base = table.geometry.to_numpy(), np.zeros(len(table))
    if len(ground.triangles):
        corners, owner = shapely.get_coordinates(footprints, return_index=True)
        bare = build_scene(Buildings(), Barriers(), Ground(triangles=ground.triangles), Sources())
        base = np.minimum.reduceat(survey(*bare, *corners.T)[0], np.flatnonzero(np.diff(owner, prepend=-1)))
    absorption = np.repeat(_numbers(table, ["absorption"], propagation.facade_absorption), len(OCTAVES_HZ), axis=1)
    return Buildings(footprints, base, _numbers(table, "height"), absorption)


def _barriers(surroundings: Surroundings, propagation: Propagation) -> Barriers:
    table = surroundings.barriers
    if table is None:
        return Barriers()
    absorption = _numbers(table, [f"absorption_{band}" for band in OCTAVES_HZ], propagation.barrier_absorption)
    lines = table.geometry.to_numpy()
    return Barriers(lines, np.where(shapely.has_z(lines), 0.0, _numbers(table, "height")), absorption)
