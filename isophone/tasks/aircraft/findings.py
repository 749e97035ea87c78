"""Faults and notes about an airport's rows, gathered so that each cause is told once with all its rows."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from isophone.errors import InputError, Problem
from isophone.layers import LAYERS
from isophone.record import NoteKind, Record
from isophone.study import Study
from isophone.tasks.ingest.files import file_label


@dataclass
class Findings:
    study: Study
    record: Record
    faults: dict[tuple[str, str, str], list[str]] = field(default_factory=dict)
    notes: dict[tuple[NoteKind, str, str], list[str]] = field(default_factory=dict)

    def fault(self, layer: str, ids: str | Iterable[str], cause: str, remedy: str) -> None:
        self.faults.setdefault((layer, cause, remedy), []).extend([ids] if isinstance(ids, str) else ids)

    def note(self, kind: NoteKind, layer: str, message: str, ids: str | Iterable[str]) -> None:
        self.notes.setdefault((kind, layer, message), []).extend([ids] if isinstance(ids, str) else ids)

    def report(self, problems: Iterable[Problem] = ()) -> None:
        """Put the notes in the record, and raise the faults along with other problems."""
        for (kind, layer, message), ids in self.notes.items():
            self.record.add(kind, layer, message, dict.fromkeys(ids))
        own = [
            Problem(
                file_label(getattr(self.study.inputs, layer)), cause, remedy, LAYERS[layer].noun, (*dict.fromkeys(ids),)
            )
            for (layer, cause, remedy), ids in self.faults.items()
            if ids
        ]
        if everything := [*problems, *own]:
            raise InputError(everything)
