import geopandas as gpd
import pytest
from shapely import box

from isophone.errors import InputError
from isophone.record import Record
from isophone.study import load_study
from isophone.tasks.ingest import ingest
from tests.small_study import CRS, Ingested, placed


@pytest.fixture
def houses():
    rows = {"id": ["007", "7", "é"], "use": ["residential", "school", "other"], "height": [6.5, None, 12.0]}
    return gpd.GeoDataFrame(rows, geometry=placed([box(x, 0, x + 10, 10) for x in (0, 20, 40)]), crs=CRS)


@pytest.fixture
def run(tmp_path):
    """Ingest files of `tmp_path`. Each keyword is a layer: its file, then any further lines of its table."""

    def run(about=f'country = "FR"\ncrs = "{CRS}"', **layers):
        text = f'[study]\nname = "Test"\nyear = 2026\n{about}\n'
        for name, lines in layers.items():
            path, _, options = str(lines).partition("\n")
            text += f"[inputs.{name}]\npath = {path if path.startswith('[') else repr(path)}\n{options}\n"
        (tmp_path / "study.toml").write_text(text, "utf-8")
        study, record = load_study(tmp_path / "study.toml"), Record()
        return Ingested(ingest(study, tmp_path / "layers", record), study, record)

    return run


@pytest.fixture
def refusal(run):
    """The message with which these layers are refused."""

    def refusal(*about, **layers):
        with pytest.raises(InputError) as error:
            run(*about, **layers)
        return str(error.value)

    return refusal
