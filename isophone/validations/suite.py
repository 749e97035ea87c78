"""Run a Great Expectations suite on a table, and say in the user's words which rows fail."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import DataContextConfig, InMemoryStoreBackendDefaults
from great_expectations.data_context.types.base import ProgressBarsConfig as ProgressBars
from great_expectations.expectations.expectation import Expectation

from isophone.errors import Problem


class Rule(NamedTuple):
    expectation: Expectation
    cause: str
    remedy: str


class Suite(NamedTuple):
    name: str
    file: str
    noun: str
    table: pd.DataFrame
    """Its column `id` names each row."""
    rules: list[Rule]


def validate(suites: Iterable[Suite], folder: Path) -> list[Problem]:
    """The failures of all suites. Each suite's result is written to `folder`."""
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=ProgressBars(globally=False),
    )
    tables = gx.get_context(config, mode="ephemeral").data_sources.add_pandas("isophone")
    folder.mkdir(parents=True, exist_ok=True)
    problems = []
    for suite in suites:
        table = suite.table.reset_index(drop=True)
        definition = tables.add_dataframe_asset(suite.name).add_batch_definition_whole_dataframe("all")
        expectations = [rule.expectation.copy(update={"meta": {"rule": n}}) for n, rule in enumerate(suite.rules)]
        outcome = definition.get_batch({"dataframe": table}).validate(
            gx.ExpectationSuite(suite.name, expectations),
            result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
        )
        report = outcome.to_json_dict()
        report["results"].sort(key=lambda result: result["expectation_config"]["meta"]["rule"])
        for result in report["results"]:
            if not result["success"]:
                rule = suite.rules[result["expectation_config"]["meta"]["rule"]]
                ids = table["id"].iloc[result["result"].get("unexpected_index_list", [])].map(str).tolist()
                result["meta"] = {"cause": rule.cause, "remedy": rule.remedy, "ids": ids}
                problems.append(Problem(suite.file, rule.cause, rule.remedy, suite.noun, tuple(ids)))
        text = json.dumps(report, indent=1, ensure_ascii=False)
        (folder / f"{suite.name}.json").write_text(text, encoding="utf-8")
    return problems
