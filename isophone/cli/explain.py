"""`isophone explain`."""

import math
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from isophone.cli.notes import print_notes
from isophone.cli.tables import print_table
from isophone.errors import InputError, Problem

if TYPE_CHECKING:
    from isophone.tasks.explain import Route


def explain(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    at: Annotated[str, typer.Option(metavar="X,Y", help="The point, in the study's CRS.")],
    height: Annotated[float, typer.Option(min=0, max=1000, help="Metres above the ground.")] = 4.0,
    building: Annotated[str | None, typer.Option(help="The building whose facade the point assesses.")] = None,
    top: Annotated[int, typer.Option(min=1, max=100, help="How many sources and routes to list.")] = 8,
    route: Annotated[int, typer.Option(min=1, help="The route to show by band and in cross-section.")] = 1,
    out: Annotated[Path, typer.Option(help="The picture: .png, .svg or .pdf.", dir_okay=False)] = Path("explain.png"),
) -> None:
    """List the loudest sources and paths at a point, term by term, and draw the plan and the cross-section."""
    x, y = _point(at)
    if out.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise typer.BadParameter("the name must end in .png, .svg or .pdf", param_hint="--out")

    import pandas as pd

    from isophone.record import Record
    from isophone.reporting.explanation import draw_explanation
    from isophone.study import load_study
    from isophone.tasks.explain import find_routes, octave_terms, section, track
    from isophone.tasks.levels import INDICATORS, compute_levels
    from isophone.tasks.points import in_working_crs, ingest_site, with_known_facades
    from isophone.tasks.surroundings import read_surroundings

    settings, record = load_study(study), Record()
    receiver = pd.DataFrame({"id": [at], "x": x, "y": y, "height": height, "building_id": building})
    with TemporaryDirectory(prefix="isophone-") as folder:
        dataset = ingest_site(settings, Path(folder), record)
        if not dataset.has("sources"):
            cause = "its only source is aircraft, whose sound takes no paths along the ground"
            raise InputError(
                Problem(study.name, cause, "Use `isophone levels`, or `isophone aircraft event` for one flight.")
            )
        if settings.inputs.airports:
            record.add("warning", "airports", "aircraft are left out here; `isophone levels` includes them")
        receiver = with_known_facades(in_working_crs(receiver, dataset, settings), dataset, "--building")
        x, y = receiver["x"].item(), receiver["y"].item()
        around = read_surroundings(dataset, (x, y, x, y), settings.propagation.max_distance_m)
    print_notes(record)
    routes = find_routes(around, receiver, settings)
    if not routes:
        cause = f"nothing is heard at {at}: the point is inside a building, or out of reach of all sources"
        raise InputError(
            Problem(study.name, cause, f"Give a point in the open, in {settings.study.crs or dataset.crs:.60}.")
        )
    if route > len(routes):
        raise typer.BadParameter(f"there are only {len(routes)} routes", param_hint="--route")

    levels = compute_levels(around, receiver, settings.propagation, settings.periods).dropna(subset="lden")
    place = f"{x:.1f}, {y:.1f}, {height:g} m above the ground"
    rows = [[row["source"], *_figures(row[INDICATORS])] for _, row in levels.iterrows()]
    print_table(f"Levels at {place}, in dB(A)", ["source"], [name.capitalize() for name in INDICATORS], rows)
    _print_sources(routes, top)
    listed, shown = routes[: max(top, route)], routes[route - 1]
    _print_routes(listed)
    bands = octave_terms(shown)
    title = f"Strongest path of route {route} by day, in dB (H homogeneous, F favourable)"
    print_table(title, ["Hz"], list(map(str, bands)), [[name, *_figures(row)] for name, row in bands.iterrows()])

    soft = None if around.ground is None else around.ground[around.ground["g"] >= 0.5]
    layers = {"ground": soft, "buildings": around.buildings, "sources": around.sources, "barriers": around.barriers}
    tracks = [track(each, x, y) for each in listed]
    out.parent.mkdir(parents=True, exist_ok=True)
    draw_explanation(out, f"{settings.study.name}: {place}", layers, tracks, route - 1, section(shown, x, y, height))
    typer.echo(f"Picture  {out}")


def _point(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        x = y = math.nan
    if not (abs(x) < 1e8 and abs(y) < 1e8):
        raise typer.BadParameter("give two numbers with a comma between them: 223900.5,6757900", param_hint="--at")
    return x, y


def _figures(levels_db: Iterable[float]) -> list[str]:
    return ["-" if math.isnan(level) else f"{level:z.1f}" for level in levels_db]


def _print_sources(routes: "list[Route]", top: int) -> None:
    heard: Counter[tuple[str, str]] = Counter()
    direct: Counter[tuple[str, str]] = Counter()
    for route in routes:
        heard[route.source, route.id] += route.energy[-1]
        direct[route.source, route.id] += route.energy[-1] * (route.way == "direct")
    rows = [
        [*key, f"{10 * math.log10(energy):.1f}", f"{energy / heard.total():.0%}", f"{direct[key] / energy:.0%}"]
        for key, energy in heard.most_common(top)
    ]
    print_table(f"Loudest of {len(heard):,} sources", ["source", "id"], ["Lden", "share", "of it direct"], rows)


def _print_routes(routes: "list[Route]") -> None:
    from isophone.tasks.explain import TERMS

    rows = [
        [str(n), route.source, route.id, route.way, *_figures([route.power_db, *route.losses_db, route.lden])]
        for n, route in enumerate(routes, 1)
    ]
    title = "Loudest routes: power less each loss gives Lden, in dB(A). The boundary is ground and diffraction"
    print_table(title, ["", "source", "id", "way"], ["power", *TERMS, "Lden"], rows)
