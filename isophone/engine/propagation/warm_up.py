"""Compiling the engine ahead of its first use."""

import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import shapely

from isophone.engine.propagation.compiler import had_to_compile
from isophone.engine.propagation.receivers import make_receivers, sound_at, survey
from isophone.engine.propagation.scene import Barriers, Buildings, Ground, build_scene
from isophone.engine.propagation.settings import make_settings
from isophone.engine.propagation.sources import Sources


def warm_up(points: bool) -> None:
    """The compiler uses one core, so the code for point sources is left to a second process, by way of the cache."""
    empty, _ = build_scene(Buildings(), Barriers(), Ground(), Sources())
    with ExitStack() as stack:
        if points and had_to_compile():
            stack.enter_context(subprocess.Popen([sys.executable, "-P", "-m", __name__], stderr=subprocess.DEVNULL))
        survey(empty, 0, 0)
        _hear(shapely.LineString([(0, 0), (1, 0)]))
    if points:
        _hear(shapely.Point(0, 0))


def _hear(source: shapely.Geometry) -> None:
    sources = Sources(np.array([source]), power_db=np.zeros((1, 1, 1, 8)))
    scene, emitters = build_scene(Buildings(), Barriers(), Ground(), sources)
    sound_at(scene, emitters, make_settings(10, 0, np.zeros(8), np.zeros((1, 1))), make_receivers(0, 1, 1))


if __name__ == "__main__":
    _hear(shapely.Point(0, 0))
