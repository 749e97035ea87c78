"""Levels at receivers."""

import numpy as np
import pandas as pd
import shapely

from isophone.engine.bands import A_WEIGHTING_DB, PERIODS, lden, to_energy, to_level
from isophone.engine.propagation.receivers import make_receivers, sound_at
from isophone.engine.propagation.scene import Barriers, Buildings, Ground, build_scene
from isophone.engine.propagation.settings import make_settings
from isophone.engine.propagation.sources import Sources
from isophone.reporting.sources import LEVELS
from isophone.study.periods import Periods
from isophone.study.propagation import Propagation
from isophone.tasks.scene import build_models
from isophone.tasks.surroundings import Surroundings

INDICATORS = list(LEVELS)


def compute_levels(
    surroundings: Surroundings, receivers: pd.DataFrame, propagation: Propagation, periods: Periods, workers: int = 1
) -> pd.DataFrame:
    """A row per receiver (by position) and group of sources in the window; NaN where nothing is heard."""
    groups, levels = [], [np.empty((0, len(PERIODS)))]
    for model in build_models(surroundings, propagation):
        energy = sound_at(model.scene, model.emitters, model.settings, model.receivers(receivers), workers)
        by_channel = to_level((energy * to_energy(A_WEIGHTING_DB)).sum(axis=-1))
        groups += model.groups
        levels += np.hsplit(by_channel, len(model.groups))
    by_period = np.vstack(levels)
    table = pd.DataFrame(np.column_stack([by_period, lden(by_period, periods.hours)]), columns=INDICATORS)
    table.insert(0, "receiver", np.tile(np.arange(len(receivers)), len(groups)))
    table.insert(1, "source", pd.array(np.repeat(groups, len(receivers)), dtype="str"))
    return table


def compile_engine() -> None:
    """Load or compile the engine now, so that no progress bar counts that time."""
    road = Sources(shapely.linestrings([[[0, 0], [1, 0]]]), power_db=np.zeros((1, 1, 1, 8)))
    scene, emitters = build_scene(Buildings(), Barriers(), Ground(), road)
    sound_at(scene, emitters, make_settings(10, 0, np.zeros(8), np.zeros((1, 1))), make_receivers(0, 1, 1))
