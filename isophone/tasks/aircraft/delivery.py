"""The major airports' part of `results/` and `delivery/`."""

import math
from importlib.metadata import version
from pathlib import Path

import geopandas as gpd
import pandas as pd

from isophone.engine.exposure import BAND_EDGES_DB, band_index, band_names
from isophone.reporting.major_airports import MAJOR_AIRPORTS, AirportResults, totals_of, write_major_airports
from isophone.reporting.reportnet import add_contours
from isophone.tasks.job import Job
from isophone.tasks.maps import contour_parts

SOURCE = "major_air"
BUILDINGS_FILE = "major-airport-buildings.parquet"
TOTALS_FILE = "major-airports.csv"


def parts_of_airport(parts: Path, code: str) -> Path:
    return parts / "airports" / code


def gather_airports(
    job: Job, exposure: list[pd.DataFrame], exposed_area: list[pd.DataFrame], parts: Path, results: Path
) -> AirportResults:
    """From each airport's bands with the agglomerations in them. Its own files go to `results`."""
    inside = job.dataset.read("placed", columns=["id"])["id"] if job.study.inputs.agglomerations else []
    tables, rows = [], []
    for airport in job.airports:
        (area,) = airport.areas
        table = pd.read_parquet(parts_of_airport(parts, area.id) / "buildings").drop(columns=["layout", "receivers"])
        table = table.merge(airport.dataset.read("buildings", area.outline.bounds, ["id", "geometry"]), on="id")
        tables.append(table := table.assign(in_agglomeration=table["id"].isin(inside)).sort_values("id"))
        for indicator in BAND_EDGES_DB:
            band = band_index(table[f"air_{indicator}"].to_numpy(float), indicator)
            for index, name in enumerate(band_names(indicator)):
                own = table[(band == index) & ~table["in_agglomeration"]]
                counts = *(math.fsum(own[n]) for n in ("inhabitants", "dwellings")), *_uses(own)
                rows.append((area.id, SOURCE, indicator, name, *counts))
    contours = (_contours(parts, airport.areas[0].id, "lden") for airport in job.airports)
    totals = pd.concat(map(totals_of, exposure, contours), ignore_index=True)
    totals.to_csv(results / TOTALS_FILE, index=False, lineterminator="\n")
    gpd.GeoDataFrame(pd.concat(tables), crs=job.dataset.crs).to_parquet(results / BUILDINGS_FILE, index=False)
    outside = pd.DataFrame(rows, columns=exposure[0].columns)
    return AirportResults(_about(job), outside, pd.concat(exposed_area).assign(source=SOURCE), totals)


def deliver_airports(job: Job, airports: AirportResults, parts: Path, delivery: Path) -> None:
    write_major_airports(delivery, job.study, airports)
    for code in airports.about.index:
        for indicator in BAND_EDGES_DB:
            contours = _contours(parts, code, indicator)
            add_contours(
                delivery / MAJOR_AIRPORTS.file, job.study, MAJOR_AIRPORTS.contour_codes[0], indicator, contours
            )


def _contours(parts: Path, code: str, indicator: str) -> gpd.GeoDataFrame:
    return contour_parts(parts_of_airport(parts, code)).read(f"{code}-air_{indicator}")


def _uses(buildings: pd.DataFrame) -> list[int]:
    return [int((buildings["use"] == use).sum()) for use in ("school", "hospital")]


def _about(job: Job) -> pd.DataFrame:
    settings, codes = job.study.aircraft, [airport.areas[0].id for airport in job.airports]
    method = (
        "CNOSSOS-EU, section 2.7 of Annex II of Directive 2002/49/EC as amended by Directive (EU) 2021/1226, "
        f"computed with Isophone {version('isophone')}. Grid {settings.grid_spacing_m:g} m, "
        f"{settings.subtracks} subtracks."
    )
    receivers = "Annex II 2.8: a building takes the loudest grid point in it or, with none, the loudest around it."
    names = [airport.areas[0].name for airport in job.airports]
    return pd.DataFrame({"name": names, "identifier": codes, "method": method, "receivers": receivers}, index=codes)
