"""The sound at receivers: the engine's front door."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from isophone.engine.bands import Floats
from isophone.engine.propagation.compiler import Record, entry_point, formula
from isophone.engine.propagation.lanes import load, store
from isophone.engine.propagation.lines import cut_lines, hear_all_pieces, sample_pieces
from isophone.engine.propagation.mirrors import find_facade
from isophone.engine.propagation.points import hear_points
from isophone.engine.propagation.records import RECEIVER, Emitters, Rows, Scene
from isophone.engine.propagation.sweep import sweep
from isophone.engine.propagation.tracing import place_receiver
from isophone.engine.propagation.workspace import AT_RECEIVER, PATHS, Settings, Workspace, allocate

BATCH = 16  # receivers that a worker takes at a time


def make_receivers(x: ArrayLike, y: ArrayLike, height_m: ArrayLike, building: ArrayLike = -1) -> Rows:
    """`building` is the index of the building whose facade a receiver assesses, or -1."""
    receivers = np.zeros(np.size(x), RECEIVER)
    receivers["x"], receivers["y"], receivers["height"], receivers["building"] = x, y, height_m, building
    return receivers


def sound_at(scene: Scene, emitters: Emitters, settings: Settings, receivers: Rows, workers: int = 1) -> Floats:
    """Unweighted energy by receiver, channel and band. There is none inside a building."""
    energy = np.zeros((len(receivers), len(settings.favourable), 8))
    starts = iter(range(0, len(receivers), BATCH))

    def take_batches() -> None:
        work = allocate(scene, emitters, settings.reflection_order)
        for start in starts:
            batch = slice(start, start + BATCH)
            _hear(scene, emitters, settings, work, receivers[batch], energy[batch])

    if workers == 1:
        take_batches()
        return energy
    with ThreadPoolExecutor(workers) as pool:
        try:
            for worker in [pool.submit(take_batches) for _ in range(workers)]:
                worker.result()
        finally:
            list(starts)  # after an error or Ctrl-C, leave the workers nothing more to take
    return energy


def paths_at(scene: Scene, emitters: Emitters, settings: Settings, receiver: Rows) -> Rows:
    """The paths that `sound_at` adds up at one receiver."""
    room = 0
    for _ in "count", "list":
        work = allocate(scene, emitters, settings.reflection_order, room)
        _hear(scene, emitters, settings, work, receiver, np.zeros((1, *work.energy.shape)))
        room = work.counts[PATHS]
    return work.listed


def survey(scene: Scene, emitters: Emitters, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """The altitude of the ground at points, and that of the roof over it or else the ground's again."""
    altitudes = np.zeros((np.size(x), 2))
    _survey(scene, allocate(scene, emitters), make_receivers(x, y, 0), altitudes)
    return altitudes[:, 0], altitudes[:, 1]


def _hear(scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, receivers: Rows, energy: Rows) -> None:
    # Two entry points, so that a study without point sources does not wait for their code to compile.
    if emitters.first_line < len(scene.edges):
        _hear_lines(scene, emitters, settings, work, receivers, energy)
    if len(emitters.points):
        _hear_points(scene, emitters, settings, work, receivers, energy)


@formula
def _listen(scene: Scene, work: Workspace, receiver: Record) -> bool:
    work.energy[:] = 0
    in_the_open = place_receiver(scene, work, receiver.x, receiver.y, receiver.height)
    find_facade(scene, work, receiver.building)
    return in_the_open


@formula
def _hand_in(work: Workspace, energy: Rows) -> None:
    for start in range(0, energy.size, 8):
        store(energy, start, load(energy, start) + load(work.energy, start))


@entry_point
def _hear_lines(
    scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, receivers: Rows, energy: Rows
) -> None:
    for index in range(len(receivers)):
        if _listen(scene, work, receivers[index]):
            count = cut_lines(scene, emitters, settings, work)
            if settings.knobs[2] > 0:
                hear_all_pieces(scene, emitters, settings, work, count)
            elif settings.knobs[0] > 0:
                sample_pieces(scene, emitters, settings, work, count)
            if count and settings.reflection_order:
                sweep(scene, emitters, settings, work)
            _hand_in(work, energy[index])


@entry_point
def _hear_points(
    scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, receivers: Rows, energy: Rows
) -> None:
    for index in range(len(receivers)):
        if _listen(scene, work, receivers[index]):
            hear_points(scene, emitters, settings, work)
            _hand_in(work, energy[index])


@entry_point
def _survey(scene: Scene, work: Workspace, points: Rows, altitudes: Rows) -> None:
    for index in range(len(points)):
        place_receiver(scene, work, points[index].x, points[index].y, 0.0)
        altitudes[index, 0] = work.rays[AT_RECEIVER].datum
        altitudes[index, 1] = altitudes[index, 0] + work.profile[0].surface_z
