"""Listed paths as energies, stage by stage from the source to the receiver."""

from typing import NamedTuple

import numpy as np

from isophone.engine.bands import Floats
from isophone.engine.propagation.air import NEAREST_M
from isophone.engine.propagation.records import Emitters, Rows
from isophone.engine.propagation.settings import Settings


class Stages(NamedTuple):
    """Each by path, channel, condition and band."""

    emitted: Floats
    directed: Floats
    diverged: Floats
    through_air: Floats
    reflected: Floats
    heard: Floats


def stages(paths: Rows, emitters: Emitters) -> Stages:
    parts = np.arange(len(emitters.parts))
    carried = (paths["first_part"][:, None] <= parts) & (parts < paths["end_part"][:, None])
    power = emitters.power[paths["source"]] * (carried * paths["weight"][:, None])[:, :, None, None]
    directed = np.einsum("npcb,npkb->nckb", power, paths["gain"][:, parts])
    divergence = 10**-1.1 / np.maximum(paths["distance_m"], NEAREST_M) ** 2
    through_air = directed * paths["free_field"][:, None, None]
    reflected = through_air * paths["walls"][:, None]
    return Stages(
        np.broadcast_to(power.sum(axis=1)[:, :, None], directed.shape),
        directed,
        directed * divergence[:, None, None, None],
        through_air,
        reflected,
        reflected * paths["boundary"][:, None],
    )


def long_term(energy: Floats, paths: Rows, settings: Settings) -> Floats:
    """The two conditions of a stage mixed by (2.5.9)."""
    p = settings.favourable[:, paths["sector"]].T[:, :, None]
    return (1 - p) * energy[:, :, 0] + p * energy[:, :, 1]
