"""Major airports: Annex VI 2.5 to 2.7, and their strategic noise maps in the Reportnet data model (DF4_8)."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from isophone.engine.exposure import BAND_EDGES_DB, band_names, round_half_up
from isophone.reporting.reportnet import INTEGER, TEXT, Model, band_codes, create_file
from isophone.study import Study

MAJOR_AIRPORTS = Model(
    Path("DF4_8/MajorAirports-StrategicNoiseMaps.gpkg"),
    {
        "ExposureMajorAirport": dict.fromkeys(
            (
                "ICAOCode",
                "ESTATUnitCode",
                "computationAndMeasurementMethod",
                "receiverPointsInDwelling",
                "referenceLink",
            ),
            TEXT,
        ),
        "ExposureValue": {
            **dict.fromkeys(("ICAOCode", "ESTATUnitCode", "exposureType", "noiseLevel"), TEXT),
            "exposedPeople": INTEGER,
            "exposedArea": "Float64",
            **dict.fromkeys(("exposedDwellings", "exposedHospitals", "exposedSchools"), INTEGER),
        },
    },
    ["majorAirportsIncludingAgglomeration"],
    [
        ("ExposureValue", "exposureType", "ExposureTypeValue"),
        ("ExposureValue", "noiseLevel", "NoiseIndicatorRangeValue"),
        ("ExposureValue", "noiseLevel", "NoiseIndicatorValue"),
    ],
)
TOTALS_FROM_DB = (55, 65, 75)
SUMMED = ["people", "dwellings", "schools", "hospitals", "km2"]


@dataclass(frozen=True)
class AirportResults:
    about: pd.DataFrame
    """By ICAO code: name, identifier, method and receivers."""
    outside: pd.DataFrame
    """Rows of exposure.csv, for the buildings outside agglomerations."""
    exposed_area: pd.DataFrame
    totals: pd.DataFrame


def totals_of(exposure: pd.DataFrame, contours: gpd.GeoDataFrame) -> pd.DataFrame:
    """Annex VI 2.7, from one airport's bands with the agglomerations in them, and its contours of Lden."""
    bands = exposure.query("indicator == 'lden'").set_index("band").loc[band_names("lden")[1:]]
    bands["km2"] = np.bincount(contours["band"], contours.area / 1e6, len(bands) + 1)[1:]
    rows = [bands[SUMMED][BAND_EDGES_DB["lden"].index(edge) :].sum() for edge in TOTALS_FROM_DB]
    totals = pd.DataFrame(rows).round({"km2": 6}).astype({"schools": int, "hospitals": int})
    return pd.concat([pd.DataFrame({"area": bands["area"].iloc[0], "lden_from": TOTALS_FROM_DB}), totals], axis=1)


def value_rows(outside: pd.DataFrame, totals: pd.DataFrame) -> pd.DataFrame:
    """The rows of ExposureValue, with `people` still unrounded."""
    codes = [band_codes(row.indicator).get(row.band) for row in outside.itertuples()]
    bands = outside.assign(exposureType="mostExposedFacade", noiseLevel=codes).dropna(subset="noiseLevel")
    totals = totals.assign(
        exposureType="mostExposedFacadeIncludingAgglomeration",
        noiseLevel="LdenEqualHigher" + totals["lden_from"].astype(str),
        exposedArea=totals["km2"].round(4),
        exposedDwellings=pd.array(round_half_up(totals["dwellings"]), INTEGER),
    )
    names = {"area": "ICAOCode", "hospitals": "exposedHospitals", "schools": "exposedSchools"}
    return pd.concat([bands, totals]).rename(columns=names).sort_values("ICAOCode", kind="stable", ignore_index=True)


def write_major_airports(delivery: Path, study: Study, airports: AirportResults) -> None:
    header = {
        "ICAOCode": airports.about.index,
        "computationAndMeasurementMethod": airports.about["method"],
        "receiverPointsInDwelling": airports.about["receivers"],
        "referenceLink": study.delivery.reference_link,
    }
    values = value_rows(airports.outside, airports.totals)
    values["exposedPeople"] = round_half_up(values["people"])
    create_file(
        delivery, MAJOR_AIRPORTS, study, {"ExposureMajorAirport": pd.DataFrame(header), "ExposureValue": values}
    )
