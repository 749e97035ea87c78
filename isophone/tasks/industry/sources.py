"""Industrial sources with their power in each period (Annex II 2.4)."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from isophone.engine.bands import A_WEIGHTING_DB, Floats, to_energy, to_level
from isophone.engine.emission.industry import turned_directivity, with_a_weighted_total
from isophone.layers.industry import OCTAVE_POWERS, ROUTE_FLOWS, WORKING_HOURS
from isophone.layers.sources import POWERS
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.dataset import Dataset
from isophone.tasks.industry.placement import placed, size


def industry_sources(dataset: Dataset, study: Study, record: Record) -> gpd.GeoDataFrame:
    sources = dataset.read("industry")
    energy = to_energy(_octaves(sources, study, record))[:, None] * _share_of_time(sources, study, record)[..., None]

    # From here on the energy is the whole feature's, which stays the same however the feature is cut or moved.
    shapes, is_route = sources.geometry.to_numpy(), sources[ROUTE_FLOWS].notna().any(axis=1)
    unsaid = sources["whole"].isna() & (shapely.get_dimensions(shapes) > 0) & ~is_route
    record.add("default", "industry", "the power is taken as per metre or square metre", sources["id"][unsaid])
    energy *= np.where(sources["whole"].fillna(False) & ~is_route, 1, size(shapes))[:, None, None]

    parts = placed(sources, dataset, study, record)
    feature = parts.index.to_numpy()
    extent = np.bincount(feature, size(parts.geometry.to_numpy()))[feature]
    power = pd.DataFrame(to_level(energy.reshape(len(sources), -1)[feature] / extent[:, None]), columns=POWERS)
    directivity = _directivities(sources, study, record).to_numpy()[feature]
    table = parts.reset_index(drop=True).assign(source="industry", major=False, directivity=directivity)
    return pd.concat([table, power], axis=1)[power.notna().any(axis=1)]


def _octaves(sources: pd.DataFrame, study: Study, record: Record) -> Floats:
    settings = study.industry
    given = sources[OCTAVE_POWERS].to_numpy() - np.outer(
        sources["a_weighted"].fillna(False).astype(bool), A_WEIGHTING_DB
    )
    by_total = np.isnan(given).all(axis=1)
    shapes = np.array([settings.all_spectra[name] for name in sources["spectrum"].fillna(settings.default_spectrum)])
    unnamed = by_total & sources["spectrum"].isna()
    record.add("default", "industry", f"no spectrum: {settings.default_spectrum}", sources["id"][unnamed])
    partial = np.isnan(given).any(axis=1) & ~by_total
    record.add("warning", "industry", "the power lacks some octaves, which are silent", sources["id"][partial])
    differs = (to_level(to_energy(given + A_WEIGHTING_DB).sum(axis=1)) - sources["lwa"]).abs() > 1
    message = "the octaves, which count, differ from lwa by over 1 dB: are they A-weighted?"
    record.add("warning", "industry", message, sources["id"][differs])
    return np.where(by_total[:, None], with_a_weighted_total(shapes, sources["lwa"].to_numpy()), given)


def _share_of_time(sources: pd.DataFrame, study: Study, record: Record) -> Floats:
    """By source and period: the share of the time at work (2.4.1) and, on a route, the vehicles on a metre (2.2.1)."""
    hours, flows = sources[WORKING_HOURS].to_numpy(), sources[ROUTE_FLOWS].to_numpy()
    is_route = ~np.isnan(flows).all(axis=1, keepdims=True)
    unsaid = (np.isnan(hours) & ~is_route).any(axis=1)
    record.add("default", "industry", "it works all through a period that gives no hours", sources["id"][unsaid])
    gaps = (np.isnan(flows) & is_route).any(axis=1)
    record.add("default", "industry", "a period without a figure has no vehicles", sources["id"][gaps])
    density = np.where(is_route, np.nan_to_num(flows) / (1000 * sources[["speed"]].to_numpy()), 1)
    return np.nan_to_num(hours / study.periods.hours, nan=1) * density


def _directivities(sources: pd.DataFrame, study: Study, record: Record) -> pd.Series:
    directed = sources[sources["directivity"].notna()]
    record.add("default", "industry", "no azimuth: it points north", directed["id"][directed["azimuth"].isna()])
    turned = {}
    for row, name, azimuth in zip(directed.index, directed["directivity"], directed["azimuth"].fillna(0), strict=True):
        sectors = np.array([np.broadcast_to(sector, 8) for sector in study.industry.directivities[name]], dtype=float)
        turned[row] = turned_directivity(sectors, azimuth).ravel()
    return pd.Series([turned.get(row) for row in sources.index], dtype=object)
