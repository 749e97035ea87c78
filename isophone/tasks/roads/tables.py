"""The coefficients of road emission: Appendix F, with the study's national values laid over it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from isophone.engine.bands import OCTAVES_HZ, Floats
from isophone.engine.emission.road import CATEGORIES, JUNCTIONS, RoadTables, VehicleCoefficients
from isophone.study.roads import Edition, Roads, Surface, Vehicle
from isophone.tasks.coefficients import law_table


def road_tables(settings: Roads) -> RoadTables:
    law = _appendix_f(settings.edition)
    # A national surface replaces the law's of the same code, in whatever letter case.
    national_codes = {code.casefold() for code in settings.surfaces}
    kept = [row for row, code in enumerate(law.surfaces) if code.casefold() not in national_codes]
    national = list(settings.surfaces.values())
    vehicles = {}
    for category in CATEGORIES:
        given: Vehicle = settings.vehicles.get(category, Vehicle())  # type: ignore[call-overload]
        if start := law.vehicles.get(given.like or category):
            start = replace(start, alpha=start.alpha[kept], beta=start.beta[kept])
            vehicles[category] = _with_surfaces(_with_coefficients(start, given), category, national)
    national_ranges = [(surface.min_speed_kmh, surface.max_speed_kmh) for surface in national]
    return RoadTables(
        vehicles,
        (*(law.surfaces[row] for row in kept), *settings.surfaces),
        np.array([*law.speed_range_kmh[kept], *national_ranges]),
        np.array(settings.studded_a or law.studded_a),
        np.array(settings.studded_b or law.studded_b),
    )


def _with_coefficients(law: VehicleCoefficients, given: Vehicle) -> VehicleCoefficients:
    none, lights, roundabout = law.junction_db
    k = given.temperature_db_per_c
    return replace(
        law,
        ar=np.array(given.ar or law.ar),
        br=np.array(given.br or law.br),
        ap=np.array(given.ap or law.ap),
        bp=np.array(given.bp or law.bp),
        junction_db=np.array([none, given.lights or lights, given.roundabout or roundabout]),
        temperature_db_per_c=law.temperature_db_per_c if k is None else k,
    )


def _with_surfaces(vehicle: VehicleCoefficients, category: str, surfaces: list[Surface]) -> VehicleCoefficients:
    def own(by_category: dict, neither: object) -> object:
        return by_category.get(category, by_category.get(vehicle.like, neither))

    return replace(
        vehicle,
        alpha=np.array([*vehicle.alpha, *(own(surface.alpha, np.zeros(8)) for surface in surfaces)]),
        beta=np.array([*vehicle.beta, *(own(surface.beta, 0.0) for surface in surfaces)]),
    )


@cache
def _appendix_f(edition: Edition) -> RoadTables:
    year = "-2015" if edition == "2015" else ""
    f1 = law_table(f"road-f1-vehicles{year}", ["category", "coefficient"])
    f2 = law_table("road-f2-studded", ["coefficient"])
    f3 = law_table("road-f3-junctions", ["category", "junction"])
    f4 = law_table(f"road-f4-surfaces{year}", ["category"])
    k = law_table("road-temperature", ["category"])["k_db_per_degc"]

    def vehicle(category: str) -> VehicleCoefficients:
        ar, br, ap, bp = _spectra(f1.loc[category].loc[["AR", "BR", "AP", "BP"]], "hz")
        junctions = f3.loc[category].reindex(JUNCTIONS, fill_value=0)[["c_rolling", "c_propulsion"]].to_numpy(float)
        alpha, beta = _spectra(f4.loc[category], "alpha"), f4.loc[category, "beta"].to_numpy(float)
        return VehicleCoefficients(category, ar, br, ap, bp, junctions, float(k[category]), alpha, beta)

    surfaces = f4.loc["1"].fillna({"v_min_kmh": 0, "v_max_kmh": np.inf})
    return RoadTables(
        {category: vehicle(category) for category in k.index},
        tuple(surfaces["surface"]),
        surfaces[["v_min_kmh", "v_max_kmh"]].to_numpy(float),
        *_spectra(f2.loc[["a", "b"]], "hz"),
    )


def _spectra(rows: pd.DataFrame, prefix: str) -> Floats:
    return rows[[f"{prefix}_{hz}" for hz in OCTAVES_HZ]].to_numpy(float)
