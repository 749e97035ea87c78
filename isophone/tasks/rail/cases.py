"""The sound power of railway vehicles that a table describes in full, one to a row."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from isophone.engine.bands import OCTAVES_HZ, Floats, to_level
from isophone.engine.emission import rail
from isophone.errors import InputError
from isophone.layers.declaration import Column, Layer
from isophone.layers.rail import MAX_SPEED_KMH, RAIL_VEHICLES, RAILWAYS
from isophone.record import Record
from isophone.study.rail import Rail
from isophone.tasks.faults import Fault, row_problems, with_choices
from isophone.tasks.ingest.reader import read_table
from isophone.tasks.rail.spectra import NONE, RailSpectra

NEEDS = {"running": ["speed_kmh", "vehicles_per_h"], "idling": ["idling_h", "period_h", "section_length_m"]}


def _declaration(settings: Rail, spectra: RailSpectra) -> Layer:
    columns = (
        Column("edition", "text", "Edition of the method", allowed=("2021",)),
        replace(RAIL_VEHICLES["kind"], name="vehicle_kind"),
        *(column for column in RAIL_VEHICLES.columns if column.name == "axles" or column.name in spectra.names),
        Column("condition", "text", "What the vehicle does", allowed=tuple(NEEDS), default="running"),
        Column("speed_kmh", "number", "Its speed", "km/h", 0, MAX_SPEED_KMH),
        Column("vehicles_per_h", "number", "Vehicles an hour", "", 0),
        Column("idling_h", "number", "Hours of idling in the period", "", 0),
        Column("period_h", "number", "Length of the period", "", 0, 24),
        Column("section_length_m", "number", "Length of the section on which it idles", "m", 0),
        replace(RAILWAYS["rail_roughness"], default=settings.default_rail_roughness),
        replace(RAILWAYS["track_transfer"], default=settings.default_track_transfer),
        replace(RAILWAYS["joints_per_m"], default=0),
        RAILWAYS["impact"],
        Column("bridge", "text", "Type of bridge", allowed=tuple(spectra.names["bridge_transfer"]), default=NONE),
        Column("curve_radius_m", "number", "Radius of the curve", "m", 0, zero_is_unknown=True),
        Column("curve_length_m", "number", "Length of the curve", "m", 0),
        replace(RAILWAYS["turnout"], default=False),
        Column("phi_deg", "number", "Angle from the track in plan", "", -360, 360, default=90),
        Column("psi_deg", "number", "Angle above the horizontal", "", -90, 90, default=0),
    )
    layer = Layer("cases", "case", "Vehicles on their tracks, described in full", None, columns, unique_ids=False)
    return with_choices(layer, spectra.names)


def rail_case_powers(path: Path, settings: Rail, record: Record) -> pd.DataFrame:
    """`case` and the power per metre at sources A and B towards the row's direction, in the order of the file."""
    spectra = RailSpectra(settings.spectra)
    cases = read_table(path, _declaration(settings, spectra), record, id_column="case")
    if problems := row_problems(path.name, "case", cases, _faults(cases)):
        raise InputError(problems)
    rows = cases.rename(columns={"vehicle_kind": "kind", "bridge": "bridge_transfer"}).to_dict("records")
    columns = [f"lw_{source}_{hz}" for source in "AB" for hz in OCTAVES_HZ]
    return pd.DataFrame([_power(row, spectra) for row in rows], cases["id"].rename("case"), columns).reset_index()


def _power(case: dict, spectra: RailSpectra) -> Floats:
    vehicle = spectra.vehicle(case)
    if case["condition"] == "idling":
        energy = rail.idling_energy(vehicle) * case["idling_h"] / (case["period_h"] * case["section_length_m"])
    else:
        squeal_db = float(rail.squeal_db(vehicle.kind, case["curve_radius_m"], case["curve_length_m"], case["turnout"]))
        track, lowest_kmh = spectra.track(case), rail.lowest_speed_kmh(vehicle.kind)
        energy = rail.running_energy(vehicle, track, case["speed_kmh"], squeal_db, lowest_kmh) * case["vehicles_per_h"]
    energy = rail.in_octaves(energy * rail.directivity(*np.radians([case["phi_deg"], case["psi_deg"]])))
    return to_level([energy[rail.LOW] + energy[rail.BRIDGE], energy[rail.HIGH] + energy[rail.AERODYNAMIC]]).ravel()


def _faults(cases: pd.DataFrame) -> Iterator[Fault]:
    for condition, names in NEEDS.items():
        for name in names:
            may_be_zero = name in ("vehicles_per_h", "idling_h")
            given = cases[name] >= 0 if may_be_zero else cases[name] > 0
            remedy = f"Give {name}." if may_be_zero else f"Give {name}, above 0."
            yield (cases["condition"] == condition) & ~given, f"it is {condition}, but has no {name}", remedy
    bends = (cases["vehicle_kind"] == "train") & (cases["curve_radius_m"] <= rail.SQUEAL_RADIUS_M) & ~cases["turnout"]
    yield bends & cases["curve_length_m"].isna(), "its curve has no length", "Give curve_length_m."
