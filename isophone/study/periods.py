"""`[periods]`: the day, evening and night of Annex I."""

from typing import Self

from pydantic import Field, model_validator

from isophone.study.section import Section


class Periods(Section):
    day_start_hour: int = Field(7, ge=0, le=23, description="Local time at which the day begins")
    day_hours: int = Field(12, ge=12, le=14, description="Length of the day")
    evening_hours: int = Field(4, ge=2, le=4, description="Length of the evening")
    night_hours: int = Field(8, ge=8, le=10, description="Length of the night")

    @property
    def hours(self) -> tuple[int, int, int]:
        return self.day_hours, self.evening_hours, self.night_hours

    @model_validator(mode="after")
    def _fill_the_day(self) -> Self:
        if sum(self.hours) != 24:
            raise ValueError(f"day_hours, evening_hours and night_hours must add up to 24, not {sum(self.hours)}")
        return self
