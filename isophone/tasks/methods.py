"""The ways in which sound reaches a tile's receivers: along the ground (Annex II 2.5), and from the air (2.7)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from isophone.engine import aircraft, propagation
from isophone.study import Study
from isophone.tasks.aircraft.levels import Sampling, air_levels, fields_near
from isophone.tasks.aircraft.paths import FLIGHT_PATHS
from isophone.tasks.dataset import Dataset
from isophone.tasks.levels import INDICATORS, compute_levels
from isophone.tasks.surroundings import Surroundings, read_surroundings


class Calculation(NamedTuple):
    inputs: tuple
    """All that decides the levels, besides the receivers."""
    levels: Callable[[int], pd.DataFrame]
    """With so many threads: columns such as `road_lden`, for the receivers that hear them."""


Method = Callable[[pd.DataFrame, Dataset, Study], Calculation]


def outdoors_in_reach(
    receivers: pd.DataFrame, dataset: Dataset, study: Study
) -> tuple[pd.DataFrame, Surroundings | None]:
    """The receivers that are outdoors, and what lies within reach of them."""
    points = receivers.loc[~receivers["indoors"].to_numpy(bool), ["x", "y", "height", "building_id"]]
    if points.empty:
        return points, None
    bounds = (points["x"].min(), points["y"].min(), points["x"].max(), points["y"].max())
    return points, read_surroundings(dataset, bounds, study.propagation.max_distance_m)


def along_the_ground(receivers: pd.DataFrame, dataset: Dataset, study: Study) -> Calculation:
    points, surroundings = outdoors_in_reach(receivers, dataset, study)
    if surroundings is None:
        return Calculation((), lambda _: pd.DataFrame())

    def levels(threads: int) -> pd.DataFrame:
        heard = compute_levels(surroundings, points.reset_index(drop=True), study.propagation, study.periods, threads)
        columns = {
            f"{source}_{name}": rows[name].set_axis(points.index[rows["receiver"]])
            for source, rows in heard.groupby("source")
            for name in INDICATORS
        }
        return pd.DataFrame(columns)

    return Calculation((propagation.METHOD_VERSION, study.propagation, study.periods, surroundings), levels)


def from_the_air(receivers: pd.DataFrame, dataset: Dataset, study: Study) -> Calculation:
    """Buildings are no obstacle, and all of a building's receivers take the loudest of its grid points (2.8)."""
    on_grid, xy = (receivers["kind"] == "grid").to_numpy(), receivers[["x", "y"]].to_numpy(float)
    if not (fields := fields_near(dataset.read(FLIGHT_PATHS), xy)):
        return Calculation((), lambda _: pd.DataFrame())
    near = dataset.read("buildings", (*xy.min(axis=0) - 1, *xy.max(axis=0) + 1), ["id", "geometry"])
    own = near[near["id"].isin(receivers["building_id"])]
    sampling = Sampling.of(dataset, xy[on_grid], own.geometry.to_numpy(), study.run.grid_spacing_m, study)

    def levels(threads: int) -> pd.DataFrame:
        at_places = air_levels(fields, sampling.places, study, threads)
        building = pd.Index(own["id"]).get_indexer(receivers["building_id"][~on_grid])
        table = pd.concat([at_places.iloc[sampling.of_grid], sampling.loudest(at_places).iloc[building]])
        return table.set_axis(receivers.index[np.argsort(~on_grid, kind="stable")])

    return Calculation(
        (aircraft.METHOD_VERSION, study.aircraft.events_above_db, study.periods, fields, sampling), levels
    )


# Each under the layer that holds its sources.
METHODS: dict[str, Method] = {"sources": along_the_ground, FLIGHT_PATHS: from_the_air}
# The layers whose method gives each point of a facade a level of its own.
AT_FACADES = ("sources",)


def methods_of(dataset: Dataset) -> list[Method]:
    return [method for layer, method in METHODS.items() if dataset.has(layer)]


def assesses_facades(dataset: Dataset) -> bool:
    return any(map(dataset.has, AT_FACADES))
