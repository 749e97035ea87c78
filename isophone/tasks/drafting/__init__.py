"""A first study for a folder of downloads: recognised, mapped, tried out, and written with every guess marked."""

import datetime
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pyproj
import shapely
from pydantic import ValidationError

from isophone.errors import InputError, Problem
from isophone.study.countries import COUNTRIES
from isophone.study.model import About
from isophone.tasks.drafting.draft import Draft, Found, Guess
from isophone.tasks.drafting.finding import files_in, look_into
from isophone.tasks.drafting.joining import propose_join
from isophone.tasks.drafting.page import GIVEN, study_text
from isophone.tasks.drafting.place import Place, country_at, place_of, propose_crs
from isophone.tasks.drafting.recognition import BY_NAME, METRES_A_DEGREE, propose_z, recognise, with_tiles_together
from isophone.tasks.drafting.trial import Trial
from isophone.tasks.ingest import limits
from isophone.tasks.ingest.coordinates import looks_like_degrees
from isophone.tasks.job import SOURCE_LAYERS

OSM_CREDIT = Guess("© OpenStreetMap contributors", "its licence asks for this credit")
NO_COUNTRY = "EU"


@dataclass(frozen=True)
class DraftedStudy:
    text: str
    layers: dict[str, str]
    """The files of each layer."""
    left_out: dict[str, str]
    """Why, for each file that is not used."""
    lacking: list[str]
    """What a run needs that the folder does not have."""


def draft_study(
    folder: Path, country: str | None = None, year: int | None = None, crs: str | None = None
) -> DraftedStudy:
    """`crs` is that of the files that state none."""
    folder = folder.absolute()
    given = _checked(folder, country, year, crs)
    assumed = pyproj.CRS(given.crs) if given.crs else None
    paths = list(islice(files_in(folder), limits.FOLDER_FILES + 1))
    limits.enforce(folder.name, len(paths), limits.FOLDER_FILES, "files or more")
    found, left_out = _look(folder, paths, given.country)
    place, own_crs = _anchor(found, assumed)
    about = {
        "name": Guess(given.name, "the folder's name"),
        "country": Guess(given.country, GIVEN) if country else _guess_country(place, own_crs),
        "year": Guess(given.year, GIVEN if year else "default: this year"),
    }
    code = str(about["country"].value)
    if not country and code in COUNTRIES and COUNTRIES[code].code_page != "cp1252":
        found, left_out = _look(folder, paths, code)
    _propose_systems(found, place, given.crs)

    trial = Trial(folder, about, _drafts(found))
    working_crs, record = trial.run()
    chosen = trial.chosen
    left_out |= _unused(found, trial)
    if not chosen:
        reasons = [Problem(file, "it was left out", why) for file, why in left_out.items()]
        remedy = "Add the buildings and roads; give --crs for files that state none. docs/own-data.md has more."
        raise InputError([*reasons, Problem(str(folder), "no layer was recognised", remedy)])
    about["crs"] = Guess(working_crs, "the working CRS, in which lengths here are true")
    defaults: dict[str, list[str]] = {}
    for note in record.notes:
        if note.kind == "default":
            defaults.setdefault(note.layer, []).append(str(note).removeprefix(f"{note.layer}: "))
    layers = {
        draft.layer.name: ", ".join(file.label for file in (*draft.files, draft.table) if file) for draft in chosen
    }
    needs = {"buildings": ("buildings",), "source of noise": SOURCE_LAYERS}
    lacking = [what for what, names in needs.items() if not layers.keys() & names]
    return DraftedStudy(study_text(about, chosen, left_out, defaults), layers, left_out, lacking)


def _checked(folder: Path, country: str | None, year: int | None, crs: str | None) -> About:
    name = folder.resolve().name[:200] or "Study"
    try:
        return About(name=name, country=country or NO_COUNTRY, year=year or datetime.date.today().year, crs=crs)
    except ValidationError as error:
        faults = ((f"--{fault['loc'][0]}", fault["msg"].removeprefix("Value error, ")) for fault in error.errors())
        raise InputError(Problem(flag, cause, "Correct it, or leave it out.") for flag, cause in faults) from None


def _look(folder: Path, paths: list[Path], country: str) -> tuple[list[Found], dict[str, str]]:
    found: list[Found] = []
    left_out: dict[str, str] = {}
    for path in paths:
        try:
            tables, why = (
                look_into(folder, path, COUNTRIES[country].code_page if country in COUNTRIES else None),
                "it holds no data.",
            )
        except InputError as error:
            tables, why = [], f"{error.problems[0].cause}."
        except OSError as error:
            tables, why = [], f"{error.strerror}."
        found += tables
        left_out |= {} if tables else {path.relative_to(folder).as_posix(): why}
    return found, left_out


def _anchor(found: list[Found], assumed: pyproj.CRS | None) -> tuple[Place | None, pyproj.CRS | None]:
    """Where the most local of the files lies, and its CRS: a census may cover a continent, and buildings seldom do."""
    placed = [(table, place) for table in found if (place := place_of(table, assumed))]
    if not placed:
        return None, None

    def span(table: Found) -> float:
        west, south, east, north = shapely.total_bounds(table.about.shapes)
        return max(east - west, north - south) * (METRES_A_DEGREE if looks_like_degrees(table.about.shapes) else 1)

    places = np.array([place for _, place in placed])
    # A file that lies alone is more likely wrong than all the others.
    company = (abs(places[:, None] - places).max(axis=2) < 1).sum(axis=1)
    table, place = placed[min(range(len(placed)), key=lambda at: (-company[at], span(placed[at][0])))]
    return place, table.about.crs or assumed


def _guess_country(place: Place | None, crs: pyproj.CRS | None) -> Guess:
    if place and (code := country_at(place, crs)):
        return Guess(code, f"the data lies at latitude {place[1]:.2f}, longitude {place[0]:.2f}")
    return Guess(NO_COUNTRY, "default: the data does not show its country; put its code here")


def _propose_systems(found: list[Found], place: Place | None, given: str | None) -> None:
    """Also for a file that claims degrees and has none, as a GeoJSON file does that lacks its `crs`."""
    stated = [table.about.crs for table in found if table.about.crs]
    for table in found:
        shapes, crs = table.about.shapes, table.about.crs
        if table.about.geometry and (crs is None or (crs.is_geographic and not place_of(table, None))):
            guess = (
                Guess(given, GIVEN) if given and not looks_like_degrees(shapes) else propose_crs(table, place, stated)
            )
            table.options |= {("crs",): guess} if guess else {}


def _drafts(found: list[Found]) -> list[Draft]:
    drafts = with_tiles_together(list(filter(None, map(recognise, found))))
    # A stray column can make a table look like a layer of its own; a shared key is the better evidence.
    placed = {
        table for draft in drafts if draft.score >= BY_NAME or draft.column("building_id") for table in draft.files
    }
    tables = [table for table in found if table not in placed and table.about.geometry in (None, "point")]
    for draft in drafts:
        propose_join(draft, [table for table in tables if table not in draft.files])
        if draft.found.kind == "osm":
            draft.settings["delivery", "map_credit"] = OSM_CREDIT
        else:
            propose_z(draft, any(other.layer.name == "terrain" for other in drafts))
    joined = {draft.table for draft in drafts}
    return [draft for draft in drafts if draft.found not in joined]


def _unused(found: list[Found], trial: Trial) -> dict[str, str]:
    chosen = {draft.layer.name: draft for draft in trial.chosen}
    used = {table for draft in chosen.values() for table in (*draft.files, draft.table)}
    reasons = {table: why for draft, why in trial.failed.items() for table in draft.files}
    for draft in trial.candidates:
        if draft not in trial.failed:
            why = f"it could be {draft.layer.name}, but {chosen[draft.layer.name].found.label} was preferred."
            reasons |= dict.fromkeys(draft.files, why)
    unknown = "its name and columns suggest no layer, and no key joins it to one."
    return {table.label: reasons.get(table) or unknown for table in found if table not in used}
