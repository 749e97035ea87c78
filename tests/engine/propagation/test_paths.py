"""Single paths, against the law's formulas written out again in decibels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from shapely import LineString, Point, box

from isophone.engine.bands import OCTAVES_HZ, to_energy, to_level
from isophone.engine.propagation.air import air_absorption_db_per_km
from isophone.engine.propagation.records import LEFT, RIGHT
from isophone.engine.propagation.scene import Ground
from tests.site_plan import POWER_DB, Site, hard_ground_db, shapes, sources, surface

HZ = np.array(OCTAVES_HZ, dtype=float)
SOURCE = sources(Point(0, 0), height_m=1.0)


def ground_db(zs, zr, dp, g, favourable=False):
    """(2.5.15) to (2.5.20), with the same G everywhere."""
    k, bound = 2 * np.pi * HZ / 340, -3 * (1 - g)
    w = 0.0185 * HZ**2.5 * g**2.6 / (HZ**1.5 * g**2.6 + 1300 * HZ**0.75 * g**1.3 + 1.16e6)
    cf = dp * (1 + 3 * w * dp * np.exp(-np.sqrt(w * dp))) / (1 + w * dp)
    if favourable:
        bound *= 1 + 2 * max(1 - 30 * (zs + zr) / dp, 0)
        zs, zr = (z + 2e-4 * (z / (zs + zr)) ** 2 * dp**2 / 2 + 6e-3 * dp / (zs + zr) for z in (zs, zr))
    x_s, x_r = (z**2 - np.sqrt(2 * cf / k) * z + cf / k for z in (zs, zr))
    return np.maximum(-10 * np.log10(4 * k**2 / dp**2 * x_s * x_r), bound)


def length(*points):
    return np.hypot(*np.diff(points, axis=0).T).sum()


def diffraction_db(*points):
    """(2.5.21) and (2.5.23) for a ray that bends over all the points between its ends."""
    e = length(*points[1:-1])
    several = (1 + (5 * 340 / HZ / e) ** 2) / (1 / 3 + (5 * 340 / HZ / e) ** 2) if e else 1
    return 10 * np.log10(3 + 40 * HZ / 340 * several * (length(*points) - length(points[0], points[-1])))


def screened_db(source, edges, receiver, g):
    """(2.5.30) to (2.5.32) over level ground."""
    direct, level = diffraction_db(source, *edges, receiver), POWER_DB - 20 * np.log10(length(source, receiver)) - 11
    sides = (
        (diffraction_db((source[0], -source[1]), *edges, receiver), source, edges[0]),
        (diffraction_db(source, *edges, (receiver[0], -receiver[1])), edges[-1], receiver),
    )
    for mirrored, a, b in sides:
        ground = ground_db(a[1], b[1], b[0] - a[0], g)
        level = level + 20 * np.log10(1 + (10 ** (-ground / 20) - 1) * 10 ** ((direct - mirrored) / 20))
    return level - np.minimum(direct, 25)


def test_air_absorbs_as_in_iso_9613():
    alpha = air_absorption_db_per_km(15, 70, 101.325)
    assert_allclose(alpha, [0.105, 0.381, 1.131, 2.363, 4.079, 8.748, 26.386, 93.714], atol=1e-3)
    level = Site(SOURCE, air_db_per_km=alpha).bands(400, 0, 1)[0]
    assert_allclose(level, hard_ground_db(400) - 0.4 * alpha, atol=1e-3)


@pytest.mark.parametrize("g", [0.02, 0.3, 1.0])
@pytest.mark.parametrize("distance", [20, 450])
def test_the_ground_effect_in_both_conditions(g, distance):
    site = Site(sources(Point(0, 0), height_m=1.0, g_source=np.nan), ground=Ground(default_g=g))
    free = POWER_DB - 20 * np.log10(np.hypot(distance, 3)) - 11
    assert_allclose(site.bands(distance, 0), [free - ground_db(1, 4, distance, g, f) for f in (0, 1)], atol=0.01)


def test_patches_of_ground_count_by_their_length():
    soft = Ground(shapes([box(100, -9, 200, 9), box(200, -9, 300, 9)]), np.array([1.0, 0.6]))
    level = Site(SOURCE, ground=soft).bands(400, 0)[0]
    assert_allclose(level, hard_ground_db(400) - 3 - ground_db(1, 4, 400, 0.4), atol=0.01)


def test_heights_on_a_slope_are_taken_at_right_angles_to_it():
    slope = Ground(default_g=1.0, triangles=surface(lambda x, y: 700 + 0.3 * x))
    level = Site(sources(Point(0, 0), height_m=1.0, g_source=1.0), ground=slope).bands(100, 0)[0]
    n = np.hypot(1, 0.3)
    expected = hard_ground_db(np.hypot(100, 33)) - 3 - ground_db(1 / n, 4 / n, (100 + 0.3 * 33) / n, 1.0)
    assert_allclose(level, expected, atol=0.01)


@pytest.mark.parametrize(
    ("obstacles", "edges"),
    [
        ({"barriers": [(LineString([(30, -50), (30, 50)]), 5)]}, [(30, 5)]),
        ({"buildings": [(box(30, -50, 45, 50), 12)]}, [(30, 12), (45, 12)]),
        ({"buildings": [(box(20, -50, 30, 50), 9), (box(30, -50, 45, 50), 11)]}, [(20, 9), (30, 11), (45, 11)]),
    ],
)
def test_diffraction_over_barriers_and_roofs(obstacles, edges):
    site = Site(sources(Point(0, 0), height_m=1.0, g_source=0.5), ground=Ground(default_g=0.5), **obstacles)
    assert_allclose(site.bands(80, 0)[0], screened_db((0, 1), edges, (80, 4), 0.5), atol=0.01)


def test_a_curved_ray_clears_a_ridge_that_blocks_a_straight_one():
    ridge = Ground(triangles=surface(lambda x, y: 5.0 * (x == 0)))
    (path,) = Site(sources(Point(-200, 3), height_m=1.0), ground=ridge).paths(200, 3)
    assert list(path["hull_size"]) == [1, 0]
    assert_allclose(path["hull_points"][0, 0], [200, 5], atol=1e-3)


def test_an_edge_under_the_ray_diffracts_only_in_the_bands_of_the_rayleigh_test():
    top, ends = (50, 2.0), [(0, 1), (100, 4)]
    delta, mirrored = 100.045 - length(ends[0], top, ends[1]), length((0, -1), top, (100, -4)) - 100.045
    diffracts = (delta > -340 / HZ / 20) & (delta > 340 / HZ / 4 - mirrored)
    change = Site(SOURCE, barriers=[(LineString([(50, -9), (50, 9)]), 2)]).bands(100, 0) - Site(SOURCE).bands(100, 0)
    assert 0 < diffracts.sum() < 8
    assert list(abs(change[0]) > 0.01) == list(diffracts)


def test_the_weather_is_that_of_the_direction_in_which_sound_travels():
    soft = {"ground": Ground(default_g=1.0)}
    homogeneous, favourable = Site(SOURCE, **soft).bands(300, 0)
    towards_east = Site(SOURCE, favourable=[[0, 1, 0, 0], [0.25] * 4], **soft)
    assert_allclose(towards_east.bands(300, 0)[0], favourable, atol=1e-3)
    for x, y in (0, 300), (-300, 0), (0, -300):
        assert_allclose(towards_east.bands(x, y)[0], homogeneous, atol=1e-3)
    mixed = to_level(0.25 * to_energy(favourable) + 0.75 * to_energy(homogeneous))
    assert_allclose(towards_east.bands(300, 0)[1], mixed, atol=1e-3)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_a_canyon_adds_two_images_for_each_order(order):
    walls = [(box(-200, 6, 200, 20), 90), (box(-200, -20, 200, -6), 90)]
    level = Site(SOURCE, walls, absorption=0.2, reflection_order=order).bands(40, 2, 1)[0]
    images = np.arange(-order, order + 1)
    expected = to_level((0.8 ** abs(images) * to_energy(hard_ground_db(np.hypot(40, 12 * images - 2)))).sum())
    assert_allclose(level, expected, atol=0.005)


def test_a_ray_near_the_top_of_a_wall_loses_by_retro_diffraction():
    reflected = Site(SOURCE, barriers=[(LineString([(-50, 20), (90, 20)]), 2.0)], reflection_order=1).paths(30, 0, 1)[1]
    delta = 50 - 2 * np.hypot(25, 1)
    assert_allclose(reflected["walls"][0], 1 / np.maximum(3 + 40 * HZ / 340 * delta, 1), rtol=1e-4)


@pytest.mark.parametrize(
    ("wall", "height", "reflections"),
    [
        ([(10, 20), (20, 20)], 3.0, 1),
        ([(10, 20), (20, 20)], 0.45, 0),  # too low
        ([(14.8, 20), (15.2, 20)], 3.0, 0),  # too narrow
        ([(x, 20) for x in np.arange(10.05, 20, 0.2)], 3.0, 1),  # wide, though drawn in short pieces
        ([(16, 20), (30, 20)], 3.0, 0),  # beside the point of reflection
    ],
)
def test_only_walls_of_half_a_metre_reflect(wall, height, reflections):
    site = Site(sources(Point(0, 0), height_m=0.05), barriers=[(LineString(wall), height)], reflection_order=1)
    assert site.paths(30, 0, 0.05)["order"].sum() == reflections


@pytest.mark.parametrize("source", [Point(5, -30), LineString([(-100, -30), (100, -30)])])
def test_the_facade_under_assessment_gives_no_reflection_but_its_wing_does(source):
    house = box(-10, 0, 10, 10)
    incident = Site(sources(source), [(house, 10)]).levels(0, -0.1)
    site = Site(sources(source), [(house, 10)], reflection_order=1)
    assert site.levels(0, -0.1, building=0) == pytest.approx(incident)
    assert site.levels(0, -0.1) == pytest.approx(incident + 3, abs=0.1)
    winged = Site(sources(source), [(house.union(box(-10, -15, -3, 0)), 10)], reflection_order=1)
    assert 1 in winged.paths(0, -0.1, building=0)["order"]


def test_a_point_source_is_also_heard_round_both_sides():
    site = Site(SOURCE, [(box(20, -5, 30, 12), 30)], lateral_diffraction=True)
    paths = site.paths(50, 0, 1)
    for kind, side in (LEFT, 12), (RIGHT, -5):
        path = paths[paths["kind"] == kind][0]
        expected = 3 - diffraction_db((0, 0), (20, side), (30, side), (50, 0))
        assert_allclose(to_level(path["boundary"][0]), expected, atol=0.01)
    road = Site(sources(LineString([(0, -1), (0, 1)])), [(box(20, -5, 30, 12), 30)], lateral_diffraction=True)
    assert not road.paths(50, 0, 1)["kind"].any()


def test_nothing_is_heard_indoors_or_beyond_reach():
    site = Site(SOURCE, [(box(20, -5, 30, 5), 8)])
    assert list(np.isnan(site.levels([25, 25, 499, 501], [0] * 4, [4, 9, 4, 4]))) == [True, False, False, True]
