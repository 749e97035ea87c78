"""Coordinate systems: the working one, and the way of each file into it."""

import numpy as np
import pyproj
import shapely

from isophone.study.countries import COUNTRIES
from isophone.tasks.ingest.contents import Request, Shapes

# Lengths that are 2 % off move a level by less than 0.2 dB; national grids stay within a tenth of that.
MAX_SCALE_ERROR = 0.02
FAR_DEGREES = 10
WGS84 = pyproj.CRS(4326)


def unfit_for_work(crs: pyproj.CRS) -> str | None:
    """Why lengths cannot be measured in a CRS, if that is so."""
    crs = horizontal(crs)
    if not crs.is_projected:
        return "is not a map projection in metres"
    if crs.axis_info[0].unit_conversion_factor != 1:
        return f"is in {crs.axis_info[0].unit_name}, not metres"
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    if method.startswith(("Popular Visualisation", "Mercator", "Equidistant Cylindrical")):
        return "stretches lengths, to double at 60 degrees north"
    return None


def horizontal(crs: pyproj.CRS) -> pyproj.CRS:
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def middle(shapes: Shapes) -> tuple[float, float]:
    """The median position, which a few stray features do not move."""
    bounds = shapely.bounds(shapes)
    x, y = np.nanmedian((bounds[:, :2] + bounds[:, 2:]) / 2, axis=0)
    return float(x), float(y)


def highest_z(shapes: Shapes) -> np.ndarray:
    """NaN for a shape without Z, or with the 0 throughout that software writes where it knows none."""
    raised = np.flatnonzero(shapely.has_z(shapes))
    points, owners = shapely.get_coordinates(shapes[raised], include_z=True, return_index=True)
    known = np.isfinite(points[:, 2]) & (points[:, 2] != 0)
    highest = np.full(len(shapes), np.nan)
    np.fmax.at(highest, raised[owners[known]], points[known, 2])
    return highest


def to_degrees(crs: pyproj.CRS, x: float, y: float) -> tuple[float, float]:
    return pyproj.Transformer.from_crs(crs, WGS84, always_xy=True).transform(x, y)


def suitable_crs(crs: pyproj.CRS, x: float, y: float) -> str:
    """The data's own CRS if lengths in it are true at (x, y), and otherwise the UTM zone there."""
    longitude, latitude = to_degrees(crs, x, y)
    code = horizontal(crs).to_epsg()
    if code and not unfit_for_work(crs):
        factors = pyproj.Proj(code).get_factors(longitude, latitude)
        error = max(abs(factors.tissot_semimajor - 1), abs(factors.tissot_semiminor - 1))
        # Far from where a CRS is meant for, the numbers are a site's own metres, and must not be distorted.
        meant_for = shapely.box(*area.bounds) if (area := pyproj.CRS(code).area_of_use) else None
        if (
            not MAX_SCALE_ERROR < error < np.inf
            or shapely.distance(meant_for, shapely.Point(longitude, latitude)) > FAR_DEGREES
        ):
            return f"EPSG:{code}"
    zone = int((longitude + 180) // 6) % 60 + 1
    is_european = 28 <= zone <= 37 and latitude > 34
    return f"EPSG:{(25800 if is_european else 32600 if latitude >= 0 else 32700) + zone}"


def looks_like_degrees(shapes: Shapes) -> bool:
    bounds = shapely.bounds(shapes)
    sizes = np.max(bounds[:, 2:] - bounds[:, :2], axis=1)
    span = np.nanmax(np.nanmax(bounds[:, 2:], axis=0) - np.nanmin(bounds[:, :2], axis=0))
    return bool(np.nanmax(abs(bounds)) <= 180 and 0 < (np.nanmedian(sizes) or span) < 0.5)


def check_position(shapes: Shapes, crs: pyproj.CRS, country: str, request: Request) -> None:
    """Name coordinates that do not fit their CRS, and axes in the wrong order."""
    x, y = middle(shapes)
    place = f"its coordinates, around ({x:.8g}, {y:.8g}),"
    if not (crs.is_geographic or crs.is_projected):
        raise request.fault(f"its CRS, {crs.name}, is not one for maps", "Set `crs` to the right one.")
    if crs.is_geographic and max(abs(x), abs(y)) > 360:
        raise request.fault(f"{place} are not the degrees of its CRS, {crs.name}", "Set `crs` to the right one.")
    if crs.is_projected and looks_like_degrees(shapes):
        raise request.fault(f"{place} look like degrees, but its CRS is {crs.name}", 'Set `crs = "EPSG:4326"`.')
    longitude, latitude = to_degrees(crs, x, y)
    is_on_earth = np.isfinite(longitude) and abs(latitude) <= 90
    if is_on_earth and (country not in COUNTRIES or _is_in(country, longitude, latitude)):
        return
    if country in COUNTRIES and _is_in(country, *to_degrees(crs, y, x)):
        cause = f"{place} lie in {country} only with x and y swapped"
        raise request.fault(cause, "Set `swap_axes = true` for this layer, or remove it if it is set.")
    if not is_on_earth:
        raise request.fault(f"{place} are nowhere in its CRS, {crs.name}", "Set `crs`, or `swap_axes = true`.")
    request.note(
        "warning", f"it lies at {latitude:.1f} N, {longitude:.1f} E, outside {country} in Europe; check its CRS"
    )


def _is_in(country: str, longitude: float, latitude: float) -> bool:
    west, south, east, north = COUNTRIES[country].box
    return west <= longitude <= east and south <= latitude <= north


def swap_axes(shapes: Shapes) -> Shapes:
    return shapely.transform(shapes, lambda points: points[:, [1, 0, 2][: points.shape[1]]], include_z=None)


def reproject(shapes: Shapes, crs: pyproj.CRS, target: str) -> Shapes:
    """Into the working CRS. Z only changes its unit, to metres: no vertical datum is applied."""
    z_factor = crs.axis_info[-1].unit_conversion_factor if crs.is_projected or len(crs.axis_info) > 2 else 1.0
    if z_factor == 1 and horizontal(crs).equals(horizontal(pyproj.CRS(target)), ignore_axis_order=True):
        return shapes
    transformer = pyproj.Transformer.from_crs(crs.to_2d(), pyproj.CRS(target).to_2d(), always_xy=True)

    def move(points: np.ndarray) -> np.ndarray:
        return np.column_stack([*transformer.transform(points[:, 0], points[:, 1]), points[:, 2:] * z_factor])

    return shapely.transform(shapes, move, include_z=None)
