"""The works in the north-east of the town: fans on a roof, a loading door, a yard and its lorries."""

import shapely

from isophone.demo import land


def industry(buildings: list[dict]) -> list[dict]:
    plot = [block for letter, _, _, block in land.blocks() if letter == "w"][-1].buffer(-5).simplify(1)
    south, north = (row["geometry"] for row in buildings if plot.contains(row["geometry"].centroid))
    door = shapely.Point(shapely.shortest_line(south, north.centroid).coords[0])
    yard = (south | north).convex_hull - (south | north).buffer(2, join_style="mitre")
    lorries = {"vehicles_day": 12, "vehicles_evening": 4, "vehicles_night": 1, "speed": 15}
    sources = [
        ("Roof fans", south.centroid, {"lwa": 100, "mount": "roof", "height": 1.5}),
        ("Loading door", door, {"lwa": 98, "mount": "facade", "height": 2, "hours_night": 1}),
        ("Yard", yard, {"lwa": 103, "whole": "yes", "height": 1.5, "hours_night": 2}),
        (
            "Lorries",
            shapely.LineString(plot.exterior),
            {"lwa": 104, "spectrum": "low_frequency", "height": 1, **lorries},
        ),
    ]
    return [{"name": name, "spectrum": "general", **columns, "geometry": shape} for name, shape, columns in sources]
