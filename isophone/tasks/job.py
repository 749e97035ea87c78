"""What a run will compute: its areas, sources and tiles."""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from isophone.engine.receivers import LONGEST_PART_MM, whole_floors
from isophone.errors import InputError, Problem
from isophone.record import Record
from isophone.reporting.area import Area
from isophone.reporting.sources import ALL_SOURCES, SOURCES
from isophone.study import Study
from isophone.tasks.aircraft.major import airport_study, major_airports
from isophone.tasks.aircraft.operations import LAYER_NAMES
from isophone.tasks.areas import ASSESSED_USES, place_buildings, read_areas
from isophone.tasks.dataset import Bounds, Dataset
from isophone.tasks.methods import METHODS, assesses_facades
from isophone.tasks.population import allocate_people
from isophone.tasks.receivers import GRID_MARGIN_SPACINGS, grid_heights
from isophone.tasks.sources import SOURCE_LAYERS, build_sources

MOST_GRID_CELLS = 250_000_000
MOST_RECEIVERS = 10_000_000_000
MOST_TILES = 1_000_000
MOST_TILE_RECEIVERS = 10_000_000


@dataclass(frozen=True)
class Tile:
    area_id: str
    bounds: Bounds
    """Its upper ends belong to the next tiles."""
    receivers: int
    """An estimate."""

    def __str__(self) -> str:
        return f"E{self.bounds[0]:.0f} N{self.bounds[1]:.0f}"


@dataclass(frozen=True)
class Job:
    study: Study
    dataset: Dataset
    sources: list[str]
    areas: list[Area]
    tiles: dict[str, list[Tile]]
    """By area, the heaviest first."""
    airports: tuple["Job", ...] = ()
    """A job for each major airport, with one area and its aircraft alone."""

    @property
    def receivers(self) -> int:
        return sum(tile.receivers for job in (self, *self.airports) for tiles in job.tiles.values() for tile in tiles)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def missing_layers(study: Study) -> list[Problem]:
    """What a run needs, though other commands may not."""
    needs = {"buildings": ("buildings",), "source of noise": SOURCE_LAYERS}
    return [
        Problem(study.path.name, f"a run finds no {what}", f"Add {' or '.join(f'[inputs.{name}]' for name in layers)}.")
        for what, layers in needs.items()
        if not any(getattr(study.inputs, name) for name in layers)
    ]


def require_layers(study: Study) -> None:
    if problems := missing_layers(study):
        raise InputError(problems)


def add_people_and_sources(dataset: Dataset, study: Study, record: Record) -> None:
    """One step, so that the problems of both are reported together."""
    problems: list[Problem] = []
    for derive, layers in ((allocate_people, ("buildings",)), (build_sources, (*SOURCE_LAYERS, *LAYER_NAMES))):
        try:
            if any(map(dataset.has, layers)):
                derive(dataset, study, record)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)


def plan_job(dataset: Dataset, study: Study, record: Record) -> Job:
    areas = read_areas(dataset, study.study.country, record)
    if problems := [problem for area in areas for problem in _past_the_limits(area, study)]:
        raise InputError(problems)
    points = sum(area.outline.area for area in areas) / study.run.grid_spacing_m**2 * len(grid_heights(study.receivers))
    if points > MOST_RECEIVERS:
        cause = f"its grids have {points:,.0f} receivers, and the limit is {MOST_RECEIVERS:,}"
        raise InputError(Problem(study.path.name, cause, "Raise grid_spacing_m in [run], or map fewer areas."))
    place_buildings(dataset, areas, record)
    around = airport_study(study)
    airports = major_airports(dataset, study, areas, record)
    if problems := [problem for area, _ in airports for problem in _past_the_limits(area, around, "aircraft")]:
        raise InputError(problems)
    return _job(dataset, study, areas, tuple(_job(own, around, [area]) for area, own in airports))


def _job(dataset: Dataset, study: Study, areas: list[Area], airports: tuple[Job, ...] = ()) -> Job:
    placed = dataset.read("placed", columns=["area", "use", "floors", "perimeter_m", "x", "y"])
    assessed = placed[placed["use"].isin(ASSESSED_USES) & assesses_facades(dataset)]
    tiles = {area.id: _tiles(area, assessed[assessed["area"] == area.id], study) for area in areas}
    return Job(study, dataset, source_names(dataset, study), areas, tiles, airports)


def source_names(dataset: Dataset, study: Study) -> list[str]:
    if not (layers := list(filter(dataset.has, METHODS))):
        return []
    with dataset.connect() as database:
        query = " UNION ".join(
            f"SELECT source FROM {layer} UNION SELECT 'major_' || source FROM {layer} WHERE major" for layer in layers
        )
        sources = sorted((source for (source,) in database.sql(query).fetchall()), key=list(SOURCES).index)
    if not sources:
        remedy = "Check that the sources have traffic or sound power, and are not all in tunnels."
        raise InputError(Problem(study.path.name, "no source gives off any sound", remedy))
    return [*sources, ALL_SOURCES] if study.delivery.all_sources else sources


def _tiles(area: Area, assessed: pd.DataFrame, study: Study) -> list[Tile]:
    size_m, spacing_m = study.run.tile_size_m, study.run.grid_spacing_m
    # Wider than the grid's margin, since a buffer's arcs are chords.
    reach = area.outline.buffer(1.1 * GRID_MARGIN_SPACINGS * spacing_m)
    west, south, east, north = (int(end // size_m) for end in reach.bounds)
    column, row = (index.ravel() for index in np.mgrid[west : east + 1, south : north + 1])
    bounds = np.column_stack([column, row, column + 1, row + 1]) * float(size_m)
    squares = shapely.box(*bounds.T)
    shapely.prepare(reach)
    covered_m2 = shapely.contains(reach, squares) * float(size_m) ** 2
    edge = shapely.intersects(reach, squares) & (covered_m2 == 0)
    covered_m2[edge] = shapely.area(shapely.intersection(reach, squares[edge]))

    rows_of_receivers = 1 + study.receivers.all_floors * whole_floors(assessed["floors"].to_numpy(float))
    on_facades = np.ceil(1000 * assessed["perimeter_m"] / LONGEST_PART_MM + 1) * rows_of_receivers
    square = (assessed["x"] // size_m - west) * (north + 1 - south) + (assessed["y"] // size_m - south)
    receivers = covered_m2 / spacing_m**2 * len(grid_heights(study.receivers))
    receivers += np.bincount(square.to_numpy(int), on_facades, len(squares))
    return [
        Tile(area.id, tuple(bounds[index].tolist()), int(np.ceil(receivers[index])))
        for index in np.argsort(-receivers, kind="stable")[: np.count_nonzero(receivers)]
    ]


def _past_the_limits(area: Area, study: Study, section: str = "run") -> list[Problem]:
    west, south, east, north = area.outline.bounds
    width_m, height_m = east - west, north - south
    size_m, spacing_m = study.run.tile_size_m, study.run.grid_spacing_m
    in_a_tile = min(size_m, width_m) * min(size_m, height_m) / spacing_m**2 * len(grid_heights(study.receivers))
    limits = [
        (width_m * height_m / spacing_m**2, MOST_GRID_CELLS, "grid cells", "raise grid_spacing_m"),
        (width_m * height_m / size_m**2, MOST_TILES, "tiles", "raise tile_size_m"),
        (in_a_tile, MOST_TILE_RECEIVERS, "grid points in one tile", "lower tile_size_m"),
    ]
    return [
        Problem(
            study.path.name,
            f"it spans {width_m / 1000:,.1f} by {height_m / 1000:,.1f} km, which is {count:,.0f} {what}; "
            f"the limit is {most:,}",
            f"Look for stray features, give smaller areas in [inputs.agglomerations], or {remedy} in [{section}].",
            "agglomeration",
            (area.id,),
        )
        for count, most, what, remedy in limits
        if count > most
    ]
