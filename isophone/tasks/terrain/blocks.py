"""A raster as triangles, thinned block by block. Neighbours thin their common border alike, so no seam opens."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.ndimage import binary_erosion
from scipy.spatial import KDTree

from isophone.engine.bands import Floats
from isophone.tasks.terrain.mesh import Indices, triangulate

BLOCK_M = 1024
MAX_BLOCK_STEPS = 256


@dataclass(frozen=True)
class Lattice:
    origin: Floats
    step_m: float
    altitude: Callable[[Floats, Floats], Floats]

    @property
    def block_steps(self) -> int:
        return int(np.clip(BLOCK_M // self.step_m, 4, MAX_BLOCK_STEPS))

    def blocks_under(self, boxes: Floats) -> Indices:
        cells = (boxes - np.tile(self.origin, 2)) // (self.block_steps * self.step_m)
        spans = np.unique(cells.astype(int), axis=0)
        blocks = [np.mgrid[left : right + 1, bottom : top + 1].reshape(2, -1).T for left, bottom, right, top in spans]
        return np.unique(np.concatenate(blocks), axis=0)

    def samples(self, block: Indices) -> Floats:
        """By column, row and axis, with both borders."""
        x, y = (
            self.origin[:, None] + (block[:, None] * self.block_steps + np.arange(self.block_steps + 1)) * self.step_m
        )
        x, y = np.meshgrid(x, y, indexing="ij")
        return np.stack([x, y, self.altitude(x.ravel(), y.ravel()).reshape(x.shape)], axis=-1)


def edge_of_data(lattice: Lattice, blocks: Indices) -> tuple[Floats, int]:
    """Samples with a value, along the edges of holes and of the data, and the number of samples without one."""
    edges, lacking = [], 0
    for block in blocks:
        samples = lattice.samples(block)
        known = ~np.isnan(samples[..., 2])
        lacking += int(np.count_nonzero(~known))
        on_edge = known & ~binary_erosion(known, border_value=1)
        on_edge[:: lattice.block_steps, :: lattice.block_steps] = True
        edges.append(samples[on_edge & known])
    return np.concatenate(edges), lacking


def block_triangles(lattice: Lattice, blocks: Indices, edge: Floats, tolerance_m: float) -> Iterator[Floats]:
    """Triangles span the holes. A block's corner that has no value takes that of the nearest `edge` sample."""
    nearest = KDTree(edge[:, :2])
    for block in blocks:
        samples = lattice.samples(block)
        corners = samples[:: lattice.block_steps, :: lattice.block_steps]
        corners[..., 2] = np.where(
            np.isnan(corners[..., 2]), edge[nearest.query(corners[..., :2])[1], 2], corners[..., 2]
        )
        borders = (samples[0], samples[-1], samples[:, 0], samples[:, -1])
        fixed = np.unique(np.concatenate([_thinned_border(border, tolerance_m) for border in borders]), axis=0)
        inner = samples[1:-1, 1:-1].reshape(-1, 3)
        yield triangulate(fixed, inner[~np.isnan(inner[:, 2])], tolerance_m)


def _thinned_border(border: Floats, tolerance_m: float) -> Floats:
    """Douglas-Peucker on the profile, with its length stretched so far that distances from it are vertical."""
    stretch = 1e6
    known = np.flatnonzero(~np.isnan(border[:, 2]))
    profile = shapely.linestrings(known * stretch, border[known, 2])
    kept = shapely.get_coordinates(shapely.simplify(profile, tolerance_m, preserve_topology=False))[:, 0] / stretch
    return border[kept.round().astype(int)]
