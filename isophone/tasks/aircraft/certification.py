"""A certification test: its runs, adjusted to reference conditions and held against the decree's limits."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from isophone.engine.aircraft import certification as decree
from isophone.engine.aircraft.adjustment import REFERENCE_HUMIDITY_PERCENT, Conditions, adjustments_db
from isophone.engine.bands import to_energy, to_level
from isophone.errors import InputError, Problem
from isophone.layers.declaration import Column, Layer
from isophone.record import Record
from isophone.tasks.aircraft.flyover import read_flyover
from isophone.tasks.faults import row_problems, with_choices
from isophone.tasks.ingest.reader import read_table

PAIRS = {"path_m": 100_000, "closest_m": 100_000, "speed_kt": 1000}
ADJUSTING = ["temperature_c", "humidity_percent", *PAIRS, *(f"reference_{name}" for name in PAIRS)]
MOST_RUNS = 1000
# Article 26, paragraph 1: beyond these, the simplified adjustment may not be used.
LARGEST_ADJUSTMENTS_DB = {"flyover": 8, "approach": 4}
TAKE_OFF_DISTANCES_M = (600.0, 810.0)

RUNS = Layer(
    "runs",
    "run",
    "",
    None,
    (
        Column("point", "text", "", required=True),
        Column("level", "number", "", "dB", 20, 160),
        Column("spectra", "text", ""),
        Column("temperature_c", "number", "", "", -20, 50),
        Column("humidity_percent", "number", "", "", 1, 100),
        *(
            Column(stem + name, "number", "", "", 1, most)
            for name, most in PAIRS.items()
            for stem in ("", "reference_")
        ),
        Column("correction_db", "number", "", "", -20, 20),
        Column("height_m", "number", "", "m", 100, 600),
        Column("background_db", "number", "", "dB", 0, 160),
    ),
    unique_ids=False,
)


@dataclass(frozen=True)
class Applicant:
    name: str
    """Of its class."""
    mass_kg: float
    engines: int
    reference_temperature_c: float = 25.0
    take_off_distance_m: float | None = None
    climb_rate_m_s: float | None = None
    climb_speed_m_s: float | None = None


def certify(path: Path, applicant: Applicant, record: Record) -> dict[str, Any]:
    """The verdict, with the reasons against it and each point's levels."""
    of_class = decree.CLASSES[applicant.name]
    runs = read_table(path, with_choices(RUNS, {"point": of_class.points}), record)
    _require_whole_runs(path, runs, applicant)
    problems: list[Problem] = []
    levels = []
    for run in runs.itertuples():
        try:
            levels.append(_levels(run, path.parent, applicant, record))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(dict.fromkeys(problems))
    runs[["measured", "adjusted"]] = levels
    if of_class.rules:
        unadjusted = runs[[*ADJUSTING, "correction_db"]].isna().all(axis=1)
        record.add(
            "default", "runs", "no conditions: taken as flown under reference conditions", runs["id"][unadjusted]
        )

    points, reasons = [], []
    for point in of_class.points:
        own = runs[runs["point"] == point]
        adjusted = list(own["adjusted"])
        level = (max(adjusted) if applicant.name == "art30" else np.mean(adjusted)) + _added_db(
            applicant, point, record
        )
        limit = decree.limit_db(applicant.name, point, applicant.mass_kg, applicant.engines)
        if fault := decree.series_fault(applicant.name, adjusted):
            reasons.append(f"{point}: {fault}")
        largest_db = LARGEST_ADJUSTMENTS_DB.get(point, math.inf) if of_class.rules == "art23" else math.inf
        if len(far := own["id"][(own["adjusted"] - own["measured"]).abs() >= largest_db]):
            reasons.append(
                f"{point}: run {', '.join(far)} is adjusted by {largest_db} dB or more: use the integrated method"
            )
        confidence = math.nan if applicant.name == "art30" else decree.confidence_db(adjusted)
        listed = own[["id", "measured", "adjusted"]].round(2).to_dict("records")
        points.append(
            {
                "point": point,
                "level": level,
                "confidence": confidence,
                "limit": limit,
                "excess": level - limit,
                "runs": listed,
            }
        )
    valid, excesses = not reasons, [point["excess"] for point in points]
    reasons += filter(None, [decree.breach(applicant.name, excesses)])
    return {
        "class": applicant.name,
        "unit": "EPNdB" if of_class.rules else "dB(A)",
        "valid": valid,
        "complies": not reasons,
        "traded_off": not reasons and bool(max(excesses) > decree.ROUNDING_DB),
        "reasons": reasons,
        "points": [{key: _rounded(value) for key, value in point.items()} for point in points],
    }


def _rounded(value: Any) -> Any:
    return (None if math.isnan(value) else round(float(value), 2)) if isinstance(value, float) else value


def _require_whole_runs(path: Path, runs: pd.DataFrame, applicant: Applicant) -> None:
    of_class, given = decree.CLASSES[applicant.name], runs.notna()
    needed = ["temperature_c", "humidity_percent", "path_m"]
    unused = {"art7": ["background_db"], "art30": ["height_m"]}.get(applicant.name, ["height_m", "background_db"])
    unused += [] if of_class.rules else ["spectra", *ADJUSTING]
    adjusts = given[ADJUSTING].any(axis=1) & bool(of_class.rules)
    faults = [
        (given["level"] == given["spectra"], "it must give either level or spectra", "Fill in one of the two."),
        (
            adjusts & ~given[["spectra", *needed]].all(axis=1),
            "its conditions cannot be adjusted for",
            f"Give spectra with {', '.join(needed)}, or no conditions.",
        ),
        (runs["background_db"] > runs["level"] - 3, "the background is within 3 dB of its level", "Measure it again."),
        *(
            (given[name], f"{name} has no meaning for {applicant.name}", "Remove it, or check the class.")
            for name in unused
        ),
        *(
            (given[f"reference_{name}"] & ~given[name], f"it gives reference_{name} without {name}", "Give both.")
            for name in PAIRS
        ),
    ]
    problems = row_problems(path.name, "run", runs, faults)
    problems += [
        Problem(path.name, f"it has no run at the point {point}", f"The class needs {', '.join(of_class.points)}.")
        for point in of_class.points
        if point not in set(runs["point"])
    ]
    if len(runs) > MOST_RUNS:
        problems.append(Problem(path.name, f"it has more than {MOST_RUNS:,} runs", "Give the runs of one test."))
    if problems:
        raise InputError(problems)


def _levels(run: Any, folder: Path, applicant: Applicant, record: Record) -> tuple[float, float]:
    """As measured, and under reference conditions."""
    measured, added_db = run.level, float(np.nan_to_num(run.correction_db))
    if (rules := decree.CLASSES[applicant.name].rules) and pd.notna(run.spectra):
        recording = read_flyover(folder / run.spectra.replace("\\", "/"), rules, record)
        measured = recording.flyover.epnl
        if pd.notna(run.path_m):
            added_db += sum(adjustments_db(recording.spectra, *_conditions(run, applicant), rules))
    if pd.notna(run.height_m):
        added_db += decree.height_correction_db(run.height_m)
    if run.background_db > measured - 10:
        added_db += float(to_level(1 - to_energy(run.background_db - measured)))
    return measured, measured + added_db


def _conditions(run: Any, applicant: Applicant) -> tuple[Conditions, Conditions]:
    """Of the test and of the reference. What has no reference value is taken to equal it."""
    test = [getattr(run, name) for name in PAIRS]
    reference = [getattr(run, f"reference_{name}") for name in PAIRS]
    if decree.CLASSES[applicant.name].rules == "art16" and run.point == "lateral":
        reference = test  # article 19 adjusts the lateral level for absorption only
    reference = list(np.where(np.isnan(reference), test, reference))
    if np.isnan(test[1]):  # both paths make the same angle with the sound, so the distances have one ratio
        test[1], reference[1] = test[0], reference[0]
    return (
        Conditions(run.temperature_c, run.humidity_percent, *np.nan_to_num(test, nan=1)),
        Conditions(applicant.reference_temperature_c, REFERENCE_HUMIDITY_PERCENT, *np.nan_to_num(reference, nan=1)),
    )


def _added_db(applicant: Applicant, point: str, record: Record) -> float:
    """To the mean of the runs: article 4, paragraph 4, for the cooler reference air, and a light aeroplane's climb."""
    if applicant.name != "art7":
        return float(applicant.name == "art4" and point == "flyover" and applicant.reference_temperature_c == 15)
    assert applicant.climb_rate_m_s
    assert applicant.climb_speed_m_s
    distance_m = applicant.take_off_distance_m or TAKE_OFF_DISTANCES_M[applicant.engines > 1]
    if applicant.take_off_distance_m is None:
        record.add("default", "runs", f"no take-off distance: the decree's {distance_m:g} m")
    return decree.performance_correction_db(distance_m, applicant.climb_rate_m_s, applicant.climb_speed_m_s)
