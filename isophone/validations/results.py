"""What results must satisfy before they are delivered: people conserved, levels plausible, bands complete."""

import geopandas as gpd
import numpy as np
import pandas as pd
from great_expectations import expectations as gxe

from isophone.engine.exposure import BAND_EDGES_DB, band_names
from isophone.validations.suite import Rule, Suite

LOUDEST_FACADE_DB = 120
TOLERANCE_PEOPLE = 1e-3
OUR_FAULT = "No input should cause this: please report it, with the files in validation/failed/."
COUNTS = ["people", "dwellings", "schools", "hospitals"]


def census_suite(zones: pd.DataFrame, file: str) -> Suite:
    """`zones` has the census's `inhabitants` and those `accounted` for, which buildings' own figures may raise."""
    table = zones.assign(lost=(zones["inhabitants"] - zones["accounted"]).clip(lower=0).fillna(0))
    rule = _none("lost", "some of its inhabitants are neither in a building nor reported as unallocated")
    return Suite("result-census", file, "zone", table, [rule])


def building_suite(buildings: pd.DataFrame, sources: list[str], file: str) -> Suite:
    """`buildings` has loudest levels, such as `road_lden`, and the people on its facades, `road_lden_people`."""
    table, rules = buildings.copy(), []
    on_facades = buildings["inhabitants"].where(buildings["receivers"] > 0, 0)
    for source in sources:
        for indicator in BAND_EDGES_DB:
            level, subject = f"{source}_{indicator}", f"{indicator.capitalize()} from {source}"
            plausible = gxe.ExpectColumnValuesToBeBetween(column=level, max_value=LOUDEST_FACADE_DB)
            remedy = "Check the traffic or sound power of the sources next to it, their units, and their position."
            rules.append(Rule(plausible, f"{subject} is above {LOUDEST_FACADE_DB} dB on its facade", remedy))
            table[f"{level}_lost"] = on_facades - buildings[f"{level}_people"].fillna(0)
            rules.append(_none(f"{level}_lost", f"the people on its receivers for {subject} are not its inhabitants"))
        night_db, whole_day_db = buildings[f"{source}_lnight"], buildings[f"{source}_lden"]
        table[f"{source}_ordered"] = night_db.isna() | (whole_day_db > night_db)
        rules.append(_holds(f"{source}_ordered", f"Lden from {source} is not above Lnight"))
    return Suite("result-buildings", file, "building", table, rules)


def exposure_suite(exposure: pd.DataFrame, areas: pd.DataFrame, sources: list[str]) -> Suite:
    """`areas` is indexed by id and has each of COUNTS, summed over its buildings."""
    groups = dict(iter(exposure.groupby(["area", "source", "indicator"])))
    rows = []
    for key in pd.MultiIndex.from_product([areas.index, sources, list(BAND_EDGES_DB)]):
        bands = groups.get(key, exposure[:0])
        lost = areas.loc[key[0], COUNTS].astype(float) - bands[COUNTS].sum()
        complete, counts = list(bands["band"]) == band_names(key[2]), (bands[COUNTS] >= 0).all(axis=None)
        rows.append({"id": "/".join(key), "complete": complete, "counts": counts, **lost.add_suffix("_lost")})
    rules = [
        _holds("complete", "a band is missing or repeated"),
        _holds("counts", "a count is missing or negative"),
        *(_none(f"{count}_lost", f"the bands do not add up to the area's {count}") for count in COUNTS),
    ]
    return Suite("result-exposure", "exposure.csv", "rows", pd.DataFrame(rows), rules)


def delivered_people_suite(values: pd.DataFrame, due: pd.DataFrame, file: str) -> Suite:
    """`values` is the delivery's table as read back. `due` has the keys of each row that it must hold, and `people`."""
    keys = list(due.columns.drop("people"))
    table = due.merge(values[[*keys, "exposedPeople"]], on=keys, how="outer")
    table["id"] = table[keys].agg("/".join, axis="columns")
    table["agrees"] = (table["exposedPeople"] - table["people"]).abs() <= 0.5 + TOLERANCE_PEOPLE
    rules = [
        Rule(gxe.ExpectColumnValuesToBeUnique(column="id"), "it is there twice", OUR_FAULT),
        _holds("agrees", "it is missing, or differs from exposure.csv"),
    ]
    return Suite("delivery-people", file, "row", table, rules)


def contour_suite(contours: gpd.GeoDataFrame, layer: str, categories: list[str], file: str) -> Suite:
    valid = contours.is_valid & ~contours.is_empty
    table = pd.DataFrame({"id": np.asarray(contours.index), "category": contours["category"], "valid": valid})
    in_list = gxe.ExpectColumnValuesToBeInSet(column="category", value_set=categories)
    rules = [_holds("valid", "its polygon is not valid"), Rule(in_list, "its category is not a band", OUR_FAULT)]
    return Suite(f"delivery-{layer}", f"{file}, {layer}", "row", table, rules)


def _none(column: str, cause: str) -> Rule:
    near_zero = gxe.ExpectColumnValuesToBeBetween(
        column=column, min_value=-TOLERANCE_PEOPLE, max_value=TOLERANCE_PEOPLE
    )
    return Rule(near_zero, cause, OUR_FAULT)


def _holds(column: str, cause: str) -> Rule:
    return Rule(gxe.ExpectColumnValuesToBeInSet(column=column, value_set=[True]), cause, OUR_FAULT)
