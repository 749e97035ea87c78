"""`[inputs.terrain]`."""

from pydantic import Field

from isophone.study.input import Input


class TerrainInput(Input):
    tolerance_m: float = Field(
        0.3, ge=0.01, le=10, description="Largest error in altitude when a raster or dense points are thinned"
    )
    max_gap_m: float = Field(
        250, ge=0, le=100_000, description="How far a building may lie from the terrain's data before the run stops"
    )
