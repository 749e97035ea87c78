"""`isophone run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from isophone.cli.notes import print_notes
from isophone.cli.tables import print_table

if TYPE_CHECKING:
    import pandas as pd

Workers = Annotated[int | None, typer.Option(min=1, max=1024, help="Cores to use; by default all.")]


def run(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    out: Annotated[Path, typer.Option(help="The folder for the delivery and the results.")],
    workers: Workers = None,
) -> None:
    """Compute the noise maps and write the Annex VI delivery. Run again, it reuses what is still valid."""
    from isophone.flows import launch

    result = launch.run(study, out, workers=workers)
    print_notes(result.record)
    for indicator, rows in result.exposure.groupby("indicator"):
        _print_people(f"People by {indicator.capitalize()} in dB", rows)
    typer.echo(f"Tiles     {result.tiles['computed']:,} computed, {result.tiles['reused']:,} reused")
    typer.echo(f"Delivery  {out / 'delivery'}")
    typer.echo(f"Maps      {out / 'results' / 'maps'}")


def _print_people(title: str, rows: "pd.DataFrame") -> None:
    from isophone.engine.exposure import round_half_up

    lines = [
        [area, source, *(f"{count:,}" for count in round_half_up(bands["people"]))]
        for (area, source), bands in rows.groupby(["area", "source"], sort=False)
    ]
    print_table(title, ["area", "source"], list(rows["band"].unique()), lines)
