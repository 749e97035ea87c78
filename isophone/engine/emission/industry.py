"""Sound power of industrial sources (Annex II 2.4)."""

import numpy as np

from isophone.engine.bands import A_WEIGHTING_DB, Floats, to_energy, to_level

FINEST_SECTORS = 360


def with_a_weighted_total(shape_db: Floats, lwa_db: Floats) -> Floats:
    """Unweighted octaves of these shapes whose A-weighted sums are `lwa_db`."""
    return shape_db + (lwa_db - to_level(to_energy(shape_db + A_WEIGHTING_DB).sum(axis=-1)))[..., None]


def turned_directivity(correction_db: Floats, azimuth_deg: float) -> Floats:
    """Corrections by sector and octave that start at `azimuth_deg`, as sectors that start at north."""
    sectors = len(correction_db)
    # A turn by part of a sector would blunt the lobes, unless the sectors are made finer.
    count = sectors if (azimuth_deg * sectors / 360).is_integer() else FINEST_SECTORS
    known, wanted = azimuth_deg + np.arange(sectors) * 360 / sectors, np.arange(count) * 360 / count
    return np.column_stack([np.interp(wanted, known, band, period=360) for band in correction_db.T])
