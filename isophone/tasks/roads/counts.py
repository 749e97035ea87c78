"""Counting points matched to their roads, and carried along the street."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from isophone.engine.bands import Floats
from isophone.layers.roads import FLOWS, by_period
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.faults import Mask
from isophone.tasks.lines.network import Positions, end_nodes, end_points, nearest_along_roads
from isophone.tasks.roads.traffic import SHAPE, class_defaults, first_known, one_way, split_total


def match_counts(
    roads: gpd.GeoDataFrame, lacking: Mask, points: gpd.GeoDataFrame | None, study: Study, record: Record
) -> tuple[Floats, Floats]:
    """Flows and a speed by road, for the `lacking` roads that a count reaches; NaN for the rest."""
    flows, speed = np.full((len(roads), len(FLOWS)), np.nan), np.full(len(roads), np.nan)
    if points is None:
        return flows.reshape(SHAPE), speed
    lines, is_one_way = roads.geometry.to_numpy(), one_way(roads)
    sites = _sites(roads, points, study)
    point, line = sites["point"].to_numpy(), sites["line"].to_numpy()
    lost = np.setdiff1d(np.arange(len(points)), point)
    message = f"no road within {study.traffic.count_distance_m:g} m, so the count is not used"
    record.add("warning", "traffic_counts", message, points["id"].iloc[lost])
    if sites.empty:
        return flows.reshape(SHAPE), speed

    along_m = shapely.line_locate_point(lines[line], shapely.centroid(points.geometry.to_numpy()[point]))
    way_m, site = nearest_along_roads(
        _street_nodes(roads), shapely.length(lines), line, along_m, study.traffic.count_reach_m
    )
    site = site[np.arange(len(roads)), way_m.argmin(axis=1)]
    own = sites.reset_index().sort_values("away_m", kind="stable").drop_duplicates("line")
    site[own["line"]] = own["index"]
    reached = lacking & (site >= 0)
    counted = point[site[reached]]
    # A count across both directions gives each one-way carriageway half.
    across = (np.bincount(point)[point] > 1) | ~is_one_way[line]
    share = np.where(across[site[reached]] & is_one_way[reached], 0.5, 1)
    flows[reached] = points[FLOWS].to_numpy()[counted] * share[:, None]
    # A count of all vehicles together takes the heavy share of each road that has one.
    of_class = class_defaults(roads, study.traffic)[["heavy_percent"]]
    own_share = first_known(roads[by_period("heavy_percent")], roads[["heavy_percent"]], of_class)
    by_own_share = split_total(flows.reshape(SHAPE).sum(axis=2), own_share, study.traffic).reshape(flows.shape)
    unsplit = np.flatnonzero(reached)[points["lacks_share"].to_numpy()[counted]]
    flows[unsplit] = first_known(by_own_share, flows)[unsplit]
    speed[reached] = points["speed"].to_numpy()[counted]

    halved = np.unique(point[across & points["one_direction"].to_numpy()[point]])
    message = "it names one direction only, and is taken as the traffic of both"
    record.add("warning", "traffic_counts", message, points["id"].iloc[halved])
    for name, ids in roads["id"][reached].groupby(points["id"].to_numpy()[counted]):
        record.add("default", "roads", f"traffic from counting point {name}", ids)
    message = "its road has traffic of its own or a nearer count, so the count is not used"
    record.add("warning", "traffic_counts", message, points["id"].iloc[np.setdiff1d(point, counted)])
    return flows.reshape(SHAPE), speed


def _sites(roads: gpd.GeoDataFrame, points: gpd.GeoDataFrame, study: Study) -> pd.DataFrame:
    """The `line` of each `point`, and the opposite carriageway if there is one."""
    lines, places = roads.geometry.to_numpy(), shapely.centroid(points.geometry.to_numpy())
    point, line = shapely.STRtree(lines).query(places, "dwithin", study.traffic.count_distance_m)
    named = pd.Index(roads["id"]).get_indexer(points["road_id"])
    free = named[point] < 0
    point = np.concatenate([point[free], np.flatnonzero(named >= 0)])
    line = np.concatenate([line[free], named[named >= 0]])
    rank = class_defaults(roads, study.traffic)["aadt"].to_numpy()[line]
    away_m = shapely.distance(places[point], lines[line])
    near = pd.DataFrame({"point": point, "line": line, "away_m": away_m, "id": roads["id"].to_numpy()[line]})
    # Points are seldom surveyed well, and seldom stand on the service road beside the main one.
    near["doubt"] = (away_m + 5) / np.sqrt(np.nan_to_num(rank, nan=1000) + 1e-9)
    near = near[(rank != 0) | (named[point] >= 0)].sort_values(["point", "doubt", "id"])
    best = near.drop_duplicates("point")

    partner = best.set_index("point")["line"][near["point"]].to_numpy()
    line, at = near["line"].to_numpy(), places[near["point"]]
    sense = np.where(roads["oneway"] == "reverse", -1, 1) * one_way(roads)
    alignment = (_heading(lines[line], at) * _heading(lines[partner], at)).sum(axis=1) * sense[line] * sense[partner]
    street = pd.factorize(roads["name"].fillna(roads["road_class"]))[0]
    opposite = near[(alignment < -0.7) & (street[line] == street[partner])].drop_duplicates("point")
    has_own = points["one_direction"].to_numpy()[opposite["point"]] & opposite["line"].isin(best["line"])
    return pd.concat([best, opposite[~has_own]], ignore_index=True)


def _heading(lines: NDArray, places: NDArray) -> Floats:
    """The unit vector along each line where it passes its place."""
    along_m = shapely.line_locate_point(lines, places)
    behind, ahead = (shapely.line_interpolate_point(lines, (along_m + step).clip(0)) for step in (-5, 5))
    vector = end_points(ahead)[:, 0] - end_points(behind)[:, 0]
    return vector / np.linalg.norm(vector, axis=1, keepdims=True).clip(1e-9)


def _street_nodes(roads: gpd.GeoDataFrame) -> Positions:
    """End nodes that join roads of one name and class, and nameless ones only where no third road meets them."""
    node = end_nodes(roads.geometry.to_numpy()).ravel()
    ends = roads[["name", "road_class"]].iloc[np.arange(len(node)) // 2].assign(node=node)
    ends["apart"] = np.where(ends["name"].isna() & (np.bincount(node)[node] > 2), np.arange(len(node)), -1)
    return ends.groupby(list(ends.columns), dropna=False).ngroup().to_numpy().reshape(-1, 2)
