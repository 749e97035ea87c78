"""Which walls reflect, and the turn of a ray at one."""

import math

from isophone.engine.propagation.compiler import Record, formula
from isophone.engine.propagation.profile import last_edge, turn
from isophone.engine.propagation.records import WALL, Scene
from isophone.engine.propagation.tracing import SMALLEST_REFLECTOR_M, limit_z
from isophone.engine.propagation.workspace import AT_RECEIVER, Workspace

SAME_FACADE_M = 0.05
_CLEAR_OF_WALL_M = 1e-6  # a reflected leg starts this far in front of its wall
_BUILDING, _NEAREST_WALL, _DISTANCE = range(3)  # items of Workspace.facade


@formula
def left_of(edge: Record, x: float, y: float) -> float:
    """The distance of a point from the edge's line, positive on its left."""
    dx, dy = edge.x1 - edge.x0, edge.y1 - edge.y0
    return (dx * (y - edge.y0) - dy * (x - edge.x0)) / math.sqrt(dx * dx + dy * dy)


@formula
def _distance(edge: Record, x: float, y: float) -> float:
    dx, dy = edge.x1 - edge.x0, edge.y1 - edge.y0
    along = min(max(((x - edge.x0) * dx + (y - edge.y0) * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    return math.sqrt((edge.x0 + along * dx - x) ** 2 + (edge.y0 + along * dy - y) ** 2)


@formula
def find_facade(scene: Scene, work: Workspace, building: int) -> None:
    """The facade under assessment is the nearest wall of the receiver's building, if it has one."""
    receiver, facade = work.rays[AT_RECEIVER], work.facade
    facade[_BUILDING], facade[_DISTANCE] = -1, math.inf
    if building >= 0:
        for index in range(scene.outline_start[building], scene.outline_start[building + 1]):
            distance = _distance(scene.edges[index], receiver.start_x, receiver.start_y)
            if distance < facade[_DISTANCE]:
                facade[_BUILDING], facade[_NEAREST_WALL], facade[_DISTANCE] = building, index, distance


@formula
def _is_own_facade(scene: Scene, work: Workspace, wall: Record) -> bool:
    """The nearest wall, with the building's other walls in its plane or as near as it is."""
    if wall.kind != WALL or wall.left != work.facade[_BUILDING]:
        return False
    receiver, nearest = work.rays[AT_RECEIVER], scene.edges[int(work.facade[_NEAREST_WALL])]
    off_plane = max(abs(left_of(nearest, wall.x0, wall.y0)), abs(left_of(nearest, wall.x1, wall.y1)))
    further = _distance(wall, receiver.start_x, receiver.start_y) - work.facade[_DISTANCE]
    return min(off_plane, further) < SAME_FACADE_M


@formula
def reflect(scene: Scene, work: Workspace, ray: Record) -> bool:
    """Turn a ray at the wall before it (its `edge`, up to `top_z`), unless that wall gives no reflection."""
    path, wall = work.path[0], scene.edges[ray.edge]
    normal_x, normal_y = wall.y0 - wall.y1, wall.x1 - wall.x0
    per_length = 1 / math.sqrt(normal_x * normal_x + normal_y * normal_y)
    cosine = (ray.heading_x * normal_x + ray.heading_y * normal_y) * per_length
    if wall.width * abs(cosine) < SMALLEST_REFLECTOR_M or (ray.order == 0 and _is_own_facade(scene, work, wall)):
        return False  # Annex I: levels are of incident sound

    # The string from the receiver must pass under the top, so all that lies beyond must stay under this line.
    if ray.top_z < limit_z(ray):
        tangent = work.profile[last_edge(work.profile, ray.count, (ray.x, ray.top_z))]
        ray.limit_x, ray.limit_z = ray.x, ray.top_z
        ray.limit_slope = (ray.top_z - tangent.z) / max(ray.x - tangent.x, 1e-9)

    normal_x, normal_y = normal_x * per_length, normal_y * per_length
    back = math.copysign(_CLEAR_OF_WALL_M, cosine)
    x = ray.start_x + (ray.x - ray.start) * ray.heading_x - back * normal_x
    y = ray.start_y + (ray.x - ray.start) * ray.heading_y - back * normal_y
    path.corner_xy[ray.order, 0], path.corner_xy[ray.order, 1] = x, y
    path.corner[ray.order, 0], path.corner[ray.order, 1] = ray.x, ray.top_z
    path.wall[ray.order], path.obstacle[ray.order] = ray.edge, wall.left
    ray.order += 1
    heading_x, heading_y = ray.heading_x - 2 * cosine * normal_x, ray.heading_y - 2 * cosine * normal_y
    turn(work.profile, ray, x, y, heading_x, heading_y, scene.gradient)
    return True
