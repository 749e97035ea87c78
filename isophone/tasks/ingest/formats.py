"""One way into every file, whatever its format."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from isophone.tasks.ingest.archives import gunzip, unzip
from isophone.tasks.ingest.contents import Contents, Request
from isophone.tasks.ingest.files import format_of
from isophone.tasks.ingest.geoparquet import read_parquet
from isophone.tasks.ingest.grids import read_grid
from isophone.tasks.ingest.inspire import name_inspire_columns
from isophone.tasks.ingest.osm import read_osm
from isophone.tasks.ingest.tables import read_spreadsheet, read_text_table
from isophone.tasks.ingest.vector import read_vector, xml_root

ARCHIVES = {"zip": unzip, "gzip": gunzip}
READERS = {"text": read_text_table, "spreadsheet": read_spreadsheet, "parquet": read_parquet, "geotiff": read_grid}
KNOWN_FORMATS = (
    "Use a GeoPackage, shapefile, GeoJSON, GeoParquet, FlatGeobuf, GML, file geodatabase, OpenStreetMap file, "
    "CSV or spreadsheet, or a zip file of one."
)


def read_contents(path: Path, request: Request) -> Iterator[tuple[Request, Contents]]:
    """What a file holds: one table, or from an archive one for each member that is asked for."""
    with TemporaryDirectory(prefix="isophone-") as scratch:
        unpack = ARCHIVES.get(format_of(path) or "")
        for member, asked in unpack(path, request, Path(scratch)) if unpack else [(path, request)]:
            yield asked, _read(member, asked)


def is_osm(path: Path, request: Request) -> bool:
    return (kind := format_of(path)) == "osm" or (kind == "xml" and xml_root(path, request) == "osm")


def _read(path: Path, request: Request) -> Contents:
    kind = format_of(path)
    if kind is None or kind in ARCHIVES:
        cause = "this is a folder" if path.is_dir() else "the file is damaged, or of a format that is not read"
        raise request.fault(cause, KNOWN_FORMATS)
    if kind in READERS:
        return READERS[kind](path, request)
    with TemporaryDirectory(prefix="isophone-", ignore_cleanup_errors=True) as scratch:
        if is_osm(path, request):
            return read_osm(path, request, Path(scratch))
        contents = read_vector(path, kind, request, Path(scratch))
    return name_inspire_columns(contents) if kind == "xml" else contents
