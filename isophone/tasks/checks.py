"""Put the ingested layers and the written results before their Great Expectations suites."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pyogrio

from isophone.engine.exposure import BAND_EDGES_DB
from isophone.errors import InputError
from isophone.layers import LAYERS
from isophone.reporting.major_airports import MAJOR_AIRPORTS, value_rows
from isophone.reporting.reportnet import AGGLOMERATIONS_FILE, VALUE_TABLE, band_codes, contour_layer
from isophone.reporting.sources import SOURCES
from isophone.study import Study
from isophone.tasks.aircraft.delivery import BUILDINGS_FILE, SOURCE, TOTALS_FILE
from isophone.tasks.dataset import Dataset
from isophone.tasks.ingest.files import file_label
from isophone.tasks.job import Job
from isophone.tasks.outputs import describe_areas
from isophone.validations import results
from isophone.validations.inputs import input_suite
from isophone.validations.suite import Suite, validate


def check_inputs(dataset: Dataset, study: Study, validation: Path) -> None:
    if problems := validate(_input_suites(dataset, study), validation):
        raise InputError(problems)


def check_results(job: Job, outputs: Path) -> None:
    """Check the files as they were written to `outputs`, not what they were written from."""
    if problems := validate(_result_suites(job, outputs), outputs / "validation"):
        raise InputError(problems)


def _input_suites(dataset: Dataset, study: Study) -> Iterator[Suite]:
    for name, layer in LAYERS.items():
        if dataset.has(name) and "id" in (stored := pq.read_schema(dataset.path(name)).names):
            table = dataset.read(name, columns=[column for column in ("id", *layer.names) if column in stored])
            yield input_suite(layer, table, _file(study, name))


def _result_suites(job: Job, outputs: Path) -> Iterator[Suite]:
    if job.dataset.has("census"):
        yield results.census_suite(_zones(job.dataset), _file(job.study, "census"))
    yield results.building_suite(
        _buildings(outputs / "results", job.sources), job.sources, _file(job.study, "buildings")
    )
    areas = describe_areas(job)
    exposure = pd.read_csv(outputs / "results/exposure.csv", dtype={"area": str}, keep_default_na=False, na_values=[""])
    yield results.exposure_suite(exposure, areas.rename(columns={"inhabitants": "people"}), job.sources)
    delivery = outputs / "delivery" / AGGLOMERATIONS_FILE
    values = pyogrio.read_dataframe(delivery, VALUE_TABLE)
    yield results.delivered_people_suite(
        values, _rows_due(exposure[exposure["area"].isin(areas.index)], areas), delivery.name
    )
    for code in filter(None, (SOURCES[source].contour_code for source in job.sources)):
        for indicator in BAND_EDGES_DB:
            layer = contour_layer(code, indicator)
            contours = pyogrio.read_dataframe(delivery, layer, fid_as_index=True)
            yield results.contour_suite(contours, layer, list(band_codes(indicator).values()), delivery.name)
    if job.airports:
        yield from _airport_suites(job, outputs)


def _airport_suites(job: Job, outputs: Path) -> Iterator[Suite]:
    """Named apart from the agglomerations' suites of the same kind."""
    codes, folder = [airport.areas[0].id for airport in job.airports], outputs / "results"
    buildings = pd.read_parquet(folder / BUILDINGS_FILE).assign(receivers=0, air_lden_people=0.0, air_lnight_people=0.0)
    exposure = pd.read_csv(folder / "exposure.csv", converters={"area": str})
    exposure, outside = exposure[exposure["area"].isin(codes)], buildings[~buildings["in_agglomeration"]]
    counted = outside.assign(
        people=outside["inhabitants"], schools=outside["use"] == "school", hospitals=outside["use"] == "hospital"
    )
    held = counted.groupby("area")[results.COUNTS].sum().reindex(codes, fill_value=0)
    due = value_rows(exposure, pd.read_csv(folder / TOTALS_FILE, converters={"area": str}))
    delivery = outputs / "delivery" / MAJOR_AIRPORTS.file
    values = pyogrio.read_dataframe(delivery, "ExposureValue")
    suites = [
        results.building_suite(buildings.drop(columns="geometry"), ["air"], _file(job.study, "buildings")),
        results.exposure_suite(exposure, held, [SOURCE]),
        results.delivered_people_suite(values, due[["ICAOCode", "noiseLevel", "people"]], delivery.name),
    ]
    yield from (suite._replace(name=f"{suite.name}-major-airports") for suite in suites)
    for layer, indicator in zip(MAJOR_AIRPORTS.contour_layers, BAND_EDGES_DB, strict=True):
        contours = pyogrio.read_dataframe(delivery, layer, fid_as_index=True)
        yield results.contour_suite(contours, layer, list(band_codes(indicator).values()), delivery.name)


def _rows_due(exposure: pd.DataFrame, areas: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (areas.loc[row.area, "identifier"], SOURCES[row.source].code, code, row.people)
        for row in exposure.itertuples()
        if (code := band_codes(row.indicator).get(row.band))
    ]
    return pd.DataFrame(rows, columns=["agglomerationIdIdentifier", "noiseSource", "noiseLevel", "people"])


def _zones(dataset: Dataset) -> pd.DataFrame:
    with dataset.connect() as database:
        return database.sql("""
            SELECT id, inhabitants, coalesce(accounted, 0) AS accounted FROM census LEFT JOIN (
                SELECT zone_id AS id, sum(inhabitants) AS accounted
                FROM (SELECT zone_id, inhabitants FROM people UNION ALL SELECT zone_id, inhabitants FROM unallocated)
                GROUP BY zone_id
            ) USING (id) ORDER BY id
        """).df()


def _buildings(folder: Path, sources: list[str]) -> pd.DataFrame:
    """Each building's levels, with the sum of the people on its facades."""
    levels = [f"{source}_{indicator}" for source in sources for indicator in BAND_EDGES_DB]
    shares = [f"{level}_people" for level in levels]
    buildings = pd.read_parquet(folder / "buildings.parquet", columns=["id", "inhabitants", "receivers", *levels])
    ids, on_facades = pd.Index(buildings["id"], dtype=object), np.zeros((len(buildings), len(shares)))
    with pq.ParquetFile(folder / "facades.parquet") as facades:
        for batch in facades.iter_batches(columns=["building_id", *shares]):
            table = batch.to_pandas()
            np.add.at(on_facades, ids.get_indexer(table["building_id"].astype(object)), table[shares].to_numpy())
    return buildings.assign(**dict(zip(shares, on_facades.T, strict=True)))


def _file(study: Study, layer: str) -> str:
    given = getattr(study.inputs, layer)
    return file_label(given) if given else study.path.name
