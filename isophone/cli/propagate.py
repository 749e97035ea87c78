"""`isophone propagate`."""

import json
import re
from pathlib import Path
from typing import Annotated

import typer


def propagate(scene: Annotated[Path, typer.Argument(help="A scene file.")]) -> None:
    """Print the levels of a point-to-point scene as JSON: by octave band, in total and path by path."""
    from isophone.tasks.scenes import propagate
    from isophone.tasks.scenes.file import read_scene

    text = json.dumps(propagate.propagate(read_scene(scene), scene.name), indent=2)
    typer.echo(re.sub(r"\[[^\[\]{}]*\]", lambda spectrum: json.dumps(json.loads(spectrum[0])), text))  # on one line
