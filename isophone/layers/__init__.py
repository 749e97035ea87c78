"""The columns of each input layer, declared once."""

from isophone.layers.places import AGGLOMERATIONS, BUILDINGS, CENSUS, DWELLING_UNITS
from isophone.layers.site import BARRIERS, GROUND

LAYERS = {
    layer.name: layer
    for layer in (
        AGGLOMERATIONS,
        BUILDINGS,
        DWELLING_UNITS,
        CENSUS,
        GROUND,
        BARRIERS,
    )
}
