"""What sound passes over: ground and barriers."""

from isophone.engine.bands import OCTAVES_HZ
from isophone.layers.declaration import Column, Layer

# The types of ground of Annex II table 2.5.a, by letter and by a plain name.
G_BY_LAND_COVER = {
    **{"A": 1.0, "B": 1.0, "C": 1.0, "D": 1.0, "E": 0.7, "F": 0.3, "G": 0.0, "H": 0.0},
    **dict.fromkeys(("forest", "grass", "farmland", "soft"), 1.0),
    "park": 0.7,
    "gravel": 0.3,
    **dict.fromkeys(("paved", "water", "hard"), 0.0),
}
ABSORPTION_BANDS = tuple(f"absorption_{hz}" for hz in OCTAVES_HZ)

GROUND = Layer(
    "ground",
    "ground area",
    "The ground factor G, or a land cover from which it follows. Where areas overlap, the smaller one counts.",
    "polygon",
    (
        Column("g", "number", "Ground factor: 0 hard, 1 soft", "", 0, 1),
        Column("land_cover", "text", "Type of ground, where `g` is not given", allowed=tuple(G_BY_LAND_COVER)),
    ),
    may_be_empty=True,
)

BARRIERS = Layer(
    "barriers",
    "barrier",
    "Thin screens and walls.",
    "line",
    (
        Column("height", "number", "Top above the ground; not needed if Z gives the top", "m", 0, 100),
        Column("absorption", "number", "Absorption coefficient in the bands that give none", "", 0, 1),
        *(Column(name, "number", "Absorption coefficient in one octave band", "", 0, 1) for name in ABSORPTION_BANDS),
    ),
    keeps_z=True,
    may_be_empty=True,
)
