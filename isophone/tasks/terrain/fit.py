"""How far a surface of triangles passes from points: the inner loop of thinning, compiled."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from isophone.engine.bands import Floats


@njit(cache=True, nogil=True)
def worst_in_each_triangle(
    vertices: Floats, triangles: NDArray[np.int32], neighbours: NDArray[np.int32], points: Floats, tolerance_m: float
) -> NDArray[np.intp]:
    """The points that lie farthest above or below their triangle, if beyond the tolerance.

    Each is found by walking from the one before, so points should come in spatial order.
    """
    worst = np.full(len(triangles), -1)
    largest_m = np.full(len(triangles), tolerance_m)
    here = 0
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        for _ in range(len(triangles)):
            area = rise = lowest = 0.0
            onward = -1
            for corner in range(3):
                b, c = triangles[here, (corner + 1) % 3], triangles[here, (corner + 2) % 3]
                weight = (vertices[b, 0] - x) * (vertices[c, 1] - y) - (vertices[b, 1] - y) * (vertices[c, 0] - x)
                if weight < lowest and neighbours[here, corner] >= 0:
                    lowest, onward = weight, neighbours[here, corner]
                area += max(weight, 0.0)
                rise += max(weight, 0.0) * (vertices[triangles[here, corner], 2] - z)
            if onward < 0:
                if abs(rise) > largest_m[here] * area:
                    worst[here], largest_m[here] = point, abs(rise) / area
                break
            here = onward
    return worst[worst >= 0]
