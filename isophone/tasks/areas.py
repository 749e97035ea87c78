"""The agglomerations, and the buildings that count in each."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import count

import numpy as np
import pandas as pd
import shapely

from isophone.record import Record
from isophone.reporting.area import Area
from isophone.tasks.dataset import Dataset

REPORTNET_IDENTIFIER = re.compile(r"AG_[A-Z]{2}_[A-Z0-9]{2}_[0-9]+")
ASSESSED_USES = ("residential", "school", "hospital")


def read_areas(dataset: Dataset, country: str, record: Record) -> list[Area]:
    table = dataset.read("agglomerations").sort_values("id")
    identifiers = _identifiers(list(table["id"]), country)
    for own, identifier in identifiers.items():
        if own != identifier:
            message = f"reported as {identifier}; if Reportnet knows it by another identifier, make that its id"
            record.add("default", "agglomerations", message, [own])
    return [
        Area(own, name, identifiers[own], slug or identifiers[own], outline)
        for own, name, slug, outline in zip(
            table["id"], table["name"], slugs_of(table["name"]), table.geometry, strict=True
        )
    ]


def slugs_of(names: Iterable[str]) -> list[str]:
    """For file names. Empty where a name gives none, or the same as another."""
    slugs = [re.sub(r"[\W_]+", "-", name.casefold())[:50].strip("-") for name in names]
    uses = Counter(slugs)
    return [slug if uses[slug] == 1 else "" for slug in slugs]


def _identifiers(ids: list[str], country: str) -> dict[str, str]:
    """An id in Reportnet's form stands. A number becomes the last part of one. The others take free numbers."""
    given = {own: own for own in ids if REPORTNET_IDENTIFIER.fullmatch(own)}
    numbered = {own: f"AG_{country}_00_{own}" for own in ids if re.fullmatch("[0-9]{1,20}", own)}
    given |= {own: identifier for own, identifier in numbered.items() if identifier not in given}
    taken = set(given.values())
    free = (identifier for number in count(1) if (identifier := f"AG_{country}_00_{number}") not in taken)
    return {own: given.get(own) or next(free) for own in ids}


def place_buildings(dataset: Dataset, areas: list[Area], record: Record) -> None:
    """Write the layer `placed`: each building of an area with its people, at the one point that decides its tile."""
    buildings = dataset.read("buildings", columns=["id", "use", "floors", "layout", "geometry"])
    anchors = shapely.point_on_surface(buildings.geometry.array)
    area, building = shapely.STRtree(anchors).query([area.outline for area in areas], predicate="intersects")
    first_area = np.full(len(buildings), len(areas))
    np.minimum.at(first_area, building, area)
    x, y = shapely.get_coordinates(anchors).T
    placed = (
        pd.DataFrame(buildings.drop(columns="geometry"))
        .assign(area=pd.array([*(area.id for area in areas), None], dtype="str")[first_area])
        .assign(perimeter_m=buildings.length, x=x, y=y, xmin=x, ymin=y, xmax=x, ymax=y)
        .merge(dataset.read("people", columns=["id", "case", "inhabitants", "dwellings"]), on="id", how="left")
    )
    shared = np.bincount(building, minlength=len(placed)) > 1
    record.add("warning", "buildings", "in several agglomerations; counted in the first by id", placed["id"][shared])
    outside = placed[placed["area"].isna() & (placed["inhabitants"] > 0)]
    message = (
        f"{outside['inhabitants'].sum():,.1f} inhabitants live outside every agglomeration and are not counted in one"
    )
    record.add("unplaced", "buildings", message, outside["id"])
    dataset.write("placed", placed[placed["area"].notna()])
