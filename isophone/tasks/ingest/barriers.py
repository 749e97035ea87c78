"""Barriers: single lines, each with one height or with the altitude of its top as Z."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from isophone.errors import InputError, Problem
from isophone.layers.site import ABSORPTION_BANDS, BARRIERS
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.dataset import Dataset
from isophone.tasks.ingest.coordinates import highest_z
from isophone.tasks.ingest.files import file_label
from isophone.tasks.ingest.heights import DECLARE_Z, refuse_absurd_barriers
from isophone.tasks.ingest.order import store
from isophone.tasks.ingest.reader import number_repeats, read_layer

SLOPING_PIECE_M = 10


def ingest_barriers(study: Study, dataset: Dataset, record: Record) -> None:
    source = study.inputs.barriers
    assert source is not None
    barriers = read_layer(BARRIERS, source, study, dataset.crs, record).explode(ignore_index=True)
    barriers = barriers[barriers.length > 0].reset_index(drop=True)
    if barriers.empty:
        return
    lines = np.array(barriers.geometry)
    z = pd.Series(highest_z(lines))
    by_z = z.notna() & (source.z in ("height", "altitude"))
    if (unknown := barriers["height"].isna() & ~by_z).any():
        remedy = "Give it one, or set `constants = { height = 3 }` for all that have none."
        remedy = DECLARE_Z if source.z is None and z[unknown].notna().any() else remedy
        raise InputError(
            Problem(file_label(source), "it has no height", remedy, "barrier", (*barriers["id"][unknown],))
        )
    by_z &= barriers["height"].isna() | (source.z == "altitude")
    lines[~by_z] = shapely.force_2d(lines[~by_z])
    barriers = barriers.set_geometry(lines, crs=dataset.crs).assign(height=barriers["height"].mask(by_z))
    if source.z == "height" and by_z.any():
        remedy = 'If Z is an altitude, set `z = "altitude"` and give terrain.'
        refuse_absurd_barriers(z[by_z], barriers["id"][by_z], source, remedy)
        barriers = pd.concat([barriers[~by_z], _level_pieces(barriers[by_z])])
    absorption = barriers.pop("absorption")
    barriers = barriers.assign(**{band: barriers[band].fillna(absorption) for band in ABSORPTION_BANDS})
    lacking = barriers["id"][barriers[list(ABSORPTION_BANDS)].isna().any(axis="columns")]
    record.add("default", "barriers", f"no absorption: {study.propagation.barrier_absorption:g}", lacking.unique())
    store(dataset, "barriers", number_repeats(barriers, BARRIERS, record))


def _level_pieces(barriers: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A line whose Z is its height, in pieces of one height each: that of the piece's middle."""
    rows, heights, pieces = [], [], []
    for row, line in enumerate(barriers.geometry):
        points = shapely.get_coordinates(line, include_z=True)
        if np.ptp(points[:, 2]) > 0:
            points = shapely.get_coordinates(shapely.segmentize(line, SLOPING_PIECE_M), include_z=True)
        middles = (points[:-1, 2] + points[1:, 2]) / 2
        starts = [0, *np.flatnonzero(np.diff(middles)) + 1]
        for start, end in zip(starts, [*starts[1:], len(middles)], strict=True):
            rows.append(row)
            heights.append(max(middles[start], 0))
            pieces.append(shapely.linestrings(points[start : end + 1, :2]))
    level = barriers.iloc[rows].assign(height=heights).set_geometry(pieces, crs=barriers.crs)
    return level[level.length > 0]
