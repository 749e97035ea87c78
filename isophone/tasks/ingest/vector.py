"""GIS formats, through GDAL. It sees only files whose format was recognised here, and none that refer to others."""

import mmap
import re
import shutil
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError

from isophone.study.spelling import fold
from isophone.tasks.ingest import limits
from isophone.tasks.ingest.contents import Contents, Request, Shapes
from isophone.tasks.ingest.encoding import decode, guess_encoding, marked_encoding
from isophone.tasks.ingest.files import companion

GDAL_SETTINGS = {
    "GML_FIELDTYPES": "ALWAYS_STRING",  # or the key 007 would become 7
    "GML_ATTRIBUTES_TO_OGR_FIELDS": "YES",  # INSPIRE gives its codes as attributes
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "OGR_GEOJSON_DATE_AS_STRING": "YES",
    "OGR_SQLITE_LIST_VIRTUAL_OGR": "NO",
}
# What makes GDAL take a text file for a pointer to other files or to a service.
POINTERS = re.compile(rb"OGRVRTDataSource|OGRWFSDataSource|WFS_Capabilities|gdal_streamed_alg|<NetworkLink", re.I)
LAYERED_FORMATS = ("geopackage", "geodatabase", "xml")
_settings_lock = threading.RLock()


@contextmanager
def gdal(request: Request, **settings: str) -> Iterator[None]:
    """GDAL with our settings, which are global, and with its errors as ours."""
    settings = {**GDAL_SETTINGS, **settings}
    with _settings_lock, warnings.catch_warnings():
        # What GDAL warns of (open rings, M values, repeated ids) is found again later, with the features' ids.
        warnings.simplefilter("ignore")
        before = {name: pyogrio.get_gdal_config_option(name) for name in settings}
        pyogrio.set_gdal_config_options(settings)
        try:
            yield
        except (DataSourceError, DataLayerError, pyproj.exceptions.CRSError) as error:
            cause = f"it cannot be read: {str(error).split('; It might help')[0].rstrip('.')}"
            raise request.fault(cause, "The file is damaged or of another format: export it again.") from None
        except IndexError:  # pyogrio's answer to a file without a layer
            raise request.fault("it holds no layer", "The file is damaged: export it again.") from None
        except UnicodeDecodeError:
            raise request.fault("its text is not in the encoding that it states", "Set `encoding`.") from None
        finally:
            pyogrio.set_gdal_config_options(before)


def xml_root(path: Path, request: Request, whole: bool = False) -> str:
    """The name of the root element. A document type, which could define entities, is refused.

    GDAL takes a file that was cut off for a shorter one, so before it reads one the `whole` is checked.
    """
    names: list[str] = []

    def start(name: str, _: object) -> None:
        names.append(name)
        parser.StartElementHandler = None

    def refuse(*_: object) -> None:
        raise request.fault("an XML file with a DOCTYPE could pull in other files", "Remove the DOCTYPE.")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    with path.open("rb") as file:
        try:
            while (whole or not names) and (block := file.read(1 << 20)):
                parser.Parse(block)
            if whole:
                parser.Parse(b"", True)
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise request.fault(f"this is not valid XML: {error}", "Export or download it again.") from None
    return "".join(names[:1]).rpartition(":")[2]


def refuse_pointers(path: Path, request: Request) -> None:
    with path.open("rb") as file:
        if POINTERS.search(file.read(65_536).replace(b"\0", b"")):
            raise request.fault("it points to other files or to a service", "Give the data file itself.")


def prepare(path: Path, kind: str, request: Request, scratch: Path) -> tuple[str, dict[str, Any]]:
    """The name under which GDAL may open a file, and its options."""
    if kind in ("xml", "geojson"):
        refuse_pointers(path, request)
    if kind == "geojson":
        return _prepare_geojson(path, request, scratch)
    if kind == "xml":
        if (root := xml_root(path, request, whole=True)).lower() in ("html", "kml", "workbook"):
            raise request.fault(f"this is <{root}>, not GML", "Export the data as a GeoPackage or a table.")
        with path.open("rb") as file:
            if marked_encoding(file.read(2000)) not in (None, "utf-8"):
                raise request.fault("GML in UTF-16 cannot be read", "Save it as UTF-8.")
        # Alone in a folder, it has no schema beside it that could name further files.
        return link_to(path, scratch / "alone.gml"), {"WRITE_GFS": "NO", "DOWNLOAD_SCHEMA": "NO"}
    # Under a plain name, since "!", ";" and ".zip" in a path mean something to pyogrio.
    suffix = {"geopackage": ".gpkg", "flatgeobuf": ".fgb", "geodatabase": ".gdb"}.get(kind)
    if suffix:
        if kind == "geopackage" and (log := path.with_name(f"{path.name}-wal")).exists():
            link_to(log, scratch / "layer.gpkg-wal")
        return link_to(path, scratch / f"layer{suffix}"), {}
    return _prepare_shapefile(path, kind, request, scratch)


def link_to(path: Path, link: Path) -> str:
    try:
        link.symlink_to(path.resolve())
    except OSError:  # Windows lets few users make links
        (shutil.copytree if path.is_dir() else shutil.copyfile)(path, link)
    return str(link)


def _prepare_geojson(path: Path, request: Request, scratch: Path) -> tuple[str, dict[str, Any]]:
    limits.enforce(request.file, path.stat().st_size, limits.TEXT_BYTES, "bytes of text")
    data = path.read_bytes()
    if not data.isascii() or marked_encoding(data):
        data = decode(data, request).encode()
    if not data[-1000:].rstrip().endswith(b"}"):
        raise request.fault("this is not GeoJSON, or it is cut off", "Export or download it again.")
    plain = re.sub(rb"\\u00([2-7][0-9a-fA-F])", lambda code: bytes.fromhex(code[1].decode()), data)
    for crs in re.finditer(rb'"crs(?:\\u0000[^"]*)?"\s*:\s*\{((?:[^{}]|\{[^{}]*\})*+)', plain, re.I):
        if not re.search(rb'"type"\s*:\s*"(name|epsg|ogc)"', crs[1], re.I) or re.search(rb'"(href|url)', crs[1], re.I):
            raise request.fault("its CRS is a link to another file", "Remove the `crs` member, and set `crs` instead.")
    copy = scratch / "layer.geojson"
    copy.write_bytes(data)
    one_to_a_line = re.match(rb'\s*\x1e|\s*\{[^\n]*"Feature"[^\n]*\}\s*\n\s*\{', data[:1_000_000])
    return f"{'GeoJSONSeq' if one_to_a_line and b'FeatureCollection' not in data[:999] else 'GeoJSON'}:{copy}", {}


def _prepare_shapefile(path: Path, kind: str, request: Request, scratch: Path) -> tuple[str, dict[str, Any]]:
    parts = {suffix: companion(path, suffix) for suffix in (".dbf", ".cpg", ".shx", ".prj")}
    parts = {**parts, ".shp": path} if kind == "shapefile" else {".cpg": parts[".cpg"], ".dbf": path}
    for suffix, part in parts.items():
        if part is None and suffix in (".dbf", ".shx"):
            raise request.fault(f"its {suffix} file is missing", "Keep the .shp, .shx, .dbf and .prj files together.")
        if part is not None:
            if part.stat().st_size < _stated_bytes(part, suffix):
                raise request.fault(f"its {suffix} file is cut off", "Copy or download it again.")
            link_to(part, scratch / f"{re.sub(r'[^0-9A-Za-z_]', '_', path.stem)}{suffix}")
    encoding = request.source.encoding
    if encoding is None and parts[".cpg"] is None and (table := parts[".dbf"]):
        with table.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if data[29] in (0, 0x57):  # no code page, or "that of this computer"
                start = int.from_bytes(data[8:10], "little")
                words = re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]*", data[start : start + 20_000_000])
                encoding = guess_encoding(b" ".join(words), request)
    return str(next(scratch.glob("*.shp" if kind == "shapefile" else "*.dbf"))), {"encoding": encoding}


def _stated_bytes(path: Path, suffix: str) -> int:
    with path.open("rb") as file:
        head = file.read(32)
    if suffix == ".dbf":
        rows, start, width = (int.from_bytes(field, "little") for field in (head[4:8], head[8:10], head[10:12]))
        return max(start + rows * width, 32)
    return 2 * int.from_bytes(head[24:28], "big") if suffix in (".shp", ".shx") else 0


def layers_in(name: str, request: Request) -> dict[str, str]:
    """Each layer's geometry type. The styles that QGIS stores are not data."""
    with gdal(request):
        return {layer: kind or "" for layer, kind in pyogrio.list_layers(name) if layer != "layer_styles"}


def read_vector(path: Path, kind: str, request: Request, scratch: Path) -> Contents:
    name, options = prepare(path, kind, request, scratch)
    layer = None
    if kind in LAYERED_FORMATS:
        layers = layers_in(name, request)
        fitting = [layer for layer, shape in layers.items() if _may_hold(shape, request.geometry)]
        layer = request.choose(list(layers), "layer", fitting)
    with gdal(request):
        info = pyogrio.read_info(name, layer=layer, **options)
        limits.enforce(request.file, info["features"], limits.FEATURES, "features")
        meta, fids, wkb, fields = pyogrio.raw.read(
            name, layer=layer, max_features=request.max_rows, return_fids=True, datetime_as_string=True, **options
        )
        crs = pyproj.CRS(meta["crs"]) if meta["crs"] and not getattr(request.source, "crs", None) else None
    if kind == "flatgeobuf" and len(fids) < min(info["features"], request.max_rows or limits.FEATURES):
        raise request.fault("the file is cut off", "Copy or download it again.")
    table = pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)), index=np.arange(len(fids)) + 1)
    key = info["fid_column"]
    if kind == "geojson":
        key = _geojson_key(Path(name.partition(":")[2]).read_bytes(), fids, request)
    if key and fold(key) not in map(fold, table.columns):
        table[key] = fids
    if wkb is None:
        return Contents(table)
    geometry, mended = parse_geometry(wkb, shapely.from_wkb)
    is_stated = crs is not None and not crs.is_engineering and not crs.name.lower().startswith("undefined")
    return Contents(table, geometry, crs if is_stated else None, mended=mended)


def _may_hold(shape: str, wanted: str | None) -> bool:
    if wanted is None or not shape:
        return wanted is None and not shape
    return wanted == "any" or shape == "Unknown" or wanted in shape.lower().replace("surface", "polygon")


def _geojson_key(data: bytes, fids: NDArray[np.int64], request: Request) -> str:
    """GDAL gives a feature's own number as its FID, counts from 0 where there is none, and skips what is malformed."""
    shapes, properties, systems = (
        len(re.findall(b'"%s"\\s*:' % key, data)) for key in (b"geometry", b"properties", b"crs")
    )
    if (skipped := min(shapes, properties - systems, request.max_rows or shapes) - len(fids)) > 0:
        remedy = 'Each must stand under "features", with "type": "Feature".'
        raise request.fault(f"{skipped:,} of its features are not valid GeoJSON", remedy)
    is_numbered = not np.array_equal(fids, np.arange(len(fids))) or re.search(rb'"id"\s*:\s*0\b', data[:65_536])
    return "id" if is_numbered else ""


def parse_geometry(encoded: Shapes, parse: Any) -> tuple[Shapes, NDArray[np.bool_]]:
    """The shapes, None where there is none to be had, and which of them had an open ring."""
    try:
        with np.errstate(invalid="ignore"):
            shapes = parse(encoded, on_invalid="ignore")
            failed = shapely.is_missing(shapes)
            shapes[failed] = parse(encoded[failed], on_invalid="fix")
    except NotImplementedError:  # a curve, which Shapely refuses for the whole array
        if len(encoded) == 1:
            return np.array([None]), np.array([False])
        halves = [parse_geometry(half, parse) for half in np.array_split(encoded, 2)]
        return np.concatenate([half[0] for half in halves]), np.concatenate([half[1] for half in halves])
    return shapes, failed & ~shapely.is_missing(shapes)
