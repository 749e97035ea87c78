"""The data quality page: one HTML file that loads nothing from outside."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jinja2
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

MAP_UNITS = 100_000
MOST_DRAWN = 40_000
MOST_MARKED = 1_000
COARSE_CELLS = 250


class Finding(NamedTuple):
    kind: str
    """`error`, or the kind of a note."""
    place: str
    message: str
    remedy: str
    ids: tuple[str, ...]
    shapes: NDArray


class Share(NamedTuple):
    label: str
    amount: float
    assumed: bool


@dataclass
class Quality:
    """What is unknown because an error came first stays empty."""

    title: str
    findings: list[Finding]
    backdrop: dict[str, NDArray] = field(default_factory=dict)
    people: list[Share] = field(default_factory=list)
    road_km: list[Share] = field(default_factory=list)
    areas: pd.DataFrame = field(default_factory=pd.DataFrame)
    core_seconds: float | None = None
    cores: int = 1


def render_quality_page(quality: Quality) -> str:
    shapes = np.concatenate([np.empty(0, object), *quality.backdrop.values(), *(f.shapes for f in quality.findings)])
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("isophone.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"figure": "{:,.0f}".format, "duration": _duration}
    plan = _Plan(shapes) if len(shapes) else None
    return pages.get_template("quality.html").render(vars(quality), plan=plan, most_marked=MOST_MARKED)


class _Plan:
    """Turns shapes into SVG paths, in whole units from the top left."""

    def __init__(self, shapes: NDArray) -> None:
        west, south, east, north = shapely.total_bounds(shapes)
        span_m = max(east - west, north - south, 100)
        self.metres_per_unit = span_m / MAP_UNITS
        self._corner = np.array([west, north])
        self.width, self.height = np.array([east - west, north - south]) / self.metres_per_unit

    def outlines(self, shapes: NDArray) -> str:
        if len(shapes) > MOST_DRAWN:
            cell = MAP_UNITS // COARSE_CELLS
            cells = np.unique(self._units(shapely.bounds(shapes)[:, :2]) // cell, axis=0) * cell
            return "".join(f"M{x} {y}h{cell}v{cell}h-{cell}z" for x, y in cells)
        parts = shapely.get_parts(shapely.simplify(shapes, 2 * self.metres_per_unit))
        lines = np.concatenate([shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1]])
        return "".join(self._path(shapely.get_coordinates(line)) for line in lines)

    def dots(self, shapes: NDArray) -> str:
        points = self._units(shapely.get_coordinates(shapely.point_on_surface(shapes)))
        return "".join(f"M{x} {y}h0" for x, y in points)

    def _path(self, vertices: NDArray) -> str:
        return "M" + " ".join(map(str, self._units(vertices).ravel()))

    def _units(self, points: NDArray) -> NDArray:
        return np.rint((points - self._corner) * [1, -1] / self.metres_per_unit).astype(int)


def _duration(seconds: float) -> str:
    for unit, length_s in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length_s:
            return f"about {seconds / length_s:,.0f} {unit}"
    return "about a minute" if seconds >= 40 else "under a minute"
