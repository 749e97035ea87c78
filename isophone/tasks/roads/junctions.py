"""The nearest junction of each step of a road, measured along the roads."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from isophone.engine.bands import Floats
from isophone.engine.emission.road import JUNCTION_REACH_M, JUNCTIONS
from isophone.record import Record
from isophone.tasks.lines.network import Positions, end_nodes, nearest_along_roads
from isophone.tasks.lines.stretches import Steps

JUNCTION_RADIUS_M = 30.0
CROSSING_M = 10.0


def junction_marks(roads: gpd.GeoDataFrame, junctions: gpd.GeoDataFrame, record: Record) -> pd.DataFrame:
    """Places from which a junction is felt: `line`, `along_m`, the junction's `kind`, and the `way_m` still to go."""
    junctions = junctions[junctions["kind"] != "none"]
    lines, points = roads.geometry.to_numpy(), shapely.centroid(junctions.geometry.to_numpy())
    junction, line = shapely.STRtree(lines).query(points, "dwithin", JUNCTION_RADIUS_M)
    # A junction lies on its nearest road and on those about as near, but not on a deck that passes over them.
    away_m = shapely.distance(points[junction], lines[line])
    away_m += np.where(roads["raised"].to_numpy()[line] | roads["tunnel"].to_numpy()[line], 2 * CROSSING_M, 0)
    away_m -= pd.Series(away_m).groupby(junction).transform("min").to_numpy()
    junction, line, away_m = (values[away_m <= CROSSING_M] for values in (junction, line, away_m))
    lost = np.setdiff1d(np.arange(len(points)), junction)
    record.add("warning", "junctions", f"no road within {JUNCTION_RADIUS_M:g} m", junctions["id"].iloc[lost])

    kind = pd.Index(JUNCTIONS).get_indexer(junctions["kind"])[junction]
    along_m, length_m = shapely.line_locate_point(lines[line], points[junction]), shapely.length(lines)
    marks = pd.DataFrame({"line": line, "along_m": along_m, "kind": kind, "way_m": away_m})
    if marks.empty:
        return marks
    way_m, nearest = nearest_along_roads(end_nodes(lines), length_m, line, along_m, JUNCTION_REACH_M, away_m)
    reached, end = np.nonzero(nearest >= 0)
    at_ends = {
        "line": reached,
        "along_m": length_m[reached] * end,
        "kind": kind[nearest[reached, end]],
        "way_m": way_m[reached, end],
    }
    return pd.concat([marks, pd.DataFrame(at_ends)], ignore_index=True)


def nearest_junction(steps: Steps, rows: Positions, marks: pd.DataFrame) -> tuple[Positions, Floats]:
    """Kind and distance by step. `rows` are the steps' lines as `marks` numbers them."""
    middles = {"line": rows[steps.line], "middle_m": steps.vertex_along_m[steps.start] + steps.length_m / 2}
    pairs = pd.DataFrame(middles).reset_index(names="step").merge(marks, on="line")
    pairs["distance_m"] = pairs["way_m"] + (pairs["middle_m"] - pairs["along_m"]).abs()
    nearest = pairs.sort_values(["distance_m", "kind"]).drop_duplicates("step").set_index("step")
    nearest = nearest.reindex(range(len(steps.start)))
    return nearest["kind"].fillna(0).to_numpy(int), nearest["distance_m"].to_numpy(float)
