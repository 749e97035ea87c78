"""An arrival's profile from its procedural steps (Appendix B, B9 to B11), built backwards from touchdown."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from isophone.engine.aircraft.performance import (
    GRAVITY_FT_S2,
    KNOT_FT_S,
    REFERENCE_HEADWIND_KT,
    TRANSITION_FT,
    Aeroplane,
    Point,
    UnflyableError,
    Weather,
    between,
    given,
)

AIRBORNE = ("descend", "descend-decel", "descend-idle", "level", "level-decel", "level-idle")


class ArrivalStep(NamedTuple):
    kind: str
    flap: str
    height_ft: float = math.nan
    calibrated_kt: float = math.nan
    angle_deg: float = math.nan
    roll_ft: float = math.nan
    distance_ft: float = math.nan
    thrust_percent: float = math.nan

    @property
    def angle(self) -> float:
        return 0.0 if self.kind.startswith("level") else math.radians(abs(given(self.angle_deg, "descent angle")))


def fly_arrival(aeroplane: Aeroplane, steps: Sequence[ArrivalStep], weather: Weather) -> list[Point]:
    steps = [step._replace(kind=step.kind.lower()) for step in steps]
    kinds = [step.kind for step in steps]
    land = kinds.index("land") if "land" in kinds else 0
    if not land or set(kinds[:land]) - set(AIRBORNE) or set(kinds[land + 1 :]) - {"decelerate"}:
        raise UnflyableError("an arrival has steps that Descend or fly Level, then one Land, then Decelerate")
    at = land
    try:
        speed_kt = aeroplane.coefficient(steps[land].flap, "d") * math.sqrt(aeroplane.weight_lb)
        thrust = aeroplane.load_lb(weather, 0) * _steady(
            aeroplane, steps[land].flap, steps[land - 1].angle, speed_kt, weather
        )
        points = [Point(0, 0, speed_kt * weather.true_per_calibrated(0), thrust)]
        for at in reversed(range(land)):
            points = _before(points[0], steps[at], steps[at + 1], aeroplane, weather) + points
        length_ft = steps[land].roll_ft
        for at in range(land + 1, len(steps)):
            step = steps[at]
            speed_kt = given(step.calibrated_kt, "speed") * weather.true_per_calibrated(0)
            thrust = given(step.thrust_percent, "thrust") / 100 * given(aeroplane.static_thrust_lb, "static thrust")
            if given(length_ft, "length of the roll before it") > 0:
                points.append(Point(points[-1].distance_ft + length_ft, 0, speed_kt, thrust))
            length_ft = step.distance_ft
    except UnflyableError as error:
        raise UnflyableError(f"step {at + 1} ({steps[at].kind.title()}): {error}") from None
    return points


def _before(
    end: Point, step: ArrivalStep, following: ArrivalStep, aeroplane: Aeroplane, weather: Weather
) -> list[Point]:
    """The step's start and, where the next step sets another thrust, the point at which the change begins."""
    height_ft = given(step.height_ft, "altitude")
    if step.kind.startswith("level"):
        length_ft = given(step.distance_ft, "distance")
    elif height_ft < end.height_ft or step.angle == 0:
        raise UnflyableError(f"it does not descend to the next step's {end.height_ft:,.0f} ft")
    else:
        length_ft = (height_ft - end.height_ft) / math.tan(step.angle)
    if length_ft == 0:
        return []
    to_true = weather.true_per_calibrated(height_ft)
    holds_speed = step.kind == "level" and math.isnan(step.calibrated_kt)
    speed_kt = end.true_speed_kt if holds_speed else given(step.calibrated_kt, "speed") * to_true
    if speed_kt <= max(weather.headwind_kt, 0):
        raise UnflyableError(f"at {speed_kt:.0f} kt it makes no way against the wind")
    points = [start := Point(end.distance_ft - length_ft, height_ft, speed_kt, 0)]
    is_same = (step.kind, step.flap) == (following.kind, following.flap) and step.angle == following.angle
    if not is_same and not (step.kind.endswith("idle") and following.kind.endswith("idle")):
        points.append(between(start, end, end.distance_ft - min(TRANSITION_FT, length_ft / 2)))

    def thrust_lb(point: Point) -> float:
        if step.kind.endswith("idle"):
            calibrated_kt = point.true_speed_kt / weather.true_per_calibrated(point.height_ft)
            return aeroplane.thrust_lb("IdleApproach", weather, point.height_ft, calibrated_kt)
        load = aeroplane.load_lb(weather, point.height_ft)
        if not step.kind.endswith("decel"):
            return load * _steady(aeroplane, step.flap, step.angle, speed_kt / to_true, weather)
        first, last = (KNOT_FT_S * (each.true_speed_kt - weather.headwind_kt) for each in (start, end))
        acceleration = (last**2 - first**2) / (2 * length_ft / math.cos(step.angle))
        drag = aeroplane.coefficient(step.flap, "r") * math.cos(step.angle)
        return load * (drag - math.sin(step.angle) + acceleration / GRAVITY_FT_S2)  # (B-20)

    return [point._replace(power=thrust_lb(point)) for point in points]


def _steady(aeroplane: Aeroplane, flap: str, angle: float, calibrated_kt: float, weather: Weather) -> float:
    """Thrust per weight at constant calibrated speed: (B-25) and (B-26)."""
    wind = 1.03 * math.sin(angle) * (weather.headwind_kt - REFERENCE_HEADWIND_KT) / calibrated_kt
    return aeroplane.coefficient(flap, "r") - math.sin(angle) / 1.03 + wind
