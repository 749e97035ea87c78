"""Industrial sources, those of ports included."""

from isophone.engine.bands import OCTAVES_HZ, PERIODS
from isophone.layers.declaration import Column, Layer

OCTAVE_POWERS = [f"lw_{hz}" for hz in OCTAVES_HZ]
WORKING_HOURS = [f"hours_{period}" for period in PERIODS]
ROUTE_FLOWS = [f"vehicles_{period}" for period in PERIODS]

INDUSTRY = Layer(
    "industry",
    "source",
    "Points, lines and areas with their sound power: per metre of a line and per square metre of an area.",
    "any",
    (
        Column("name", "text", "What it is"),
        *(Column(name, "number", "Power in one octave, unweighted", "dB", -100, 180) for name in OCTAVE_POWERS),
        Column("a_weighted", "flag", "The octaves are A-weighted"),
        Column("lwa", "number", "A-weighted power, where the octaves are not given", "dB", -100, 180),
        Column("spectrum", "text", "The shape of `lwa`, by name"),
        Column("whole", "flag", "The power is that of the whole feature"),
        *(Column(name, "number", "Hours of work in the period; by default all", "", 0, 14) for name in WORKING_HOURS),
        *(
            Column(name, "number", "On a route: vehicles an hour, each of this power", "", 0, 10_000)
            for name in ROUTE_FLOWS
        ),
        Column("speed", "number", "Their speed", "km/h", 0, 200, zero_is_unknown=True),
        Column("height", "number", "Height above the ground, or above the roof that carries it", "m", 0, 500),
        Column("mount", "text", "What carries it", allowed=("ground", "roof", "facade")),
        Column("directivity", "text", "A directivity of the study, by name"),
        Column("azimuth", "number", "Where its first sector points, in degrees clockwise from north", "", -360, 360),
    ),
    keeps_z=True,
)
