"""OpenStreetMap extracts, as PBF or XML: one of our layers at a time, under our column names."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely

from isophone.tasks.ingest.contents import Contents, Request, Shapes
from isophone.tasks.ingest.files import format_of
from isophone.tasks.ingest.osm_tags import THEMES, Tags, Theme
from isophone.tasks.ingest.repair import make_valid, only_dimension
from isophone.tasks.ingest.vector import gdal, link_to, parse_geometry, refuse_pointers, xml_root

TABLES = ("points", "lines", "multipolygons", "multilinestrings", "other_relations")
AREA_KEYS = "building,landuse,leisure,natural,amenity,waterway=riverbank,waterway=dock"


def read_osm(path: Path, request: Request, scratch: Path) -> Contents:
    name = request.source.layer or request.layer
    if name not in THEMES:
        raise request.fault(f'OpenStreetMap has no layer "{name}" for us', f"It gives: {', '.join(THEMES)}.")
    theme = THEMES[name]
    ids, tags, wkb = _features(path, theme, request, scratch)
    rows = [theme.read(of_feature) for of_feature in tags]
    wanted = np.array([row is not None for row in rows], bool)
    wkb[~wanted] = None
    shapes, mended = parse_geometry(wkb, shapely.from_wkb)
    if name == "buildings":
        request.note("repair", "left out as roofs on posts, underground or otherwise without walls", ids[~wanted])
        blocks = _drawn_over_buildings(shapes, tags)
        request.note("repair", "left out as whole blocks, whose buildings are mapped too", ids[blocks])
        wanted &= ~blocks
    # A study may name further tags under `columns` or `where`.
    asked = {*getattr(request.source, "columns", {}).values(), *request.source.where} - {"id", ""}
    table = pd.DataFrame(
        [{**{key: tags[at].get(key) for key in asked}, **(rows[at] or {})} for at in np.flatnonzero(wanted)]
    )
    table = table.assign(id=ids[wanted]).set_axis(np.arange(wanted.sum()) + 1)
    return Contents(table, shapes[wanted], pyproj.CRS(4326), mended=mended[wanted])


def _features(path: Path, theme: Theme, request: Request, scratch: Path) -> tuple[np.ndarray, list[Tags], Shapes]:
    if not (is_pbf := format_of(path) == "osm"):
        refuse_pointers(path, request)
        xml_root(path, request, whole=True)
    settings = scratch / "osmconf.ini"
    sections = (f"[{table}]\nosm_id=yes\nattributes={','.join(theme.keys)}\nall_tags=yes\n" for table in TABLES)
    settings.write_text(f"closed_ways_are_polygons={AREA_KEYS}\n{''.join(sections)}")
    # Custom indexing is quicker, but needs rising ids, which files saved by an editor lack.
    with gdal(request, CPL_TMPDIR=str(scratch), OSM_USE_CUSTOM_INDEXING="YES" if is_pbf else "NO"):
        meta, _, wkb, fields = pyogrio.raw.read(
            link_to(path, scratch / "extract.osm"),
            layer=theme.table,
            where=" OR ".join(f'"{key}" IS NOT NULL' for key in theme.keys),
            max_features=request.max_rows,
            CONFIG_FILE=str(settings),
            TAGS_FORMAT="JSON",
        )
    columns = dict(zip(meta["fields"], fields, strict=True))
    kind = {"points": "node", "lines": "way", "multipolygons": "relation"}[theme.table]
    ways = columns.get("osm_way_id", [None] * len(wkb))
    ids = [f"way/{way}" if way else f"{kind}/{own}" for own, way in zip(columns["osm_id"], ways, strict=True)]
    return np.array(ids, object), [json.loads(text, strict=False) for text in columns["all_tags"]], wkb


def _drawn_over_buildings(shapes: Shapes, tags: list[Tags]) -> np.ndarray:
    """Outlines tagged as a block that hold other buildings; as one building they would roof the courtyards."""
    blocks = np.flatnonzero([of_feature["building"] == "block" for of_feature in tags])
    outlines, _ = make_valid(only_dimension(shapes[blocks], 2))
    outer, inner = shapely.STRtree(shapely.centroid(shapes)).query(outlines, "contains")
    others = inner != blocks[outer]
    covered = np.bincount(outer[others], shapely.area(shapes[inner[others]]), len(blocks))
    found = np.zeros(len(shapes), bool)
    found[blocks] = covered > shapely.area(outlines) / 4
    return found
