"""The layers of airports. They are stored as read; `tasks.aircraft` holds them against each other."""

from functools import partial

import numpy as np

from isophone.layers.airports import AIRPORT_LAYERS
from isophone.layers.declaration import Layer
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.dataset import BOX_COLUMNS, Dataset
from isophone.tasks.ingest.reader import read_layer
from isophone.tasks.ingest.terrain_raster import Mosaic
from isophone.tasks.terrain import WIDE_TERRAIN, triangle_table
from isophone.tasks.terrain.blocks import Lattice

WIDE_STEP_M = 100.0
WIDE_REACH_M = 25_000.0


def _ingest(layer: Layer, study: Study, dataset: Dataset, record: Record) -> None:
    dataset.write(layer.name, read_layer(layer, getattr(study.inputs, layer.name), study, dataset.crs, record))


def write_wide_terrain(mosaic: Mosaic, dataset: Dataset, record: Record) -> None:
    """A raster is read finely around buildings and sources only. Aircraft need it far beyond, but coarsely."""
    lattice = Lattice(np.zeros(2), WIDE_STEP_M, mosaic.altitude)
    boxes = dataset.read("runways", columns=BOX_COLUMNS).to_numpy() + WIDE_REACH_M * np.array([-1, -1, 1, 1])
    covered = np.tile(mosaic.bounds[:, :2].min(axis=0), 2), np.tile(mosaic.bounds[:, 2:].max(axis=0), 2)
    samples = np.array([lattice.samples(block) for block in lattice.blocks_under(boxes.clip(*covered))])
    low, high = samples[:, :-1, :-1], samples[:, 1:, 1:]
    halves = (low, samples[:, 1:, :-1], high), (low, high, samples[:, :-1, 1:])
    triangles = np.stack([np.stack(half, axis=-2) for half in halves], axis=-3).reshape(-1, 3, 3)
    dataset.write(WIDE_TERRAIN, triangle_table(triangles[~np.isnan(triangles).any(axis=(1, 2))]))
    record.add(
        "default", "terrain", f"far from buildings and sources, it is sampled every {WIDE_STEP_M:g} m for aircraft"
    )


AIRPORT_STEPS = {layer.name: partial(_ingest, layer) for layer in AIRPORT_LAYERS}
