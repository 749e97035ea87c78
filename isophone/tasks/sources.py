"""The layer `sources`: all that emits sound, in the one form that propagation reads."""

import pandas as pd

from isophone.errors import InputError, Problem
from isophone.layers.sources import POWERS
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.aircraft.operations import has_airports
from isophone.tasks.aircraft.paths import build_flight_paths
from isophone.tasks.dataset import Dataset
from isophone.tasks.industry.sources import industry_sources
from isophone.tasks.rail.sources import rail_sources
from isophone.tasks.roads.sources import road_sources

# Each kind of source, under the input layer that brings it. A kind may add columns of its own to the common ones.
EMISSIONS = {"roads": road_sources, "railways": rail_sources, "industry": industry_sources}
SOURCE_LAYERS = (*EMISSIONS, "airports")
TRAFFIC_ON = {"traffic_counts": "roads", "rail_traffic": "railways"}
COMMON_COLUMNS = {
    **dict.fromkeys(("id", "source"), "str"),
    "major": "bool",
    **dict.fromkeys(("height_m", "g_source", *POWERS), "float64"),
}


def build_sources(dataset: Dataset, study: Study, record: Record) -> None:
    """Aircraft are not propagated, and get a layer of their own."""
    tables = []
    problems = [
        Problem(study.path.name, f"[inputs.{layer}] has no effect without {lines}", f"Add [inputs.{lines}].")
        for layer, lines in TRAFFIC_ON.items()
        if getattr(study.inputs, layer) and not getattr(study.inputs, lines)
    ]
    for layer in filter(dataset.has, EMISSIONS):
        try:
            tables.append(EMISSIONS[layer](dataset, study, record))
        except InputError as error:
            problems += error.problems
    try:
        if has_airports(dataset):
            build_flight_paths(dataset, study, record)
    except InputError as error:
        problems += error.problems
    if not (tables or problems or has_airports(dataset)):
        remedy = f"Add one of {', '.join(f'[inputs.{layer}]' for layer in SOURCE_LAYERS)}."
        problems.append(Problem(study.path.name, "the study has no source of noise", remedy))
    if problems:
        raise InputError(problems)
    if not tables:
        return
    sources = pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
    own = [name for name in sources if name not in COMMON_COLUMNS]
    dataset.write("sources", sources.reindex(columns=[*COMMON_COLUMNS, *own]).astype(COMMON_COLUMNS))
