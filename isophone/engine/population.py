"""How many of a census zone's people live in the buildings at hand, when the building data may stop short of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isophone.engine.bands import Floats

FAR_M = 250.0
CROWDED = 2.0
# Default heights may be several times too low, so without other signs it takes more to doubt the buildings.
PACKED = 8.0
# Fewer than this trace no outline and show no usual density: they may be a hamlet in a zone of any size.
FEW_BUILDINGS = 20


@dataclass(frozen=True)
class Zones:
    """One value for each census zone."""

    people: Floats  # those still to be shared out
    buildings: NDArray[np.int64]  # the number of buildings that share them
    room: Floats  # the people that case 2D would put in those buildings
    share_inside: Floats  # of the zone's area, within the outline of the building data
    share_near: Floats  # the same, within FAR_M of that outline


def fitting_share(zones: Zones) -> Floats:
    """The share of each zone's people that goes to its buildings.

    Empty land beyond the last house is normal, so reaching beyond the building data is not enough: the zone keeps
    everybody unless they would also crowd its buildings.
    """
    people, room = zones.people, zones.room
    has_buildings = zones.buildings > 0
    inner = has_buildings & (zones.share_inside > 0.999)
    on_edge = has_buildings & ~inner

    # In an extract from a wider census, the zones wholly inside show how full the buildings really are.
    is_extract = people[zones.share_inside == 0].sum() > people[on_edge].sum()
    crowding = np.where(is_extract & (zones.buildings >= FEW_BUILDINGS), CROWDED, PACKED)
    fitting = np.where(on_edge & (zones.share_near < 0.5) & (people > crowding * room), room, people)
    if is_extract and people[inner].sum() > 0 and zones.buildings[inner].sum() >= FEW_BUILDINGS:
        usual = room * people[inner].sum() / room[inner].sum()
        by_area = np.minimum(people * zones.share_inside, room)
        fitting = np.where(on_edge & (people > CROWDED * usual), np.maximum(usual, by_area), fitting)
    return np.divide(fitting, people, out=np.ones_like(people), where=people > 0)
