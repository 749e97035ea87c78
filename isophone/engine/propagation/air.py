"""Divergence and absorption in air."""

import numpy as np

from isophone.engine.bands import OCTAVES_HZ, Floats
from isophone.engine.propagation.compiler import formula

SOUND_SPEED_M_S = 340.0  # at any temperature
WAVELENGTH_M = (SOUND_SPEED_M_S / np.array(OCTAVES_HZ)).astype(np.float32)
NEAREST_M = 0.1  # a receiver on a source hears it as from this distance


def air_absorption_db_per_km(temperature_c: float, humidity_percent: float, pressure_kpa: float) -> Floats:
    """alpha of (2.5.13), by ISO 9613-1 at the exact mid-band frequencies."""
    frequency = 1000 * 10 ** (0.3 * np.arange(-4, 4))
    kelvin = temperature_c + 273.15
    pressure, temperature = pressure_kpa / 101.325, kelvin / 293.15
    vapour = humidity_percent * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261) / pressure
    oxygen_hz = pressure * (24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour))
    nitrogen_hz = pressure / temperature**0.5 * (9 + 280 * vapour * np.exp(-4.170 * (temperature ** (-1 / 3) - 1)))
    oxygen = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen_hz + frequency**2 / oxygen_hz)
    nitrogen = 0.1068 * np.exp(-3352.0 / kelvin) / (nitrogen_hz + frequency**2 / nitrogen_hz)
    return 8686 * frequency**2 * (1.84e-11 * temperature**0.5 / pressure + (oxygen + nitrogen) / temperature**2.5)


@formula
def divergence(distance_m: float) -> float:
    """Adiv (2.5.12), as a factor on energy."""
    return 10**-1.1 / max(distance_m, NEAREST_M) ** 2
