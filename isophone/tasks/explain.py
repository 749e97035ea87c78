"""Where the sound at one point comes from, and what happens to it on the way."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from isophone.engine.bands import A_WEIGHTING_DB, OCTAVES_HZ, PERIOD_PENALTIES_DB, PERIODS, Floats, to_energy, to_level
from isophone.engine.propagation.compiler import Record
from isophone.engine.propagation.receivers import paths_at, survey
from isophone.engine.propagation.records import BARRIER, LEFT, PATH_KINDS, REFLECTION, Rows
from isophone.engine.propagation.terms import Stages, long_term, stages
from isophone.reporting.explanation import Section, Track
from isophone.study import Study
from isophone.tasks.scene import Model, build_models
from isophone.tasks.surroundings import Surroundings

TERMS = ("directivity", "divergence", "air", "walls", "boundary")
SECTION_STEP_M = 0.1
_PATHS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Route:
    """All the sound of one source that comes one way: directly, round one side, or off the same walls."""

    source: str
    id: str
    way: str
    energy: Floats
    """A-weighted and averaged like Lden, at each stage from the source to the receiver."""
    model: Model
    path: Rows
    """The one that brings the most sound for the length that it stands for."""

    @property
    def power_db(self) -> float:
        return float(to_level(self.energy[0]))

    @property
    def losses_db(self) -> Floats:
        """By TERMS; taken from the power, they leave the route's Lden."""
        return -np.diff(to_level(self.energy))

    @property
    def lden(self) -> float:
        return float(to_level(self.energy[-1]))


def find_routes(surroundings: Surroundings, receiver: pd.DataFrame, study: Study) -> list[Route]:
    """Loudest first. They add up to the level that a map has at this point."""
    period_weights = to_energy(PERIOD_PENALTIES_DB) * study.periods.hours / 24
    weights = np.outer(period_weights, to_energy(A_WEIGHTING_DB))
    routes = []
    for model in build_models(surroundings, study.propagation):
        paths = paths_at(model.scene, model.emitters, model.settings, model.receivers(receiver))
        batches = [paths[start : start + _PATHS_AT_ONCE] for start in range(0, len(paths), _PATHS_AT_ONCE)]
        energy = np.vstack([np.empty((0, len(Stages._fields)))] + [_energies(b, model, weights) for b in batches])
        heard = np.flatnonzero(energy[:, -1] > 0)
        keys = pd.DataFrame(
            {
                "id": model.sources["id"].to_numpy()[paths["source"][heard]],
                "way": [_way(paths[n], model) for n in heard],
            }
        )
        for (name, way), among in keys.groupby(["id", "way"]).indices.items():
            rows = heard[among]
            best = rows[np.argmax(energy[rows, -1] / paths["weight"][rows])]
            routes.append(Route(model.groups[0], name, way, energy[rows].sum(axis=0), model, paths[[best]]))
    return sorted(routes, key=lambda route: -route.energy[-1])


def _energies(paths: Rows, model: Model, weights: Floats) -> Floats:
    # A lateral path is listed once for each condition, so its source counts in that condition alone.
    counted = np.where(paths["kind"][:, None, None] >= LEFT, paths["walls"], 1)[:, None]
    mixed = (long_term(stage * counted, paths, model.settings) for stage in stages(paths, model.emitters))
    return np.column_stack([(stage[:, : len(PERIODS)] * weights).sum(axis=(1, 2)) for stage in mixed])


def _way(path: Record, model: Model) -> str:
    if path["kind"] != REFLECTION:
        return "direct" if path["kind"] < LEFT else f"round the {PATH_KINDS[path['kind']]}"
    names = model.obstacle_names[path["obstacle"][: path["order"]]]
    return f"off {', then '.join(names[::-1])}"


def octave_terms(route: Route) -> pd.DataFrame:
    """The terms of the route's strongest path by day, in dB: H is homogeneous and F favourable."""
    path, emitters = route.path.copy(), route.model.emitters
    path["weight"] = 1
    emitted, directed, diverged, through_air, reflected, heard = (to_level(s[0, 0]) for s in stages(path, emitters))
    rows = {"power" + (" per metre" if path["line"][0] >= 0 else ""): emitted[0]}
    rows |= {"divergence": (directed - diverged)[0], "air": (diverged - through_air)[0]}
    for condition, letter in enumerate("HF"):
        if emitters.directional:
            rows[f"{letter} directivity"] = (emitted - directed)[condition]
        if path["kind"][0] == REFLECTION:
            rows[f"{letter} walls"] = (through_air - reflected)[condition]
        cause = "ground" if np.isnan(path["delta_m"][0, condition]) else "diffraction, ground"
        rows[f"{letter} {cause}"], rows[f"{letter} level"] = (reflected - heard)[condition], heard[condition]
    return pd.DataFrame(rows, OCTAVES_HZ).T


def track(route: Route, x: float, y: float) -> Track:
    """In plan, from the receiver to the source."""
    path = route.path[0]
    corners = np.vstack([[x, y], path["corner_xy"][: path["order"]], [path["source_x"], path["source_y"]]])
    return Track(f"{route.source} {route.id}, {route.way}", corners, route.lden)


def section(route: Route, x: float, y: float, height_m: float) -> Section:
    """The route's strongest path unfolded, with distances from the receiver."""
    path, scene, corners = route.path[0], route.model.scene, track(route, x, y).corners
    at_corners = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
    along = np.linspace(0, at_corners[-1], int(at_corners[-1] / SECTION_STEP_M) + 2)
    ground, surface = survey(scene, *(np.interp(along, at_corners, axis) for axis in corners.T))
    ends = [[0, ground[0] + height_m]], [[at_corners[-1], path["source_z"]]]
    rays = [
        np.vstack([ends[0], path["hull_points"][condition, : path["hull_size"][condition]][::-1], ends[1]])
        if path["walls"][condition].any()
        else None
        for condition in range(2)
    ]
    mirrors = np.add(path["corner"][: path["order"] if path["kind"] == REFLECTION else 0], (0, ground[0]))
    screens = _screens(scene.edges[scene.edges["kind"] == BARRIER], corners, at_corners)
    return Section(along, ground, surface, screens, mirrors, rays[0], rays[1], max(1000, 8 * path["distance_m"]))


def _screens(barriers: Rows, corners: Floats, at_corners: Floats) -> Floats:
    """Where the legs cross barriers, and the altitude of the top there."""
    start, end = barriers["x0"] + 1j * barriers["y0"], barriers["x1"] + 1j * barriers["y1"]
    points, found = corners @ [1, 1j], [np.empty((0, 2))]
    for leg in np.flatnonzero(np.diff(points)):
        a, b = ((ends - points[leg]) / (points[leg + 1] - points[leg]) for ends in (start, end))
        cut = (a.imag > 0) != (b.imag > 0)
        share = a.imag[cut] / (a.imag - b.imag)[cut]
        part = (a[cut] + share * (b - a)[cut]).real
        tops = barriers["z0"][cut] + share * (barriers["z1"] - barriers["z0"])[cut]
        distance = at_corners[leg] + part * (at_corners[leg + 1] - at_corners[leg])
        found.append(np.column_stack([distance, tops])[(part > 0) & (part < 1)])
    return np.vstack(found)
