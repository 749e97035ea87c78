"""Source lines within reach of a receiver, and the points that stand for them."""

import math

from isophone.engine.propagation.air import NEAREST_M
from isophone.engine.propagation.cells import box_within
from isophone.engine.propagation.compiler import Record, formula, routine
from isophone.engine.propagation.records import EDGES_PER_BOX, Rows, Scene
from isophone.engine.propagation.workspace import AT_RECEIVER, Workspace

PIECE_ANGLE = 0.25  # a piece's length over its distance


@routine
def cut_lines(scene: Scene, work: Workspace, reach_m: float) -> int:
    """List the parts of source lines within reach, in pieces that are short beside their distance."""
    receiver, count = work.rays[AT_RECEIVER], 0
    for box in range(scene.first_source_line // EDGES_PER_BOX, len(scene.boxes)):
        if box_within(scene.boxes, box, receiver.start_x, receiver.start_y, reach_m):
            first = box * EDGES_PER_BOX
            for index in range(max(first, scene.first_source_line), min(first + EDGES_PER_BOX, len(scene.edges))):
                count = _cut_line(work, count, scene.edges[index], index, reach_m)
    return count


@formula
def _cut_line(work: Workspace, count: int, line: Record, index: int, reach_m: float) -> int:
    receiver = work.rays[AT_RECEIVER]
    x, y, dx, dy = receiver.start_x - line.x0, receiver.start_y - line.y0, line.x1 - line.x0, line.y1 - line.y0
    length = math.sqrt(dx * dx + dy * dy)
    foot, aside = (x * dx + y * dy) / length, (x * dy - y * dx) / length
    half_chord = math.sqrt(max(reach_m * reach_m - aside * aside, 0.0))
    start, end = max(foot - half_chord, 0.0), min(foot + half_chord, length)
    z = line.z0 + (line.z1 - line.z0) * min(max(foot / length, 0.0), 1.0)
    above = work.profile[0].z - (z if line.draped else z - receiver.datum)
    nearest_squared = max(aside * aside + above * above, NEAREST_M**2)
    near = math.sqrt(nearest_squared + (start - foot) ** 2)
    while start < end:
        stop = min(start + PIECE_ANGLE * near, end)
        piece, far = work.pieces[count], math.sqrt(nearest_squared + (stop - foot) ** 2)
        piece.edge, piece.source, piece.start, piece.end = index, line.left, start / length, stop / length
        piece.length_m, piece.from_foot_m, piece.nearest_squared = stop - start, start - foot, nearest_squared
        chord = piece.length_m / (near * far)
        piece.nearness = chord * (1 + chord * chord * nearest_squared / 6)  # the series of an arcsine
        piece.angle = math.sqrt(piece.nearness * piece.length_m)
        start, near, count = stop, far, count + 1
    return count


@formula
def take_sample(sample: Record, edges: Rows, pieces: Rows, step: float, index: int, due: float) -> tuple[int, float]:
    """Walk on from piece `index` until the pieces' `claim` adds up to `due`, and put a point there.

    Returns where the next walk starts; past the last piece, no point was found.
    """
    while index < len(pieces) and due >= pieces[index].claim:
        due -= pieces[index].claim
        index += 1
    if index < len(pieces):
        piece = pieces[index]
        line, along = edges[piece.edge], piece.start + (piece.end - piece.start) * due / piece.claim
        sample.x, sample.y = line.x0 + along * (line.x1 - line.x0), line.y0 + along * (line.y1 - line.y0)
        sample.z, sample.draped = line.z0 + along * (line.z1 - line.z0), line.draped
        sample.source, sample.line, sample.weight = piece.source, piece.edge, piece.length_m * step / piece.claim
        from_foot = piece.from_foot_m + piece.length_m * due / piece.claim
        sample.nearness = sample.weight / (piece.nearest_squared + from_foot * from_foot)
    return index, due + step
