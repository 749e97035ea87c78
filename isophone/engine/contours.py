"""Bands of a grid of levels, as polygons that share their edges exactly."""

from collections.abc import Callable, Sequence

import contourpy
import numpy as np
import shapely
from numpy.typing import NDArray

from isophone.engine.bands import Floats
from isophone.engine.receivers import Integers

PRECISION_M = 0.001


def band_polygons(
    x: Floats,
    y: Floats,
    level_db: NDArray,
    edges_db: Sequence[float],
    outline: shapely.Geometry,
    project: Callable[[Floats], Floats],
) -> tuple[Integers, NDArray]:
    """The parts of `outline` from the first edge up, and the band of each, counted from 1.

    The contours are moved by `project` into the coordinates of `outline`, and only then noded, all together.
    The bands are faces of that one network, so they are valid and can neither overlap nor leave a gap.
    """
    contours = contourpy.contour_generator(x, y, np.nan_to_num(level_db), fill_type="ChunkCombinedOffsetOffset")
    louder_than = [shapely.transform(_at_or_above(contours, edge), project) for edge in edges_db]
    network = shapely.union_all(shapely.boundary([outline, *louder_than]), grid_size=PRECISION_M)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(network)))
    inner_x, inner_y = shapely.get_coordinates(shapely.point_on_surface(faces)).T
    regions = np.array([outline, *louder_than])
    shapely.prepare(regions)
    within = shapely.contains_xy(regions[:, None], inner_x, inner_y)
    band = within[0] * within[1:].sum(axis=0)
    order = np.argsort(band, kind="stable")[np.count_nonzero(band == 0) :]
    return band[order], faces[order]


def _at_or_above(contours: contourpy.ContourGenerator, level_db: float) -> shapely.MultiPolygon:
    (points,), (rings,), (polygons,) = contours.filled(level_db - 1e-9, np.inf)  # type: ignore[misc]
    if points is None:
        return shapely.MultiPolygon()
    offsets = (np.asarray(rings), np.asarray(polygons), np.array([0, len(np.asarray(polygons)) - 1]))
    return shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, points, offsets)[0]
