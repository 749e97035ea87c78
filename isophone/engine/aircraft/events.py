"""The level of a flight at a point, summed over its segments (2.7.17 to 2.7.19)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from isophone.engine.aircraft.npd import DISTANCES_M, Curves
from isophone.engine.aircraft.path import BANK, HEIGHT, POWER, REVERSE, ROLL, SPEED, TAKE_OFF_ROLL, X, Y
from isophone.engine.aircraft.performance import KNOT_M_S
from isophone.engine.bands import Floats

Indices = NDArray[np.int64]

WING, FUSELAGE, PROPELLER, ROTOR = range(4)
REFERENCE_SPEED_M_S = 160 * KNOT_M_S
SLOWEST_M_S = 0.1
NEAREST_M = 30.0
LOG_DISTANCES = np.log(DISTANCES_M)
MOST_ASIDE_DB = 1.0  # more than engine installation ever adds
TAN_50 = math.tan(math.radians(50))
DB = 10 / math.log(10)

# Without reference counts, which would cost more than the formulas: nothing here allocates.
formula = njit(cache=True, nogil=True, error_model="numpy", fastmath={"arcp", "contract"}, _nrt=False)  # type: ignore[call-overload]


class Flight(NamedTuple):
    nodes: Floats
    curves: Curves
    mounting: int


class Flights(NamedTuple):
    """Many flights in flat arrays; each one's rows begin at `first_node` and `first_curve`."""

    nodes: Floats
    first_node: Indices
    power: Floats
    exposure_db: Floats
    maximum_db: Floats
    first_curve: Indices
    mounting: Indices
    reference_s: float
    """1 for SEL, 10 for EPNL."""


def pack(flights: Sequence[Flight], reference_s: float = 1.0) -> Flights:
    power, exposure_db, maximum_db = (np.concatenate([flight.curves[n] for flight in flights]) for n in range(3))
    return Flights(
        np.concatenate([flight.nodes for flight in flights]),
        np.cumsum([0, *(len(flight.nodes) for flight in flights)]),
        power,
        exposure_db,
        maximum_db,
        np.cumsum([0, *(len(flight.curves.power) for flight in flights)]),
        np.array([flight.mounting for flight in flights]),
        float(reference_s),
    )


def event_levels(flights: Flights, points: Floats, chosen: Indices | None = None) -> Floats:
    """Exposure level, maximum level and least distance, each by point and flight. z counts from the runway."""
    chosen = np.arange(len(flights.mounting)) if chosen is None else chosen
    levels = np.empty((3, len(points), len(chosen)))
    _events(flights, np.array(points, float, order="C"), np.array(chosen, np.int64), levels)
    return levels


@formula
def installation_db(mounting: int, above_m: float, sideways_m: float, bank: float) -> float:
    """Delta I (2.7.37), at the depression angle that two sides give, plus the bank."""
    if mounting >= PROPELLER:
        return 0.0
    a, b, c = (0.00384, 0.0621, 0.8786) if mounting == WING else (0.1225, 0.329, 1.0)
    below_wing_m = above_m * math.cos(bank) + sideways_m * math.sin(bank) if bank else above_m
    sin2 = below_wing_m**2 / (above_m**2 + sideways_m**2) if below_wing_m > 0 else 0.0
    return DB * (b * math.log(a * (1 - sin2) + sin2) - math.log(1 + (c - 1) * 4 * sin2 * (1 - sin2)))


@formula
def lateral_attenuation_db(above_m: float, sideways_m: float) -> float:
    """Lambda (2.7.40) to (2.7.42), at the elevation angle that two sides give."""
    if above_m > TAN_50 * sideways_m:
        return 0.0
    beta = math.degrees(math.atan(above_m / sideways_m)) if above_m > 0 else 0.0
    share = 1.089 * (1 - math.exp(-0.00274 * sideways_m)) if sideways_m <= 914 else 1.0
    return share * (1.137 - 0.0229 * beta + 9.72 * math.exp(-0.142 * beta))


@formula
def finite_share(along_m: float, length_m: float, scaled_m: float) -> float:
    """Delta F (2.7.45), as a factor on energy."""
    first, last = -along_m / scaled_m, (length_m - along_m) / scaled_m
    cosine = 1 + first * last
    angle = math.atan((last - first) / cosine) + math.pi * (cosine < 0)
    return max((last / (1 + last**2) - first / (1 + first**2) + angle) / math.pi, 1e-15)


@formula
def start_of_roll_db(mounting: int, along_m: float, distance_m: float) -> float:
    """Delta SOR (2.7.49) to (2.7.52), behind a segment of the take-off roll."""
    if mounting == ROTOR:
        return 0.0
    radians = math.acos(max(along_m / distance_m, -1.0))
    psi = math.degrees(radians)
    if mounting == PROPELLER:
        level = 13050687178273800000.0
        for term in (-790084471305203000.0, 20227150391251300.0, -283584441904272.0, 2349285669062.0):
            level = level / psi + term
        level = ((level / psi - 11491573930.510) / psi + 30722161.987) / psi - 34643.898
    else:
        log = math.log(radians)
        level = 2329.44 - 8.0573 * psi + 11.51 * math.exp(radians) - 3.4601 * psi / log - 17403338.3 * log / psi**2
    return level * min(762 / distance_m, 1.0)


@formula
def _column(distance_m: float) -> tuple[int, float]:
    log, column = math.log(max(distance_m, NEAREST_M)), 0
    while column < len(LOG_DISTANCES) - 2 and log > LOG_DISTANCES[column + 1]:
        column += 1
    return column, (log - LOG_DISTANCES[column]) / (LOG_DISTANCES[column + 1] - LOG_DISTANCES[column])


@formula
def _look_up(table: Floats, row: int, upwards: float, column: int, outwards: float) -> float:
    """(2.7.19) to (2.7.22)."""
    near = table[row, column] + upwards * (table[row + 1, column] - table[row, column])
    far = table[row, column + 1] + upwards * (table[row + 1, column + 1] - table[row, column + 1])
    return near + outwards * (far - near)


@formula
def _by_squares(first: float, last: float, share: float) -> float:
    """(2.7.31) and (2.7.33)."""
    if share == 0 or share == 1 or first < 0 or last < 0:
        return first + share * (last - first)
    return math.sqrt(first**2 + share * (last**2 - first**2))


@formula
def _events(flights: Flights, points: Floats, chosen: Indices, levels: Floats) -> None:
    nodes, powers, exposures, maxima = flights.nodes, flights.power, flights.exposure_db, flights.maximum_db
    for slot, flight in enumerate(chosen):
        mounting = flights.mounting[flight]
        for point in range(len(points)):
            energy, loudest, least_m = 0.0, -math.inf, math.inf
            for n in range(flights.first_node[flight], flights.first_node[flight + 1] - 1):
                x, y, z = (
                    nodes[n, X] - points[point, 0],
                    nodes[n, Y] - points[point, 1],
                    nodes[n, HEIGHT] - points[point, 2],
                )
                dx, dy = nodes[n + 1, X] - nodes[n, X], nodes[n + 1, Y] - nodes[n, Y]
                dz = nodes[n + 1, HEIGHT] - nodes[n, HEIGHT]
                plan_m, length_m = math.sqrt(dx**2 + dy**2), math.sqrt(dx**2 + dy**2 + dz**2)
                if plan_m == 0:
                    continue
                along_m = -(x * dx + y * dy + z * dz) / length_m
                to_the_right_m = (dx * y - dy * x) / plan_m
                sideways_m = abs(to_the_right_m)
                square_m = math.sqrt(max(x**2 + y**2 + z**2 - along_m**2, sideways_m**2))
                share = min(max(along_m / length_m, 0.0), 1.0)
                nearest_z = z + share * dz
                nearest_plan_m = math.sqrt((x + share * dx) ** 2 + (y + share * dy) ** 2)
                nearest_m = math.sqrt(nearest_plan_m**2 + nearest_z**2)
                least_m = min(least_m, nearest_m)
                is_beside, roll = 0 <= along_m <= length_m, nodes[n, ROLL]

                power = _by_squares(nodes[n, POWER], nodes[n + 1, POWER], share)
                row = flights.first_curve[flight]
                while row < flights.first_curve[flight + 1] - 2 and power > powers[row + 1]:
                    row += 1
                upwards = (power - powers[row]) / (powers[row + 1] - powers[row])
                bank = nodes[n, BANK] + share * (nodes[n + 1, BANK] - nodes[n, BANK])
                bank = bank if to_the_right_m >= 0 else -bank
                speed, added_db = _by_squares(nodes[n, SPEED], nodes[n + 1, SPEED], share), 0.0
                is_off_the_roll = roll != 0 and (along_m < 0 if roll == TAKE_OFF_ROLL else along_m > length_m)
                if roll != 0:
                    speed = (nodes[n, SPEED] + nodes[n + 1, SPEED]) / 2
                    added_db = (nodes[n, REVERSE] + nodes[n + 1, REVERSE]) / 2
                if is_off_the_roll:
                    if roll == TAKE_OFF_ROLL:
                        added_db += start_of_roll_db(mounting, along_m, nearest_m)
                    square_m, along_m, sideways_m = nearest_m, share * length_m, nearest_plan_m
                    above_m = raised_m = nearest_z
                else:
                    is_above = z + along_m / length_m * dz > 0
                    above_m = math.sqrt(max(square_m**2 - sideways_m**2, 0.0)) if is_above else 0.0
                    raised_m = above_m if is_beside else nearest_z * length_m / plan_m
                aside_db = installation_db(mounting, above_m, sideways_m, bank)
                aside_db -= lateral_attenuation_db(raised_m, sideways_m)

                column, outwards = _column(square_m)
                exposure_db = _look_up(exposures, row, upwards, column, outwards)
                maximum_db = _look_up(maxima, row, upwards, column, outwards)
                scaled_m = (
                    2 / math.pi * REFERENCE_SPEED_M_S * flights.reference_s * math.exp((exposure_db - maximum_db) / DB)
                )
                duration = REFERENCE_SPEED_M_S / max(speed, SLOWEST_M_S) * finite_share(along_m, length_m, scaled_m)
                energy += duration * math.exp((exposure_db + aside_db + added_db) / DB)

                if not (is_beside or is_off_the_roll):
                    if maximum_db + added_db + MOST_ASIDE_DB < loudest:  # and it is quieter at its true distance
                        continue
                    column, outwards = _column(nearest_m)
                    maximum_db = _look_up(maxima, row, upwards, column, outwards)
                    if maximum_db + added_db + MOST_ASIDE_DB < loudest:
                        continue
                    aside_db = installation_db(mounting, nearest_z, nearest_plan_m, bank)
                    aside_db -= lateral_attenuation_db(nearest_z, nearest_plan_m)
                loudest = max(loudest, maximum_db + aside_db + added_db)
            levels[0, point, slot], levels[1, point, slot] = DB * math.log(energy), loudest
            levels[2, point, slot] = least_m
