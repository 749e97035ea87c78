"""The agglomerations' strategic noise maps in the Reportnet data model (DF4_8)."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely

from isophone.engine.exposure import BAND_EDGES_DB, band_names, round_half_up
from isophone.reporting.grid import REPORTNET_CRS
from isophone.reporting.sources import ALL_SOURCES, SOURCES, summed
from isophone.study import Study

AGGLOMERATIONS_FILE = Path("DF4_8/Agglomerations-StrategicNoiseMaps.gpkg")
HEADER_TABLE = "ExposureAgglomeration"
VALUE_TABLE = "ExposureValueInAgglomeration"

TEXT, INTEGER, DATETIME = "str", "Int64", "datetime64[ms, UTC]"
_TABLES = {
    HEADER_TABLE: {
        "agglomerationIdIdentifier": TEXT,
        "noiseSource": TEXT,
        "computationAndMeasurementMethod": TEXT,
        "sourceCoverageCriteria": TEXT,
        "receiverPointsInDwelling": TEXT,
        "referenceLink": TEXT,
    },
    VALUE_TABLE: {
        "agglomerationIdIdentifier": TEXT,
        "noiseSource": TEXT,
        "exposureType": TEXT,
        "noiseLevel": TEXT,
        "exposedPeople": INTEGER,
        "exposedHospitals": INTEGER,
        "exposedSchools": INTEGER,
        "ESTATUnitCode": TEXT,
        "ICAOCode": TEXT,
        "descriptionAllSources": TEXT,
    },
}
EVERY_FILES_TABLES = {
    "ESTATUnitReference": {
        f"ESTAT{units}Reference{part}": TEXT for units in ("NUTS", "LAU") for part in ("Title", "Link")
    },
    "Voidables": {
        "beginLifespanVersion": DATETIME,
        "validFrom": DATETIME,
        "validTo": DATETIME,
        "PrimaryTable_id": INTEGER,
        "tableName": TEXT,
    },
    "CodelistProperties": dict.fromkeys(("tableName", "propertyName", "codelist"), TEXT),
    "DatasetDefaultProperties": dict.fromkeys(("tableName", "propertyName", "attribute", "defaultValue"), TEXT),
}
CONTOUR_COLUMNS = {
    "measureTime_beginPosition": DATETIME,
    "measureTime_endPosition": DATETIME,
    "category": TEXT,
    "source": TEXT,
}
VOCABULARY = "http://dd.eionet.europa.eu/vocabulary/noise/"
INSPIRE_CODES = "http://inspire.ec.europa.eu/codelist/"


def contour_layer(contour_code: str | None, indicator: str) -> str:
    return f"NoiseContours_{contour_code}_{indicator.capitalize()}"


class Model(NamedTuple):
    """One file of the data model."""

    file: Path
    tables: Mapping[str, Mapping[str, str]]
    contour_codes: list[str]
    coded: list[tuple[str, str, str]]
    """Table, column and code list."""

    @property
    def contour_layers(self) -> list[str]:
        return [contour_layer(code, indicator) for code in self.contour_codes for indicator in BAND_EDGES_DB]


AGGLOMERATIONS = Model(
    AGGLOMERATIONS_FILE,
    _TABLES,
    [source.contour_code for source in SOURCES.values() if source.contour_code],
    [
        (HEADER_TABLE, "noiseSource", "NoiseSourceValue"),
        (VALUE_TABLE, "exposureType", "ExposureTypeInAgglomerationValue"),
        (VALUE_TABLE, "noiseLevel", "NoiseIndicatorRangeValue"),
        (VALUE_TABLE, "noiseSource", "NoiseSourceValue"),
    ],
)


def band_codes(indicator: str) -> dict[str, str]:
    """NoiseIndicatorRangeValue for each band that must be reported."""
    return {
        band: indicator.capitalize() + band.replace("-", "").replace(">=", "GreaterThan")
        for band in band_names(indicator)[1:]
    }


def write_tables(delivery: Path, study: Study, areas: pd.DataFrame, exposure: pd.DataFrame) -> None:
    """Create the agglomerations' file. `areas` is indexed by id: identifier, method, receivers and major_airports."""
    reported = exposure.join(areas[["identifier", "method", "receivers", "major_airports"]], on="area").assign(
        agglomerationIdIdentifier=lambda rows: rows["identifier"],
        noiseSource=[SOURCES[source].code for source in exposure["source"]],
        noiseLevel=[band_codes(row.indicator).get(row.band) for row in exposure.itertuples()],
    )
    kinds = ", ".join(SOURCES[source].title.lower() for source in summed(exposure["source"].unique()))
    rows = {
        HEADER_TABLE: reported.drop_duplicates(["area", "source"]).assign(
            computationAndMeasurementMethod=lambda rows: rows["method"],
            sourceCoverageCriteria=study.delivery.source_coverage,
            receiverPointsInDwelling=lambda rows: rows["receivers"],
            referenceLink=study.delivery.reference_link,
        ),
        VALUE_TABLE: reported.assign(
            exposureType="mostExposedFacade",
            exposedPeople=round_half_up(reported["people"]),
            exposedHospitals=reported["hospitals"],
            exposedSchools=reported["schools"],
            ICAOCode=reported["major_airports"].where(reported["noiseSource"] == "agglomerationMajorAirport"),
            descriptionAllSources=reported["source"].map({ALL_SOURCES: f"Sum of the sound energy of: {kinds}"}),
        ).dropna(subset="noiseLevel"),
    }
    create_file(delivery, AGGLOMERATIONS, study, rows)


def create_file(delivery: Path, model: Model, study: Study, rows: Mapping[str, pd.DataFrame]) -> None:
    """With every table of the model, and its contour layers still empty."""
    rows = {
        **rows,
        "CodelistProperties": _code_lists(model),
        "DatasetDefaultProperties": _defaults(model, study.study.year),
    }
    (path := delivery / model.file).parent.mkdir(parents=True, exist_ok=True)
    for name, columns in {**model.tables, **EVERY_FILES_TABLES}.items():
        table = _typed(rows.get(name, pd.DataFrame()), columns)
        pyogrio.write_dataframe(table, path, name, dataset_options={"VERSION": "1.2"}, layer_options={"FID": "id"})
    geometry_type = {"polygon": "Polygon", "multipolygon": "MultiPolygon"}[study.delivery.contour_geometry]
    for name in model.contour_layers:
        empty = gpd.GeoDataFrame(_typed(pd.DataFrame(), CONTOUR_COLUMNS), geometry=[], crs=REPORTNET_CRS)
        options = {"FID": "id", "GEOMETRY_NAME": "location"}
        pyogrio.write_dataframe(empty, path, name, geometry_type=geometry_type, layer_options=options)


def add_contours(path: Path, study: Study, code: str, indicator: str, contours: gpd.GeoDataFrame) -> None:
    """Append one area's polygons, which come sorted by `band`."""
    if contours.empty:
        return
    bands, polygons = contours["band"], contours.geometry.to_numpy()
    if study.delivery.contour_geometry == "multipolygon":
        # Their union, since polygons that were cut along a square's side may not touch within a multipolygon.
        bands, polygons = bands.unique(), [shapely.union_all(polygons[bands == band]) for band in bands.unique()]
        polygons = [shapely.multipolygons(shapely.get_parts(polygon)) for polygon in polygons]
    codes = list(band_codes(indicator).values())
    table = _typed(pd.DataFrame({"category": [codes[band - 1] for band in bands], "source": code}), CONTOUR_COLUMNS)
    layer = gpd.GeoDataFrame(table, geometry=polygons, crs=REPORTNET_CRS)
    pyogrio.write_dataframe(layer, path, contour_layer(code, indicator), append=True)


def _typed(table: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    empty = [None] * len(table)
    return pd.DataFrame({name: pd.array(table.get(name, empty), dtype=dtype) for name, dtype in columns.items()})


def _code_lists(model: Model) -> pd.DataFrame:
    of_contours = [
        ("source", "NoiseSourceTypeValue"),
        ("category", "NoiseIndicatorRangeValue"),
        ("category", "NoiseIndicatorValue"),
    ]
    rows = [*((layer, *coded) for layer in model.contour_layers for coded in of_contours), *model.coded]
    rows = [(table, column, VOCABULARY + code_list) for table, column, code_list in rows]
    return pd.DataFrame(rows, columns=list(EVERY_FILES_TABLES["CodelistProperties"]))


def _defaults(model: Model, year: int) -> pd.DataFrame:
    """Maps describe one year, are due at the end of the next, and hold for five."""
    defaults = [
        ("type", "href", INSPIRE_CODES + "EnvHealthDeterminantTypeValue/noise"),
        ("measureTime_beginPosition", None, f"{year}-01-01T01:00:00Z"),
        ("measureTime_endPosition", None, f"{year}-12-31T23:00:00Z"),
        ("validFrom", None, f"{year + 1}-12-31T01:00:00Z"),
        ("validTo", None, f"{year + 6}-12-30T23:00:00Z"),
        ("beginLifespanVersion", "nilReason", INSPIRE_CODES + "VoidReasonValue/Unpopulated"),
    ]
    rows = [(layer, *default) for layer in model.contour_layers for default in defaults]
    return pd.DataFrame(rows, columns=list(EVERY_FILES_TABLES["DatasetDefaultProperties"]))
