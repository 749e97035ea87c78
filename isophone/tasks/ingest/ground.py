"""Ground: areas that do not overlap, each with its G."""

from dataclasses import replace

from isophone.errors import InputError, Problem
from isophone.layers.site import G_BY_LAND_COVER, GROUND
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.dataset import Dataset
from isophone.tasks.ingest.files import file_label
from isophone.tasks.ingest.order import store
from isophone.tasks.ingest.reader import number_repeats, read_layer
from isophone.tasks.ingest.repair import smaller_on_top


def ingest_ground(study: Study, dataset: Dataset, record: Record) -> None:
    source = study.inputs.ground
    assert source is not None
    ground = read_layer(replace(GROUND, unique_ids=False), source, study, dataset.crs, record)
    if ground.empty:
        return
    ground = number_repeats(ground, GROUND, record)
    by_cover = ground.pop("land_cover").map(G_BY_LAND_COVER).astype(float)
    record.add(
        "default", "ground", "G follows from the land cover", ground["id"][ground["g"].isna() & by_cover.notna()]
    )
    ground["g"] = ground["g"].fillna(by_cover)
    if ground["g"].isna().all():
        remedy = "Name its column of G or of land cover under `columns`, or set `constants = { g = 1 }`."
        raise InputError(Problem(file_label(source), "it gives neither g nor land_cover", remedy))
    message = f"no G, so it counts as unmapped ground, with G = {study.propagation.default_g:g}"
    record.add("default", "ground", message, ground["id"][ground["g"].isna()])
    store(dataset, "ground", smaller_on_top(ground[ground["g"].notna()], "ground", record))
