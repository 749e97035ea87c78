"""An area that is mapped and reported."""

from dataclasses import dataclass

import shapely


@dataclass(frozen=True)
class Area:
    id: str
    name: str
    identifier: str
    """In Reportnet."""
    slug: str
    """Stands for the area in file names."""
    outline: shapely.Geometry
