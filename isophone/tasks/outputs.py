"""Join the pieces of all areas into `results/` and `delivery/`."""

from importlib.metadata import version
from itertools import product
from pathlib import Path

import pandas as pd
import pyarrow.dataset as ds

from isophone.engine.exposure import BAND_EDGES_DB
from isophone.reporting.annex_vi import write_annex_vi
from isophone.reporting.area import Area
from isophone.reporting.geoparquet import write_geoparquet
from isophone.reporting.major_airports import AirportResults
from isophone.reporting.reportnet import AGGLOMERATIONS_FILE, add_contours, write_tables
from isophone.reporting.sources import SOURCES
from isophone.study import Study
from isophone.tasks.aircraft.delivery import deliver_airports
from isophone.tasks.job import Job
from isophone.tasks.maps import contour_parts

# Sorted, so that the files are the same however the work was cut up.
QUERIES = {
    "buildings": "SELECT parts.*, geometry FROM parts JOIN footprints USING (id) ORDER BY area, id",
    "facades": "FROM parts ORDER BY area, building_id, receiver",
    "floors": "FROM parts ORDER BY area, building_id, receiver, floor",
}


def write_results(job: Job, exposure: pd.DataFrame, exposed_area: pd.DataFrame, parts: Path, results: Path) -> None:
    results.mkdir(parents=True, exist_ok=True)
    exposure.to_csv(results / "exposure.csv", index=False, lineterminator="\n")
    exposed_area.to_csv(results / "exposed-area.csv", index=False, lineterminator="\n")
    with job.dataset.connect() as database:
        footprints = ds.dataset(job.dataset.path("buildings"))
        plain = footprints.schema.field("geometry").remove_metadata()
        schema = footprints.schema.set(footprints.schema.get_field_index("geometry"), plain)
        database.register("footprints", footprints.replace_schema(schema))
        for name, query in QUERIES.items():
            if (parts / name).exists():
                database.register("parts", ds.dataset(parts / name))
                batches = database.sql(query).to_arrow_reader(100_000)
                write_geoparquet(batches, results / f"{name}.parquet", job.dataset.crs)


def write_delivery(
    job: Job, exposure: pd.DataFrame, airports: AirportResults | None, parts: Path, delivery: Path
) -> None:
    areas = describe_areas(job)
    write_annex_vi(delivery / "annex-vi.xlsx", job.study, areas, exposure, airports)
    write_tables(delivery, job.study, areas, exposure)
    for area in job.areas:
        for source, indicator in product(job.sources, BAND_EDGES_DB):
            if code := SOURCES[source].contour_code:
                contours = contour_parts(parts).read(f"{area.identifier}-{source}_{indicator}")
                add_contours(delivery / AGGLOMERATIONS_FILE, job.study, code, indicator, contours)
    if airports:
        deliver_airports(job, airports, parts, delivery)


def describe_areas(job: Job) -> pd.DataFrame:
    """By id: each area's names, size, what its buildings hold, and the methods in words."""
    with job.dataset.connect() as database:
        held = database.sql("""
            SELECT area, sum(inhabitants::DECIMAL(38, 15))::DOUBLE AS inhabitants,
                sum(dwellings::DECIMAL(38, 15))::DOUBLE AS dwellings,
                count(*) FILTER (use = 'school') AS schools, count(*) FILTER (use = 'hospital') AS hospitals,
                string_agg(DISTINCT "case", ', ' ORDER BY "case") AS cases
            FROM placed GROUP BY area
        """).df()
    rows = [(area.id, area.name, area.identifier, area.outline.area / 1e6) for area in job.areas]
    areas = pd.DataFrame(rows, columns=["area", "name", "identifier", "km2"]).set_index("area")
    held = held.set_index("area").reindex(areas.index)
    return areas.join(held.drop(columns="cases").fillna(0)).assign(
        method=_method(job.study),
        receivers=[_receivers(job.study, cases) for cases in held["cases"]],
        major_airports=[_major_airports(job, area) for area in job.areas],
    )


def _major_airports(job: Job, area: Area) -> str | None:
    """The ICAO codes of those whose maps reach the area, or else of the nearest."""
    gaps = {around.id: around.outline.distance(area.outline) for airport in job.airports for around in airport.areas}
    return ";".join(code for code, gap in gaps.items() if gap == min(gaps.values())) or None


def _method(study: Study) -> str:
    propagation = study.propagation
    return (
        "CNOSSOS-EU, Annex II of Directive 2002/49/EC as amended by Directive (EU) 2021/1226, "
        f"computed with Isophone {version('isophone')}. Search distance {propagation.max_distance_m:g} m, "
        f"reflections up to order {propagation.reflection_order}, grid {study.run.grid_spacing_m:g} m."
    )


def _receivers(study: Study, cases: object) -> str:
    rule = {
        "one_per_floor": "at the most exposed receiver",
        "single_facade": "by length of facade",
        "several_facades": "over the louder half of the receivers",
    }[study.receivers.default_layout]
    by_air = " For aircraft, a building takes its loudest grid point." if study.inputs.airports else ""
    return (
        f"Annex II 2.8: receivers by case {study.receivers.facade_method}, 4 m high and 0.1 m from the facade. "
        + (f"Inhabitants by case {cases}. " if isinstance(cases, str) else "")
        + f"Where the layout of the dwellings is unknown, people are placed {rule}.{by_air}"
    )
