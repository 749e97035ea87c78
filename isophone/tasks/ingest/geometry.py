"""A file's geometry on its way in: found, placed in the working CRS, and mended."""

import numpy as np
import pandas as pd
import pyproj
import shapely

from isophone.study import Study
from isophone.tasks.ingest import coordinates, limits, repair
from isophone.tasks.ingest.columns import ColumnReader
from isophone.tasks.ingest.contents import Shapes
from isophone.tasks.ingest.shapes import table_geometry


def locate(reader: ColumnReader, study: Study) -> tuple[Shapes, pyproj.CRS | None]:
    """The shapes in their own CRS, which is None only if there is no shape."""
    contents, source, request = reader.contents, reader.source, reader.request
    shapes, crs, mended = contents.geometry, contents.crs, contents.mended
    if is_table := shapes is None or "x" in source.columns:
        shapes, crs, mended = table_geometry(reader)
    assert shapes is not None
    if mended is not None:
        request.note("repair", "open rings were closed", reader.name(contents.table.index[mended]))
    shapes = _without(shapes, shapely.is_empty(shapes))
    vertices = pd.Series(shapely.get_num_coordinates(shapes), contents.table.index)
    cause = f"it has {{}} vertices, and the limit is {limits.FEATURE_VERTICES:,}"
    reader.report(cause, "Simplify or split it.", vertices > limits.FEATURE_VERTICES, vertices)
    shapes[vertices > limits.FEATURE_VERTICES] = None
    shapes = _finite(shapes, reader, "a coordinate is not a number", "Correct its geometry.")
    if shapely.is_missing(shapes).all():
        return shapes, None
    if source.crs:
        crs = pyproj.CRS(source.crs)
    elif crs is None and is_table and study.study.crs:
        crs = pyproj.CRS(study.study.crs)
        request.note("default", f"it states no CRS, and is taken to be in the study's, {study.study.crs:.40}")
    elif crs is None:
        example = "EPSG:4326" if coordinates.looks_like_degrees(shapes) else study.study.crs or "EPSG:3035"
        remedy = f'Set `crs` under [inputs.{reader.layer.name}] to the one that it is in, such as "{example:.40}".'
        raise request.fault("it states no coordinate system (CRS)", remedy)
    if source.swap_axes:
        shapes = coordinates.swap_axes(shapes)
    coordinates.check_position(shapes, crs, study.study.country, request)
    return shapes, crs


def read_geometry(reader: ColumnReader, study: Study, working_crs: str) -> Shapes:
    """Valid shapes of the layer's kind in the working CRS, and None where a feature has none."""
    shapes, crs = locate(reader, study)
    if crs is None:
        return shapes
    if not reader.layer.keeps_z or shapely.has_m(shapes).any():
        raised = shapely.has_z(shapes) | shapely.has_m(shapes)
        shapes[raised] = shapely.transform(shapes[raised], np.copy, include_z=None if reader.layer.keeps_z else False)
    if cell_size_m := getattr(reader.source, "cell_size_m", None):
        shapes = _cells_around(shapes, crs, cell_size_m, reader)
    shapes = coordinates.reproject(shapes, crs, working_crs)
    shapes = _finite(shapes, reader, f"it lies outside what {crs.name} can describe", "Correct its coordinates.")
    if (kind := reader.layer.geometry) not in repair.DIMENSIONS:
        return shapes
    index = reader.contents.table.index
    if kind == "polygon":
        shapes, closed = repair.outlines_to_polygons(shapes)
        reader.request.note("repair", "closed lines were taken as polygons", reader.name(index[closed]))
    fitting = repair.only_dimension(shapes, repair.DIMENSIONS[kind])
    given = ~shapely.is_missing(shapes)
    wrong = given & shapely.is_missing(fitting)
    if wrong.sum() > given.sum() / 2:
        cause = f"it holds {shapes[wrong][0].geom_type} features, but {reader.layer.name} are {kind}s"
        raise reader.request.fault(cause, "Check `path` and `layer`.")
    if kind == "polygon":
        fitting, mended = repair.make_valid(fitting)
        reader.request.note("repair", "invalid polygons, such as bow-ties, were mended", reader.name(index[mended]))
    elif kind == "line":
        fitting[shapely.length(fitting) == 0] = None
    return fitting


def _without(shapes: Shapes, unwanted: np.ndarray) -> Shapes:
    shapes = shapes.copy()
    shapes[unwanted] = None
    return shapes


def _finite(shapes: Shapes, reader: ColumnReader, cause: str, remedy: str) -> Shapes:
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    broken = np.zeros(len(shapes), bool)
    broken[owners[~(abs(points) < 1e12).all(axis=1)]] = True
    reader.report(cause, remedy, pd.Series(broken, reader.contents.table.index))
    return _without(shapes, broken)


def _cells_around(shapes: Shapes, crs: pyproj.CRS, size_m: float, reader: ColumnReader) -> Shapes:
    if not crs.is_projected:
        raise reader.request.fault("`cell_size_m` needs the grid's own projected CRS", "Give the centres in that CRS.")
    half = size_m / 2 / crs.axis_info[0].unit_conversion_factor
    x, y = shapely.get_x(shapes), shapely.get_y(shapes)
    return np.where(np.isnan(x), shapes, shapely.box(x - half, y - half, x + half, y + half))
