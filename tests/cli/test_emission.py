import io

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from isophone.cli import app


def emit(path, *options, kind="road"):
    return CliRunner().invoke(app, ["emission", kind, str(path), *map(str, options)])


def powers(result):
    assert result.exit_code == 0, result.output
    return pd.read_csv(io.StringIO(result.stdout), dtype={"case": str}, index_col="case")


@pytest.mark.parametrize(
    ("kind", "name"), [("road", "commission-2015.csv"), ("road", "computed-2021.csv"), ("rail", "computed-2021.csv")]
)
def test_the_reference_cases_hold_to_two_hundredths_of_a_decibel(reference_data, tmp_path, kind, name):
    cases = pd.read_csv(reference_data / "cases" / f"{kind}-emission" / name, index_col="case")
    expected = cases.filter(regex="^lw_")
    cases.drop(columns=expected.columns).to_csv(tmp_path / name)
    pd.testing.assert_frame_equal(powers(emit(tmp_path / name, kind=kind)), expected, atol=0.02, rtol=0)


def test_the_commissions_railway_cases_hold_with_their_own_spectra_as_national_ones(reference_data, tmp_path):
    folder = reference_data / "cases" / "rail-emission"
    thirds = pd.read_csv(folder / "commission-2015-frequency-spectra.csv").to_dict("list")
    waves = pd.read_csv(folder / "commission-2015-wavelength-spectra.csv").assign(none=-200).to_dict("list")
    cases = pd.read_csv(folder / "commission-2015.csv", index_col="case")
    forms = {
        "wheel_roughness rail_roughness contact_filter impact": lambda name: (
            f"{{ wavelength_mm = {waves['wavelength_mm']}, level_db = {waves[name]} }}"
        ),
        "track_transfer vehicle_transfer superstructure": thirds.get,
        "traction aerodynamic": lambda name: f"{{ a = {thirds[name]}, b = {thirds[name]} }}",
    }
    lines = ['study = { name = "x", country = "NL", year = 2026 }']
    for kinds, form in forms.items():
        lines += [f'rail.spectra.{kind}."{name}" = {form(name)}' for kind in kinds.split() for name in {*cases[kind]}]
    (tmp_path / "study.toml").write_text("\n".join(lines))
    ours = powers(emit(folder / "commission-2015.csv", "--study", tmp_path / "study.toml", kind="rail"))
    at_source = [ours.loc[case].filter(like=f"_{source}_") for case, source in cases["source"].items()]
    np.testing.assert_allclose(at_source, cases.filter(regex="^lw_"), atol=0.02)


def test_a_railway_row_of_2015_takes_its_tables_its_bridge_constant_and_its_directivity(tmp_path):
    header = "case,edition,bridge_constant_db,psi_deg,axles,wheel_roughness,contact_filter,vehicle_transfer,speed_kmh"
    rows = ["new,2021,,0", "old,2015,,0", "bridge,2015,4,0", "above,2015,,20", "below,2015,,-20"]
    lines = [f"{header},vehicles_per_h", *(f"{row},4,disc,50kN_920mm,920mm,100,1" for row in rows)]
    (tmp_path / "f.csv").write_text("\n".join(lines))
    new, old, bridge, above, below = powers(emit(tmp_path / "f.csv", kind="rail")).filter(like="_A_").to_numpy()
    assert abs(new - old).max() > 0.1
    assert bridge - old == pytest.approx(4, abs=0.002)
    assert above == pytest.approx(below)
    assert (above > old + 0.5).all()


def test_each_row_takes_its_own_edition_and_no_traffic_has_no_level(tmp_path):
    (tmp_path / "f.csv").write_text("case,edition,q_4a_per_h,v_4a_kmh\n007,2021,70,70\nold,2015,70,70\nnone,2021,0,\n")
    result = powers(emit(tmp_path / "f.csv"))
    assert list(result.index) == ["007", "old", "none"]
    np.testing.assert_allclose(result["lw_63"], [93 - 30, 88 - 30, np.nan])


def test_a_study_brings_the_fifth_category(tmp_path):
    (tmp_path / "f.csv").write_text("case,q_5_per_h,v_5_kmh\nscooter,70,70\n")
    refused = emit(tmp_path / "f.csv")
    assert refused.exit_code == 1
    assert "case scooter" in refused.stderr
    (tmp_path / "study.toml").write_text(
        f'[study]\nname = "x"\ncountry = "NL"\nyear = 2026\n[roads.vehicles.5]\nlike = "4a"\nap = {[80] * 8}'
    )
    assert list(powers(emit(tmp_path / "f.csv", "--study", tmp_path / "study.toml")).iloc[0]) == [50] * 8


def test_all_faults_are_named_at_once(tmp_path):
    (tmp_path / "f.csv").write_text("case,junction,q_1_per_h,v_1_kmh\na,none,10,0\nb,lights,10,50\n")
    result = emit(tmp_path / "f.csv")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "case a: q_1_per_h has no speed" in result.stderr
    assert "case b: it has a junction but no junction_distance_m" in result.stderr


def test_an_idling_locomotive_has_the_power_of_table_g5_spread_over_time_and_track(tmp_path):
    header = "case,axles,wheel_roughness,contact_filter,vehicle_transfer,traction,condition,idling_h,period_h"
    row = "loco,4,disc,50kN_920mm,920mm,diesel_loco_800kW,idling,1.2,12"
    (tmp_path / "f.csv").write_text(f"{header}\n{row}\n")
    assert "case loco: it is idling, but has no section_length_m" in emit(tmp_path / "f.csv", kind="rail").stderr
    (tmp_path / "f.csv").write_text(f"{header},section_length_m\n{row},100\n")
    expected = 10 * np.log10(10**9.89 + 10**9.48 + 10**9.26) - 30
    assert powers(emit(tmp_path / "f.csv", kind="rail")).loc["loco", "lw_A_63"] == pytest.approx(expected, abs=1e-3)
