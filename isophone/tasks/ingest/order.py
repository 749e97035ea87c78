"""The order in which layers are stored: near in space is near on disk, whatever else the layer holds."""

import numpy as np
import pandas as pd
import shapely

from isophone.tasks.dataset import Dataset

CELL_M = 16
BITS = 24


def store(dataset: Dataset, name: str, table: pd.DataFrame) -> None:
    """Write a layer along a Morton curve over a fixed extent, then by id."""
    table = table.sort_values("id", kind="stable")
    if "geometry" in table:
        bounds = np.nan_to_num(shapely.bounds(np.asarray(table["geometry"])))
        cells = np.floor((bounds[:, :2] + bounds[:, 2:]) / (2 * CELL_M)).astype(np.int64) + 2 ** (BITS - 1)
        key = sum(((cells[:, axis] >> bit) & 1) << (2 * bit + axis) for bit in range(BITS) for axis in (0, 1))
        table = table.iloc[np.argsort(key, kind="stable")]
    dataset.write(name, table.reset_index(drop=True))
