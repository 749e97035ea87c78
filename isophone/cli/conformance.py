"""`isophone conformance`."""

from pathlib import Path
from typing import Annotated

import typer

from isophone.errors import InputError, Problem


def conformance(
    cases: Annotated[Path, typer.Argument(help="A folder of scene files with expected levels.")],
    out: Annotated[Path | None, typer.Option(help="The Markdown file to write.", dir_okay=False)] = None,
) -> None:
    """Hold the engine against reference cases and write the record. Exits with 1 if a case fails."""
    from isophone.tasks.scenes.conformance import TOLERANCE_DB, conformance_page, judge
    from isophone.tasks.scenes.file import read_scene

    scenes = {path.stem: read_scene(path) for path in sorted(cases.glob("*.json"))}
    if not scenes:
        raise InputError(Problem(str(cases), "there is no .json file here", "Name the folder that holds the cases."))
    if unjudged := [name for name, scene in scenes.items() if not all(entry.has_levels for entry in scene.receivers)]:
        raise InputError(Problem(str(cases), "a receiver has no expected levels", "Add them.", "case", tuple(unjudged)))

    verdicts = [judge(scene, name) for name, scene in scenes.items()]
    if out:
        out.write_text(conformance_page(verdicts), encoding="utf-8")
    else:
        typer.echo(conformance_page(verdicts), nl=False)
    if failed := tuple(verdict.name for verdict in verdicts if not verdict.holds):
        cause = f"the levels are not within {TOLERANCE_DB} dB"
        raise InputError(Problem(str(cases), cause, "`isophone propagate` prints each path's terms.", "case", failed))
