"""The geometry of a plain table: WKT, x and y, two end points, or the code of a grid cell."""

import re

import numpy as np
import pandas as pd
import pyproj
import shapely

from isophone.layers.declaration import Column
from isophone.study.spelling import fold
from isophone.tasks.ingest.columns import ColumnReader, as_text
from isophone.tasks.ingest.contents import Shapes
from isophone.tasks.ingest.grids import CELL_CODE, cells_from_codes
from isophone.tasks.ingest.tables import WKT
from isophone.tasks.ingest.vector import parse_geometry

GEOMETRY_NAMES = ("geometry", "wkt", "geom", "the_geom")
AXIS_NAMES = (("x", "y"), ("easting", "northing"), ("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"))
HEX_WKB = r"0[01]([0-9A-Fa-f]{2}){20,}"


def table_geometry(reader: ColumnReader) -> tuple[Shapes, pyproj.CRS | None, np.ndarray | None]:
    """The shapes, their CRS if the table shows it, and which of them had an open ring."""
    mapped = reader.source.columns
    if "x" not in mapped and (cells := _geometry_column(reader)) is not None:
        text = as_text(cells)
        if _has_codes(text):
            return *cells_from_codes(text, reader.request), None
        return _from_text(text, reader)
    names = set(map(fold, reader.contents.table.columns))
    x, y = ("x", "y") if "x" in mapped else next((pair for pair in AXIS_NAMES if names >= set(pair)), ("", ""))
    if not x:
        if not reader.problems:
            remedy = "Under `columns`, name its WKT column as `geometry`, or its coordinates as `x` and `y`."
            reader.report(f"it has no geometry among its columns ({', '.join(sorted(names)[:20])})", remedy)
        return np.full(len(reader.contents.table), None), None, None
    axes = (x, y, "x_end", "y_end") if "x_end" in mapped or "x_end" in names else (x, y)
    known_problems = len(reader.problems)
    for axis in axes:
        if axis not in mapped:
            reader.find(axis, needed=True)
    points = np.column_stack([reader.read(Column(axis, "number", "")) for axis in axes]).reshape(-1, len(axes) // 2, 2)
    complete = np.isfinite(points).all(axis=(1, 2)) & (len(reader.problems) == known_problems)
    shapes = np.full(len(points), None)
    shapes[complete] = shapely.points(points[complete, 0]) if len(axes) == 2 else shapely.linestrings(points[complete])
    return shapes, pyproj.CRS(4326) if x.startswith("l") else None, None


def _has_codes(text: pd.Series) -> bool:
    return any(re.search(CELL_CODE, cell) for cell in text.dropna().head(20))


def _geometry_column(reader: ColumnReader) -> pd.Series | None:
    if "geometry" in reader.source.columns:
        return reader.cells("geometry")
    table = reader.contents.table
    for position in sorted(range(table.shape[1]), key=lambda at: fold(table.columns[at]) not in GEOMETRY_NAMES):
        sample = as_text(table.iloc[:100, position])
        is_named = fold(table.columns[position]) in GEOMETRY_NAMES
        if (
            is_named
            or sample.str.match(rf"{WKT}[ ZM]*\(").any()
            or (reader.layer.geometry == "polygon" and _has_codes(sample))
        ):
            return table.iloc[:, position]
    return None


def _from_text(text: pd.Series, reader: ColumnReader) -> tuple[Shapes, pyproj.CRS | None, np.ndarray]:
    stated = text[text.str.match("(?i)SRID=")].str.extract(r"=(\d+)")[0].dropna().unique()
    plain = text.str.replace(r"(?i)^SRID=\d+;", "", regex=True).to_numpy(object, na_value=None)
    is_binary = text.dropna().head(20).str.fullmatch(HEX_WKB).any()
    shapes, mended = parse_geometry(plain, shapely.from_wkb if is_binary else shapely.from_wkt)
    remedy = "Write it as WKT, such as LINESTRING (0 0, 10 0). A spreadsheet may have cut it off."
    reader.report('geometry "{}" cannot be read', remedy, text.notna() & shapely.is_missing(shapes), text)
    codes = {*map(int, stated), *np.unique(shapely.get_srid(shapes)).tolist()} - {0, -1}
    if len(codes) > 1:
        raise reader.request.fault("its rows are in several coordinate systems", "Give one file for each.")
    try:
        return shapes, pyproj.CRS(codes.pop()) if codes else None, mended
    except pyproj.exceptions.CRSError:
        return shapes, None, mended
