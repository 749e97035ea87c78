"""The airport south-west of the town, flown by the three aircraft of the law's own tables."""

import numpy as np
import shapely

from isophone.demo import land

WEST_END, EAST_END = land.ORIGIN + np.array([(-4700, -1400), (-2000, -750)])
# Aircraft, stage, and its share of the flights.
FLEET = (("B38M", 3, 0.68), ("A350-941", 5, 0.12), ("DH8D", 1, 0.2))
MOVEMENTS = {"day": 84_000, "evening": 27_000, "night": 12_000}
# Runway, operation, share of its movements, and legs as straight, turn and radius. The wind is mostly from the west.
TRACKS = {
    "26 north": ("26", "departure", 0.35, [(4200, 85, 3000)]),
    "26 south": ("26", "departure", 0.25, [(4800, -70, 3500)]),
    "08 east": ("08", "departure", 0.15, [(9000, 0, 0)]),
    "08 south": ("08", "departure", 0.25, [(4000, 95, 3000)]),
    "26 final": ("26", "arrival", 0.6, [(20_000, 0, 0)]),
    "08 final": ("08", "arrival", 0.4, [(5000, 60, 4000), (11_000, 0, 0)]),
}


def runways() -> list[dict]:
    ends = {"08": (WEST_END, EAST_END), "26": (EAST_END, WEST_END)}
    return [{"id": name, "threshold": 200, "geometry": shapely.LineString(line)} for name, line in ends.items()]


def tables() -> dict[str, list[dict]]:
    weather = {"temperature_c": 10, "pressure_kpa": 101.6, "headwind_kt": 8, "humidity_percent": 78}
    return {
        "airports": [{"id": "EDZZ", "name": "Demo airport", "elevation": 194, **weather, "major": True}],
        "track_legs": [
            {"id": name, "runway": runway, "operation": operation, "spread": 1500 * (operation == "departure")}
            | dict(zip(("straight", "turn_deg", "radius"), leg, strict=True))
            for name, (runway, operation, _, legs) in TRACKS.items()
            for leg in legs
        ],
        "movements": [
            {"aircraft": aircraft, "track": name, "stage": stage}
            | {period: round(count / 2 * of_track * of_fleet) for period, count in MOVEMENTS.items()}
            for name, (_, _, of_track, _) in TRACKS.items()
            for aircraft, stage, of_fleet in FLEET
        ],
        "substitutions": [
            {"id": "B38M", "aircraft": "7378MAX", "arrival_db": 0, "departure_db": 0},
            {"id": "DH8D", "aircraft": "ATR72", "arrival_db": 1, "departure_db": 1},
        ],
    }
