"""From a file's columns to the declared ones: found by name, mapped, typed, converted and checked."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from isophone.errors import Problem
from isophone.layers import LAYERS
from isophone.layers.declaration import Column, Layer
from isophone.study.input import Input, Value
from isophone.study.spelling import fold, suggest
from isophone.tasks.ingest.contents import Contents, Request
from isophone.tasks.ingest.numbers import WITHHELD, Notation, parse_numbers

YES = "1 true t yes y x ja j oui vrai si sí sì sim tak ano igen da kyllä wahr vero waar"
NO = "0 false f no n nein nee nej non faux não nie ne nem nu ei falsch falso onwaar"
FLAGS = {fold(word): meaning for words, meaning in ((YES, True), (NO, False)) for word in words.split()}
# OpenStreetMap, and what is exported from it, says yes by naming the kind.
KINDS = {
    "tunnel": "tunnel building_passage avalanche_protector culvert passage covered",
    "bridge": "bridge viaduct aqueduct boardwalk cantilever covered movable trestle low_water_crossing",
}
DTYPES = {"text": "str", "number": "float64", "flag": "boolean"}
DBASE_NAME_LENGTH = 10


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, missing where empty. A key that was stored as the number 7.0 reads "7"."""
    if cells.dtype.kind == "f" and (np.isnan(values := cells.to_numpy(float)) | (abs(values) < 2**63)).all():
        whole = cells.round()
        return whole.astype("Int64").astype("str").mask(cells != whole, cells[cells != whole].astype("str"))
    if cells.dtype == object:
        cells = cells.map(_cell_text, na_action="ignore")
    text = cells.astype("str").str.strip().str.replace(r'^="(.*)"$', r"\1", regex=True)
    if not text.dropna().str.isascii().all():
        text = text.str.normalize("NFC").astype("str").str.strip("\ufeff\u200b")
    return text.mask(text == "")


def _cell_text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.hex()
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def flag_words(column: Column) -> dict[str, bool]:
    return FLAGS | dict.fromkeys(KINDS.get(column.name, "").split(), True)


def as_code(value: object) -> str:
    """Without the differences that do not count. A column of numeric codes with a gap in it is saved as 1.0, 2.0."""
    return re.sub(r"^(-?\d+)[.,]00?$", r"\1", fold(value))


def folded(text: pd.Series) -> pd.Series:
    return text.map({value: as_code(value) for value in text.dropna().unique()}).astype("str")


def is_among(cells: pd.Series, values: tuple[Value, ...]) -> pd.Series:
    return folded(as_text(cells).fillna("")).isin([as_code(value) for value in values])


@dataclass
class ColumnReader:
    """Reads one file's columns, and gathers what is wrong with them."""

    layer: Layer
    source: Input
    request: Request
    contents: Contents
    problems: list[Problem] = field(default_factory=list)
    ids: pd.Series | None = None
    """The file's own ids, by which messages name a row."""

    def find(self, theirs: str, needed: bool = False) -> pd.Series | None:
        table = self.contents.table
        found = [position for position, name in enumerate(table.columns) if name == theirs]
        found = found or [position for position, name in enumerate(table.columns) if fold(name) == fold(theirs)]
        if len(found) > 1 and not table.iloc[:, found[0]].equals(table.iloc[:, found[-1]]):
            self.report(f'it has {len(found)} columns named "{theirs}"', "Rename or remove all but one.")
        if needed and not found:
            self.report(f'it has no column "{theirs}"', suggest(theirs, map(str, table.columns)))
        return table.iloc[:, found[0]] if found else None

    def cells(self, ours: str) -> pd.Series | None:
        """The file's column for one of ours."""
        if ours in self.source.columns:
            return self.find(self.source.columns[ours], needed=True) if self.source.columns[ours] else None
        cells = self.find(ours)
        return self._shortened(ours) if cells is None else cells

    def _shortened(self, ours: str) -> pd.Series | None:
        """A shapefile keeps ten letters of a name, and numbers the names that then clash."""
        short = ours[:DBASE_NAME_LENGTH]
        is_taken = short in (ours, *self.layer.names, *map(fold, self.source.columns.values()))
        if is_taken or (cells := self.find(short)) is None:
            return None
        sharing = sorted((name for name in self.layer.names if name.startswith(short)), key=len)
        is_plain = all(name.startswith(sharing[0]) for name in sharing) and self.find(f"{short[:-2]}_1") is None
        if len(sharing) == 1 or is_plain:
            return cells if ours == sharing[0] else None
        cause = f'the shortened name "{short}" could be any of {", ".join(sharing[:4])}{", ..." * (len(sharing) > 4)}'
        self.report(cause, "Say which under `columns`, or use a GeoPackage, which keeps whole names.")
        return None

    def report(self, cause: str, remedy: str, rows: pd.Series | None = None, shown: pd.Series | None = None) -> None:
        """A problem of the whole file, or of the `rows` that are true; `{}` in the cause is the first one's value."""
        if rows is None:
            self.problems.append(Problem(self.request.file, cause, remedy))
        elif len(index := rows.index[rows.to_numpy(bool)]):
            if shown is not None:
                cause = cause.replace("{}", f"{_cell_text(shown[index[0]]):.60}", 1)
            if self.ids is not None and self.contents.geometry is None:
                cause += f" (row {index[0]})"
            noun = "row" if self.ids is None else self.layer.noun
            self.problems.append(Problem(self.request.file, cause, remedy, noun, tuple(self.name(index))))

    def name(self, index: pd.Index) -> list[str]:
        return list(map(str, index if self.ids is None else self.ids[index]))

    def read(self, column: Column) -> pd.Series:
        """The typed values, missing where the file and the study's constants give none."""
        known_problems = len(self.problems)
        cells = self.cells(column.name)
        values = pd.Series(index=self.contents.table.index, dtype=DTYPES[column.type])
        if cells is not None:
            values = self._typed(cells, column)
        if has_constant := column.name in self.source.constants:
            values = values.fillna(self.constant(column))
        if column.type == "number":
            values = self._within_range(values, column)
        if column.required and len(self.problems) == known_problems:
            if cells is None and not has_constant:
                remedy = f"Add it, or name it under `columns`. {suggest(column.name, map(str, self.contents.table))}"
                self.report(f'it has no column "{column.name}"', remedy)
            else:
                self.report(f"{column.name} is missing", "Fill it in.", values.isna())
        return values

    def constant(self, column: Column) -> Value | float:
        return self._setting(self.source.constants[column.name], column, "constants")

    def _typed(self, cells: pd.Series, column: Column) -> pd.Series:
        mapping = {as_code(theirs): ours for theirs, ours in self.source.values.get(column.name, {}).items()}
        if self.request.source.missing:
            marked = is_among(cells, self.request.source.missing)
            self._note_withheld(column, marked)
            cells = cells.astype(object if cells.dtype.kind == "b" else cells.dtype).mask(marked)
        convert = {"number": self._numbers, "flag": self._flags, "text": self._words}[column.type]
        if not mapping:
            return convert(cells, column)
        keys = folded(as_text(cells)).fillna("")
        if "*" in mapping:
            keys = keys.where(keys.isin([*mapping, "", *map(as_code, column.allowed)]), "*")
        mapped = keys.isin(mapping)
        meanings = {theirs: self._setting(ours, column, "values") for theirs, ours in mapping.items() if ours != ""}
        return (
            convert(cells[~mapped], column).reindex(cells.index).fillna(keys.map(meanings).astype(DTYPES[column.type]))
        )

    def _setting(self, value: Value, column: Column, key: str) -> Value | float:
        """A value from the study file, which is in our units and words."""
        if column.type == "number" and not isinstance(value, str | bool):
            return float(value)
        words = flag_words(column) if column.type == "flag" else {fold(word): word for word in column.allowed}
        if column.type == "text" and not words:
            return _cell_text(value)
        if column.type != "number" and fold(value) in words:
            return words[fold(value)]
        wanted = {"number": "a number, without quotes", "flag": "true or false"}.get(column.type)
        cause = f'[inputs.{self.layer.name}] {key} gives {column.name} the value "{value}"'
        self.report(cause, f"Use {wanted or ', '.join(column.allowed)}.")
        return np.nan

    def _note_withheld(self, column: Column, rows: pd.Series) -> None:
        message = f"{column.name} is marked as withheld or unknown, and is taken as not given"
        self.request.note("warning", message, self.name(rows.index[rows.to_numpy(bool)]))

    def _numbers(self, cells: pd.Series, column: Column) -> pd.Series:
        unit = self.source.units.get(column.name, column.unit)
        if cells.dtype.kind in "iuf":
            numbers = pd.Series(cells.to_numpy(float, na_value=np.nan), cells.index)
        else:
            # A spreadsheet's numbers are numbers already, whatever marks its text cells use.
            is_number = cells.map(lambda cell: hasattr(cell, "as_integer_ratio")) if cells.dtype == object else False
            stored = pd.Series(is_number, cells.index, bool)
            text = as_text(cells[~stored]).dropna()
            withheld = text.str.fullmatch(WITHHELD)
            self._note_withheld(column, withheld)
            notation = Notation(self.request.source.decimal, self.contents.table, self.contents.decimal)
            parsed = parse_numbers(text[~withheld], column, unit, notation)
            remedy = "Correct it or, if it marks an unknown value, list it under `missing`."
            self.report(f'{column.name} "{{}}" is not a number', remedy, parsed.unreadable, text)
            cause = f'{column.name} "{{}}" is ambiguous: its mark may be for decimals or for thousands'
            self.report(cause, 'Set `decimal = "."` or `decimal = ","` for this file.', parsed.ambiguous, text)
            numbers = parsed.numbers.reindex(cells.index).fillna(cells[stored].astype(object).astype(float))
        return numbers * column.unit_factors.get(unit, 1.0)

    def _within_range(self, numbers: pd.Series, column: Column) -> pd.Series:
        low = -np.inf if column.minimum is None else column.minimum
        high = np.inf if column.maximum is None else column.maximum
        if column.zero_is_unknown:
            message = f"{column.name} is 0, and is taken as not given"
            self.request.note("repair", message, self.name(numbers.index[numbers == 0]))
            numbers = numbers.mask(numbers == 0)
        wrong = (numbers < low) | (numbers > high) | np.isinf(numbers)
        if wrong.any():
            unit = f" {column.unit}" if column.unit not in ("", "people", "dwellings") else ""
            first, worst = numbers[wrong].iloc[0], max(numbers[wrong], key=abs)
            cause = f"{column.name} is {first:.10g}{unit}, but must be {column.range or 'finite'}{unit}"
            cause += f"; the worst is {worst:.10g}{unit}" if worst != first else ""
            units = ", state the file's unit under `units`," if len(column.unit_factors) > 1 else ""
            self.report(cause, f"Correct it{units} or list a mark for unknown values under `missing`.", wrong)
        return numbers

    def _flags(self, cells: pd.Series, column: Column) -> pd.Series:
        return self._look_up(cells, column, flag_words(column), "true or false").astype("boolean")

    def _words(self, cells: pd.Series, column: Column) -> pd.Series:
        if not column.allowed:
            return as_text(cells)
        words = {as_code(word): word for word in column.allowed}
        return self._look_up(cells, column, words, ", ".join(column.allowed)).astype("str")

    def _look_up(self, cells: pd.Series, column: Column, words: dict, choice: str) -> pd.Series:
        text = as_text(cells)
        meanings = folded(text).map(words)
        unknown = text.notna() & meanings.isna()
        withheld = unknown & text.str.fullmatch(r"(?i)[-.:?]+|n/?a|nan|null")
        self._note_withheld(column, withheld)
        codes = text[unknown & ~withheld].unique()
        others = f" Also not known: {', '.join(f'{code:.40}' for code in codes[1:13])}." if len(codes) > 1 else ""
        mapping = f", or map your codes under [inputs.{self.layer.name}.values]" * (self.layer.name in LAYERS)
        remedy = f"Use {choice}{mapping}.{others}"
        self.report(f'{column.name} "{{}}" is not known', remedy, unknown & ~withheld, text)
        return meanings
