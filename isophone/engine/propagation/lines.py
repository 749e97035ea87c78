"""Sound from line sources: how many points and rays a receiver needs, and where."""

from isophone.engine.propagation.compiler import entry_point, routine
from isophone.engine.propagation.estimates import (
    apparent_size,
    measure_against_heard,
    measure_against_unscreened,
    stake_claims,
)
from isophone.engine.propagation.hearing import hand_in, hear_direct, listen
from isophone.engine.propagation.images import hear_images
from isophone.engine.propagation.pieces import cut_lines, take_sample
from isophone.engine.propagation.records import Emitters, Rows, Scene
from isophone.engine.propagation.settings import Settings
from isophone.engine.propagation.sweep import sweep
from isophone.engine.propagation.workspace import PATHS, Workspace

PILOT_POINTS = 12
LEAST_DEMAND, MOST_DEMAND = 2.0, 14.0
SMALL_SOURCE_RADIANS = 0.75


@entry_point
def hear_lines(
    scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, receivers: Rows, energy: Rows
) -> None:
    for index, receiver in enumerate(receivers):
        if not listen(scene, work, receiver):
            continue
        pieces = work.pieces[: cut_lines(scene, work, settings.max_distance_m)]
        demand = _hear_direct_sound(scene, emitters, settings, work, pieces)
        if demand > 0 and settings.reflection_order > 0:
            measure_against_heard(work)
            smallness = SMALL_SOURCE_RADIANS / apparent_size(emitters, work, pieces)
            if smallness > 1:
                _hear_first_images(scene, emitters, settings, work, pieces)
            lowest_order = 2 if smallness > 1 else 1
            if lowest_order <= settings.reflection_order:
                rays = int(settings.effort.rays * demand * min(max(smallness, 1.0), 16.0))
                sweep(scene, emitters, settings, work, pieces, rays, lowest_order)
        hand_in(work, energy[index])


@routine
def _hear_direct_sound(scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, pieces: Rows) -> float:
    """Returns the receiver's demand for samples, which is 0 if all the pieces are silent."""
    effort = settings.effort
    measure_against_unscreened(emitters, work, pieces)
    claims = stake_claims(emitters, work, pieces)
    if claims == 0:
        return 0.0
    if effort.exhaustive:
        for piece in pieces:
            piece.claim = int(piece.angle * effort.direct_points) + 1
        demand = step = 1.0
    else:
        # A few paths show how screened the receiver is. The more it is, the more a missed gap would matter.
        _hear_samples(scene, emitters, settings, work, pieces, claims / PILOT_POINTS)
        measure_against_heard(work)
        work.energy[:], work.counts[PATHS] = 0, 0
        claims = stake_claims(emitters, work, pieces)
        demand = min(max(claims**0.6, LEAST_DEMAND), MOST_DEMAND)
        step = claims / int(effort.direct_points * demand)
    _hear_samples(scene, emitters, settings, work, pieces, step)
    return demand


@routine
def _hear_samples(
    scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, pieces: Rows, step: float
) -> None:
    index, due = 0, 0.5 * step
    while True:
        index, due = take_sample(work.samples[0], scene.edges, pieces, step, index, due)
        if index == len(pieces):
            return
        hear_direct(scene, emitters, settings, work, work.samples[0])


@routine
def _hear_first_images(scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, pieces: Rows) -> None:
    """Rays would hit a small source too seldom, so its reflections are sought from points on it."""
    count = settings.effort.image_points
    step = stake_claims(emitters, work, pieces) / count
    index, due = 0, 0.5 * step
    for sample in work.samples[:count]:
        index, due = take_sample(sample, scene.edges, pieces, step, index, due)
    hear_images(scene, emitters, settings, work, work.samples[:count], min(settings.reflection_order, 1))
