"""Where the data lies: its country, and the CRS of files that state none."""

import tomllib
from collections.abc import Iterator
from importlib.resources import files

import numpy as np
import pyproj
import shapely
from pyproj.aoi import AreaOfInterest
from pyproj.database import CRSInfo, query_crs_info
from pyproj.enums import PJType

from isophone.study.countries import COUNTRIES
from isophone.tasks.drafting.draft import Found, Guess
from isophone.tasks.ingest.coordinates import WGS84, looks_like_degrees, middle, to_degrees

Place = tuple[float, float]

TOWNS = tomllib.loads(files(__package__).joinpath("towns.toml").read_text("utf-8"))
NEAR_M = 30_000


def place_of(found: Found, assumed: pyproj.CRS | None) -> Place | None:
    """Longitude and latitude."""
    shapes = found.about.shapes
    if found.about.geometry is None:
        return None
    crs = found.about.crs or (WGS84 if looks_like_degrees(shapes) else assumed)
    longitude, latitude = to_degrees(crs, *middle(shapes)) if crs else (np.inf, np.inf)
    return (longitude, latitude) if abs(longitude) <= 180 and abs(latitude) <= 90 else None


def _systems_at(place: Place) -> list[CRSInfo]:
    """The projections that are meant for a place, the most local first."""
    systems = query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(*place, *place), contains=True)
    return sorted(
        systems, key=lambda system: shapely.box(*system.area_of_use.bounds).area if system.area_of_use else 1e9
    )


def country_at(place: Place, crs: pyproj.CRS | None) -> str | None:
    """The country that the data's own CRS is meant for, or else that of the nearest town."""
    near = [code for code, country in COUNTRIES.items() if shapely.intersects_xy(shapely.box(*country.box), *place)]
    meant_for = crs.area_of_use.name if crs and crs.area_of_use else ""
    near = [code for code in near if meant_for.startswith(COUNTRIES[code].name)] or near

    def distance(code: str) -> float:
        towns = np.array([town.split() for town in TOWNS[code].split(",")], float)
        return np.hypot(*((towns - place) * [np.cos(np.radians(place[1])), 1]).T).min()

    return min(near, key=distance, default=None)


def propose_crs(found: Found, place: Place | None, stated: list[pyproj.CRS]) -> Guess | None:
    """A CRS in which the file lies at `place`; those that other files state are tried first."""
    shapes = found.about.shapes
    if looks_like_degrees(shapes):
        return Guess("EPSG:4326", "its coordinates look like degrees")
    if place is None:
        return None
    points = shapely.get_coordinates(shapes[:20_000])
    for crs, why in _candidates(place, stated):
        here = pyproj.Transformer.from_crs(WGS84, crs, always_xy=True).transform(*place)
        if np.hypot(*(points - here).T).min() < NEAR_M:
            return Guess(crs, f"it states none; in this one, {why}, it lies with the other data")
    return None


def _candidates(place: Place, stated: list[pyproj.CRS]) -> Iterator[tuple[str, str]]:
    for code in dict.fromkeys(crs.to_epsg() for crs in stated if crs.is_projected):
        if code:
            yield f"EPSG:{code}", "which another file has"
    # An old datum puts a point within some hundred metres of the same place, so today's come first.
    systems = sorted(
        _systems_at(place), key=lambda system: not any(word in system.name for word in ("ETRS", "RGF", "REF"))
    )
    for system in systems:
        if system.area_of_use and system.area_of_use.east - system.area_of_use.west < 120:
            yield f"EPSG:{system.code}", system.name
