"""The profile under a ray: its surface as running integrals, and the vertices that can diffract."""

import math

from isophone.engine.propagation.compiler import Record, formula
from isophone.engine.propagation.diffraction import Point, rises_above
from isophone.engine.propagation.records import MAX_ROOFS, Rows

NO_ROOF = -1e30
_CONVEX = 1e-9  # a smaller change of slope is a rounding error on a plane


@formula
def ground_z(ray: Record) -> float:
    return ray.ground_z + ray.slope * (ray.x - ray.ground_x)


@formula
def surface_z(ray: Record) -> float:
    return max(ground_z(ray), ray.roof_z)


@formula
def advance(ray: Record, x: float) -> None:
    """Move the front over an even surface. A roof is hard ground."""
    x0, z0 = ray.x, surface_z(ray)
    g = ray.g if ray.roof_z < z0 else 0.0
    ray.x = x
    z1, step = surface_z(ray), x - x0
    ray.sum_z += 0.5 * step * (z0 + z1)
    ray.sum_xz += step * (x0 * (2 * z0 + z1) + x * (z0 + 2 * z1)) * (1 / 6)
    ray.sum_g += step * g


@formula
def mark(vertex: Record, ray: Record, z: float, edge: int) -> None:
    """Make `vertex` the point at height z above the front."""
    vertex.x, vertex.z, vertex.surface_z = ray.x, z, surface_z(ray)
    vertex.g = ray.g if ray.roof_z < vertex.surface_z else 0.0
    vertex.sum_z, vertex.sum_xz, vertex.sum_g = ray.sum_z, ray.sum_xz, ray.sum_g
    vertex.edge, vertex.count = edge, ray.count


@formula
def point(vertex: Record) -> Point:
    return vertex.x, vertex.z


@formula
def last_edge(profile: Rows, count: int, end: Point) -> int:
    """The last vertex that a taut string from the receiver to `end` touches; 0 is the receiver."""
    index = count - 1
    while index > 0:
        vertex = profile[index]
        if rises_above(point(profile[vertex.hull]), point(vertex), end, 0.0):
            break
        index = vertex.hull
    return index


@formula
def add_vertex(profile: Rows, ray: Record, z: float, edge: int) -> None:
    vertex = profile[ray.count]
    mark(vertex, ray, z, edge)
    vertex.hull = last_edge(profile, ray.count, (ray.x, z))
    ray.count += 1


@formula
def change_slope(ray: Record, z: float, gradient: Rows) -> bool:
    """Take up the slope of the ray's triangle along its heading. True at a crest that is not under a roof."""
    before = ray.slope
    ray.ground_x, ray.ground_z = ray.x, z
    ray.slope = gradient[ray.triangle, 0] * ray.heading_x + gradient[ray.triangle, 1] * ray.heading_y
    return before - ray.slope > _CONVEX and z > ray.roof_z


@formula
def enter_building(ray: Record, roof_z: float) -> None:
    """Roofs are kept highest first."""
    place = min(ray.roof_count, MAX_ROOFS - 1)
    if ray.roof_count < MAX_ROOFS or roof_z > ray.roofs[place]:
        ray.roof_count = place + 1
        while place > 0 and ray.roofs[place - 1] < roof_z:
            ray.roofs[place] = ray.roofs[place - 1]
            place -= 1
        ray.roofs[place] = roof_z
    ray.roof_z = max(ray.roof_z, roof_z)


@formula
def leave_building(ray: Record, roof_z: float) -> None:
    found = False
    for place in range(ray.roof_count):
        if found:
            ray.roofs[place - 1] = ray.roofs[place]
        elif ray.roofs[place] == roof_z:
            found = True
    if found:
        ray.roof_count -= 1
    ray.roof_z = ray.roofs[0] if ray.roof_count else NO_ROOF


@formula
def turn(profile: Rows, ray: Record, x: float, y: float, heading_x: float, heading_y: float, gradient: Rows) -> None:
    """Start a new leg at the front, which is at (x, y) in plan."""
    ray.start, ray.start_x, ray.start_y, ray.heading_x, ray.heading_y = ray.x, x, y, heading_x, heading_y
    z = ground_z(ray)
    if change_slope(ray, z, gradient) and ray.x > 0:
        add_vertex(profile, ray, z, -1)


@formula
def aim(profile: Rows, ray: Record, x: float, y: float, to_x: float, to_y: float, gradient: Rows) -> float:
    """Start a leg from one point in plan towards another, and return its length."""
    length = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
    heading = ((to_x - x) / length, (to_y - y) / length) if length > 0 else (1.0, 0.0)
    turn(profile, ray, x, y, heading[0], heading[1], gradient)
    return length
