import numpy as np
import pytest
from numpy.testing import assert_allclose
from shapely import LineString, Point, box

from isophone.engine.bands import OCTAVES_HZ, to_energy, to_level
from isophone.engine.propagation.records import AERODYNAMIC, DIPOLE, EVEN, ROLLING
from isophone.engine.propagation.sources import Part
from tests.site_plan import Site, hard_ground_db, sources

TRACK = LineString([(-200, 0), (200, 0)])
SLEEPER = LineString([(-0.005, 0), (0.005, 0)])


def train(line, *parts, **options):
    return sources(line, height_m=0.0, parts=parts, **options)


@pytest.mark.parametrize("pattern", [EVEN, DIPOLE, ROLLING, AERODYNAMIC])
@pytest.mark.parametrize(("y", "height"), [(6, 1.5), (6, 20), (60, 4.5)])
def test_a_track_is_the_integral_of_its_directed_points(pattern, y, height):
    x = np.arange(-199.99, 200, 0.02)[:, None]
    plan, psi = np.hypot(x, y), np.arctan2(height - 4, np.hypot(x, y))
    gain_db = (pattern != EVEN) * 10 * np.log10(0.01 + 0.99 * (y / plan) ** 2) + np.zeros(8)
    if pattern == ROLLING and height > 4:
        gain_db += 40 / 3 * (2 / 3 * np.sin(2 * psi) - np.sin(psi)) * np.log10((np.array(OCTAVES_HZ) + 600) / 200)
    if pattern == AERODYNAMIC and height < 4:
        gain_db += 10 * np.log10(np.cos(psi) ** 2)
    expected = to_level(0.02 * to_energy(hard_ground_db(np.hypot(plan, height - 4)) + gain_db).sum(axis=0))
    assert_allclose(Site(train(TRACK, Part(4.0, pattern))).bands(0, y, height)[0], expected, atol=0.05)


@pytest.mark.parametrize("line", [TRACK, SLEEPER])
def test_a_reflection_leaves_with_the_directivity_of_its_own_direction(line):
    wall = {"barriers": [(LineString([(-400, -30), (400, -30)]), 60)], "reflection_order": 1, "accuracy": "reference"}
    in_the_open = Site(train(line, Part(0.5, DIPOLE)), accuracy="reference")
    with_its_image = in_the_open.energy([60, 60], [2, -62]).sum(axis=0)
    assert_allclose(Site(train(line, Part(0.5, DIPOLE)), **wall).bands(60, 2), to_level(with_its_image), atol=0.02)


def test_parts_at_two_heights_add_up_and_are_screened_each_on_its_own():
    parts = Part(0.5, ROLLING), Part(0.5, EVEN), Part(4.0, DIPOLE)
    site = {"barriers": [(LineString([(-300, 5), (300, 5)]), 2.5)], "accuracy": "reference"}
    singly = [Site(train(TRACK, part), **site).energy(0, 40) for part in parts]
    assert_allclose(Site(train(TRACK, *parts), **site).energy(0, 40), sum(singly), rtol=1e-5)
    assert singly[2][0, 0, 4] > 10 * singly[0][0, 0, 4]


def body_gain_db(images, barrier_m=3.0, absorption=0.1, body_reflection=1.0):
    """Behind a barrier 2.5 m high, 25 m further on and 3.5 m up. The nearer rail is 0.75 m from the centre line."""
    barrier = [(LineString([(-50, barrier_m + 0.75), (50, barrier_m + 0.75)]), 2.5)]
    track = train(SLEEPER, Part(0.5, DIPOLE), body_reflection=body_reflection)
    with_body, without = (
        Site(track, barriers=barrier, absorption=absorption, train_reflections=n).bands(0, barrier_m + 25.75, 3.5)
        for n in (images, 0)
    )
    return (with_body - without)[0]


def test_reflections_between_train_and_barrier():
    assert_allclose(body_gain_db(3), [3.83, 4.71, 6.13, 7.96, 9.54, 10.55, 11.13, 11.49], atol=0.01)
    assert_allclose(body_gain_db(20), [3.89, 4.86, 6.45, 8.69, 10.88, 13.21, 15.66, 18.21], atol=0.01)


@pytest.mark.parametrize("case", [{"barrier_m": 12.6}, {"absorption": 0.81}, {"body_reflection": 0.0}])
def test_a_far_or_absorbing_barrier_or_a_flat_wagon_adds_nothing(case):
    assert not body_gain_db(3, **case).any()


def test_a_rose_points_clockwise_from_north_and_is_interpolated():
    rose = {0: np.array([0.0, -10, -20, -4])[:, None] + np.zeros(8)}
    site = Site(sources(Point(0, 0), height_m=4.0, rose_db=rose))
    for (x, y), gain_db in {(0, 50): 0, (50, 0): -10, (0, -50): -20, (-50, 0): -4, (-35, 35): -2}.items():
        assert site.bands(x, y)[0, 0] == pytest.approx(hard_ground_db(np.hypot(x, y)) + gain_db, abs=1e-3)


def test_the_wall_that_carries_a_source_does_not_reflect_it():
    hall = [(box(-10, -20, 10, -0.1), 10)]
    on_wall, before_wall = (
        Site(sources(Point(0, 0), height_m=4.0, facade_of=building), hall, reflection_order=1).bands(0, 30)[0, 4]
        for building in (0, -1)
    )
    assert on_wall == pytest.approx(hard_ground_db(30), abs=1e-3)
    assert before_wall == pytest.approx(on_wall + 3, abs=0.05)
