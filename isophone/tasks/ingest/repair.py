"""Mending geometry: shapes of the wrong kind, bow-ties and overlaps."""

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import GeometryType

from isophone.record import Record
from isophone.tasks.ingest.contents import Shapes
from isophone.tasks.ingest.coordinates import highest_z

NOISE_M2 = 1e-6
INDEXED_VERTICES = 100
DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}
COLLECTORS = {0: shapely.multipoints, 1: shapely.multilinestrings, 2: shapely.multipolygons}


def only_dimension(shapes: Shapes, dimension: int) -> Shapes:
    """The points, lines or polygons of each shape: single where there is one part, and None where there is none."""
    shapes = shapes.copy()
    for position in np.flatnonzero(shapely.get_type_id(shapes) == GeometryType.GEOMETRYCOLLECTION):
        parts = np.array([shapes[position]])
        while (shapely.get_type_id(parts) >= GeometryType.MULTIPOINT).any():
            parts = shapely.get_parts(parts)
        parts = parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]
        shapes[position] = COLLECTORS[dimension](parts) if len(parts) else None
    shapes[(shapely.get_dimensions(shapes) != dimension) | shapely.is_empty(shapes)] = None
    single = (shapely.get_type_id(shapes) >= GeometryType.MULTIPOINT) & (shapely.get_num_geometries(shapes) == 1)
    shapes[single] = shapely.get_geometry(shapes[single], 0)
    return shapes


def outlines_to_polygons(shapes: Shapes) -> tuple[Shapes, NDArray[np.bool_]]:
    """Closed lines, as CAD drawings give their areas, become polygons."""
    closed = (shapely.get_num_points(shapes) >= 4) & shapely.is_closed(shapes)
    shapes = shapes.copy()
    shapes[closed] = [shapely.Polygon(line.coords) for line in shapes[closed]]
    return shapes, closed


def make_valid(polygons: Shapes) -> tuple[Shapes, NDArray[np.bool_]]:
    """Valid polygons, None where no area is left, and which were mended. Both halves of a bow-tie are kept."""
    invalid = ~shapely.is_valid(polygons) & ~shapely.is_missing(polygons)
    polygons = polygons.copy()
    # A solid's faces overlap in plan, and mending would keep the Z of whichever comes first.
    top = highest_z(polygons[invalid])
    polygons[invalid] = only_dimension(
        shapely.make_valid(polygons[invalid], method="structure", keep_collapsed=False), 2
    )
    raised = np.flatnonzero(invalid)[np.isfinite(top)]
    polygons[raised] = shapely.force_3d(shapely.force_2d(polygons[raised]), top[np.isfinite(top)])
    return polygons, invalid & ~shapely.is_missing(polygons)


def overlapping_pairs(polygons: Shapes, min_area_m2: float) -> tuple[NDArray[np.intp], NDArray[np.intp], np.ndarray]:
    """The positions of both polygons, the earlier first, and the area that they share."""
    first, second = shapely.STRtree(polygons).query(polygons)
    first, second = first[first < second], second[first < second]
    # Nearly all neighbours only touch, so the cheap tests come first.
    bounds = shapely.bounds(polygons)
    sides = np.minimum(bounds[first, 2:], bounds[second, 2:]) - np.maximum(bounds[first, :2], bounds[second, :2])
    near = sides.prod(axis=1) > min_area_m2
    first, second = first[near], second[near]
    vertices = shapely.get_num_coordinates(polygons)
    shapely.prepare(polygons[vertices > INDEXED_VERTICES])
    is_finer = vertices[first] > vertices[second]
    fine, coarse = polygons[np.where(is_finer, first, second)], polygons[np.where(is_finer, second, first)]
    area = np.zeros(len(first))
    meet = np.flatnonzero(shapely.relate_pattern(fine, coarse, "T********"))
    within = shapely.covers(fine[meet], coarse[meet])
    area[meet[within]] = shapely.area(coarse[meet[within]])
    area[meet[~within]] = shapely.area(shapely.intersection(fine[meet[~within]], coarse[meet[~within]]))
    return first[area > min_area_m2], second[area > min_area_m2], area[area > min_area_m2]


def cut_overlaps(polygons: Shapes, winners: NDArray[np.intp], losers: NDArray[np.intp]) -> Shapes:
    """Each loser without what its winners cover; None if that is all of it."""
    cut = polygons.copy()
    order = np.lexsort((winners, losers))
    positions, starts = np.unique(losers[order], return_index=True)
    groups = np.split(polygons[winners[order]], starts[1:])[: len(positions)]
    covers = np.array([group[0] if len(group) == 1 else shapely.union_all(group) for group in groups], dtype=object)
    cut[positions] = only_dimension(shapely.difference(polygons[positions], covers), 2)
    return cut


def smaller_on_top(areas: gpd.GeoDataFrame, layer: str, record: Record) -> gpd.GeoDataFrame:
    """Areas without overlaps. The smaller keeps what is shared, as a pond does in a park."""
    order = areas[["id"]].assign(area=areas.area.round(3)).sort_values(["area", "id"]).index
    areas = areas.loc[order]
    winners, losers, _ = overlapping_pairs(np.asarray(areas.geometry), NOISE_M2)
    cut = cut_overlaps(np.asarray(areas.geometry), winners, losers)
    record.add(
        "repair", layer, "cut back or left out where a smaller area overlaps it", areas["id"].iloc[np.unique(losers)]
    )
    return areas.set_geometry(cut, crs=areas.crs)[shapely.area(cut) > NOISE_M2]
