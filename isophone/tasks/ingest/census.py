"""Census zones, with nobody counted twice and nobody dropped."""

import geopandas as gpd
import numpy as np
import pandas as pd

from isophone.errors import InputError, Problem
from isophone.layers.places import CENSUS
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.dataset import Dataset
from isophone.tasks.ingest.files import file_label
from isophone.tasks.ingest.order import store
from isophone.tasks.ingest.reader import read_with_left_overs
from isophone.tasks.ingest.repair import overlapping_pairs
from isophone.tasks.ingest.totals import COUNTS, adds_up, counted_elsewhere

# Rows of the census that have people but no zone: `id` and the counts.
WITHOUT_ZONE = "census_without_zone"
# Levels of one census are often generalised apart, so a part may stick out a little.
WITHIN = 0.9


def ingest_census(study: Study, dataset: Dataset, record: Record) -> None:
    source = study.inputs.census
    assert source is not None
    zones, left_over = read_with_left_overs(CENSUS, source, study, dataset.crs, record)
    count = next((name for name in COUNTS if zones[name].notna().any()), None)
    if count is None:
        remedy = "Name their columns under `columns`, or join them from a table under [inputs.census.table]."
        raise InputError(Problem(file_label(source), "it gives no inhabitants, dwellings or floor_space", remedy))
    store(dataset, "census", _without_totals(zones, count, record))
    if len(left_over) and not source.table:
        rows = pd.concat([left_over, zones[["id", count]]], ignore_index=True)
        repeated = counted_elsewhere(rows["id"], rows[count], rows.index >= len(left_over))[: len(left_over)]
        record.add("repair", "census", "totals of other rows were not counted twice", left_over["id"][repeated])
        left_over = left_over[~repeated]
    left_over = left_over.astype(dict.fromkeys(COUNTS, float))
    if len(left_over := left_over[(left_over[list(COUNTS)] > 0).any(axis="columns")]):
        store(dataset, WITHOUT_ZONE, left_over)


def _without_totals(zones: gpd.GeoDataFrame, count: str, record: Record) -> gpd.GeoDataFrame:
    """A zone is a total if the zones inside it add up to it, or fill it."""
    zones = zones.assign(area=zones.area.round(3)).sort_values(["area", "id"], ascending=False, ignore_index=True)
    area, counts = zones.pop("area").to_numpy(), zones[count].to_numpy()
    outer, inner, shared = overlapping_pairs(np.asarray(zones.geometry), 1)
    nested = shared > WITHIN * area[inner]
    parent = np.full(len(zones), -1)
    np.maximum.at(parent, inner[nested], outer[nested])  # the smallest zone around each
    parts = np.flatnonzero(parent >= 0)
    sums, filled = (np.bincount(parent[parts], np.nan_to_num(values[parts]), len(zones)) for values in (counts, area))
    number = np.bincount(parent[parts], minlength=len(zones))
    is_full = (number > 1) & (filled > WITHIN * area)
    is_total = (number > 0) & (sums > 0) & (adds_up(counts, sums) | is_full)
    message = "totals or copies of the zones inside them, and not counted twice"
    record.add("repair", "census", message, zones["id"][is_total])
    lacking = np.where(is_total & ~adds_up(counts, sums), counts - sums, 0)
    message = f"left out as a total, but its parts have {np.nansum(lacking[lacking > 0]):,.0f} fewer {count}"
    record.add("unplaced", "census", message, zones["id"][lacking > 0])
    overlaps = ~is_total[outer] & ~is_total[inner] & (shared > (1 - WITHIN) * area[inner])
    message = "zones overlap, and each is counted in full; if some are totals, leave them out with `where`"
    record.add("warning", "census", message, zones["id"][np.union1d(outer[overlaps], inner[overlaps])])
    return zones[~is_total]
