"""What was found in a folder, and what is proposed for it."""

from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import NamedTuple

from isophone.layers.declaration import Layer
from isophone.tasks.ingest.description import Description


class Guess(NamedTuple):
    value: object
    why: str


Key = tuple[str, ...]


@dataclass(eq=False)
class Found:
    """One table or raster. `path` is relative to the folder."""

    path: PurePosixPath
    kind: str
    about: Description
    options: dict[Key, Guess] = field(default_factory=dict)
    """What it takes to place it, whichever layer it becomes."""

    @property
    def label(self) -> str:
        return f"{self.path} ({self.about.layer})" if self.about.layer else str(self.path)


@dataclass(eq=False)
class Draft:
    """A proposal for one `[inputs.*]` table."""

    layer: Layer
    files: list[Found]
    why: str
    score: float
    options: dict[Key, Guess] = field(default_factory=dict)
    settings: dict[Key, Guess] = field(default_factory=dict)
    """Keys that it needs in other tables of the study."""
    table: Found | None = None

    @property
    def found(self) -> Found:
        return self.files[0]

    def column(self, ours: str) -> str | None:
        """The file's column that stands for one of ours."""
        guess = self.options.get(("columns", ours))
        return str(guess.value) or None if guess else None
