"""The scene file. Altitudes are absolute, and keys that are not named here are passed over."""

import json
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import shapely
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from isophone.errors import InputError, Problem
from isophone.study.propagation import Propagation, Share

MOST_BYTES = 50_000_000
TOTALS = {"la", "l", "lh", "lf"}
SEE_FORMAT = "docs/method.md describes the scene file."


def _same_in_all_bands(value: object) -> object:
    return [value] * 8 if isinstance(value, int | float) else value


def _is_simple(ring: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if not (polygon := shapely.Polygon(ring)).is_valid:
        raise ValueError(f"is not a simple outline ({shapely.is_valid_reason(polygon)})")
    return ring


Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Position = tuple[Metres, Metres, Annotated[float, Field(ge=-1000, le=10_000)]]
Ring = Annotated[list[tuple[Metres, Metres]], Field(min_length=3), AfterValidator(_is_simple)]
Absorption = Annotated[list[Share], Field(min_length=8, max_length=8), BeforeValidator(_same_in_all_bands)]


class _Entry(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class SceneSettings(Propagation):
    lateral_diffraction: bool = False


class Terrain(_Entry):
    points: list[Position] = Field(min_length=3)
    triangles: list[tuple[int, int, int]] = Field(min_length=1)

    @model_validator(mode="after")
    def _corners_exist(self) -> Self:
        if not all(0 <= corner < len(self.points) for triangle in self.triangles for corner in triangle):
            raise ValueError(f"triangles must name points from 0 to {len(self.points) - 1}")
        return self


class Patch(_Entry):
    polygon: Ring
    g: Share


class Building(_Entry):
    footprint: Ring
    roof_z: float = Field(ge=-1000, le=10_000)
    absorption: Absorption = [0.0] * 8


class Barrier(_Entry):
    top: list[Position] = Field(min_length=2)
    absorption: Absorption = [0.0] * 8


class _Point(_Entry):
    position: Position


class Source(_Point):
    lw: list[Annotated[float, Field(le=250)]] = Field(min_length=8, max_length=8)
    gs: Share | None = None


class Receiver(_Point):
    expected: dict[str, Any] = {}

    @property
    def has_levels(self) -> bool:
        return bool(self.expected.keys() & TOTALS)


class SceneFile(_Entry):
    name: str = ""
    description: str = ""
    settings: SceneSettings = SceneSettings()
    terrain: Terrain | None = None
    ground: list[Patch] = []
    buildings: list[Building] = []
    barriers: list[Barrier] = []
    sources: list[Source] = Field(min_length=1)
    receivers: list[Receiver] = Field(min_length=1)

    @property
    def triangles(self) -> np.ndarray:
        return np.array(self.terrain.points)[np.array(self.terrain.triangles)] if self.terrain else np.empty((0, 3, 3))


def read_scene(path: Path) -> SceneFile:
    if path.stat().st_size > MOST_BYTES:
        raise InputError(Problem(path.name, f"a scene has at most {MOST_BYTES:,} bytes", "Use a study for a map."))
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(Problem(path.name, f"this is not valid JSON: {error}", SEE_FORMAT)) from None
    try:
        scene = SceneFile.model_validate(content)
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, fault['loc'])) or 'the file'}: {fault['msg']}" for fault in error.errors()]
        raise InputError(Problem(path.name, fault, SEE_FORMAT) for fault in faults) from None
    faults = [*_misspelt_keys(content), *_misplaced(scene)]
    if faults:
        raise InputError(Problem(path.name, fault, SEE_FORMAT) for fault in faults)
    return scene


def _misspelt_keys(content: dict[str, Any]) -> Iterator[str]:
    for key in content.keys() - SceneFile.model_fields.keys():
        for known in get_close_matches(key.lower(), SceneFile.model_fields.keys() - content.keys(), 1, 0.8):
            yield f'"{key}" is not a known key; "{known}" is'


def _misplaced(scene: SceneFile) -> Iterator[str]:
    patches = np.array([shapely.Polygon(patch.polygon) for patch in scene.ground], dtype=object)
    for a, b in shapely.STRtree(patches).query(patches, "intersects").T:
        if a < b and patches[a].intersection(patches[b]).area > 1e-3 * min(patches[a].area, patches[b].area):
            yield f"ground.{a} and ground.{b} overlap"
    land = shapely.union_all(shapely.polygons(scene.triangles)).buffer(1e-3) if scene.terrain else None
    for key, entries in ("sources", scene.sources), ("receivers", scene.receivers):
        for index, entry in enumerate(entries):
            if land is not None and not shapely.intersects_xy(land, *entry.position[:2]):
                yield f"{key}.{index} lies beyond the terrain"
