"""`[industry]`: named spectra and directivities of industrial sources (Annex II 2.4)."""

from typing import Annotated

from pydantic import Field

from isophone.study.roads import Spectrum
from isophone.study.section import Section

# Unweighted shapes, as stand-ins where only an A-weighted total is known.
SPECTRA = {
    "general": (0.0, -2, -4, -6, -8, -11, -15, -21),
    "low_frequency": (0.0, -4, -9, -14, -19, -24, -30, -37),
    "high_frequency": (-12.0, -10, -7, -4, -1, 0, -1, -4),
    "pink": (0.0,) * 8,
}
Sectors = Annotated[tuple[Annotated[float, Field(ge=-100, le=50)] | Spectrum, ...], Field(min_length=1, max_length=360)]


class Industry(Section):
    spectra: dict[str, Spectrum] = Field(
        {}, description="Unweighted shapes in the eight octaves, added to " + ", ".join(SPECTRA)
    )
    default_spectrum: str = Field("general", description="Shape of an A-weighted total that names none")
    directivities: dict[str, Sectors] = Field(
        {},
        description="Corrections in dB for equal sectors in plan, clockwise from the source's `azimuth`; "
        "each is one number or eight",
    )

    @property
    def all_spectra(self) -> dict[str, tuple[float, ...]]:
        return {**SPECTRA, **self.spectra}
