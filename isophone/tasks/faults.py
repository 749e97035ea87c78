"""Faults that only a layer's own rules can find, as problems that name their rows."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from isophone.errors import Problem
from isophone.layers.declaration import Layer

Mask = NDArray[np.bool_]
Fault = tuple[Mask, str, str]  # the rows, the cause and the remedy


def row_problems(file: str, noun: str, table: pd.DataFrame, faults: Iterable[Fault]) -> list[Problem]:
    return [
        Problem(file, cause, remedy, noun, tuple(table["id"][rows].unique()))
        for rows, cause, remedy in faults
        if rows.any()
    ]


def with_choices(layer: Layer, choices: Mapping[str, Iterable[str]]) -> Layer:
    """The layer with the valid codes of some columns, which a study may add to."""
    columns = (replace(column, allowed=tuple(choices.get(column.name, column.allowed))) for column in layer.columns)
    return replace(layer, columns=tuple(columns))


def first(values: pd.Series, rows: Mask) -> object:
    """The value that a message quotes."""
    return next(iter(values[rows]), "")
