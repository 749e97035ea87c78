"""The altitude of the ground, from the terrain's triangles."""

import numpy as np
import pandas as pd
import shapely

from isophone.engine.bands import Floats
from isophone.tasks.dataset import BOX_COLUMNS, Dataset

CORNER_COLUMNS = [f"{axis}{corner}" for corner in range(3) for axis in "xyz"]
WIDE_TERRAIN = "terrain_around_airports"
WINDOW_M = 2000


def triangle_table(corners: Floats) -> pd.DataFrame:
    """The stored form of triangles given by triangle, corner and axis."""
    plan = corners[:, :, :2]
    values = np.hstack([corners.reshape(-1, 9), plan.min(axis=1), plan.max(axis=1)])
    return pd.DataFrame(values, columns=CORNER_COLUMNS + BOX_COLUMNS)


def ground_altitude(dataset: Dataset, x: Floats, y: Floats, layer: str = "terrain") -> Floats:
    """The ground at each point: 0 in a study without terrain, NaN beyond the terrain. It is read by window."""
    altitude = np.zeros(len(x))
    if dataset.has(layer):
        for rows in pd.DataFrame({"i": x // WINDOW_M, "j": y // WINDOW_M}).groupby(["i", "j"]).indices.values():
            window = (x[rows].min(), y[rows].min(), x[rows].max(), y[rows].max())
            triangles = dataset.read(layer, window, CORNER_COLUMNS).to_numpy().reshape(-1, 3, 3)
            altitude[rows] = _altitude_on(triangles, np.column_stack([x[rows], y[rows]]))
    return altitude


def _altitude_on(triangles: Floats, points: Floats) -> Floats:
    plan = triangles[:, :, :2]
    tree = shapely.STRtree(shapely.box(*plan.min(axis=1).T, *plan.max(axis=1).T))
    point, triangle = tree.query(shapely.points(points))
    rays = plan[triangle] - points[point, None]
    after, before = np.roll(rays, -1, axis=1), np.roll(rays, 1, axis=1)
    weights = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]
    weights /= weights.sum(axis=1, keepdims=True)
    # Rounding may put a point on an edge just outside both neighbours, so the least outside one is taken.
    inside = weights.min(axis=1)
    best_first = np.lexsort((triangle, -inside))
    best_first = best_first[inside[best_first] > -1e-6]
    best = best_first[np.unique(point[best_first], return_index=True)[1]]
    z = triangles[triangle[best], :, 2]
    altitude = np.full(len(points), np.nan)
    altitude[point[best]] = z[:, 0] + (weights[best] * (z - z[:, :1])).sum(axis=1)
    return altitude
