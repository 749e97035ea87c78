"""What each ingested layer must hold, by its declaration."""

import pandas as pd
from great_expectations import expectations as gxe

from isophone.layers.declaration import Layer
from isophone.validations.suite import Rule, Suite


def input_suite(layer: Layer, table: pd.DataFrame, file: str) -> Suite:
    """For the declared columns that `table` has: the others only serve to derive these."""
    rules = [Rule(gxe.ExpectColumnValuesToNotBeNull(column="id"), "it has no id", "Give every row an id.")]
    if layer.unique_ids:
        rules.append(Rule(gxe.ExpectColumnValuesToBeUnique(column="id"), "its id is used twice", "Make ids unique."))
    for column in layer.columns:
        if column.name not in table:
            continue
        name = column.name
        if column.required or column.default is not None:
            rules.append(Rule(gxe.ExpectColumnValuesToNotBeNull(column=name), f"{name} is missing", "Give a value."))
        if table[name].isna().all():
            continue
        if column.range:
            between = gxe.ExpectColumnValuesToBeBetween(column=name, min_value=column.minimum, max_value=column.maximum)
            remedy = f"It must be {column.range} {column.unit}".rstrip() + ". Mend it, or the values it derives from."
            rules.append(Rule(between, f"{name} is out of range", remedy))
        if column.allowed:
            in_set = gxe.ExpectColumnValuesToBeInSet(column=name, value_set=list(column.allowed))
            rules.append(Rule(in_set, f"{name} is not known", f"Use one of: {', '.join(column.allowed)}."))
    return Suite(f"input-{layer.name}", file, layer.noun, table, rules)
