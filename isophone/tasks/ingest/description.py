"""What a file holds, for those who have no study for it yet."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyproj
import shapely

from isophone.layers import LAYERS
from isophone.layers.declaration import Layer
from isophone.study.input import Input
from isophone.study.spelling import fold
from isophone.tasks.ingest import limits
from isophone.tasks.ingest.archives import datasets_in, open_zip, unzip
from isophone.tasks.ingest.columns import ColumnReader
from isophone.tasks.ingest.contents import Contents, Request, Shapes
from isophone.tasks.ingest.files import format_of, local_files
from isophone.tasks.ingest.formats import is_osm, read_contents
from isophone.tasks.ingest.osm_tags import THEMES
from isophone.tasks.ingest.repair import DIMENSIONS
from isophone.tasks.ingest.shapes import table_geometry
from isophone.tasks.ingest.tables import sheet_names
from isophone.tasks.ingest.vector import LAYERED_FORMATS, layers_in, prepare

ANYTHING = Layer("", "feature", "", "polygon", ())


@dataclass(frozen=True)
class Description:
    layer: str | None
    """What a study must give as `layer` to get this one."""
    sample: pd.DataFrame
    """The first rows under the file's own names, with cells as they are stored."""
    shapes: Shapes
    """One for each row, or none at all."""
    crs: pyproj.CRS | None

    @property
    def geometry(self) -> str | None:
        """Point, line or polygon, whichever is most common."""
        dimensions = pd.Series(shapely.get_dimensions(self.shapes))
        return next((list(DIMENSIONS)[dimension] for dimension in dimensions[dimensions >= 0].mode()), None)


def describe_file(path: Path, code_page: str | None = None, rows: int | None = 1000) -> list[Description]:
    """Each layer, sheet or member of a file that has rows. Raises InputError if one cannot be read."""
    source = Input.model_construct(path=(path,))
    local_files(source)
    names = frozenset({"id", *(fold(name) for layer in LAYERS.values() for name in layer.names)})
    request = Request(path.name, source, names=names, code_page=code_page, max_rows=rows)
    return [description for description in _describe(path, request) if len(description.sample)]


def _asking_for(layer: str | None, request: Request) -> Request:
    return replace(request, source=request.source.model_copy(update={"layer": layer}))


def _describe(path: Path, request: Request) -> Iterator[Description]:
    if format_of(path) != "zip":
        for layer in _layer_names(path, request):
            for asked, contents in read_contents(path, _asking_for(layer, request)):
                yield _description(layer, asked, contents)
        return
    with open_zip(path, request, limits.FILE_BYTES) as archive:
        members = [str(member) for member in datasets_in(archive)]
    for member in members:
        with TemporaryDirectory(prefix="isophone-") as scratch:
            for unpacked, asked in unzip(path, _asking_for(member, request), Path(scratch)):
                for found in _describe(unpacked, asked) if format_of(unpacked) != "zip" else ():
                    parts = (member if len(members) > 1 else None, found.layer)
                    yield replace(found, layer=":".join(filter(None, parts)) or None)


def _layer_names(path: Path, request: Request) -> list[str] | list[None]:
    kind = format_of(path)
    names = []
    if is_osm(path, request):
        names = list(THEMES)
    elif kind == "spreadsheet":
        return [*sheet_names(path, request)]
    elif kind in LAYERED_FORMATS:
        with TemporaryDirectory(prefix="isophone-") as scratch:
            names = list(layers_in(prepare(path, kind, request, Path(scratch))[0], request))
    return names if len(names) > 1 else [None]


def _description(layer: str | None, request: Request, contents: Contents) -> Description:
    if contents.geometry is not None:
        return Description(layer, contents.table, contents.geometry, contents.crs)
    shapes, crs, _ = table_geometry(ColumnReader(ANYTHING, Input.model_construct(path=()), request, contents))
    return Description(layer, contents.table, shapes[:0] if shapely.is_missing(shapes).all() else shapes, crs)
