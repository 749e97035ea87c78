"""`isophone emission`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from isophone.cli.notes import print_notes

if TYPE_CHECKING:
    import pandas as pd

emission = typer.Typer(help="The sound power of sources that a table describes.", no_args_is_help=True)


@emission.command()
def road(
    cases: Annotated[Path, typer.Argument(help="A table with a road to each row; see docs/roads.md.")],
    study: Annotated[Path | None, typer.Option(help="A study whose `[roads]` gives national coefficients.")] = None,
) -> None:
    """Print each road's power per metre in the eight octaves, as CSV."""
    from isophone.record import Record
    from isophone.study import load_study
    from isophone.study.roads import Roads
    from isophone.tasks.roads.cases import road_case_powers

    record = Record()
    powers = road_case_powers(cases, load_study(study).roads if study else Roads(), record)
    print_notes(record)
    _print_powers(powers)


@emission.command()
def rail(
    cases: Annotated[Path, typer.Argument(help="A table with a vehicle and its track to each row; see docs/rail.md.")],
    study: Annotated[Path | None, typer.Option(help="A study whose `[rail]` gives national spectra.")] = None,
) -> None:
    """Print each vehicle's power per metre at both source heights, as CSV."""
    from isophone.record import Record
    from isophone.study import load_study
    from isophone.study.rail import Rail
    from isophone.tasks.rail.cases import rail_case_powers

    record = Record()
    powers = rail_case_powers(cases, load_study(study).rail if study else Rail(), record)
    print_notes(record)
    _print_powers(powers)


def _print_powers(powers: "pd.DataFrame") -> None:
    typer.echo(powers.to_csv(index=False, float_format="%.3f", lineterminator="\n"), nl=False)
