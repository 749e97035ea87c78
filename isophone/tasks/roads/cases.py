"""The sound power of roads that a table describes in full, one to a row."""

from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from isophone.engine.bands import OCTAVES_HZ
from isophone.engine.emission.road import CATEGORIES, JUNCTIONS, Conditions, line_power
from isophone.errors import InputError
from isophone.layers.declaration import Column, Layer
from isophone.layers.roads import MAX_SPEED_KMH, vehicles
from isophone.record import Record
from isophone.study.roads import Edition, Roads
from isophone.tasks.faults import row_problems
from isophone.tasks.ingest.reader import read_table
from isophone.tasks.roads.tables import road_tables

FLOWS = [f"q_{category}_per_h" for category in CATEGORIES]
SPEEDS = [f"v_{category}_kmh" for category in CATEGORIES]


def _declaration(settings: Roads) -> Layer:
    temperature_c = 20 if settings.temperature_c is None else settings.temperature_c
    surfaces = road_tables(settings).surfaces
    columns = (
        Column("edition", "text", "Edition of Appendix F", allowed=get_args(Edition), default=settings.edition),
        Column("surface", "text", "Road surface", allowed=surfaces, default=settings.default_surface),
        Column("temperature_c", "number", "Yearly mean air temperature", "", -50, 60, default=temperature_c),
        Column("gradient_pct", "number", "Rise in the direction of travel", "%", -100, 100, default=0),
        Column("two_way", "flag", "Half the flow runs each way", default=False),
        Column("junction", "text", "Kind of the nearest junction", allowed=JUNCTIONS, default="none"),
        Column("junction_distance_m", "number", "Distance to it", "m"),
        Column("studded_share", "number", "Light vehicles on studs", "", 0, 1, default=settings.studded_share),
        Column("studded_months", "number", "Months with studs", "", 0, 12, default=settings.studded_months),
        *(vehicles(name, "Vehicles an hour") for name in FLOWS),
        *(Column(name, "number", "Their speed", "km/h", 0, MAX_SPEED_KMH) for name in SPEEDS),
    )
    return Layer("cases", "case", "Roads described in full", None, columns, unique_ids=False)


def road_case_powers(path: Path, settings: Roads, record: Record) -> pd.DataFrame:
    """`case` and the power per metre in each octave, in the order of the file."""
    cases = read_table(path, _declaration(settings), record, id_column="case")
    _check(cases, path.name, settings)
    power = np.full((len(cases), len(OCTAVES_HZ)), np.nan)
    for edition, positions in cases.groupby("edition").indices.items():
        rows = cases.iloc[positions]
        tables = road_tables(settings.model_copy(update={"edition": edition}))
        conditions = Conditions(
            surface=pd.Index(tables.surfaces).get_indexer(rows["surface"]),
            gradient_percent=rows["gradient_pct"].to_numpy(),
            two_way=rows["two_way"].to_numpy(bool),
            junction=pd.Index(JUNCTIONS).get_indexer(rows["junction"]),
            junction_distance_m=rows["junction_distance_m"].to_numpy(),
            temperature_c=rows["temperature_c"].to_numpy(),
            studded_share=(rows["studded_share"] * rows["studded_months"] / 12).to_numpy(),  # (2.2.7)
        )
        power[positions] = line_power(tables, rows[FLOWS].to_numpy(), rows[SPEEDS].to_numpy(), conditions)
    return pd.DataFrame(
        {"case": cases["id"].to_numpy(), **{f"lw_{hz}": power[:, i] for i, hz in enumerate(OCTAVES_HZ)}}
    )


def _check(cases: pd.DataFrame, file: str, settings: Roads) -> None:
    faults = [
        (
            cases[FLOWS].isna().all(axis=1),
            "it gives no flow",
            f"Give at least one of {', '.join(FLOWS)}; 0 is allowed.",
        ),
        (
            (cases["junction"] != "none") & cases["junction_distance_m"].isna(),
            "it has a junction but no junction_distance_m",
            'Give the distance, or "none" as the junction.',
        ),
        (
            (cases["q_5_per_h"] > 0) & ("5" not in settings.vehicles),
            "it has traffic in category 5, which is not defined",
            "Define it under [roads.vehicles.5] in a study, and pass that with --study.",
        ),
        *(
            ((cases[flow] > 0) & ~(cases[speed] > 0), f"{flow} has no speed", f"Give {speed}, above 0.")
            for flow, speed in zip(FLOWS, SPEEDS, strict=True)
        ),
    ]
    if problems := row_problems(file, "case", cases, faults):
        raise InputError(problems)
