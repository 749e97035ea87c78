"""The layers of airports. They are stored as read; `tasks.aircraft` holds them against each other."""

from functools import partial

from isophone.layers.airports import AIRPORT_LAYERS
from isophone.layers.declaration import Layer
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.dataset import Dataset
from isophone.tasks.ingest.reader import read_layer


def _ingest(layer: Layer, study: Study, dataset: Dataset, record: Record) -> None:
    dataset.write(layer.name, read_layer(layer, getattr(study.inputs, layer.name), study, dataset.crs, record))


AIRPORT_STEPS = {layer.name: partial(_ingest, layer) for layer in AIRPORT_LAYERS}
