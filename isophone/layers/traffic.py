"""Traffic counted at points."""

from collections.abc import Iterable
from dataclasses import replace

from isophone.engine.bands import PERIODS
from isophone.engine.emission.road import CATEGORIES
from isophone.layers.declaration import Column, Layer
from isophone.layers.roads import AADT, percent, speed, vehicles

COUNTS = [f"q{category}" for category in CATEGORIES]

TRAFFIC_COUNTS = Layer(
    "traffic_counts",
    "counting point",
    "Vehicles counted at a point: a row for a whole day, a period, or an interval that starts at `time`. "
    "The rows of one point share its `id`.",
    "point",
    (
        Column("road_id", "text", "The `id` of its road, in place of a position or to settle a doubt"),
        Column("direction", "text", "Direction or lane; these are added up"),
        Column("year", "number", "Of several years, the one nearest to the study's counts", "", 1900, 2200),
        Column("date", "text", "Day of the count; days are averaged"),
        Column("period", "text", "The row counts this whole period", allowed=PERIODS),
        Column("time", "text", "Start of the interval: `7`, `715`, `07:15` or `2026-05-04 07:15`"),
        Column("minutes", "number", "Length of the interval; by default up to the next, at most 60", "", 1, 1440),
        *(vehicles(name, "Vehicles of one category in the row's time") for name in COUNTS),
        vehicles("total", "All vehicles in the row's time"),
        replace(AADT, description="In place of `total`, in a row for a whole day"),
        vehicles("heavy", "The heavy ones among them"),
        percent("heavy_percent", "Share of heavy vehicles"),
        speed("speed", "Mean speed"),
    ),
    unique_ids=False,
)


def counts_with_classes(vehicle_classes: Iterable[str]) -> Layer:
    """The counts layer with a column for each of a study's national vehicle classes."""
    names = [name for name in vehicle_classes if name not in TRAFFIC_COUNTS.names]
    national = (vehicles(name, "Vehicles of a national class") for name in names)
    return replace(TRAFFIC_COUNTS, columns=(*TRAFFIC_COUNTS.columns, *national))
