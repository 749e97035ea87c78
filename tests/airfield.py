"""A small airport, as the layers of a study."""

import shapely

from tests.small_study import ingest_layers

LAYERS = {
    "airports": [{"id": "LFZZ", "name": "$x$ field", "elevation": 0, "headwind_kt": 0, "major": True}],
    "runways": [{"id": "09", "threshold": 0, "geometry": shapely.LineString([(0, 0), (3000, 0)])}],
    "tracks": [
        {"id": "out", "runway": "09", "operation": "departure", "geometry": shapely.LineString([(0, 0), (9000, 0)])},
        {"id": "in", "runway": "09", "operation": "arrival", "geometry": shapely.LineString([(-9000, 0), (0, 0)])},
    ],
    "movements": [
        {"aircraft": "7378MAX", "track": "out", "stage": "1", "day": 14_600, "evening": 3650, "night": 1825},
        {"aircraft": "7378MAX", "track": "in", "stage": "1", "day": 14_600, "evening": 3650, "night": 1825},
    ],
}


def airfield(parent, settings="", **changes):
    """Ingested, with some layers replaced, added or (as None) left out."""
    return ingest_layers(
        parent, settings, **{name: rows for name, rows in (LAYERS | changes).items() if rows is not None}
    )


def changed(layer, row=0, **columns):
    return {layer: [old | columns if number == row else old for number, old in enumerate(LAYERS[layer])]}
