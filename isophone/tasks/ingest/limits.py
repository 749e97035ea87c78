"""The most that is read: above what a country needs, so that only a wrong or hostile file meets a limit."""

from isophone.errors import InputError, Problem

FILE_BYTES = 50_000_000_000
TEXT_BYTES = 4_000_000_000
SPREADSHEET_BYTES = 2_000_000_000
SPREADSHEET_CELLS = 100_000_000
TABLE_COLUMNS = 20_000
ARCHIVE_MEMBERS = 100_000
PACKING_RATIO = 500
PACKING_RATIO_FROM_BYTES = 100_000_000
FOLDER_FILES = 20_000
FEATURES = 100_000_000
GRID_CELLS = 5_000_000_000
FEATURE_VERTICES = 2_000_000
BUILDING_VERTICES = 50_000
BUILDING_SPAN_M = 5_000
EXTENT_M = 3_000_000
TERRAIN_POINTS = 5_000_000
TERRAIN_KM2 = 100_000
LINE_KM = 2_000


def enforce(file: str, amount: float, limit: float, what: str) -> None:
    if amount > limit:
        cause = f"it has {amount:,.0f} {what}, and the limit is {limit:,.0f}"
        raise InputError(Problem(file, cause, "Check that this is the right file; if so, split it by region."))
