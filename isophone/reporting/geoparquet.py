"""GeoParquet written batch by batch, so that a country's receivers never sit in memory together."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import shapely


def write_geoparquet(batches: pa.RecordBatchReader, path: Path, crs: str) -> None:
    """The batches have `geometry` as WKB, or else `x` and `y`, from which points are made."""
    as_points = "geometry" not in batches.schema.names
    schema = batches.schema.append(pa.field("geometry", pa.binary())) if as_points else batches.schema
    column = {
        "encoding": "WKB",
        "geometry_types": ["Point"] if as_points else [],
        "crs": pyproj.CRS(crs).to_json_dict(),
    }
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    with pq.ParquetWriter(path, schema.with_metadata({"geo": json.dumps(geo)}), compression="zstd") as file:
        for batch in batches:
            if as_points:
                points = shapely.points(batch["x"].to_numpy(), batch["y"].to_numpy())
                batch = batch.append_column("geometry", pa.array(shapely.to_wkb(points), pa.binary()))
            file.write_batch(batch)
