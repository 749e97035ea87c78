"""Everything that a run does before its first level, on a copy that is thrown away."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from isophone.record import Record
from isophone.study import load_study
from isophone.tasks.ingest import ingest
from isophone.tasks.job import add_people_and_sources, missing_layers, plan_job
from isophone.tasks.outputs import describe_areas

AREA_COLUMNS = ["area", "name", "km2", "inhabitants", "tiles", "receivers"]


@dataclass(frozen=True)
class CheckResult:
    crs: str
    layers: dict[str, int]
    """The rows of each ingested layer."""
    areas: pd.DataFrame
    """The size of the job, in AREA_COLUMNS. `receivers` is an estimate."""
    record: Record


def check(study: str | os.PathLike[str]) -> CheckResult:
    """Read and validate a study's inputs. Raises InputError with all their problems."""
    settings, record = load_study(Path(study)), Record()
    with tempfile.TemporaryDirectory(prefix="isophone-") as scratch:
        dataset = ingest(settings, Path(scratch, "dataset"), record)
        # Only now, so that a fault in a file is reported without waiting for Great Expectations to load.
        from isophone.tasks.checks import check_inputs

        check_inputs(dataset, settings, Path(scratch, "validation"))
        with dataset.connect() as database:
            names = [name for name in type(settings.inputs).model_fields if dataset.has(name)]
            layers = {name: len(database.view(name)) for name in names}
        add_people_and_sources(dataset, settings, record)
        areas = pd.DataFrame(columns=AREA_COLUMNS)
        if dataset.has("buildings"):
            job = plan_job(dataset, settings, record)
            tiles = [job.tiles[area.id] for area in job.areas]
            receivers = [sum(tile.receivers for tile in of_area) for of_area in tiles]
            areas = describe_areas(job).reset_index().assign(tiles=list(map(len, tiles)), receivers=receivers)
    for problem in missing_layers(settings):
        record.add("warning", "study", f"{problem.cause}. {problem.remedy}")
    return CheckResult(dataset.crs, layers, areas[AREA_COLUMNS], record)
