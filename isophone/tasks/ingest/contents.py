"""What is asked of a file, and what comes out of it before any column is interpreted."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyproj
from numpy.typing import NDArray

from isophone.errors import InputError, Problem
from isophone.record import NoteKind, Record
from isophone.study.input import File
from isophone.study.spelling import fold

Shapes = NDArray[np.object_]


@dataclass(frozen=True)
class Request:
    """One file, read for one of our layers."""

    file: str
    source: File
    layer: str = ""
    geometry: str | None = None
    names: frozenset[str] = frozenset()
    """The folded column names that are looked for; they also tell the header from a title."""
    code_page: str | None = None
    max_rows: int | None = None
    record: Record = field(default_factory=Record)

    def fault(self, cause: str, remedy: str) -> InputError:
        return InputError(Problem(self.file, cause, remedy))

    def note(self, kind: NoteKind, message: str, ids: object = None) -> None:
        self.record.add(kind, self.layer, f"{self.file}: {message}", ids)  # type: ignore[arg-type]

    def choose(self, names: list[str], noun: str, fitting: list[str] | None = None) -> str:
        """The layer, sheet or member to read: the one asked for, the one named like ours, or the only one that fits."""
        if self.source.layer is not None:
            found = [name for name in names if fold(name) == fold(self.source.layer)]
            cause = f'it has no {noun} "{self.source.layer}"'
        else:
            found = [name for name in names if fold(name).rstrip("s") == self.layer.rstrip("s")] or fitting or names
            cause = f"it is not clear which {noun} to read"
        if len(found) == 1:
            return found[0]
        if not names:
            raise self.fault(f"it has no {noun} that can be read", "Check that this is the right file.")
        raise self.fault(cause, f"Set `layer` to one of: {', '.join(names[:40])}.")


@dataclass
class Contents:
    table: pd.DataFrame
    """Under the file's own column names, indexed by the row numbers that its user sees."""
    geometry: Shapes | None = None
    crs: pyproj.CRS | None = None
    decimal: str | None = "."
    """The decimal mark that the format implies, if any."""
    mended: NDArray[np.bool_] | None = None
    """Features whose rings had to be closed."""

    def only(self, rows: NDArray[np.bool_]) -> "Contents":
        geometry = None if self.geometry is None else self.geometry[rows]
        return Contents(
            self.table[rows], geometry, self.crs, self.decimal, None if self.mended is None else self.mended[rows]
        )
