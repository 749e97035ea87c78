"""Everything sits on a coarse lattice, so that shapes touch, nest and line up, and rays run through corners."""

import numpy as np
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from shapely import LineString, Point, box

from isophone.engine.propagation.receivers import survey
from isophone.engine.propagation.scene import Ground
from tests.site_plan import Site, hard_ground_db, shapes, sources, surface

coordinate = st.integers(-5, 5).map(lambda step: 10.0 * step)
point = st.tuples(coordinate, coordinate)
line = st.lists(point, min_size=2, max_size=3, unique=True).map(LineString)
size = st.sampled_from([10, 20, 30, 50])
height = st.sampled_from([0.3, 2.5, 4.0, 9.0, 30.0])
block = st.builds(lambda corner, a, b: box(*corner, corner[0] + a, corner[1] + b), point, size, size)
footprint = block | block.map(lambda outline: outline.difference(outline.buffer(-10, join_style="mitre")))
X, Y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-50.0, 51, 25)] * 2))


@settings(max_examples=150)
@given(
    buildings=st.lists(st.tuples(footprint, height), max_size=10),
    barriers=st.lists(st.tuples(line, height), max_size=2),
    emitting=st.lists(line | point.map(Point), min_size=1, max_size=3),
    lawn=block,
    relief=st.sampled_from([0, 3, 80]),
    receiver_height=st.sampled_from([0.0, 0.05, 4.0]),
    order=st.integers(0, 2),
)
def test_every_point_in_the_open_has_a_finite_level(
    buildings, barriers, emitting, lawn, relief, receiver_height, order
):
    hills = surface(lambda x, y: relief * np.sin(x * 0.9 + y * y), half_m=120, cells=12)
    ground = Ground(shapes([lawn]), np.ones(1), 0.0, hills)
    site = Site(sources(*emitting), buildings, barriers, ground, reflection_order=order, lateral_diffraction=True)
    energy = site.energy(X, Y, receiver_height)
    bare, roof = survey(site.scene, X, Y)
    assert np.isfinite(energy).all()
    assert list((energy > 0).all(axis=(1, 2))) == list(bare + receiver_height >= roof)
    assert (site.levels(X, Y, receiver_height)[bare + receiver_height >= roof] < hard_ground_db(0.1) + 25).all()


@given(buildings=st.lists(st.tuples(footprint, height), max_size=10))
def test_the_surface_is_the_highest_roof_over_each_point(buildings):
    x, y = X + 1, Y + 2
    roofs = [shapely.contains_xy(outline, x, y) * top for outline, top in buildings]
    assert_allclose(survey(Site(sources(Point(0, 0)), buildings).scene, x, y)[1], np.max([0 * x, *roofs], axis=0))


@given(x=st.floats(-90, 90), y=st.floats(35, 90), order=st.integers(0, 2))
def test_party_walls_and_buried_buildings_are_not_heard(x, y, order):
    source, opposite = sources(Point(3, -20), height_m=1.0), (box(-60, -45, 60, -35), 20)
    whole = [(box(-30, 0, 30, 30), 12)]
    terrace = [(box(left, bottom, left + 20, bottom + 15), 12) for left in (-30, -10, 10) for bottom in (0, 15)]
    nested = [(box(-30, 0, 10, 20), 5), *whole, (box(-5, 5, 5, 10), 8), *whole]
    plain, *others = (Site(source, [opposite, *block], reflection_order=order) for block in (whole, terrace, nested))
    for other in others:
        assert_allclose(other.bands(x, y), plain.bands(x, y), atol=0.01)


def test_a_receiver_over_a_low_roof_hears_the_roof_as_hard_ground():
    garage = [(box(-10, -10, 200, 10), 2.5)]
    site = Site(sources(Point(0, 0, 3.5), height_m=0.0), garage, ground=Ground(default_g=1.0))
    assert_allclose(site.bands(100, 0)[0], hard_ground_db(100), atol=1e-3)


def test_a_courtyard_is_quieter_than_the_street_and_gains_from_its_walls():
    closed = [(box(-30, 10, 30, 70).difference(box(-18, 22, 18, 58)), 18)]
    road = sources(LineString([(-200, 0), (200, 0)]))
    (front, yard), (_, echoing) = (Site(road, closed, reflection_order=n).levels([0, 0], [9, 40]) for n in (0, 1))
    assert yard < front - 20
    assert yard + 1 < echoing < yard + 7
