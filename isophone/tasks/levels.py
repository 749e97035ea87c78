"""Levels at receivers."""

import numpy as np
import pandas as pd

from isophone.engine.bands import A_WEIGHTING_DB, PERIODS, lden, to_energy, to_level
from isophone.engine.propagation.receivers import sound_at
from isophone.engine.propagation.warm_up import warm_up
from isophone.reporting.sources import LEVELS
from isophone.study.periods import Periods
from isophone.study.propagation import Propagation
from isophone.tasks.dataset import BOX_COLUMNS, Dataset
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


def compile_engine(dataset: Dataset) -> None:
    """Load or compile what the study's sources need now, so that no progress bar counts that time."""
    if dataset.has("sources"):
        boxes = dataset.read("sources", columns=BOX_COLUMNS)
        warm_up(points=((boxes["xmin"] == boxes["xmax"]) & (boxes["ymin"] == boxes["ymax"])).any())
