"""The ANP database: the law's rows, overlaid by the user's folders."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import pandas as pd

from isophone.errors import InputError, Problem
from isophone.layers.anp import ANP_TABLES
from isophone.study.spelling import fold
from isophone.tasks.ingest.reader import read_table

LAWS_ROWS = Path(__file__).parents[2] / "tables" / "anp-2021"
SUFFIXES = (".csv", ".txt", ".tsv", ".xlsx")

Group = list[dict]
Tables = dict[str, dict[str, dict[tuple[str, ...], Group]]]


class Anp:
    """Rows by table, `id` and group. Keys are folded, so letter case does not count."""

    def __init__(self, folders: Iterable[Path] = ()) -> None:
        self._tables: Tables = {name: {} for name in ANP_TABLES}
        problems: list[Problem] = []
        for read in (_laws_rows(), *(_read_folder(Path(folder), problems) for folder in folders)):
            for name, by_id in read.items():
                for key, groups in by_id.items():
                    self._tables[name][key] = self._tables[name].get(key, {}) | groups
        if problems:
            raise InputError(problems)

    @property
    def aircraft(self) -> list[str]:
        return [groups[()][0]["id"] for groups in self._tables["Aircraft"].values()]

    def groups(self, table: str, name: str) -> dict[tuple[str, ...], Group]:
        return self._tables[table].get(fold(name), {})

    def rows(self, table: str, name: str, *group: str) -> Group:
        return self.groups(table, name).get(tuple(map(fold, group)), [])


@cache
def _laws_rows() -> Tables:
    return {path.stem: _grouped(path.stem, path) for path in LAWS_ROWS.glob("*.csv")}


def table_files(folder: Path) -> dict[str, list[Path]]:
    """A release prefixes its files, as in `ANP2.3_Aircraft.csv`."""
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and path.name[0] not in ".~")
    return {name: [path for path in files if fold(path.stem).endswith(fold(name))] for name in ANP_TABLES}


def _read_folder(folder: Path, problems: list[Problem]) -> Tables:
    remedy = "Give the folder that holds Aircraft.csv, NPD_data.csv and the other tables, unpacked."
    if not folder.is_dir():
        problems.append(Problem(str(folder), "there is no such folder", remedy))
        return {}
    found = table_files(folder)
    if not any(found.values()):
        problems.append(Problem(str(folder), "it holds no table of the ANP database", remedy))
    tables = {}
    for name, paths in found.items():
        try:
            if len(paths) > 1:
                cause = f"{' and '.join(path.name for path in paths)} could each be the table {name}"
                raise InputError(Problem(str(folder), cause, "Keep one, or give each a folder of its own."))
            if paths:
                tables[name] = _grouped(name, paths[0])
        except InputError as error:
            problems += error.problems
    return tables


def _grouped(name: str, path: Path) -> dict[str, dict[tuple[str, ...], Group]]:
    declared = ANP_TABLES[name]
    table = read_table(path, declared.layer(name), id_column=declared.key).drop_duplicates()
    if table["id"].str.fullmatch(r"[^:]*:\d+").any() or list(table["id"][:3]) == ["1", "2", "3"]:
        raise InputError(Problem(path.name, f"rows give no {declared.key}", "Fill in that column."))
    if declared.order:
        table = table.sort_values(declared.order, kind="stable")
    keys = pd.DataFrame({column: table[column].map(fold) for column in ("id", *declared.group)})
    if (twice := keys.assign(order=table[declared.order].map(fold) if declared.order else 0).duplicated()).any():
        cause = (
            f"different rows have the same {', '.join(filter(None, (declared.key, *declared.group, declared.order)))}"
        )
        raise InputError(Problem(path.name, cause, "Keep one.", declared.key, tuple(table["id"][twice].unique())))
    by_id: dict[str, dict[tuple[str, ...], Group]] = {}
    for (key, *group), row in zip(keys.to_numpy().tolist(), table.to_dict("records"), strict=True):
        by_id.setdefault(key, {}).setdefault(tuple(group), []).append(row)
    return by_id
