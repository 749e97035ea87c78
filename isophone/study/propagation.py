"""`[propagation]`: the settings of Annex II 2.5."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from isophone.engine.bands import PERIODS, Floats
from isophone.study.section import Section

Share = Annotated[float, Field(ge=0, le=1)]
Rose = Annotated[tuple[Share, ...], Field(min_length=1, max_length=360)]


class SharesByPeriod(Section):
    """For each period one share, or a rose: equal sectors clockwise, the first for sound that travels north."""

    day: Rose
    evening: Rose
    night: Rose

    @field_validator(*PERIODS, mode="before")
    @classmethod
    def _one_share_is_one_sector(cls, value: object) -> object:
        return (value,) if isinstance(value, int | float) else value


class Propagation(Section):
    max_distance_m: float = Field(500, ge=10, le=5000, description="Longest path, measured in plan")
    reflection_order: int = Field(1, ge=0, le=10, description="Most reflections on one path")
    accuracy: Literal["default", "reference"] = Field("default", description="`reference` takes no shortcuts")
    favourable_probability: SharesByPeriod = Field(
        0.5,
        validate_default=True,
        description="Share of the time with downward refraction: one number, or `day`, `evening` and `night`, "
        "each a number or a list by direction of travel, clockwise from north",
    )
    temperature_c: float = Field(15, ge=-30, le=50, description="Yearly mean air temperature")
    humidity_percent: float = Field(70, ge=10, le=100, description="Yearly mean relative humidity")
    pressure_kpa: float = Field(101.325, ge=50, le=110, description="Air pressure")
    facade_absorption: Share = Field(0.1, description="Absorption of walls whose building gives none")
    barrier_absorption: Share = Field(0.1, description="Absorption of barriers that give none")
    train_reflections: int = Field(3, ge=0, le=30, description="Reflections between a train and a barrier beside it")
    default_g: Share = Field(0, description="Ground factor outside the ground layer: 0 hard, 1 soft")

    @field_validator("favourable_probability", mode="before")
    @classmethod
    def _same_in_all_periods(cls, value: object) -> object:
        return dict.fromkeys(PERIODS, value) if isinstance(value, int | float | list | tuple) else value

    @field_validator("favourable_probability")
    @classmethod
    def _roses_match(cls, shares: SharesByPeriod) -> SharesByPeriod:
        if len({len(getattr(shares, period)) for period in PERIODS} - {1}) > 1:
            raise ValueError("the lists of day, evening and night must have the same number of directions")
        return shares

    @property
    def favourable_rose(self) -> Floats:
        """p by period and direction."""
        return np.array(np.broadcast_arrays(*(getattr(self.favourable_probability, period) for period in PERIODS)))
