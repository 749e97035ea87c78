"""The effective perceived noise level of a flyover: articles 16 and 23 of the decree, and today's ICAO method."""

from math import inf
from typing import Literal, NamedTuple

import numpy as np

from isophone.engine.aircraft.npd import THIRDS_HZ
from isophone.engine.bands import Floats, to_energy, to_level

Rules = Literal["icao", "art16", "art23"]

RECORD_S = 0.5
REFERENCE_S = 10.0
FLOOR_DB = 90.0
FIRST_TONE_BAND = THIRDS_HZ.index(80)
TONE_WEIGHTS = np.array([2 if 500 <= band <= 5000 else 1 for band in THIRDS_HZ[FIRST_TONE_BAND:]])

# The noy table as straight lines in lg n. Those of d and e, under one noy, are ICAO's alone.
SPL_A, SPL_B, SPL_C, SPL_D, SPL_E, M_B, M_C, M_D, M_E = np.array([
    (91.0, 64, 52, 49, 55, 0.043478, 0.030103, 0.079520, 0.058098),  # 50 Hz
    (85.9, 60, 51, 44, 51, 0.040570, 0.030103, 0.068160, 0.058098),  # 63 Hz
    (87.3, 56, 49, 39, 46, 0.036831, 0.030103, 0.068160, 0.052288),  # 80 Hz
    (79.9, 53, 47, 34, 42, 0.036831, 0.030103, 0.059640, 0.047534),  # 100 Hz
    (79.8, 51, 46, 30, 39, 0.035336, 0.030103, 0.053013, 0.043573),  # 125 Hz
    (76.0, 48, 45, 27, 36, 0.033333, 0.030103, 0.053013, 0.043573),  # 160 Hz
    (74.0, 46, 43, 24, 33, 0.033333, 0.030103, 0.053013, 0.040221),  # 200 Hz
    (74.9, 44, 42, 21, 30, 0.032051, 0.030103, 0.053013, 0.037349),  # 250 Hz
    (94.6, 42, 41, 18, 27, 0.030675, 0.030103, 0.053013, 0.034859),  # 315 Hz
    (inf, 40, 40, 16, 25, 0.030103, 0.030103, 0.053013, 0.034859),  # 400 Hz
    (inf, 40, 40, 16, 25, 0.030103, 0.030103, 0.053013, 0.034859),  # 500 Hz
    (inf, 40, 40, 16, 25, 0.030103, 0.030103, 0.053013, 0.034859),  # 630 Hz
    (inf, 40, 40, 16, 25, 0.030103, 0.030103, 0.053013, 0.034859),  # 800 Hz
    (inf, 40, 40, 16, 25, 0.030103, 0.030103, 0.053013, 0.034859),  # 1000 Hz
    (inf, 38, 38, 15, 23, 0.030103, 0.030103, 0.059640, 0.034859),  # 1250 Hz
    (inf, 34, 34, 12, 21, 0.029960, 0.029960, 0.053013, 0.040221),  # 1600 Hz
    (inf, 32, 32, 9, 18, 0.029960, 0.029960, 0.053013, 0.037349),  # 2000 Hz
    (inf, 30, 30, 5, 15, 0.029960, 0.029960, 0.047712, 0.034859),  # 2500 Hz
    (inf, 29, 29, 4, 14, 0.029960, 0.029960, 0.047712, 0.034859),  # 3150 Hz
    (inf, 29, 29, 5, 14, 0.029960, 0.029960, 0.053013, 0.034859),  # 4000 Hz
    (inf, 30, 30, 6, 15, 0.029960, 0.029960, 0.053013, 0.034859),  # 5000 Hz
    (inf, 31, 31, 10, 17, 0.029960, 0.029960, 0.068160, 0.037349),  # 6300 Hz
    (44.3, 37, 34, 17, 23, 0.042285, 0.029960, 0.079520, 0.037349),  # 8000 Hz
    (50.7, 41, 37, 21, 29, 0.042285, 0.029960, 0.059640, 0.043573),  # 10000 Hz
]).T  # fmt: skip


class Duration(NamedTuple):
    epnl: float
    first: int | None
    last: int | None
    """The records that are summed; None if the peak itself is the level."""
    is_whole: bool
    """The records begin and end under the level that bounds the sum."""


class Flyover(NamedTuple):
    pnl: Floats
    tone_correction: Floats
    band_sharing: float
    pnltm: float
    epnl: float
    duration: Duration

    @property
    def pnlt(self) -> Floats:
        return self.pnl + self.tone_correction


def noys(spectra: Floats, rules: Rules) -> Floats:
    lines = [
        (SPL_A, 10 ** (M_C * (spectra - SPL_C))),
        (SPL_B, 10 ** (M_B * (spectra - SPL_B))),
        (SPL_E, 0.3 * 10 ** (M_E * (spectra - SPL_E))),
        (SPL_D, 0.1 * 10 ** (M_D * (spectra - SPL_D))),
    ][: 4 if rules == "icao" else 2]
    return np.select([spectra >= lowest for lowest, _ in lines], [value for _, value in lines], 0.0)


def perceived_level(spectra: Floats, rules: Rules) -> Floats:
    """PNL of each spectrum; minus infinity where no band is noisy at all."""
    by_band = noys(spectra, rules)
    with np.errstate(divide="ignore"):
        total = np.log10(0.85 * by_band.max(axis=-1) + 0.15 * by_band.sum(axis=-1))
    return 40 + (10 / np.log10(2) if rules == "icao" else 33.2) * total


def tone_excess(spectrum: Floats) -> Floats:
    """F, the excess of each band from 80 Hz over the background without tones."""
    levels = spectrum[FIRST_TONE_BAND:]
    slopes = np.diff(levels).round(9)
    before, after = slopes[:-1], slopes[1:]
    changes = np.abs(after - before).round(9) > 5
    marked = np.zeros(len(levels), bool)
    marked[2:] = changes & (after > 0) & (after > before)
    marked[1:-1] |= changes & (after <= 0) & (before > 0)
    smooth = np.r_[levels[0], (levels[:-2] + levels[2:]) / 2, levels[-2] + slopes[-2]]
    mean_slopes = np.convolve(np.pad(np.diff(np.where(marked, smooth, levels)), 1, "edge"), np.ones(3) / 3, "valid")
    return np.maximum(levels - levels[0] - np.r_[0, np.cumsum(mean_slopes)], 0).round(9)


def tone_corrections(excess: Floats, rules: Rules) -> Floats:
    """C of each band from 80 Hz. The rules differ for a slight tone."""
    slight = {"icao": np.maximum(excess / 3 - 0.5, 0), "art16": 0 * excess, "art23": excess / 6}[rules]
    return TONE_WEIGHTS * np.where(excess < 3, slight, np.minimum(excess, 20) / 6)


def tone_correction(spectra: Floats, rules: Rules) -> Floats:
    return np.array([tone_corrections(tone_excess(spectrum), rules).max() for spectrum in spectra])


def duration(pnlt: Floats, rules: Rules, record_s: Floats | float = RECORD_S, sharing: float = 0.0) -> Duration:
    """The sum between the outermost records that are nearest to 10 dB under the peak with its band sharing."""
    peak = float(pnlt.max())
    if rules == "art16" and peak < FLOOR_DB:
        return Duration(peak, None, None, True)
    bound = max(peak - 10, FLOOR_DB) if rules == "art16" else peak + sharing - 10
    first, last = (int(end) for end in np.flatnonzero(pnlt >= bound)[[0, -1]])
    is_whole = first > 0 and last < len(pnlt) - 1
    off = np.r_[inf, np.abs(pnlt - bound), inf]
    first, last = first - int(off[first] < off[first + 1]), last + int(off[last + 2] < off[last + 1])
    level = float(to_level((to_energy(pnlt) * record_s)[first : last + 1].sum() / REFERENCE_S))
    return Duration(max(level, FLOOR_DB) if rules == "art16" else level, first, last, is_whole)


def assess(spectra: Floats, rules: Rules, record_s: float = RECORD_S) -> Flyover:
    """Of spectra in rows, of which at least one is noisy."""
    pnl, tones = perceived_level(spectra, rules), tone_correction(spectra, rules)
    peak = int((pnl + tones).argmax())
    sharing = max(float(tones[max(peak - 2, 0) : peak + 3].mean() - tones[peak]), 0.0) if rules == "icao" else 0.0
    summed = duration(pnl + tones, rules, record_s, sharing)
    return Flyover(pnl, tones, sharing, float(pnl[peak] + tones[peak]) + sharing, summed.epnl + sharing, summed)
