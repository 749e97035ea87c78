"""Parquet, with or without geometry."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import shapely

from isophone.tasks.ingest import limits
from isophone.tasks.ingest.contents import Contents, Request
from isophone.tasks.ingest.vector import parse_geometry


def read_parquet(path: Path, request: Request) -> Contents:
    try:
        with pq.ParquetFile(path) as file:
            limits.enforce(request.file, file.metadata.num_rows, limits.FEATURES, "rows")
            unpacked = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
            limits.enforce(request.file, unpacked, limits.FILE_BYTES, "bytes when unpacked")
            sample = next(file.iter_batches(request.max_rows), None) if request.max_rows else None
            arrow = file.read() if sample is None else pa.Table.from_batches([sample])
            geo = json.loads((file.metadata.metadata or {}).get(b"geo", "null"))
        table = arrow.to_pandas(ignore_metadata=True, types_mapper={pa.int64(): pd.Int64Dtype()}.get)
        table.index += 1
        if geo is None:
            return Contents(table)
        name = geo["primary_column"]
        encoded, about = table.pop(name).to_numpy(object, na_value=None), geo["columns"][name]
        crs = about.get("crs", "OGC:CRS84")
        if about["encoding"].upper() == "WKB":
            geometry, mended = parse_geometry(encoded, shapely.from_wkb)
        else:
            geometry, mended = np.array(gpd.read_parquet(path, columns=[name]).geometry[: len(table)]), None
        return Contents(table, geometry, crs and pyproj.CRS.from_user_input(crs), mended=mended)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, pyproj.exceptions.CRSError) as error:
        raise request.fault(f"it cannot be read as Parquet: {error}", "Export or download it again.") from None
