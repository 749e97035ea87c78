"""Scenes with expected levels, held against the engine."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from isophone.tasks.scenes.file import TOTALS, SceneFile
from isophone.tasks.scenes.propagate import propagate

TOLERANCE_DB = 0.1
# Angles in degrees, and origins in Lambert-93, UTM, the European grid and a Gauss-Kruger zone.
PLACEMENTS = (
    (37, 652_000 + 6_862_000j),
    (90, 385_000 + 6_672_000j),
    (201.3, 4_321_000 + 3_210_000j),
    (313, 25_497e3 + 6_673e3j),
)


@dataclass(frozen=True)
class Verdict:
    """The largest differences in any band, in dB; infinite where a path or a level is missing or extra."""

    name: str
    description: str
    paths: tuple[str, ...]
    total_db: float
    path_db: float
    moved_db: float

    @property
    def holds(self) -> bool:
        return max(self.total_db, self.path_db, self.moved_db) <= TOLERANCE_DB


def judge(scene: SceneFile, name: str) -> Verdict:
    elsewhere = max(max(deviations(moved(scene, *placement), name)) for placement in PLACEMENTS)
    kinds = tuple(path["kind"] for receiver in scene.receivers for path in receiver.expected.get("paths", ()))
    return Verdict(name, scene.description, kinds, *deviations(scene, name), elsewhere)


def deviations(scene: SceneFile, name: str) -> tuple[float, float]:
    """Of the totals, and of the single paths."""
    totals, singles = [0.0], [0.0]
    for receiver, found in zip(scene.receivers, propagate(scene, name)["receivers"], strict=True):
        expected = receiver.expected
        totals += [_deviation(expected[key], found[key]) for key in TOTALS & expected.keys()]
        if "paths" in expected:
            ours, theirs = (sorted(paths, key=_order) for paths in (found["paths"], expected["paths"]))
            if [path["kind"] for path in ours] != [path["kind"] for path in theirs]:
                singles.append(math.inf)
            singles += [_deviation(a[key], b[key]) for a, b in zip(theirs, ours, strict=False) for key in ("lh", "lf")]
    return max(totals), max(singles)


def moved(scene: SceneFile, degrees: float, origin: complex) -> SceneFile:
    """The scene turned about (0, 0), which then goes to `origin`."""

    def place(point: Any) -> Any:
        position = complex(*point[:2]) * cmath.rect(1, math.radians(degrees)) + origin
        return position.real, position.imag, *point[2:]

    copy = scene.model_copy(deep=True)
    for entry in (*copy.sources, *copy.receivers):
        entry.position = place(entry.position)
    outlines: list[Any] = [copy.terrain.points] if copy.terrain else []
    outlines += [patch.polygon for patch in copy.ground] + [building.footprint for building in copy.buildings]
    for points in outlines + [barrier.top for barrier in copy.barriers]:
        points[:] = map(place, points)
    return copy


def _order(path: dict[str, Any]) -> tuple[str, float]:
    return path["kind"], sum(level or 0 for level in path["lh"] or ())


def _deviation(expected: list[float] | None, found: list[float] | None) -> float:
    a, b = (np.array(levels or [math.nan] * 8, dtype=float) for levels in (expected, found))
    return math.inf if (np.isnan(a) != np.isnan(b)).any() else float(np.nan_to_num(abs(a - b)).max())


def conformance_page(verdicts: list[Verdict]) -> str:
    rows = [
        f"| {verdict.name} | {', '.join(verdict.paths)} | {verdict.total_db:.3f} | {verdict.path_db:.3f} "
        f"| {verdict.moved_db:.3f} | {'holds' if verdict.holds else '**fails**'} |"
        for verdict in verdicts
    ]
    worst = max(max(verdict.total_db, verdict.path_db, verdict.moved_db) for verdict in verdicts)
    return _PAGE.format(
        held=sum(verdict.holds for verdict in verdicts),
        count=len(verdicts),
        tolerance=TOLERANCE_DB,
        worst=worst,
        placements=len(PLACEMENTS),
        rows="\n".join(rows),
    )


_PAGE = """\
# Conformance

Written by `isophone conformance CASES --out docs/conformance.md`, where CASES is a folder of
[scene files](method.md#scene-files) with expected levels.

**{held} of {count} cases hold to {tolerance} dB** in every octave band, in total and on every path in both
conditions, with no path missing or extra. The largest difference is {worst:.3f} dB. The cases go through the routine
that makes the maps.

| Case | Paths | Total, dB | Worst path, dB | Turned and moved, dB | Verdict |
| --- | --- | ---: | ---: | ---: | --- |
{rows}

The last figure is the worst of {placements} placements at other angles and at national-grid coordinates.

TC01 to TC28 are the test cases of ISO/TR 17534-4:2020, as transcribed by the NoiseModelling project (Université Gustave
Eiffel and contributors). They do not ship with Isophone, and were not compared with the report itself; a formal
declaration of conformity needs that comparison. They cover point sources and first-order reflections. The project's own
tests cover lines, areas, directivity and higher orders.
"""
