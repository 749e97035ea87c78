import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from isophone.study.propagation import Propagation
from isophone.tasks.store import TileStore, fingerprint
from isophone.tasks.surroundings import Surroundings

ROADS = gpd.GeoDataFrame({"id": ["a", "b"], "lw": [80.0, None]}, geometry=[shapely.LineString([(0, 0), (9, 0)])] * 2)


def key(sources=ROADS, barriers=None, **settings):
    return fingerprint(Propagation(**settings), Surroundings((0, 0, 1, 1), sources, None, barriers, None, None))


def test_any_change_of_content_changes_the_key():
    raised = ROADS.set_geometry(shapely.force_3d(ROADS.geometry.array, 5))
    changed = [ROADS.assign(lw=[80.000001, None]), ROADS.assign(lw=[80.0, 0]), ROADS.assign(id=["ab", ""]), raised]
    keys = [key(), *map(key, changed), key(ROADS[::-1]), key(barriers=ROADS), key(reflection_order=2)]
    assert len(set(keys)) == len(keys)


def test_the_key_does_not_depend_on_how_a_table_was_cut_out():
    assert key(pd.concat([ROADS, ROADS], ignore_index=True)[2:]) == key()


@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: data[:20] + b"\xff" + data[21:]])
def test_a_damaged_tile_is_not_held(tmp_path, damage):
    store = TileStore(tmp_path)
    assert not store.holds(key())
    store.write(key(), pa.table({"level": [55.0]}))
    assert store.holds(key())
    store.path(key()).write_bytes(damage(store.path(key()).read_bytes()))
    assert not store.holds(key())
