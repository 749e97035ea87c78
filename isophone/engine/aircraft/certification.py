"""The decree's noise limits, trade-offs and confidence limits (articles 3 to 7, 14, 21, 29 and 30)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from isophone.engine.aircraft.epnl import Rules

THREE_POINTS = ("lateral", "flyover", "approach")
LIGHT_UP_TO_KG = 5700
LIGHT_TEST_HEIGHT_M = 300.0
WIDEST_CONFIDENCE_DB = 1.5
ROUNDING_DB = 1e-9


class Class(NamedTuple):
    points: tuple[str, ...]
    rules: Rules | None
    """How its EPNL is found; None if it is judged by A-weighted levels."""
    fewest_runs: int
    largest_excess_db: float = 0.0
    largest_sum_db: float = 0.0


CLASSES = {
    "art3": Class(THREE_POINTS, "art16", 6, 3, 4),
    "art3-early": Class(THREE_POINTS, "art16", 6, 3, 5),
    "art3-derived": Class(THREE_POINTS, "art16", 6, 3, 4),
    "art4": Class(THREE_POINTS, "art23", 6, 2, 3),
    "art5": Class(THREE_POINTS, "art16", 6, 3, 4),
    "art6": Class(THREE_POINTS, "art23", 6, 2, 3),
    "art7": Class(("overflight",), None, 4),
    "art29": Class(THREE_POINTS, "art23", 6, 3, 4),
    "art30": Class(("service-point", "perimeter"), None, 1),
}


def limit_db(name: str, point: str, mass_kg: float, engines: int) -> float:
    """In EPNdB, or in dB(A) for articles 7 and 30."""
    if name == "art30":
        return 85.0 if point == "service-point" else 90.0
    if name == "art7":
        return float(np.interp(mass_kg, [600, 1500], [68, 80]))

    def between(low_kg: float, low_db: float, high_kg: float, high_db: float) -> float:
        return float(np.interp(math.log(mass_kg), np.log([low_kg, high_kg]), [low_db, high_db]))

    def by_doubling(at_kg: float, at_db: float, step_db: float, low_db: float, high_db: float) -> float:
        return min(max(at_db + step_db * math.log2(mass_kg / at_kg), low_db), high_db)

    by_engines = min(max(engines, 2), 4) - 2
    match name, point:
        case "art3-derived", "lateral":
            return between(35_000, 97, 400_000, 106)
        case "art3-derived", "approach":
            return between(35_000, 101, 280_000, 108)
        case "art3-derived", _:
            top_db = (104, 107, 108)[by_engines]
            ceiling_db = limit_db("art3", point, mass_kg, engines) if by_engines else top_db
            return by_doubling(325_000, top_db, 4, 93, min(top_db, ceiling_db))
        case "art4", "lateral":
            return between(35_000, 94, 400_000, 103)
        case "art4", "approach":
            return between(35_000, 98, 280_000, 105)
        case "art4", _:
            top_db = (101, 104, 106)[by_engines]
            return by_doubling(385_000, top_db, 4, 89, top_db)
        case "art6", _:
            low_db, step_db, high_db = {"lateral": (96, 2, 103), "flyover": (89, 5, 106), "approach": (98, 2, 105)}[
                point
            ]
            return by_doubling(34_000, low_db, step_db, low_db, high_db)
        case "art29", _:
            return by_doubling(17_000, 96, 2, 96, math.inf)
    return between(34_000, 93 if point == "flyover" else 102, 272_000, 108)


def breach(name: str, excesses_db: Sequence[float]) -> str | None:
    """Why the excesses over the limits, one for each point, cannot be traded off; None if they can."""
    allowed, over = CLASSES[name], [excess for excess in excesses_db if excess > ROUNDING_DB]
    if over and max(over) > allowed.largest_excess_db + ROUNDING_DB:
        beyond = f" by more than {allowed.largest_excess_db:g} dB" if allowed.largest_excess_db else ""
        return f"a limit is exceeded{beyond}"
    if sum(over) > allowed.largest_sum_db + ROUNDING_DB:
        return f"the excesses add up to more than {allowed.largest_sum_db:g} dB"
    if sum(excesses_db) > ROUNDING_DB:
        return "the excesses are not offset at the other points"
    return None


def confidence_db(levels_db: Sequence[float]) -> float:
    """Half the width of the mean's 90 % confidence interval, by Student's t; NaN for one run."""
    if (runs := len(levels_db)) < 2:
        return math.nan
    return float(stdtrit(runs - 1, 0.95) * np.std(levels_db, ddof=1) / math.sqrt(runs))


def series_fault(name: str, levels_db: Sequence[float]) -> str | None:
    """Why the runs at one point do not establish its level."""
    if len(levels_db) < (fewest := CLASSES[name].fewest_runs):
        return f"it has {len(levels_db)} runs, and needs {fewest}"
    if fewest > 1 and confidence_db(levels_db) > WIDEST_CONFIDENCE_DB:
        return f"its 90 % confidence limits are wider than {WIDEST_CONFIDENCE_DB:g} dB"
    return None


def performance_correction_db(to_15_m: float, climb_rate: float, climb_speed: float) -> float:
    """Of a light aeroplane, from its take-off distance, best rate of climb and the speed for it, in one unit."""
    return min(max(49.6 - 20 * math.log10((3500 - to_15_m) * climb_rate / climb_speed + 15), -5.0), 5.0)


def height_correction_db(height_m: float) -> float:
    return 20 * math.log10(height_m / LIGHT_TEST_HEIGHT_M)
