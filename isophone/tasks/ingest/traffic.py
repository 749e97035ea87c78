"""Rows of counts, by interval, period or day, as hourly flows at each counting point."""

from collections.abc import Iterator
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from isophone.engine.bands import PERIODS, Floats
from isophone.errors import InputError
from isophone.layers.roads import FLOWS
from isophone.layers.traffic import COUNTS, counts_with_classes
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.faults import Fault, first
from isophone.tasks.ingest.reader import read_layer
from isophone.tasks.roads.traffic import first_known, into_categories, percent_of, period_shares, split_total

DAY_MINUTES = 1440
SERIES = ["id", "direction", "date"]
CLOCK = r"^(?:(?P<date>.{6,}?)[T ]+)?(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?$"


def read_counts(study: Study, roads: gpd.GeoDataFrame | None, crs: str, record: Record) -> gpd.GeoDataFrame:
    """A table whose rows all name their road needs no positions: they count in the middle of it."""
    layer, source = counts_with_classes(study.traffic.vehicle_classes), study.inputs.traffic_counts
    assert source is not None
    try:
        counts = read_layer(layer, source, study, crs, record)
    except InputError as error:
        counts = read_layer(replace(layer, geometry=None), source, study, crs, record)
        if counts["road_id"].isna().any():
            raise error from None
        middles = None if roads is None else roads.set_index("id").interpolate(0.5, normalized=True)
        places = gpd.GeoSeries(middles, crs=crs).reindex(counts["road_id"])
        counts = gpd.GeoDataFrame(counts, geometry=places.array)
    whole_day = counts[["period", "time"]].isna().all(axis=1)
    return _by_place(counts.assign(total=counts["total"].fillna(counts["aadt"][whole_day])), record)


def _by_place(counts: gpd.GeoDataFrame, record: Record) -> gpd.GeoDataFrame:
    """Rows at one place that complete each other are one point, as in a file that numbers its rows."""
    place = counts.groupby([counts.geometry.to_wkb(), "road_id"], dropna=False).ngroup()
    repeats = counts.assign(place=place).duplicated(["place", "direction", "year", "date", "period", "time"])
    ids = counts["id"].groupby(place).transform("min").mask(place.isin(place[repeats]), counts["id"])
    joined = ids[ids != counts["id"]].unique()
    record.add("repair", "traffic_counts", "rows at its place with another id were joined to it", joined)
    return counts.assign(id=ids)


def count_faults(counts: pd.DataFrame, roads: pd.DataFrame | None, study: Study) -> Iterator[Fault]:
    rows = _as_series(counts)
    unread = rows["time"].notna() & rows["start"].isna()
    cause = f'time "{first(rows["time"], unread)}" is not a time of day'
    yield unread, cause, "Write it like 7, 715, 07:15 or 2026-05-04 07:15."
    yield (
        rows.duplicated([*SERIES, "year", "period", "start"]) & ~unread,
        "several rows count the same time",
        "Map the column that tells them apart (direction, date, year, period or time), or choose rows with `where`.",
    )
    form = np.select([rows["time"].notna(), rows["period"].notna()], [2, 1])
    mixed = rows.assign(form=form).groupby([*SERIES, "year"], dropna=False)["form"].transform("nunique") > 1
    yield mixed, "rows for a whole day or period stand among their parts", "Choose one kind of row with `where`."
    yield rows["heavy"] > rows["total"], "heavy is more than total", "total counts the heavy vehicles too."
    if np.isnan(_vehicles(rows, study)).all():
        remedy = "Map total, aadt or q1 ... q4b, or name the file's vehicle classes under [traffic.vehicle_classes]."
        yield np.ones(len(rows), bool), "it gives no count", remedy
    if roads is not None:
        lost = rows["road_id"].notna() & ~rows["road_id"].isin(roads["id"])
        cause = f'no road has the id "{first(rows["road_id"], lost)}"'
        yield lost, cause, "Correct road_id, or leave it empty to have the road found by its place."


def counted_traffic(counts: gpd.GeoDataFrame, study: Study, record: Record) -> gpd.GeoDataFrame:
    """One row for each point: `road_id`, `speed`, the hourly flows, and the flags `one_direction` and `lacks_share`."""

    def note(message: str, ids: pd.Series) -> None:
        record.add("default", "traffic_counts", message, ids.unique())

    rows = _as_series(counts)
    unnamed = rows["id"][rows["direction"].notna() & counts["direction"].isna()].unique()
    record.add("repair", "traffic_counts", "rows that repeat a time without a direction count as another", unnamed)
    rows[COUNTS] = _vehicles(rows, study)
    note("a row without a count is left out", rows["id"][rows["q1"].isna()])
    rows = rows[rows["q1"].notna()]
    years_off = (rows["year"] - study.study.year + 0.1).abs()  # of two equally near years, the earlier
    other_year = years_off > years_off.groupby(rows["id"]).transform("min")
    note(f"of several years, the one nearest to {study.study.year} counts", rows["id"][other_year])
    rows = rows[~other_year].sort_values([*SERIES, "start"], ignore_index=True)
    no_share = counts[[*COUNTS, *study.traffic.vehicle_classes, "heavy", "heavy_percent"]].isna().all(axis=1)
    note(
        f"no heavy share: its road's, the class's, or {study.traffic.default_heavy_percent:g} %", counts["id"][no_share]
    )

    hours, shares = np.array(study.periods.hours), period_shares(study.traffic)
    covered = _hours_by_period(rows, study)
    whole_day = (rows["start"].isna() & rows["period"].isna()).to_numpy()
    note("the daily total is divided over the periods by [traffic] period_percent", rows["id"][whole_day])
    parts = np.where(whole_day[:, None, None], shares, (covered / covered.sum(axis=1, keepdims=True))[..., None])
    vehicles = parts * rows[COUNTS].to_numpy()[:, None]

    # Days are averaged by summing both their vehicles and their hours.
    direction = [rows["id"], rows["direction"].fillna("")]
    sums = pd.DataFrame(vehicles.reshape(len(rows), -1)).groupby(direction).sum()
    counted_hours = pd.DataFrame(covered).groupby(direction).sum().to_numpy()
    ids = sums.index.get_level_values(0).to_series()
    flows = (
        sums.to_numpy().reshape(len(sums), *shares.shape) / np.where(counted_hours, counted_hours, np.nan)[..., None]
    )
    known = counted_hours > 0
    note(
        "a period counted in part has that part's hourly flow",
        ids[(known & (counted_hours < hours - 1e-6)).any(axis=1)],
    )
    note("a period that was not counted follows by [traffic] period_percent", ids[~known.all(axis=1)])
    daily = np.nansum(flows * hours[:, None], axis=1) / (known @ shares).clip(1e-9)
    flows = first_known(flows, daily[:, None] * shares / hours[:, None])

    by_point = pd.DataFrame(flows.reshape(len(sums), -1), ids, FLOWS).groupby(level=0)
    about = rows.groupby("id").agg({"road_id": "first", "speed": "mean", "geometry": "first"})
    points = about.join(by_point.sum()).assign(one_direction=rows.groupby("id")["direction"].nunique() == 1)
    points["lacks_share"] = no_share.groupby(counts["id"]).all()
    return gpd.GeoDataFrame(points.reset_index(), crs=counts.crs)


def _vehicles(rows: pd.DataFrame, study: Study) -> Floats:
    """By row and category; NaN for a row without a count."""
    traffic, total = study.traffic, rows["total"].to_numpy()
    own = rows[COUNTS].to_numpy()
    choices = [np.where(np.isnan(own).all(axis=1, keepdims=True), np.nan, np.nan_to_num(own))]
    if traffic.vehicle_classes:
        choices.append(into_categories(rows[list(traffic.vehicle_classes)].to_numpy(), traffic))
    heavy = first_known(
        percent_of(rows["heavy"].to_numpy(), total), rows["heavy_percent"], traffic.default_heavy_percent
    )
    return first_known(*choices, split_total(total, heavy, traffic))


def _as_series(counts: pd.DataFrame) -> pd.DataFrame:
    """`start` is the time in minutes after midnight; a date written before it goes to `date`.

    In a file with directions, a point that leaves them empty may repeat its times once for each.
    """
    time = counts["time"]
    clock = time.str.extract(CLOCK)
    number = pd.to_numeric(time.where(time.str.fullmatch(r"\d{1,4}(\.0)?")))
    hour, minute = divmod(number, 100) if number.max() > 24 else (number, number * 0)
    hour, minute = hour.fillna(pd.to_numeric(clock["hour"])), minute.fillna(pd.to_numeric(clock["minute"]))
    start = (60 * hour + minute).where(minute < 60)
    start = start.where(start <= DAY_MINUTES)
    if start.max() == DAY_MINUTES and start.min() > 0:  # hours 1 to 24 are named for their end
        start -= start.min()
    rows = counts.assign(start=start % DAY_MINUTES, date=counts["date"].fillna(clock["date"]))
    repeat = rows.groupby([*SERIES, "year", "period", "start"], dropna=False).cumcount()
    unnamed = rows["direction"].isna() & (repeat > 0) & (repeat < rows["direction"].nunique())
    return rows.assign(direction=rows["direction"].mask(unnamed, "unnamed " + repeat.astype("str")))


def _hours_by_period(rows: pd.DataFrame, study: Study) -> Floats:
    """How long each row counted in the day, the evening and the night."""
    hours = np.array(study.periods.hours)
    series = rows.groupby(SERIES, dropna=False)["start"]
    minutes = rows["minutes"].fillna((-series.diff(-1)).fillna(series.diff()).fillna(60).clip(upper=60))
    begin = ((rows["start"] / 60 - study.periods.day_start_hour) % 24).to_numpy()[:, None]
    end = begin + minutes.to_numpy()[:, None] / 60
    edges = np.cumsum([0, *hours, *hours])  # two days, as an interval may run past the end of the night
    overlap = (np.minimum(end, edges[1:]) - np.maximum(begin, edges[:-1])).clip(0)
    named = (rows["period"].to_numpy(object)[:, None] == np.array(PERIODS)) | rows[["period"]].isna().to_numpy()
    return first_known(overlap[:, :3] + overlap[:, 3:], named * hours)
