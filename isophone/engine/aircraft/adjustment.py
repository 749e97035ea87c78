"""A test flight's EPNL under reference conditions: articles 18 and 19, or 25 and 26, of the decree."""

import math
from typing import NamedTuple

import numpy as np

from isophone.engine.aircraft.epnl import Rules, perceived_level, tone_correction
from isophone.engine.aircraft.npd import THIRDS_HZ
from isophone.engine.bands import Floats

REFERENCE_HUMIDITY_PERCENT = 70.0
NEAR_THE_PEAK_DB = 2.0
ABSORPTION_HZ = np.array([*THIRDS_HZ[:-4], 4500, 5600, 7100, 9000])  # table 2-12
# fmt: off
DELTA, ETA = np.array([  # table 2-11
    (0, 0), (0.25, 0.315), (0.5, 0.7), (0.6, 0.84), (0.7, 0.93), (0.8, 0.975), (0.9, 0.996), (1, 1), (1.1, 0.97),
    (1.2, 0.9), (1.3, 0.84), (1.5, 0.75), (1.7, 0.67), (2, 0.57), (2.3, 0.495), (2.5, 0.45), (2.8, 0.4), (3, 0.37),
    (3.3, 0.33), (3.6, 0.3), (4.15, 0.26), (4.45, 0.245), (4.8, 0.23), (5.25, 0.22), (5.7, 0.21), (6.05, 0.205),
    (6.5, 0.2),
]).T
# fmt: on


class Conditions(NamedTuple):
    temperature_c: float
    humidity_percent: float
    path_m: float
    """Of the sound, at the moment of PNLTM."""
    closest_m: float
    """From the microphone to the flight path; only article 19 uses it."""
    speed_kt: float
    """Over the ground; only article 26 uses it."""


def absorption_db_per_100_m(temperature_c: float, humidity_percent: float, rules: Rules) -> Floats:
    """By article 18, or by article 25 (SAE ARP 866)."""
    t = temperature_c
    if rules == "art16":
        moisture = humidity_percent * (1.8 * t + 32)
        return np.array(THIRDS_HZ) * (1 / 500 if moisture > 4000 else (5.5 - moisture / 1000) / 750) / 3.048
    exponent = -1.328924 + 3.179768e-2 * t - 2.173716e-4 * t**2 + 1.7496e-6 * t**3
    eta = np.interp(np.sqrt(1010 / ABSORPTION_HZ) * humidity_percent * 10**exponent, DELTA, ETA)
    classical = (ABSORPTION_HZ / 1000) ** 2.05 * 10 ** (1.1394e-3 * t - 1.916984)
    return classical + eta * ABSORPTION_HZ * 10 ** (8.42994e-3 * t - 2.755624)


def adjustments_db(spectra: Floats, test: Conditions, reference: Conditions, rules: Rules) -> tuple[float, float]:
    """Delta 1, for the sound's path, and delta 2, for the duration. A second peak within 2 dB may decide the first."""
    pnlt = _tone_corrected(spectra, rules)
    padded = np.r_[-np.inf, pnlt, -np.inf]
    peaks = (pnlt >= padded[:-2]) & (pnlt >= padded[2:]) & (pnlt >= pnlt.max() - NEAR_THE_PEAK_DB)
    lost, to_lose = (absorption_db_per_100_m(*air[:2], rules) * air.path_m / 100 for air in (test, reference))
    nearer_db = 10 * math.log10(test.path_m / reference.path_m)
    for_path = float(_tone_corrected(spectra[peaks] + lost - to_lose + 2 * nearer_db, rules).max() - pnlt.max())
    if rules == "art16":
        return for_path, -10 * math.log10(test.closest_m / reference.closest_m)
    return for_path, -nearer_db + 10 * math.log10(test.speed_kt / reference.speed_kt)


def _tone_corrected(spectra: Floats, rules: Rules) -> Floats:
    return perceived_level(spectra, rules) + tone_correction(spectra, rules)
