"""A study of a few features, written as a user's files and taken through ingest."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from isophone.record import Record
from isophone.study import Study, load_study
from isophone.tasks.dataset import Dataset
from isophone.tasks.ingest import ingest

CRS = "EPSG:2154"
ORIGIN = np.array([650_000.0, 6_860_000.0])


@dataclass
class Ingested:
    dataset: Dataset
    study: Study
    record: Record

    def noted(self, words: str) -> set[str]:
        """The ids in the notes that hold these words."""
        return {name for note in self.record.notes if words in note.message for name in note.ids}

    def says(self, words: str) -> bool:
        return any(words in note.message for note in self.record.notes)


def placed(geometry):
    """From metres around the origin to the national grid."""
    return shapely.transform(geometry, lambda xyz: xyz + np.append(ORIGIN, 0)[: xyz.shape[1]], include_z=None)


def ingest_layers(parent: Path, settings: str = "", options: dict[str, str] | None = None, **layers) -> Ingested:
    """Each layer is a list of rows, or a file. `options` are further lines for a layer's table in the study."""
    folder = Path(mkdtemp(dir=parent))
    text = f'[study]\nname = "Test"\ncountry = "FR"\nyear = 2026\ncrs = "{CRS}"\n{settings}\n'
    for name, rows in layers.items():
        path = rows
        if not isinstance(rows, Path):
            table, path = pd.DataFrame(rows), folder / f"{name}.parquet"
            if "geometry" in table:
                table = gpd.GeoDataFrame(table.assign(geometry=placed(table["geometry"].to_numpy())), crs=CRS)
            table.to_parquet(path)
        text += f"[inputs.{name}]\npath = '{path}'\n{(options or {}).get(name, '')}\n"
    (folder / "study.toml").write_text(text)
    study, record = load_study(folder / "study.toml"), Record()
    return Ingested(ingest(study, folder / "layers", record), study, record)
