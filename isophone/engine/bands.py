"""Octave bands, periods and decibel arithmetic."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

OCTAVES_HZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
A_WEIGHTING_DB = np.array([-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1])
PERIODS = ("day", "evening", "night")
PERIOD_PENALTIES_DB = np.array([0.0, 5.0, 10.0])


def to_energy(level_db: ArrayLike) -> Floats:
    """10^(L/10). No level (NaN) is no energy."""
    level = np.asarray(level_db, dtype=float)
    return np.where(np.isnan(level), 0.0, 10 ** (level / 10))


def to_level(energy: ArrayLike) -> Floats:
    """10 lg(E). No energy is no level (NaN)."""
    energy = np.asarray(energy, dtype=float)
    return 10 * np.log10(np.where(energy > 0, energy, np.nan))


def lden(period_levels_db: ArrayLike, hours: tuple[float, float, float]) -> Floats:
    """Lden (Annex I) from Lday, Levening and Lnight along the last axis."""
    weighted = to_energy(np.asarray(period_levels_db) + PERIOD_PENALTIES_DB) * hours
    return to_level(weighted.sum(axis=-1) / 24)
