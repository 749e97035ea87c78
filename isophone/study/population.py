"""`[population]`: the figures that Annex II 2.8 leaves to the member state."""

from typing import Literal

from pydantic import Field

from isophone.study.section import Section


class Population(Section):
    floor_space_per_inhabitant_m2: float = Field(40, ge=5, le=500, description="FSI: dwelling floor space per person")
    persons_per_dwelling: float = Field(
        2.2, ge=0.5, le=20, description="Gives dwellings where only inhabitants are known, and the reverse"
    )
    default_floors: float = Field(2, ge=1, le=100, description="Floors of a building with neither height nor floors")
    floor_height_m: float = Field(3, ge=2, le=6, description="Gives height from floors, and the reverse")
    net_floor_share: float = Field(0.8, gt=0, le=1, description="Share of the gross floor area that is lived in (2D)")
    zones_beyond_buildings: Literal["fit", "whole"] = Field(
        "fit",
        description="A census zone that reaches beyond the building data gives its buildings a fitting share (`fit`) "
        "or all its people (`whole`)",
    )
    outside_census: Literal["estimate", "empty"] = Field(
        "estimate",
        description="Buildings in no census zone get people from their floor space (`estimate`) or none (`empty`), "
        "which suits a grid that leaves out its uninhabited cells",
    )
