"""What one worker needs besides the scene: the settings, and scratch arrays that no loop has to allocate."""

from typing import NamedTuple

import numpy as np

from isophone.engine.bands import Floats
from isophone.engine.propagation.lanes import WIDTH
from isophone.engine.propagation.records import BEAM, MAX_ORDER, PATH, PIECE, RAY, VERTEX, Emitters, Rows, Scene

FRONT, AT_RECEIVER, FIRST_MIRROR = range(3)  # rows of Workspace.rays


class Settings(NamedTuple):
    max_distance_m: float
    reflection_order: int
    lateral_diffraction: bool
    air: Rows  # nepers of energy per metre, by band
    favourable: Rows  # p, by channel and direction
    knobs: Rows


class Workspace(NamedTuple):
    rays: Rows  # the ray being traced, the state at the receiver, then a stack of rays that wait at a wall
    profile: Rows
    crossings: Rows  # of the current leg
    distances: Rows
    found: Rows
    path: Rows
    pieces: Rows
    beams: Rows
    corners: Rows  # of a lateral path's obstacles
    energy: Rows  # at the current receiver, by channel and band
    per_channel: Rows  # what one unit of each channel's energy counts for
    per_source: Rows  # loudness in those units
    facade: Rows
    counts: Rows
    listed: Rows  # every path, if there is room


PATHS, WAITING, CROSSINGS, LEGS = range(4)  # items of Workspace.counts


def allocate(scene: Scene, emitters: Emitters, order: int = 0, listed_paths: int = 0) -> Workspace:
    """Sized for the worst case; the pages that are never touched cost no memory."""
    cells = scene.cells
    per_cell = int(np.diff(cells.start[::2]).max())
    per_leg = min(len(scene.edges), per_cell * (cells.columns + cells.rows)) + 2
    per_path = per_leg * max(order + 1, 3)  # a lateral path is convex: it crosses an edge twice at most
    lines = len(scene.edges) - emitters.first_line
    sources, channels = emitters.loudness.shape
    return Workspace(
        np.empty(per_path + FIRST_MIRROR, RAY),
        np.empty(per_path, VERTEX),
        np.empty(per_leg, VERTEX),
        np.empty(per_cell + WIDTH),
        np.empty(per_cell, np.int32),
        np.zeros(1, PATH),
        np.empty(lines * 128, PIECE),
        np.empty(MAX_ORDER + 2, BEAM),
        np.empty((2 * scene.outline_start[-1], 2)),
        np.zeros((channels, 8)),
        np.zeros(channels),
        np.zeros(sources),
        np.zeros(4),
        np.zeros(8, np.int64),
        np.zeros(listed_paths, PATH),
    )


def make_settings(
    max_distance_m: float,
    reflection_order: int,
    air_db_per_km: Floats,
    favourable: Floats,
    accuracy: str = "default",
    lateral_diffraction: bool = False,
) -> Settings:
    return Settings(
        float(max_distance_m),
        int(reflection_order),
        bool(lateral_diffraction),
        (air_db_per_km * np.log(10) / 1e4).astype(np.float32),
        np.array(favourable, dtype=float, order="C"),
        np.array([300.0, 4096, 1] if accuracy == "reference" else [200.0, 128, 0]),
    )
