"""`[traffic]`: how the traffic that is known becomes hourly flows and speeds by category."""

from typing import Annotated

from pydantic import Field, field_validator

from isophone.study.roads import Category
from isophone.study.section import Section

Percent = Annotated[float, Field(ge=0, le=100)]


class RoadClass(Section):
    aadt: float = Field(ge=0, le=500_000, description="Vehicles a day in both directions; a one-way line gets half")
    heavy_percent: Percent = Field(description="Share of heavy vehicles")
    speed: float = Field(gt=0, le=250, description="Speed, km/h")


def _classes(aadt: float, heavy_percent: float, speed: float, *names: str) -> dict[str, RoadClass]:
    return dict.fromkeys(names, RoadClass(aadt=aadt, heavy_percent=heavy_percent, speed=speed))


# Orders of magnitude for a European town, named as OpenStreetMap's highway classes and in plain words.
ROAD_CLASSES = {
    **_classes(40_000, 12, 110, "motorway"),
    **_classes(24_000, 10, 80, "trunk"),
    **_classes(14_000, 7, 50, "primary", "main"),
    **_classes(7_000, 5, 50, "secondary"),
    **_classes(3_000, 4, 50, "tertiary", "collector"),
    **_classes(8_000, 10, 60, "motorway_link", "trunk_link"),
    **_classes(3_000, 5, 40, "primary_link", "secondary_link", "tertiary_link"),
    **_classes(1_000, 3, 40, "unclassified", "road"),
    **_classes(500, 2, 30, "residential", "local"),
    **_classes(300, 100, 40, "busway", "bus_guideway"),
    **_classes(150, 1, 20, "living_street"),
    **_classes(100, 2, 20, "service"),
    **_classes(0, 0, 20, "pedestrian", "footway", "cycleway", "path", "steps", "track", "bridleway", "corridor"),
    **_classes(0, 0, 20, "platform", "elevator", "construction", "proposed"),
}


class Traffic(Section):
    period_percent: tuple[Percent, Percent, Percent] = Field(
        (75, 16, 9), description="How a daily total divides over day, evening and night"
    )
    heavy_period_percent: tuple[Percent, Percent, Percent] | None = Field(
        None, description="The same for heavy vehicles, if it differs"
    )
    medium_percent_of_heavy: Percent = Field(0, description="Heavy vehicles in category 2; the rest are in category 3")
    default_heavy_percent: Percent = Field(5, description="Heavy share of a road with neither a share nor a class")
    default_speed_kmh: float = Field(50, gt=0, le=250, description="Speed on a road with neither a speed nor a class")
    heavy_limit_kmh: float = Field(90, gt=0, le=250, description="Top speed of heavy vehicles that have no own speed")
    moped_limit_kmh: float = Field(45, gt=0, le=250, description="Top speed of mopeds that have no own speed")
    road_classes: dict[str, RoadClass] = Field({}, description="Traffic by `road_class`, added to the built-in classes")
    default_road_class: str | None = Field(None, description="Class of roads that give neither traffic nor a class")
    vehicle_classes: dict[str, dict[Category, Percent]] = Field(
        {}, description='National vehicle classes: a category (`"1"`), or percentages (`{ 2 = 60, 3 = 40 }`)'
    )
    count_distance_m: float = Field(30, gt=0, le=500, description="How far a counting point may lie from its road")
    count_reach_m: float = Field(1000, ge=0, le=50_000, description="How far a count holds along the same street")

    @field_validator("period_percent", "heavy_period_percent")
    @classmethod
    def _periods_fill_the_day(cls, shares: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if shares is not None and abs(sum(shares) - 100) > 1e-6:
            raise ValueError(f"the three percentages must add up to 100, not {sum(shares):g}")
        return shares

    @field_validator("vehicle_classes", mode="before")
    @classmethod
    def _one_category_takes_all(cls, classes: object) -> object:
        if not isinstance(classes, dict):
            return classes
        return {name: {str(to): 100} if isinstance(to, str | int) else to for name, to in classes.items()}

    @field_validator("vehicle_classes")
    @classmethod
    def _no_vehicle_is_lost(cls, classes: dict[str, dict[Category, float]]) -> dict[str, dict[Category, float]]:
        for name, shares in classes.items():
            if abs(sum(shares.values()) - 100) > 1e-6:
                raise ValueError(f"the percentages of {name} must add up to 100, not {sum(shares.values()):g}")
        return classes

    @property
    def all_road_classes(self) -> dict[str, RoadClass]:
        return ROAD_CLASSES | self.road_classes
