"""Direct sound from line sources."""

import math

from isophone.engine.propagation.air import NEAREST_M
from isophone.engine.propagation.compiler import routine
from isophone.engine.propagation.hearing import add_path, direct_path
from isophone.engine.propagation.records import LINES_PER_BOX, Emitters, Scene
from isophone.engine.propagation.workspace import AT_RECEIVER, Settings, Workspace

PIECE_ANGLE = 0.25


@routine
def cut_lines(scene: Scene, emitters: Emitters, settings: Settings, work: Workspace) -> int:
    receiver, reach = work.rays[AT_RECEIVER], settings.max_distance_m
    x, y, count = receiver.start_x, receiver.start_y, 0
    for box in range(len(emitters.line_boxes)):
        off_x = max(emitters.line_boxes[box, 0] - x, x - emitters.line_boxes[box, 2], 0.0)
        off_y = max(emitters.line_boxes[box, 1] - y, y - emitters.line_boxes[box, 3], 0.0)
        if off_x * off_x + off_y * off_y > reach * reach:
            continue
        first = emitters.first_line + box * LINES_PER_BOX
        for index in range(first, min(first + LINES_PER_BOX, len(scene.edges))):
            line = scene.edges[index]
            dx, dy = line.x1 - line.x0, line.y1 - line.y0
            length = math.sqrt(dx * dx + dy * dy)
            foot = ((x - line.x0) * dx + (y - line.y0) * dy) / length
            aside = ((x - line.x0) * dy - (y - line.y0) * dx) / length
            if abs(aside) >= reach:
                continue
            half = math.sqrt(reach * reach - aside * aside)
            start, end = max(foot - half, 0.0), min(foot + half, length)
            z = line.z0 + (line.z1 - line.z0) * min(max(foot / length, 0.0), 1.0)
            above = work.profile[0].z - (z if line.draped else z - receiver.datum)
            offset = max(aside * aside + above * above, NEAREST_M**2)
            while start < end:
                stop = min(start + PIECE_ANGLE * math.sqrt(offset + (start - foot) ** 2), end)
                piece = work.pieces[count]
                piece.edge, piece.start, piece.end = index, start / length, stop / length
                piece.share = (stop - start) / (offset + (0.5 * (start + stop) - foot) ** 2)
                start = stop
                count += 1
    return count


@routine
def hear_point_of_line(
    scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, index: int, along: float, share: float
) -> None:
    line = scene.edges[index]
    dx, dy, dz = line.x1 - line.x0, line.y1 - line.y0, line.z1 - line.z0
    at = (line.x0 + along * dx, line.y0 + along * dy, line.z0 + along * dz)
    source = direct_path(scene, emitters, settings, work, line.left, at, line.draped != 0)
    add_path(emitters, settings, work, source, share * math.sqrt(dx * dx + dy * dy))


@routine
def hear_all_pieces(scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, count: int) -> None:
    for index in range(count):
        piece = work.pieces[index]
        line = scene.edges[piece.edge]
        span = piece.end - piece.start
        length = span * math.sqrt((line.x1 - line.x0) ** 2 + (line.y1 - line.y0) ** 2)
        parts = int(math.sqrt(piece.share * length) * settings.knobs[0]) + 1
        for part in range(parts):
            along = piece.start + span * (part + 0.5) / parts
            hear_point_of_line(scene, emitters, settings, work, piece.edge, along, span / parts)


@routine
def sample_pieces(scene: Scene, emitters: Emitters, settings: Settings, work: Workspace, count: int) -> None:
    channels = len(work.per_channel)
    for channel in range(channels):
        unscreened = 0.0
        for index in range(count):
            piece = work.pieces[index]
            unscreened += piece.share * emitters.loudness[scene.edges[piece.edge].left, channel]
        work.per_channel[channel] = 1 / unscreened if unscreened > 0 else 0.0
    whole = 0.0
    for index in range(count):
        piece = work.pieces[index]
        loudness = 0.0
        for channel in range(channels):
            loudness = max(
                loudness, emitters.loudness[scene.edges[piece.edge].left, channel] * work.per_channel[channel]
            )
        piece.share *= loudness
        whole += piece.share
    if whole == 0:
        return
    step = whole / settings.knobs[0]
    due = 0.5 * step
    for index in range(count):
        piece = work.pieces[index]
        span = piece.end - piece.start
        while due < piece.share:
            along = piece.start + span * due / piece.share
            hear_point_of_line(scene, emitters, settings, work, piece.edge, along, span * step / piece.share)
            due += step
        due -= piece.share
