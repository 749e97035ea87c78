"""`[delivery]`: what only the reporting authority can say."""

from typing import Literal

from pydantic import Field

from isophone.study.section import Section


class Delivery(Section):
    authority: str | None = Field(None, description="The responsible authority (Annex VI 1.2)")
    source_coverage: str | None = Field(None, description="Which sources were mapped, such as a traffic cut-off")
    reference_link: str | None = Field(
        None, pattern=r"^https?://\S+$", description="Web address of the published maps or of the method report"
    )
    contour_geometry: Literal["polygon", "multipolygon"] = Field(
        "polygon", description="One row for each polygon, as the template declares, or one for each band and area"
    )
    all_sources: bool = Field(False, description="Also report the sum of all kinds of source, as the source `all`")
    map_credit: str | None = Field(None, description="Credit for the input data, printed under each map")
