"""Run the main flow with no set-up."""

import gc
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from isophone.flows.progress import announce
from isophone.record import Record
from isophone.study import load_study
from isophone.tasks.run_folder import RunFolder

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class RunResult:
    folder: Path
    exposure: "pd.DataFrame"
    """The rows of exposure.csv."""
    record: Record
    tiles: dict[str, int]
    """How many were `computed` and `reused`."""


def run(study: str | os.PathLike[str], out: str | os.PathLike[str], *, workers: int | None = None) -> RunResult:
    """Take a study to its delivery in the folder `out`, on `workers` cores (by default all). Raises InputError."""
    if workers is not None and workers < 1:
        raise ValueError("workers must be at least 1")
    about = load_study(Path(study)).study
    RunFolder(Path(out)).refuse_what_is_not_ours()
    announce("Starting Prefect")
    from isophone.flows.server import prefect_server

    with prefect_server(meanwhile=_load_the_flow):
        from isophone.flows.noise_maps import noise_maps

        named = noise_maps.with_options(flow_run_name=lambda: f"{about.name} {about.year}")
        return RunResult(Path(out), *named(Path(study).absolute(), Path(out).absolute(), workers))


def _load_the_flow() -> None:
    """With Great Expectations, this takes about as long as a server takes to start."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)  # Importing makes many objects and little garbage.
    try:
        import isophone.flows.noise_maps  # noqa: F401
    finally:
        gc.set_threshold(*thresholds)
