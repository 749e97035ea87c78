"""The shape of the ground."""

from isophone.layers.declaration import Column, Layer

LOWEST_GROUND_M = -500
HIGHEST_GROUND_M = 5000

TERRAIN = Layer(
    "terrain",
    "terrain feature",
    "The bare ground: a raster, or points, contour lines and break lines. Without this layer the ground is level.",
    "any",
    (Column("z", "number", "Altitude; not needed if Z gives it", "m", LOWEST_GROUND_M, HIGHEST_GROUND_M),),
    keeps_z=True,
    unique_ids=False,
)
