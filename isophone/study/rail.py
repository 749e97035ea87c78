"""`[rail]`: the settings of railway emission (Annex II 2.3), and national spectra."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from isophone.study.input import Input
from isophone.study.section import Section

Level = Annotated[float, Field(ge=-200, le=200)]
Thirds = Annotated[tuple[Level, ...], Field(min_length=24, max_length=24)]


class RailTrafficInput(Input):
    flow_unit: Literal["per_period", "per_hour", "per_year"] = Field(
        "per_period",
        description="What `day`, `evening` and `night` count: the period of an average day, an hour, or a year",
    )


class ByWavelength(Section):
    wavelength_mm: tuple[Annotated[float, Field(gt=0)], ...] = Field(min_length=2, description="Wavelengths")
    level_db: tuple[Level, ...] = Field(description="The level at each")

    @model_validator(mode="after")
    def _one_level_each(self) -> Self:
        if not len(self.level_db) == len(self.wavelength_mm) == len(set(self.wavelength_mm)):
            raise ValueError("each wavelength must stand once, and have one level")
        return self


class Traction(Section):
    a: Thirds = Field(description="Power at 0.5 m while running, in the 24 thirds from 50 Hz")
    b: Thirds = Field(description="Power at 4 m while running")
    idling_a: Thirds | None = Field(None, description="Power at 0.5 m while idling, if it differs")
    idling_b: Thirds | None = Field(None, description="Power at 4 m while idling, if it differs")


class Aerodynamic(Section):
    a: Thirds = Field(description="Power at 0.5 m at 300 km/h, in the 24 thirds from 50 Hz")
    b: Thirds = Field(description="Power at 4 m at 300 km/h")
    exponent: float = Field(50, ge=0, le=100, description="Rise for ten times the speed, dB")


class Spectra(Section):
    """By name, added to those of Appendix G."""

    wheel_roughness: dict[str, ByWavelength] = Field({}, description="As table G-1")
    rail_roughness: dict[str, ByWavelength] = Field({}, description="As table G-1")
    contact_filter: dict[str, ByWavelength] = Field({}, description="As table G-2")
    impact: dict[str, ByWavelength] = Field({}, description="As table G-4, for one joint in 100 m")
    track_transfer: dict[str, Thirds] = Field({}, description="As table G-3, in the 24 thirds from 50 Hz")
    vehicle_transfer: dict[str, Thirds] = Field({}, description="As table G-3")
    superstructure: dict[str, Thirds] = Field({}, description="As table G-3")
    bridge_transfer: dict[str, Thirds] = Field({}, description="As table G-7")
    traction: dict[str, Traction] = Field({}, description="As table G-5")
    aerodynamic: dict[str, Aerodynamic] = Field({}, description="As table G-6")


class Rail(Section):
    default_track_transfer: str = Field("M/M", description="Type of tracks that give none")
    default_rail_roughness: str = Field("M", description="Roughness of tracks that give none")
    default_bridge_transfer: str = Field("plus_10dBA", description="Type of bridges that give none")
    rail_head_m: float = Field(0.2, ge=0, le=2, description="Height of the rail head above the ground, on ballast")
    bridge_height_m: float = Field(
        6, ge=0, le=300, description="Height of the rail head above level ground, for bridges that give none"
    )
    spectra: Spectra = Field(Spectra(), description="National spectra")
