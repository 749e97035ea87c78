"""Tables on standard output."""

from collections.abc import Sequence

import typer


def print_table(title: str, labels: Sequence[str], figures: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Columns of labels stand to the left, those of figures to the right. Nothing is ever cut to fit."""
    lines = [[*labels, *figures], *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    typer.secho(title, bold=True)
    for line in lines:
        cells = (f"{cell:{'<' if n < len(labels) else '>'}{widths[n]}}" for n, cell in enumerate(line))
        typer.echo("  " + "   ".join(cells))
    typer.echo()
