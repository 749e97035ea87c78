"""The columns of `sources`, the derived layer in which every kind of source reaches propagation."""

from isophone.engine.bands import OCTAVES_HZ, PERIODS


def power_columns(stem: str) -> list[str]:
    return [f"{stem}_{period}_{hz}" for period in PERIODS for hz in OCTAVES_HZ]


POWERS = power_columns("lw")
# In the order of the parts of isophone.engine.emission.rail.
RAIL_POWERS = [name for stem in ("lw", "lw_even", "lw_high", "lw_aero") for name in power_columns(stem)]

# The name under which each input layer's sound is reported.
SOURCE_OF_LAYER = {"roads": "road", "railways": "rail", "airports": "air", "industry": "industry"}
