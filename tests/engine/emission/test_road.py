import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isophone.engine.bands import to_energy, to_level
from isophone.engine.emission.road import CATEGORIES, JUNCTIONS, Conditions, gradient_correction, line_power
from isophone.study.roads import Roads
from isophone.tasks.roads.tables import road_tables

TABLES = road_tables(Roads())


def power(category, flow=70, speed=70, surface="REF", gradient=0, two_way=False, junction="none", distance=np.nan):
    """With 70 vehicles an hour at 70 km/h, a metre of road has a thousandth of one vehicle's power."""
    road = (TABLES.surfaces.index(surface), gradient, two_way, JUNCTIONS.index(junction), distance, 20, 0)
    flows = np.where(np.array([CATEGORIES]) == category, flow, 0)
    return line_power(TABLES, flows, np.full(flows.shape, speed), Conditions(*(np.array([value]) for value in road)))[0]


def both(rolling_db, propulsion_db):
    return to_level(to_energy(rolling_db) + to_energy(propulsion_db)) - 30


def test_at_the_reference_speed_a_vehicle_has_the_power_of_table_f1():
    assert power("1")[4] == pytest.approx(both(100.1, 84.7))
    assert power("4b")[0] == pytest.approx(99.9 - 30)


def test_below_20_kmh_only_the_density_of_vehicles_changes():
    assert power("3", speed=10) - power("3", speed=20) == pytest.approx(10 * np.log10(2))


def test_a_loud_surface_leaves_propulsion_alone_and_a_quiet_one_damps_it():
    assert power("1", surface="NL01")[[1, 5]] == pytest.approx([both(89.2 + 5.4, 92.5), both(96.7, 88.0) - 3.2])


def test_a_junction_fades_over_a_hundred_metres():
    assert power("3", junction="lights", distance=50)[0] == pytest.approx(both(91.7 - 2, 108.8 + 4.5))
    assert power("3", junction="lights", distance=100) == pytest.approx(power("3"))


@pytest.mark.parametrize(
    ("category", "expected_db"),
    [("1", [6, 0, 0, 2.4, 4]), ("2", [32 / 7, 0, 1.2, 4.8, 7.2]), ("3", [8, 0, 1.5, 6, 9]), ("4a", [0] * 5)],
)
def test_the_gradient_correction_stops_growing_at_twelve_percent(category, expected_db):
    assert gradient_correction(category, np.array([-20.0, -4, 2, 8, 20]), np.full(5, 60.0)) == pytest.approx(
        expected_db
    )


@given(st.sampled_from(CATEGORIES[:5]), st.floats(1, 200), st.floats(-30, 30), st.sampled_from(TABLES.surfaces))
def test_a_two_way_road_is_half_its_flow_up_and_half_down(category, speed, gradient, surface):
    halves = sum(to_energy(power(category, 35, speed, surface, way * gradient)) for way in (1, -1))
    assert power(category, 70, speed, surface, gradient, two_way=True) == pytest.approx(to_level(halves))
