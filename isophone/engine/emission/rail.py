"""Sound power of railway vehicles (Annex II 2.3), in the 24 third-octave bands from 50 Hz to 10 kHz."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from isophone.engine.bands import Floats, to_energy

THIRDS_HZ = np.outer([1, 10, 100], [50.0, 63, 80, 100, 125, 160, 200, 250, 315, 400]).ravel()[:24]
VEHICLE_KINDS = ("train", "tram", "light_metro")
AERODYNAMIC_FROM_KMH = 200
SQUEAL_RADIUS_M = 500
SQUEAL_LENGTH_M = 50

# The parts of a vehicle's sound that radiate differently: at source A (0.5 m), and at source B (4 m).
LOW, BRIDGE, HIGH, AERODYNAMIC = range(4)


class Roughness(NamedTuple):
    wavelength_mm: Floats  # rising
    level_db: Floats

    def at(self, speed_kmh: float) -> Floats:
        """By band, at λ = v / f: linear in the wavelength, and level beyond the ends of the table."""
        return np.interp(1000 * speed_kmh / 3.6 / THIRDS_HZ, self.wavelength_mm, self.level_db)


@dataclass(frozen=True)
class Vehicle:
    """Spectra are in dB, NaN where there is no such sound. Traction and aerodynamic noise are given at A and B."""

    kind: str
    axles: float
    wheel_roughness: Roughness
    contact_filter: Roughness
    transfer: Floats
    superstructure: Floats
    traction: Floats
    idling: Floats
    aerodynamic_300_kmh: Floats
    aerodynamic_exponent: Floats


@dataclass(frozen=True)
class Track:
    rail_roughness: Roughness
    transfer: Floats
    impact: Roughness
    joints_per_m: float
    bridge_transfer: Floats


def lowest_speed_kmh(kind: str) -> float:
    """Below it, roughness is read as at this speed, and joints make no impact noise."""
    return 50 if kind == "train" else 30


def running_energy(vehicle: Vehicle, track: Track, speed_kmh: float, squeal_db: float, lowest_kmh: float) -> Floats:
    """10^(LW'/10) per metre of one vehicle an hour (2.3.2), by part and band, without directivity."""
    held_kmh = max(speed_kmh, lowest_kmh)
    roughness = to_energy(track.rail_roughness.at(held_kmh)) + to_energy(vehicle.wheel_roughness.at(held_kmh))
    roughness *= to_energy(vehicle.contact_filter.at(held_kmh))  # (2.3.7)
    if speed_kmh >= lowest_kmh:
        roughness += to_energy(track.impact.at(held_kmh)) * track.joints_per_m / 0.01  # (2.3.12)
    transfer = to_energy([track.transfer, vehicle.transfer, vehicle.superstructure]).sum(axis=0)

    energy = np.zeros((4, len(THIRDS_HZ)))
    energy[LOW] = roughness * transfer * vehicle.axles * to_energy(squeal_db)  # (2.3.8) to (2.3.10)
    energy[BRIDGE] = roughness * to_energy(track.bridge_transfer) * vehicle.axles  # (2.3.18)
    energy[[LOW, HIGH]] += to_energy(vehicle.traction)
    if speed_kmh > AERODYNAMIC_FROM_KMH:  # (2.3.13), (2.3.14)
        level_db = vehicle.aerodynamic_300_kmh + vehicle.aerodynamic_exponent * np.log10(speed_kmh / 300)
        energy[[LOW, AERODYNAMIC]] += to_energy(level_db)
    return energy / (1000 * speed_kmh)


def idling_energy(vehicle: Vehicle) -> Floats:
    """10^(LW/10) of one vehicle while it idles, by part and band. (2.3.4) spreads it over a period and a section."""
    energy = np.zeros((4, len(THIRDS_HZ)))
    energy[[LOW, HIGH]] = to_energy(vehicle.idling)
    return energy


def squeal_db(kind: str, radius_m: ArrayLike, curve_length_m: ArrayLike, turnout: ArrayLike) -> Floats:
    """The excess of rolling noise in a curve. An unknown radius is straight track."""
    radius = np.asarray(radius_m, dtype=float)
    if kind != "train":
        return np.where(radius <= 200, 5.0, 0.0)
    is_long = np.asarray(curve_length_m, dtype=float) >= SQUEAL_LENGTH_M
    return np.select(
        [(radius <= 300) & (is_long | np.asarray(turnout)), (radius <= SQUEAL_RADIUS_M) & is_long], [8.0, 5.0]
    )


def directivity(phi_rad: float, psi_rad: float, as_in_2015: bool = False) -> Floats:
    """The factor by part and band towards φ from the track in plan and ψ above the horizontal."""
    factor = np.full((4, len(THIRDS_HZ)), 0.01 + 0.99 * np.sin(phi_rad) ** 2)  # (2.3.15)
    factor[BRIDGE] = 1
    lobe = 40 / 3 * (2 / 3 * np.sin(2 * psi_rad) - np.sin(psi_rad))  # (2.3.16)
    lobe = abs(lobe) if as_in_2015 else lobe * (psi_rad > 0)
    factor[LOW] *= to_energy(lobe * np.log10((THIRDS_HZ + 600) / 200))
    factor[AERODYNAMIC] *= np.cos(min(psi_rad, 0)) ** 2  # (2.3.17)
    return factor


def in_octaves(energy: Floats) -> Floats:
    return energy.reshape(*energy.shape[:-1], 8, 3).sum(axis=-1)
