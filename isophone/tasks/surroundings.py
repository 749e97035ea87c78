"""Everything that can be heard at, or stands in the way of, a set of receivers."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from isophone.tasks.dataset import Bounds, Dataset


@dataclass(frozen=True)
class Surroundings:
    """Windows on the ingested layers; None where the study lacks the layer."""

    window: Bounds
    sources: gpd.GeoDataFrame
    buildings: gpd.GeoDataFrame | None
    barriers: gpd.GeoDataFrame | None
    ground: gpd.GeoDataFrame | None
    terrain: pd.DataFrame | None


def read_surroundings(dataset: Dataset, receiver_bounds: Bounds, reach_m: float) -> Surroundings:
    xmin, ymin, xmax, ymax = receiver_bounds
    window = (xmin - reach_m, ymin - reach_m, xmax + reach_m, ymax + reach_m)

    def read(layer: str, columns: list[str] | None = None, within: Bounds = window) -> pd.DataFrame | None:
        return dataset.read(layer, within, columns) if dataset.has(layer) else None

    buildings = read("buildings", ["id", "height", "absorption", "geometry"])
    # A roof rests on the lowest ground under its building, which may lie outside the window.
    under_roofs = window
    if buildings is not None and len(buildings):
        left, bottom, right, top = buildings.total_bounds
        under_roofs = (min(left, window[0]), min(bottom, window[1]), max(right, window[2]), max(top, window[3]))
    return Surroundings(
        window,
        dataset.read("sources", window),
        buildings,
        read("barriers"),
        read("ground", ["g", "geometry"]),
        read("terrain", within=under_roofs),
    )
