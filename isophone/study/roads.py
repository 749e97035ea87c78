"""`[roads]`: the settings of road emission (Annex II 2.2), and national coefficients."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from isophone.study.input import RaisedInput
from isophone.study.section import Section

Category = Literal["1", "2", "3", "4a", "4b", "5"]
Edition = Literal["2021", "2015"]
Spectrum = Annotated[tuple[Annotated[float, Field(ge=-100, le=150)], ...], Field(min_length=8, max_length=8)]
Term = Annotated[float, Field(ge=-50, le=50)]


class RoadsInput(RaisedInput):
    flow_unit: Literal["per_hour", "per_period"] = Field(
        "per_hour", description="What the columns for day, evening and night count: an hour, or the whole period"
    )


class Vehicle(Section):
    """One category's coefficients. Those left out stay as the law has them."""

    like: Literal["1", "2", "3", "4a", "4b"] | None = Field(
        None, description="Category 5 only: the category whose coefficients and corrections it starts from"
    )
    ar: Spectrum | None = Field(None, description="Rolling noise AR in the eight octaves, dB")
    br: Spectrum | None = Field(None, description="Rolling noise BR")
    ap: Spectrum | None = Field(None, description="Propulsion noise AP, dB")
    bp: Spectrum | None = Field(None, description="Propulsion noise BP")
    lights: tuple[Term, Term] | None = Field(None, description="CR and CP at traffic lights, dB")
    roundabout: tuple[Term, Term] | None = Field(None, description="CR and CP at a roundabout, dB")
    temperature_db_per_c: float | None = Field(None, ge=-1, le=1, description="K of (2.2.10)")

    @field_validator("like", mode="before")
    @classmethod
    def _a_number_names_a_category(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value


class Surface(Section):
    """A row of table F-4. A category that is left out gets no correction; category 5 that of the one it is like."""

    alpha: dict[Category, Spectrum] = Field(description="By category, the correction in the eight octaves, dB")
    beta: dict[Category, Term] = Field({}, description="By category, the effect of speed")
    min_speed_kmh: float = Field(0, ge=0, description="Lowest speed for which the coefficients were measured")
    max_speed_kmh: float = Field(250, ge=0, description="Highest speed for which the coefficients were measured")


class Roads(Section):
    edition: Edition = Field("2021", description="Appendix F as in force (`2021`), or as first published (`2015`)")
    temperature_c: float | None = Field(
        None, ge=-30, le=50, description="Yearly mean air temperature for rolling noise; by default `[propagation]`'s"
    )
    default_surface: str = Field("REF", description="Surface of roads that give none")
    studded_share: float = Field(0, ge=0, le=1, description="Share of light vehicles on studded tyres in the season")
    studded_months: float = Field(0, ge=0, le=12, description="Length of the season of studded tyres")
    studded_a: Spectrum | None = Field(None, description="National coefficient a of table F-2")
    studded_b: Spectrum | None = Field(None, description="National coefficient b of table F-2")
    gradient_from_terrain: bool = Field(True, description="Take the gradient from the terrain where a road gives none")
    bridge_height_m: float = Field(
        6, ge=0, le=300, description="Height of the deck above level ground, for bridges that give none"
    )
    vehicles: dict[Category, Vehicle] = Field({}, description="National coefficients by category; defines category 5")
    surfaces: dict[str, Surface] = Field({}, description="National surfaces by code, added to those of table F-4")

    @field_validator("edition", mode="before")
    @classmethod
    def _a_year_names_an_edition(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value

    @model_validator(mode="after")
    def _settings_are_complete(self) -> Self:
        for category, vehicle in self.vehicles.items():
            if (category == "5") != (vehicle.like is not None):
                raise ValueError('category 5, and no other, must say which category it is like, as in like = "1"')
        if (self.studded_share > 0) != (self.studded_months > 0):
            raise ValueError("studded tyres need both studded_share and studded_months")
        return self
