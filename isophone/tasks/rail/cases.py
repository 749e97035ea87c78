"""The sound power of railway vehicles that a table describes in full, one to a row."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from isophone.engine.bands import OCTAVES_HZ, Floats, to_level
from isophone.engine.emission import rail
from isophone.errors import InputError
from isophone.layers.declaration import Column, Layer
from isophone.layers.rail import MAX_SPEED_KMH, RAIL_VEHICLES, RAILWAYS
from isophone.record import Record
from isophone.study.rail import Rail
from isophone.study.roads import Edition
from isophone.tasks.faults import Fault, row_problems, with_choices
from isophone.tasks.ingest.reader import read_table
from isophone.tasks.rail.spectra import NONE, RailSpectra

NEEDS = {"running": ["speed_kmh", "vehicles_per_h"], "idling": ["idling_h", "period_h", "section_length_m"]}


def _declaration(settings: Rail, spectra: RailSpectra) -> Layer:
    columns = (
        Column("edition", "text", "Edition of the method", allowed=get_args(Edition), default="2021"),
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
        Column("squeal_db", "number", "Squeal, in place of what the curve gives", "dB", 0, 30),
        Column("bridge_constant_db", "number", "What a bridge adds to rolling noise, in 2015", "dB", 0, 30),
        Column("phi_deg", "number", "Angle from the track in plan", "", -360, 360, default=90),
        Column("psi_deg", "number", "Angle above the horizontal", "", -90, 90, default=0),
    )
    layer = Layer("cases", "case", "Vehicles on their tracks, described in full", None, columns, unique_ids=False)
    return with_choices(layer, spectra.names)


def rail_case_powers(path: Path, settings: Rail, record: Record) -> pd.DataFrame:
    """`case` and the power per metre at sources A and B towards the row's direction, in the order of the file."""
    spectra = {edition: RailSpectra(settings.spectra, edition) for edition in get_args(Edition)}
    cases = read_table(path, _declaration(settings, spectra["2021"]), record, id_column="case")
    if problems := row_problems(path.name, "case", cases, _faults(cases, spectra["2015"])):
        raise InputError(problems)
    rows = cases.rename(columns={"vehicle_kind": "kind", "bridge": "bridge_transfer"}).to_dict("records")
    columns = [f"lw_{source}_{hz}" for source in "AB" for hz in OCTAVES_HZ]
    powers = [_power(row, spectra[row["edition"]]) for row in rows]
    return pd.DataFrame(powers, cases["id"].rename("case"), columns).reset_index()


def _power(case: dict, spectra: RailSpectra) -> Floats:
    vehicle, is_2015 = spectra.vehicle(case), case["edition"] == "2015"
    if case["condition"] == "idling":
        energy = rail.idling_energy(vehicle) * case["idling_h"] / (case["period_h"] * case["section_length_m"])
    else:
        curve_db = float(rail.squeal_db(vehicle.kind, case["curve_radius_m"], case["curve_length_m"], case["turnout"]))
        excess_db = np.nan_to_num(case["squeal_db"], nan=curve_db) + np.nan_to_num(case["bridge_constant_db"])
        track, lowest_kmh = spectra.track(case), 0 if is_2015 else rail.lowest_speed_kmh(vehicle.kind)
        energy = rail.running_energy(vehicle, track, case["speed_kmh"], excess_db, lowest_kmh) * case["vehicles_per_h"]
    phi, psi = np.radians([case["phi_deg"], case["psi_deg"]])
    energy = rail.in_octaves(energy * rail.directivity(phi, psi, is_2015))
    return to_level([energy[rail.LOW] + energy[rail.BRIDGE], energy[rail.HIGH] + energy[rail.AERODYNAMIC]]).ravel()


def _faults(cases: pd.DataFrame, of_2015: RailSpectra) -> Iterator[Fault]:
    old = cases["edition"] == "2015"
    for rows, cause, remedy in (
        (cases["bridge"] != NONE, "bridge spectra", "Give bridge_constant_db."),
        (cases["curve_radius_m"].notna() & cases["squeal_db"].isna(), "rule for curves here", "Give squeal_db."),
        (~cases["track_transfer"].isin(of_2015.names["track_transfer"]), "such track_transfer", "Choose another."),
    ):
        yield old & rows, f"the edition of 2015 has no {cause}", remedy
    yield ~old & (cases["bridge_constant_db"] > 0), "bridge_constant_db belongs to the edition of 2015", "Give bridge."
    for condition, names in NEEDS.items():
        for name in names:
            may_be_zero = name in ("vehicles_per_h", "idling_h")
            given = cases[name] >= 0 if may_be_zero else cases[name] > 0
            remedy = f"Give {name}." if may_be_zero else f"Give {name}, above 0."
            yield (cases["condition"] == condition) & ~given, f"it is {condition}, but has no {name}", remedy
    bends = (cases["vehicle_kind"] == "train") & (cases["curve_radius_m"] <= rail.SQUEAL_RADIUS_M) & ~cases["turnout"]
    yield (
        bends & cases[["curve_length_m", "squeal_db"]].isna().all(axis=1),
        "its curve has no length",
        "Give curve_length_m.",
    )
