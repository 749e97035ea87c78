import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString

from isophone.engine.bands import to_energy, to_level
from isophone.errors import InputError
from isophone.layers.sources import POWERS, RAIL_POWERS, power_columns
from isophone.record import Record
from isophone.study import load_study
from isophone.study.rail import Rail
from isophone.tasks.ingest import ingest
from isophone.tasks.rail.cases import rail_case_powers
from isophone.tasks.sources import build_sources
from tests.small_study import ingest_layers

STRAIGHT = ((0, 0), (400, 0))


def track(key="t", line=STRAIGHT, **columns):
    return {"id": key, "geometry": LineString(line), **columns}


def run(**columns):
    return {"track_id": "t", "train": "coach", "day": 120, "evening": 40, "night": 80, "speed": 100, **columns}


def bend(radius_m, length_m, vertex_m):
    """A curve between two straights of 300 m."""
    angles = np.linspace(0, length_m / radius_m, round(length_m / vertex_m) + 1)
    arc = radius_m * 1j * (1 - np.exp(1j * angles))
    points = np.array([-300, *arc, arc[-1] + 300 * np.exp(1j * angles[-1])])
    return np.column_stack([points.real, points.imag])


def build(folder, tracks=None, traffic=None, settings="", unit="per_period", **layers):
    options = {"rail_traffic": f'flow_unit = "{unit}"'}
    town = ingest_layers(
        folder, settings, options, railways=tracks or [track()], rail_traffic=traffic or [run()], **layers
    )
    build_sources(town.dataset, town.study, town.record)
    return town.dataset.read("sources"), town


def power(*arguments, **keywords):
    return build(*arguments, **keywords)[0][RAIL_POWERS].to_numpy()[0]


def squeal_lengths(sources):
    excess = (sources["lw_day_1000"] - sources["lw_day_1000"].min()).round().astype(int)
    return sources.length.groupby(excess).sum().drop(0).to_dict()


def test_a_track_has_the_power_of_its_vehicles_in_each_part(tmp_path):
    layout = track(bridge_transfer="plus_15dBA", joints_per_m=0.02, track_transfer="b/h", rail_roughness="E")
    sources, _ = build(tmp_path, [layout], [run(train="high_speed_power_car", speed=250)])
    vehicle = {"axles": 4, "wheel_roughness": "disc", "contact_filter": "100kN_920mm", "vehicle_transfer": "920mm"}
    case = (
        vehicle | layout | {"traction": "electric_loco", "speed_kmh": 250, "vehicles_per_h": 10, "bridge": "plus_15dBA"}
    )
    pd.DataFrame([case]).drop(columns="geometry").to_csv(tmp_path / "case.csv", index=False)
    expected = rail_case_powers(tmp_path / "case.csv", Rail(), Record()).filter(like="lw_").to_numpy().reshape(2, 1, 8)
    parts = to_energy(sources[RAIL_POWERS]).reshape(2, 2, 3, 8)
    assert (parts > 0).all()
    assert to_level(parts.sum(axis=1)) == pytest.approx(np.broadcast_to(expected, (2, 3, 8)))
    assert shapely.get_coordinates(sources.geometry, include_z=True)[:, 2] == pytest.approx(6)


def test_a_train_is_the_sum_of_its_vehicles(tmp_path):
    trains = [{"id": "local", "vehicle": "coach", "count": 2}, {"id": "local", "vehicle": "electric_locomotive"}]
    apart = [run(), run(), run(train="electric_locomotive")]
    np.testing.assert_allclose(
        power(tmp_path, traffic=[run(train="local")], trains=trains), power(tmp_path, traffic=apart)
    )


@pytest.mark.parametrize(("unit", "counts"), [("per_hour", (10, 10, 10)), ("per_year", (43_800, 14_600, 29_200))])
def test_trains_may_be_counted_by_the_hour_or_the_year(tmp_path, unit, counts):
    traffic = [run(**dict(zip(("day", "evening", "night"), counts, strict=True)))]
    np.testing.assert_allclose(power(tmp_path, traffic=traffic, unit=unit), power(tmp_path))


def test_the_lowest_of_the_timetables_the_tracks_and_the_vehicles_speed_counts(tmp_path):
    np.testing.assert_allclose(power(tmp_path, [track(speed=100)], [run(speed=160)]), power(tmp_path))
    fast, allowed = (power(tmp_path, traffic=[run(train="freight", speed=speed)]) for speed in (200, 120))
    np.testing.assert_allclose(fast, allowed)
    with pytest.raises(InputError, match="no speed, and track t has no limit"):
        build(tmp_path, traffic=[run(speed=None)])


def test_idling_is_spread_over_all_pieces_of_its_section(tmp_path):
    idling = [{"track_id": "t", "train": "shunter", "idling_night": 3.2}]
    sources, _ = build(tmp_path, [track(line=((0, 0), (100, 0))), track(line=((100, 0), (400, 0)))], idling)
    expected = to_level(to_energy([103.2, 100.0, 95.5]).sum() * 3.2 / 8 / 400)
    assert sources["lw_high_night_63"].to_numpy() == pytest.approx([expected] * 2)
    assert sources[POWERS[:16]].isna().all(axis=None)


@pytest.mark.parametrize("vertex_m", [2, 20, 50])
@pytest.mark.parametrize(("radius_m", "excess_db"), [(250, 8), (400, 5), (600, None)])
def test_a_curve_in_the_geometry_squeals_along_its_length(tmp_path, radius_m, excess_db, vertex_m):
    lengths = squeal_lengths(build(tmp_path, [track(line=bend(radius_m, 300, vertex_m))])[0])
    assert lengths.get(excess_db, 300) == pytest.approx(300, abs=21)
    assert max(lengths, default=None) == excess_db


def test_a_curve_cut_into_short_sections_still_squeals(tmp_path):
    points = bend(250, 300, 20)
    pieces = [track(f"t{n}", points[n : n + 2], kind="rail") for n in range(len(points) - 1)]
    sources, _ = build(tmp_path, pieces, [run(track_id=None, track_kind="rail")])
    assert squeal_lengths(sources) == pytest.approx(squeal_lengths(build(tmp_path, [track(line=points)])[0]))


def test_a_given_radius_goes_before_the_geometry(tmp_path):
    assert len(build(tmp_path, [track(line=bend(250, 300, 20), curve_radius=0)])[0]) == 1
    assert (power(tmp_path, [track(curve_radius=280)]) - power(tmp_path))[:24] == pytest.approx(8)


def test_a_tram_squeals_at_a_street_corner_and_runs_on_hard_ground(tmp_path):
    wheels = {"axles": 4, "wheel_roughness": "disc", "contact_filter": "50kN_680mm", "vehicle_transfer": "680mm"}
    trailer = {"id": "trailer", "kind": "tram", **wheels}
    sources, _ = build(
        tmp_path, [track(line=bend(20, 31.4, 3))], [run(train="trailer", speed=30)], rail_vehicles=[trailer]
    )
    assert len(sources) == 3
    assert sources["lw_day_1000"][1] - sources["lw_day_1000"][0] == pytest.approx(5)
    assert sources[["g_source", "height_m", "major"]].drop_duplicates().to_numpy().tolist() == [[0, 0, False]]


def test_a_busy_ballasted_track_is_soft_and_major(tmp_path):
    sources, town = build(tmp_path)
    about = sources[["source", "major", "g_source", "height_m", "body_reflection"]]
    assert about.to_numpy().tolist() == [["rail", True, 1, 0.2, 1]]
    assert town.noted("default catalogue") == {"coach"}
    assert not build(tmp_path, traffic=[run(day=82, evening=0, night=0)])[0]["major"][0]


def test_traffic_by_kind_leaves_out_sidings_tunnels_and_tracks_with_their_own(tmp_path):
    tracks = [track(key, kind="rail") for key in ("t", "plain")]
    tracks += [track("siding", kind="rail", service="yard"), track("tunnel", kind="rail", tunnel=True)]
    sources, town = build(tmp_path, tracks, [run(), run(track_id=None, track_kind="rail", day=12)])
    levels = sources.set_index("id")["lw_day_500"]
    assert (levels - levels["t"]).to_dict() == pytest.approx({"t": 0, "plain": -10})
    assert town.noted("no traffic for it") == {"siding"}


def test_national_spectra_and_vehicles_come_from_the_study(tmp_path):
    settings = f"""
        [rail.spectra]
        contact_filter.own = {{ wavelength_mm = [1000, 1], level_db = [-200, -200] }}
        traction.own = {{ a = {[90] * 24}, b = {[80] * 24} }}
    """
    vehicle = {"id": "coach", "axles": 4, "wheel_roughness": "disc", "vehicle_transfer": "920mm", "flat": True}
    sources, _ = build(
        tmp_path, settings=settings, rail_vehicles=[vehicle | {"contact_filter": "own", "traction": "own"}]
    )
    assert sources[POWERS].to_numpy() == pytest.approx(90 + 10 * np.log10(3 * 10 / 100_000))
    assert sources[power_columns("lw_high")].to_numpy() == pytest.approx(sources[POWERS].to_numpy() - 10)
    assert sources["body_reflection"][0] == 0


def test_every_unknown_key_is_named_with_the_valid_ones(tmp_path):
    traffic = [run(track_id="t9"), run(train="ghost"), run(track_id=None, track_kind="tram")]
    with pytest.raises(InputError) as error:
        build(tmp_path, [track(kind="rail")], traffic, trains=[{"id": "local", "vehicle": "choach"}])
    problems = {problem.cause: problem.remedy for problem in error.value.problems}
    assert problems['track "t9" is not known'] == "Use one of: t."
    assert problems['track kind "tram" is not known'] == "Use one of: rail."
    assert "local" in problems['train "ghost" is not known']
    assert "coach" in problems['vehicle "choach" is not known']
    with pytest.raises(InputError, match=r'(?s)track t: track_transfer "X" is not known.*M/S, M/M'):
        build(tmp_path, [track(track_transfer="X")])


def test_railways_without_a_timetable_are_refused(tmp_path):
    with pytest.raises(InputError, match="railways have no traffic"):
        ingest_layers(tmp_path, railways=[track()])


def test_the_helsinki_example_gives_every_open_through_track_its_trains(reference_data, tmp_path):
    example = Path(__file__).parents[3] / "examples" / "helsinki"
    text = (example / "study.toml").read_text().replace("../../../shared", reference_data.as_posix())
    (tmp_path / "study.toml").write_text(text)
    shutil.copy(example / "timetable.csv", tmp_path)
    study = load_study(tmp_path / "study.toml")
    dataset = ingest(study, tmp_path / "layers", Record(), ["railways"])
    build_sources(dataset, study, Record())
    tracks, sources = dataset.read("railways").set_index("id"), dataset.read("sources")
    through = tracks[~tracks["tunnel"] & tracks["service"].isna()]
    assert set(through["kind"]) == {"rail", "tram"}
    assert sources.length.groupby(sources["id"]).sum().to_dict() == pytest.approx(through.length.to_dict())
    assert sources[POWERS].notna().all(axis=None)


def test_a_vehicle_whose_row_names_no_train_is_not_lost(tmp_path):
    trains = [{"id": "local", "vehicle": "electric_locomotive"}, {"id": None, "vehicle": "coach", "count": 8}]
    with pytest.raises(InputError, match="id is missing"):
        build(tmp_path, traffic=[run(train="local")], trains=trains)


def test_a_kind_of_track_is_the_same_in_any_letter_case(tmp_path):
    tracks = [track("a", kind="tram"), track("b", ((0, 4), (400, 4)), kind="Tram")]
    assert set(build(tmp_path, tracks, [run(track_id=None, track_kind="TRAM")])[0]["id"]) == {"a", "b"}
