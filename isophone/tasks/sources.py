"""The layer `sources`: all that emits sound, in the one form that propagation reads."""

from isophone.errors import InputError, Problem
from isophone.layers.roads import POWERS
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.dataset import Dataset
from isophone.tasks.roads.sources import road_sources

SOURCE_COLUMNS = ["id", "source", "major", "height_m", "g_source", *POWERS, "geometry"]


def build_sources(dataset: Dataset, study: Study, record: Record) -> None:
    if not dataset.has("roads"):
        raise InputError(Problem(study.path.name, "the study has no source of noise", "Add [inputs.roads]."))
    dataset.write("sources", road_sources(dataset, study, record)[SOURCE_COLUMNS])
