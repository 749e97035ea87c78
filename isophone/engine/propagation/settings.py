"""The settings of a calculation, as compiled code takes them."""

from typing import NamedTuple

import numpy as np

from isophone.engine.bands import Floats
from isophone.engine.propagation.records import Rows


class Effort(NamedTuple):
    """How finely line sources are sampled."""

    exhaustive: bool  # every source evenly and every path found, however weak
    direct_points: float  # per radian if exhaustive; otherwise per unit of the receiver's demand
    rays: float  # in search of reflections, likewise: in all, or per unit of demand
    image_points: int  # on sources too small for those rays to find


EFFORTS = {"default": Effort(False, 42.0, 18.0, 64), "reference": Effort(True, 300.0, 8192.0, 1024)}


class Settings(NamedTuple):
    max_distance_m: float  # along the unfolded path, in plan
    reflection_order: int
    lateral_diffraction: bool
    train_reflections: int  # N of (2.5.39)
    air: Rows  # nepers of energy per metre, by band
    favourable: Rows  # p, by channel and direction
    effort: Effort


def make_settings(
    max_distance_m: float,
    reflection_order: int,
    air_db_per_km: Floats,
    favourable: Floats,
    accuracy: str = "default",
    lateral_diffraction: bool = False,
    train_reflections: int = 0,
) -> Settings:
    return Settings(
        float(max_distance_m),
        int(reflection_order),
        bool(lateral_diffraction),
        int(train_reflections),
        (air_db_per_km * np.log(10) / 1e4).astype(np.float32),
        np.array(favourable, dtype=float, order="C"),
        EFFORTS[accuracy],
    )
