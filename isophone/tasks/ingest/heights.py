"""The tops of buildings and barriers: from a column, from floors, or from Z."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from isophone.errors import InputError, Problem
from isophone.layers.places import BUILDINGS
from isophone.record import Record
from isophone.study import Study
from isophone.study.input import RaisedInput
from isophone.study.population import Population
from isophone.tasks.dataset import Dataset
from isophone.tasks.ingest.coordinates import highest_z
from isophone.tasks.ingest.files import file_label
from isophone.tasks.terrain import ground_altitude

# The altitude of a roof, kept until the terrain under it is known.
TOP = "top_altitude"
USUAL_BUILDING_M = 100
TALLEST_BARRIER_M = 40
DECLARE_Z = 'Say what Z is with `z = "height"` (above the ground), `z = "altitude"` or `z = "ignore"`.'


def top_from_z(buildings: gpd.GeoDataFrame, source: RaisedInput, record: Record) -> gpd.GeoDataFrame:
    """Flat footprints, with what Z says of the roof in `height` or in TOP. A height in a column comes first."""
    shapes = np.array(buildings.geometry)
    z = pd.Series(highest_z(shapes), buildings.index)
    if source.z in ("height", "altitude") and z.isna().all():
        cause = f'`z = "{source.z}"` is set, but the geometry has no Z'
        raise InputError(Problem(file_label(source), cause, "Remove `z`, or give the 3D file."))
    z = z.where(buildings["height"].isna())
    raised = shapely.has_z(shapes)
    shapes[raised] = shapely.force_2d(shapes[raised])
    buildings = buildings.set_geometry(shapes, crs=buildings.crs)
    if source.z == "altitude":
        return buildings.assign(**{TOP: z})
    if source.z == "height":
        _refuse_absurd_roofs(z, buildings["id"], source, 'If Z is an altitude, set `z = "altitude"` and give terrain.')
        return buildings.assign(height=buildings["height"].fillna(z))
    if source.z is None:
        record.add("warning", "buildings", f"it has a Z that is not used. {DECLARE_Z}", buildings["id"][z.notna()])
    return buildings


def _refuse_absurd_roofs(heights: pd.Series, ids: pd.Series, source: RaisedInput, remedy: str) -> None:
    most_are_towers = heights.notna().any() and heights.median() > USUAL_BUILDING_M
    absurd = (heights <= 0) | (heights > (USUAL_BUILDING_M if most_are_towers else BUILDINGS["height"].maximum))
    if absurd.any():
        cause = f"with Z read as its {source.z}, its roof is {heights[absurd].iloc[0]:,.1f} m above the ground"
        raise InputError(Problem(file_label(source), cause, remedy, "building", tuple(ids[absurd])))


def fill_heights(buildings: gpd.GeoDataFrame, settings: Population, record: Record) -> gpd.GeoDataFrame:
    """Height from floors (2.8.4), floors from height (2.8.10), and with neither the default."""
    no_height, no_floors, storey_m = buildings["height"].isna(), buildings["floors"].isna(), settings.floor_height_m
    for rows, message in (
        (no_height & no_floors, f"neither height nor floors: {settings.default_floors:g} floors of {storey_m:g} m"),
        (no_height & ~no_floors, f"height from floors, at {storey_m:g} m each"),
        (no_floors & ~no_height, f"floors from height, at {storey_m:g} m each"),
    ):
        record.add("default", "buildings", message, buildings["id"][rows])
    floors = buildings["floors"].fillna(buildings["height"] / storey_m).fillna(settings.default_floors)
    return buildings.assign(floors=floors, height=buildings["height"].fillna(floors * storey_m))


def _ground_remedy(dataset: Dataset) -> str:
    if dataset.has("terrain"):
        return 'Z must be the altitude of the top, in the datum of the terrain. If it is a height, set `z = "height"`.'
    return "Without [inputs.terrain] the ground is at 0: give the terrain, or heights."


def measure_buildings(study: Study, dataset: Dataset, record: Record) -> None:
    """Turn the altitudes of roofs into heights above the lowest ground under their corners."""
    source = study.inputs.buildings
    assert source is not None
    buildings = dataset.read("buildings")
    points, owners = shapely.get_coordinates(buildings.geometry.array, return_index=True)
    lowest = pd.Series(ground_altitude(dataset, *points.T)).groupby(owners).min()
    heights = buildings.pop(TOP) - lowest
    _refuse_absurd_roofs(heights, buildings["id"], source, _ground_remedy(dataset))
    buildings["height"] = buildings["height"].fillna(heights)
    dataset.write("buildings", fill_heights(buildings, study.population, record))


def measure_barriers(study: Study, dataset: Dataset, record: Record) -> None:
    """Refuse tops, given as altitudes, that are buried or far up in the air."""
    source = study.inputs.barriers
    assert source is not None
    barriers = dataset.read("barriers")
    points, owners = shapely.get_coordinates(barriers.geometry.array, include_z=True, return_index=True)
    heights = pd.Series(points[:, 2] - ground_altitude(dataset, points[:, 0], points[:, 1])).groupby(owners).max()
    refuse_absurd_barriers(heights, barriers["id"], source, _ground_remedy(dataset))


def refuse_absurd_barriers(heights: pd.Series, ids: pd.Series, source: RaisedInput, remedy: str) -> None:
    absurd = (heights <= 0) | (heights > TALLEST_BARRIER_M)
    if absurd.any():
        cause = f"with Z read as its {source.z}, its top is {heights[absurd].iloc[0]:,.1f} m above the ground"
        raise InputError(Problem(file_label(source), cause, remedy, "barrier", tuple(ids[absurd].unique())))
