"""The record of a command, on standard error."""

import typer

from isophone.record import Record

SHOWN_IDS = 3


def print_notes(record: Record) -> None:
    for note in record.notes:
        ids = ", ".join(note.ids[:SHOWN_IDS]) + (", ..." if len(note.ids) > SHOWN_IDS else "")
        typer.echo(f"{note.kind}: {note}" + (f": {ids}" if ids else ""), err=True)
