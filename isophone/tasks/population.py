"""Inhabitants and dwellings of every building, by cases 1A to 2D of Annex II 2.8."""

from dataclasses import fields

from duckdb import DuckDBPyConnection

from isophone.engine.population import FEW_BUILDINGS, PACKED, Zones, fitting_share
from isophone.errors import InputError, Problem
from isophone.record import NoteKind, Record
from isophone.study import Study
from isophone.study.population import Population
from isophone.tasks.dataset import Dataset
from isophone.tasks.ingest.census import WITHOUT_ZONE
from isophone.tasks.population_zones import locate_buildings

POPULATION_LAYERS = ("buildings", "dwelling_units", "census")

ABSENT_LAYERS = {
    "dwelling_units": "id TEXT, building_id TEXT, inhabitants DOUBLE, floor_space DOUBLE",
    "census": "id TEXT, inhabitants DOUBLE, dwellings DOUBLE, floor_space DOUBLE",
    WITHOUT_ZONE: "id TEXT, inhabitants DOUBLE, dwellings DOUBLE, floor_space DOUBLE",
}

# Each building takes the first case that its data allows. Those in 1B and 2C wait for their zone's remainder.
CASES = """
CREATE TABLE homes AS
WITH units AS (
    SELECT building_id AS id, count(*) AS number, count(inhabitants) AS counted, count(floor_space) AS measured,
           sum(coalesce(inhabitants, floor_space / fsi, persons)) AS inhabitants  -- (2.8.1), (2.8.6)
    FROM dwelling_units, settings GROUP BY building_id
), cases AS (
    SELECT b.id, position, zone_id,
        area * b.height AS volume,                              -- (2.8.3)
        area * net_share * b.floors / fsi AS room,              -- (2.8.9), (2.8.7)
        CASE WHEN b.use <> 'residential' THEN NULL
             WHEN coalesce(b.inhabitants, b.dwellings) IS NOT NULL OR u.counted > 0 OR u.measured = 0 THEN '1A'
             WHEN coalesce(z.inhabitants, z.dwellings) IS NOT NULL THEN '1B'
             WHEN u.measured > 0 THEN '2A'
             WHEN b.floor_space IS NOT NULL THEN '2B'
             WHEN z.floor_space IS NOT NULL THEN '2C'
             WHEN outside_is_empty THEN '1B'
             ELSE '2D' END AS "case",
        CASE "case"
             WHEN '1A' THEN coalesce(b.inhabitants, if(u.counted > 0, u.inhabitants, NULL),
                                     b.dwellings * persons, u.inhabitants)
             WHEN '2A' THEN u.inhabitants
             WHEN '2B' THEN b.floor_space / fsi
             WHEN '2D' THEN room END AS own_inhabitants,
        if("case" IN ('1A', '2A'), coalesce(b.dwellings, u.number), NULL) AS given_dwellings,
        coalesce(given_dwellings, own_inhabitants / persons) AS own_dwellings,
        "case" IN ('1B', '2C') AS shares,
        b.inhabitants AS given_inhabitants, b.dwellings AS listed_dwellings,
        u.number AS units, u.counted, u.measured, u.inhabitants AS unit_inhabitants
    FROM buildings b JOIN located USING (id) LEFT JOIN units u USING (id)
    LEFT JOIN census z ON z.id = zone_id CROSS JOIN settings
) FROM cases
"""

ZONES = """
CREATE TABLE zones AS
WITH sums AS (
    SELECT zone_id AS id, count("case") AS homes, count(*) FILTER (shares) AS sharing,
           sum(volume) FILTER (shares) AS volume,               -- (2.8.5)
           sum(room) FILTER (shares) AS sharing_room,
           sum(own_inhabitants) AS known, sum(own_dwellings) AS known_dwellings
    FROM homes GROUP BY zone_id
)
SELECT id, homes, known, volume, share_inside, share_near, z.dwellings AS given_dwellings,
       coalesce(sharing, 0) AS buildings, coalesce(sharing_room, 0) AS room,
       coalesce(z.inhabitants, z.dwellings * persons, z.floor_space / fsi) AS total,  -- (2.8.8)
       greatest(total - coalesce(known, 0), 0) AS people,
       if(z.dwellings IS NULL, people / persons, greatest(z.dwellings - coalesce(known_dwellings, 0), 0)) AS dwellings
FROM census z JOIN reach USING (id) LEFT JOIN sums USING (id) CROSS JOIN settings ORDER BY id
"""

PEOPLE = """
SELECT h.id, "case",
       coalesce(if(shares, h.volume / z.volume * z.people * share, own_inhabitants), 0) AS inhabitants,  -- (2.8.2a)
       coalesce(if(shares, h.volume / z.volume * z.dwellings * share, own_dwellings), 0) AS dwellings,   -- (2.8.2b)
       zone_id
FROM homes h LEFT JOIN zones z ON z.id = zone_id LEFT JOIN fitted f ON f.id = zone_id ORDER BY position
"""

UNALLOCATED = """
WITH rest AS (SELECT *, if(buildings = 0, 1, 1 - share) AS part FROM zones JOIN fitted USING (id))
SELECT id AS zone_id, people * part AS inhabitants, dwellings * part AS dwellings,
       CASE WHEN coalesce(homes, 0) = 0 THEN 'the zone has no residential building'
            WHEN buildings = 0 THEN 'the figures of the zone''s buildings add up to less than its total'
            ELSE 'the zone reaches beyond the building data' END AS reason
FROM rest WHERE greatest(people, rest.dwellings) * part > 1e-9 ORDER BY id
"""

ROWS_WITHOUT_ZONE = f"""
SELECT id AS zone_id, coalesce(z.inhabitants, z.dwellings * persons, floor_space / fsi, 0) AS people,
       coalesce(z.dwellings, people / persons), 'the census row has no zone'
FROM {WITHOUT_ZONE} z, settings ORDER BY id
"""


def allocate_people(dataset: Dataset, study: Study, record: Record) -> None:
    """Write the layers `people` and `unallocated`."""
    if not dataset.has("buildings"):
        raise InputError(
            Problem(study.path.name, "the study has no buildings to put people in", "Add [inputs.buildings].")
        )
    settings = study.population
    located, reach = locate_buildings(dataset)
    with dataset.connect() as db:
        db.execute("SET threads = 1")  # sums of floats in one fixed order, so that a rerun gives the same bits
        for layer, columns in ABSENT_LAYERS.items():
            if not dataset.has(layer):
                db.execute(f"CREATE TABLE {layer} ({columns})")
        db.register("located", located)
        db.register("reach", reach)
        db.execute(
            "CREATE TABLE settings AS SELECT ?::DOUBLE AS fsi, ?::DOUBLE AS persons, ?::DOUBLE AS net_share, "
            "? AS outside_is_empty",
            [
                settings.floor_space_per_inhabitant_m2,
                settings.persons_per_dwelling,
                settings.net_floor_share,
                settings.outside_census == "empty" and dataset.has("census"),
            ],
        )
        db.execute(CASES)
        db.execute(ZONES)
        zones = db.table("zones").df()
        share = fitting_share(Zones(*(zones[field.name].to_numpy() for field in fields(Zones))))
        fits = settings.zones_beyond_buildings == "fit" and len(located) >= FEW_BUILDINGS
        fitted = zones[["id"]].astype("string").assign(share=share if fits else 1.0)
        db.register("fitted", fitted)
        people = db.sql(PEOPLE).to_arrow_table().to_pandas()
        unallocated = db.sql(UNALLOCATED).to_arrow_table().to_pandas()
        every_row = db.sql(UNALLOCATED).union(db.sql(ROWS_WITHOUT_ZONE)).order("zone_id, reason")
        dataset.write("unallocated", every_row.to_arrow_table().to_pandas())
        _note_assumptions(db, settings, record)
    for reason, rows in unallocated.groupby("reason"):
        amount = f"{rows['inhabitants'].sum():,.0f} inhabitants and {rows['dwellings'].sum():,.0f} dwellings"
        record.add("unplaced", "census", f"{amount} are in no building: {reason}", rows["zone_id"])
    dataset.write("people", people)


def _note_assumptions(db: DuckDBPyConnection, settings: Population, record: Record) -> None:
    def note(kind: NoteKind, layer: str, message: str, rows: str) -> None:
        record.add(kind, layer, message, db.sql(f"SELECT id FROM {rows} ORDER BY id").fetchnumpy()["id"])

    space = f"{settings.floor_space_per_inhabitant_m2:g} m² a person"
    persons = f"{settings.persons_per_dwelling:g} persons a dwelling"
    note("default", "buildings", f"inhabitants from floor space, at {space}", """homes WHERE "case" IN ('2A', '2B')""")
    note(
        "default",
        "buildings",
        f"inhabitants from {settings.net_floor_share:g} of the gross floor area, at {space} (case 2D)",
        """homes WHERE "case" = '2D'""",
    )
    note(
        "default",
        "buildings",
        f"inhabitants or dwellings follow from the other, at {persons}",
        """homes WHERE "case" = '1A' AND (given_dwellings IS NULL OR given_inhabitants IS NULL AND counted IS NOT TRUE)
           OR "case" IN ('2B', '2D')""",
    )
    note(
        "default",
        "buildings",
        f"some dwelling units lack a figure, and count by floor space or as {persons}",
        """homes WHERE given_inhabitants IS NULL AND "case" IN ('1A', '2A')
           AND if(counted > 0, counted, measured) BETWEEN 1 AND units - 1""",
    )
    note(
        "default",
        "census",
        f"inhabitants from floor space, at {space}",
        "census WHERE coalesce(inhabitants, dwellings) IS NULL AND floor_space IS NOT NULL",
    )
    note(
        "default",
        "census",
        f"inhabitants or dwellings follow from the other, at {persons}",
        "census JOIN zones USING (id) WHERE buildings > 0 AND inhabitants + census.dwellings IS NULL",
    )
    note("warning", "census", "the zone gives no figure and is left out", "census ANTI JOIN zones USING (id)")
    note(
        "warning",
        "census",
        "the figures of the zone's buildings add up to more than its total, and are kept",
        "zones WHERE known > total + 1e-6",
    )
    note(
        "warning",
        "census",
        f"under {settings.floor_space_per_inhabitant_m2 / PACKED:g} m² a person: are buildings missing?",
        f"zones JOIN fitted USING (id) WHERE buildings > 0 AND people * share > {PACKED} * room",
    )
    note(
        "warning",
        "buildings",
        "in no census zone, so " + ("left empty" if settings.outside_census == "empty" else "people are estimated"),
        """homes WHERE zone_id IS NULL AND "case" <> '1A' AND EXISTS (FROM census)""",
    )
    note(
        "warning",
        "buildings",
        "the building's inhabitants differ from the sum of its dwelling units, and are kept",
        """homes WHERE "case" = '1A' AND counted = units AND abs(given_inhabitants - unit_inhabitants) > 1e-6""",
    )
    note(
        "unplaced",
        "buildings",
        "not residential, so its inhabitants and dwellings are left out",
        """homes WHERE "case" IS NULL AND greatest(given_inhabitants, listed_dwellings, units) > 0""",
    )
    note(
        "unplaced",
        "dwelling_units",
        "no building has this building_id",
        "dwelling_units WHERE NOT EXISTS (FROM homes WHERE homes.id = building_id)",
    )
