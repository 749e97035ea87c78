"""The tables of the law that ship with the package."""

from importlib.resources import files

import pandas as pd


def law_table(name: str, index: list[str]) -> pd.DataFrame:
    with (files("isophone") / "tables" / f"{name}.csv").open() as file:
        return pd.read_csv(file, dtype={"category": str}).set_index(index)
