from xml.sax.saxutils import quoteattr

import pytest

from isophone.layers.declaration import Column, Layer
from isophone.tasks.ingest.reader import read_layer

SQUARE = [(0, 0), (2, 0), (2, 2), (0, 2), (0, 0)]
LINE = [(0, 0), (2, 0)]


@pytest.fixture
def extract(tmp_path):
    """Write ways 1, 2, ... side by side, each given as its points, in steps of about 10 m, and its tags."""

    def extract(*ways, apart=5):
        nodes, lines = {}, []
        for number, (points, tags) in enumerate(ways, 1):
            refs = [nodes.setdefault((x + apart * number, y), len(nodes) + 1) for x, y in points]
            inner = [f'<nd ref="{ref}"/>' for ref in refs] + [
                f'<tag k="{k}" v={quoteattr(v)}/>' for k, v in tags.items()
            ]
            lines.append(f'<way id="{number}">{"".join(inner)}</way>')
        points = [f'<node id="{n}" lon="{2.3 + x / 1e4}" lat="{48.8 + y / 1e4}"/>' for (x, y), n in nodes.items()]
        (tmp_path / "map.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{"".join(points + lines)}</osm>')
        return "map.osm"

    return extract


def rows(table, *columns):
    return table.set_index("id").sort_index()[list(columns)].to_numpy().tolist()


def test_buildings_get_their_use_and_floors(run, extract):
    tags = [
        {"building": "apartments", "building:levels": "5", "name": 'The "Big" One'},
        {"building": "yes", "amenity": "school", "height": "12,5 m"},
        {"building": "garage", "height": "10 ft"},
        {"building": "yes", "shop": "bakery", "building:levels": "many"},
        {"building": "roof"},
    ]
    done = run(buildings=extract(*((SQUARE, of_way) for of_way in tags)))
    expected = [["residential", 15], ["school", 12.5], ["other", 3.048], ["residential", 6]]
    assert rows(done.dataset.read("buildings"), "use", "height") == expected
    assert done.noted("roofs on posts") == {"way/5"}
    assert done.noted("no use") == {"way/4"}


def test_a_block_drawn_over_its_buildings_is_left_out(run, extract):
    block = [(-1, -1), (3, -1), (3, 2.5), (-1, 2.5), (-1, -1)]
    done = run(buildings=extract((block, {"building": "block"}), (SQUARE, {"building": "house"}), apart=0))
    assert done.dataset.read("buildings")["id"].tolist() == ["way/2"]


def test_roads_get_their_class_speed_tunnel_and_bridge(run, extract):
    tags = [
        {"highway": "motorway", "maxspeed": "70 mph", "bridge": "viaduct"},
        {"highway": "residential", "maxspeed": "FR:zone30", "tunnel": "building_passage", "oneway": "-1"},
        {"highway": "footway"},
    ]
    roads = run(roads=extract(*((LINE, of_way) for of_way in tags))).dataset.read("roads")
    assert rows(roads, "road_class", "v1_day", "tunnel", "bridge", "oneway") == [
        ["motorway", pytest.approx(112.65, abs=0.01), False, True, "yes"],
        ["residential", 30, True, False, "reverse"],
    ]


def test_land_cover_barriers_and_railways_come_from_the_same_file(run, extract):
    file = extract(
        (SQUARE, {"natural": "water"}),
        (SQUARE, {"landuse": "meadow"}),
        (SQUARE, {"landuse": "residential"}),
        (LINE, {"barrier": "wall", "wall": "noise_barrier", "height": "4"}),
        (LINE, {"barrier": "fence"}),
        (LINE, {"railway": "tram", "maxspeed": "40"}),
        (LINE, {"railway": "abandoned"}),
    )
    done = run(ground=file, barriers=file)
    assert rows(done.dataset.read("ground"), "g") == [[0], [1]]
    assert rows(done.dataset.read("barriers"), "height") == [[4]]
    tracks = Layer("railways", "track", "", "line", (Column("kind", "text", ""), Column("speed", "number", "")))
    railways = read_layer(tracks, done.study.inputs.ground, done.study, done.dataset.crs, done.record)
    assert rows(railways, "kind", "speed") == [["tram", 40]]


def test_a_study_can_map_further_tags(run, extract):
    file = extract((SQUARE, {"building": "yes", "capacity:persons": "14"}))
    done = run(buildings=f"{file}\ncolumns = {{ inhabitants = 'capacity:persons' }}")
    assert rows(done.dataset.read("buildings"), "inhabitants") == [[14]]
