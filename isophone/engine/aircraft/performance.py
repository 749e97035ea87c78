"""What Appendix B knows of an aeroplane and of the air. Its units are feet, knots and pounds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

FOOT_M = 0.3048
KNOT_M_S = 1852 / 3600
KNOT_FT_S = 1.68781
GRAVITY_FT_S2 = 32.174
STANDARD_KPA = 101.325
REFERENCE_HEADWIND_KT = 8.0
LAPSE_F_PER_FT = 0.003566
TRANSITION_FT = 1000.0

HIGH_TEMPERATURE_RATINGS = {
    "maxtakeoff": "maxtkoffhitemp",
    "maxclimb": "maxclimbhitemp",
    "maxcontinuous": "maxconthitemp",
    "reducetakeoff": "redutkoffhitemp",
    "reduceclimb": "reduceclimbhitemp",
    "idleapproach": "idleapproachhitemp",
}


class UnflyableError(Exception):
    """A profile that cannot be flown; the message is the cause."""


@dataclass(frozen=True)
class Weather:
    elevation_m: float = 0.0
    temperature_c: float = 15.0
    """At the field."""
    pressure_kpa: float = STANDARD_KPA
    """Reduced to sea level (QNH)."""
    headwind_kt: float = 0.0
    humidity_percent: float | None = None
    """None keeps the absorption for which the NPD tables are stated."""

    def temperature_at(self, height_ft: float) -> float:
        return self.temperature_c - LAPSE_F_PER_FT / 1.8 * height_ft

    def theta(self, height_ft: float) -> float:
        return (self.temperature_at(height_ft) + 273.15) / 288.15

    def pressure_altitude_ft(self, height_ft: float) -> float:
        of_sea_level = (1 - (self.pressure_kpa / STANDARD_KPA) ** (1 / 5.256)) * 518.67 / LAPSE_F_PER_FT
        return of_sea_level + self.elevation_m / FOOT_M + height_ft

    def delta(self, height_ft: float) -> float:
        return (1 - LAPSE_F_PER_FT / 518.67 * self.pressure_altitude_ft(height_ft)) ** 5.256

    def true_per_calibrated(self, height_ft: float) -> float:
        return math.sqrt(self.theta(height_ft) / self.delta(height_ft))


class Point(NamedTuple):
    """Of a profile. Distance counts from the start of roll, or from touchdown."""

    distance_ft: float
    height_ft: float
    true_speed_kt: float
    power: float
    """Corrected net thrust per engine, until it is turned into the unit of the NPD table."""


class Flap(NamedTuple):
    b: float
    c: float
    d: float
    r: float


class JetRating(NamedTuple):
    e: float
    f: float
    ga: float
    gb: float
    h: float

    def thrust_lb(self, calibrated_kt: float, altitude_ft: float, temperature_c: float) -> float:
        """(B-1)"""
        by_altitude = self.ga * altitude_ft + self.gb * altitude_ft**2
        return self.e + self.f * calibrated_kt + by_altitude + self.h * temperature_c


class PropellerRating(NamedTuple):
    efficiency: float
    power_hp: float


@dataclass(frozen=True)
class Aeroplane:
    """In one operation, at one weight. The keys of its flaps and ratings are in lower case."""

    engines: int
    weight_lb: float
    static_thrust_lb: float
    flaps: Mapping[str, Flap]
    ratings: Mapping[str, JetRating | PropellerRating]

    def coefficient(self, flap: str, name: str) -> float:
        value = getattr(self.flaps[flap.lower()], name) if flap.lower() in self.flaps else math.nan
        if not value > 0:
            raise UnflyableError(f'flap setting "{flap}" has no coefficient {name.upper()}')
        return value

    def load_lb(self, weather: Weather, height_ft: float) -> float:
        """The corrected weight that each engine carries."""
        return self.weight_lb / weather.delta(height_ft) / self.engines

    def thrust_lb(self, rating: str, weather: Weather, height_ft: float, calibrated_kt: float) -> float:
        """Corrected net thrust per engine: (B-1), (B-4) above the break point, or (B-5) for propellers."""
        key = rating.lower()
        if (own := self.ratings.get(key)) is None:
            raise UnflyableError(f'the thrust rating "{rating}" has no engine coefficients')
        if isinstance(own, PropellerRating):
            true_kt = calibrated_kt * weather.true_per_calibrated(height_ft)
            return 326 * own.efficiency * own.power_hp / true_kt / weather.delta(height_ft)
        temperature_c = weather.temperature_at(height_ft)
        state = calibrated_kt, weather.pressure_altitude_ft(height_ft), temperature_c
        thrust = own.thrust_lb(*state)
        if isinstance(hot := self.ratings.get(HIGH_TEMPERATURE_RATINGS.get(key, "")), JetRating):
            return min(thrust, hot.thrust_lb(*state))
        if key == "idleapproach":
            return thrust
        return min(thrust, own.f * calibrated_kt + (own.e + 30 * own.h) * (1 - 0.006 * temperature_c) / 0.82)


def between(start: Point, end: Point, distance_ft: float) -> Point:
    """The point at a distance, at constant gradient and acceleration; it keeps the power of the start."""
    share = (distance_ft - start.distance_ft) / (end.distance_ft - start.distance_ft)
    speed = math.sqrt(start.true_speed_kt**2 + share * (end.true_speed_kt**2 - start.true_speed_kt**2))
    return Point(distance_ft, start.height_ft + share * (end.height_ft - start.height_ft), speed, start.power)


def given(value: float, what: str) -> float:
    if math.isnan(value):
        raise UnflyableError(f"it gives no {what}")
    return value
