"""How high a road or track lies: on the ground, at its own Z, or on the deck of a bridge."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import spsolve

from isophone.engine.bands import Floats
from isophone.errors import InputError, Problem
from isophone.layers.declaration import Layer
from isophone.layers.terrain import HIGHEST_GROUND_M, LOWEST_GROUND_M
from isophone.record import Record
from isophone.study.input import RaisedInput
from isophone.tasks.dataset import Dataset
from isophone.tasks.faults import Mask
from isophone.tasks.ingest.files import file_label
from isophone.tasks.lines.network import end_nodes
from isophone.tasks.lines.stretches import Steps
from isophone.tasks.terrain import ground_altitude

ON_THE_GROUND_M = 0.5
AGREES_M = 5.0
CLEAR_M = 2.0  # a smaller gap between a line and the terrain is put down to the errors of both
HIGHEST_BANK_M = 50.0
HIGHEST_DECK_M = 400.0


class Ways(NamedTuple):
    """The layer that the lines come from."""

    layer: Layer
    source: RaisedInput
    bridge_height_m: float


def with_heights(lines: gpd.GeoDataFrame, ways: Ways, dataset: Dataset, record: Record) -> gpd.GeoDataFrame:
    """Single lines with `raised` and `sloped`. A line keeps Z, as an altitude, only if it is one of these."""
    lines = _read_z(lines, ways, dataset, record)
    on_deck = (lines["bridge"] & ~lines["tunnel"] & ~lines["raised"]).to_numpy()
    if on_deck.any():
        shapes = lines.geometry.to_numpy().copy()
        shapes[on_deck] = _decks(lines, on_deck, ways, dataset, record)
        lines = lines.set_geometry(shapes, crs=lines.crs).assign(raised=lines["raised"] | on_deck)
    return lines


def _read_z(lines: gpd.GeoDataFrame, ways: Ways, dataset: Dataset, record: Record) -> gpd.GeoDataFrame:
    source = ways.source
    shapes = shapely.force_2d(lines.geometry.to_numpy())
    raised, sloped = np.zeros((2, len(lines)), bool)
    vertices, line = shapely.get_coordinates(lines.geometry.to_numpy(), include_z=True, return_index=True)
    z = pd.Series(vertices[:, 2]).groupby(line)
    # Many files carry a Z of 0, or the 0.05 m of the source, that says nothing.
    tells = (np.maximum(z.max(), -z.min()) > ON_THE_GROUND_M).to_numpy() & ~lines["tunnel"].to_numpy()
    tells &= source.z != "ignore"
    has_gaps = ((z.count() < z.size()) | (z.min() < LOWEST_GROUND_M) | (z.max() > HIGHEST_GROUND_M)).to_numpy()
    record.add(
        "repair", ways.layer.name, "Z has no-data values, and is not used", lines["id"][tells & has_gaps].unique()
    )
    rows = np.flatnonzero(tells & ~has_gaps)
    if len(rows):
        steps = Steps.along(lines.geometry.to_numpy()[rows])
        x, y, own = steps.xyz.T
        ground = ground_altitude(dataset, x, y)
        above = pd.Series(own if source.z == "height" else own - ground).groupby(steps.vertex_line)
        raised[rows], sloped[rows] = _believe_z(lines.iloc[rows], above.min(), above.max(), ways, dataset, record)
        altitude = np.nan_to_num(ground) + own if source.z == "height" else own
        altitude = np.where(raised[rows][steps.vertex_line], np.fmax(altitude, ground), altitude)
        with_z = shapely.linestrings(x, y, altitude, indices=steps.vertex_line)
        shapes[rows] = np.where(raised[rows] | sloped[rows], with_z, shapes[rows])
    return lines.set_geometry(shapes, crs=lines.crs).assign(raised=raised, sloped=sloped)


def _believe_z(
    lines: pd.DataFrame, lowest: Floats, highest: Floats, ways: Ways, dataset: Dataset, record: Record
) -> tuple[Mask, Mask]:
    """Whether Z lifts each line off the ground, and whether it gives its gradient, from its range above the ground."""
    source = ways.source
    lowest, highest, bridge = np.asarray(lowest), np.asarray(highest), lines["bridge"].to_numpy()
    apart = np.fmax(highest, -lowest)
    ordinary = apart[~bridge & ~np.isnan(apart)]
    nowhere = np.zeros(len(lines), bool)

    if source.z != "height" and not dataset.has("terrain"):
        message = f"there is no terrain, so the {ways.layer.noun} lies on level ground, and Z gives only its slope"
        starts_at_zero = ordinary.max(initial=0) < AGREES_M
        raised = bridge & starts_at_zero & (highest > CLEAR_M) & (highest < HIGHEST_BANK_M)
        record.add("default", ways.layer.name, message, lines["id"][~raised].unique())
        return raised, ~nowhere

    absurd = (highest > np.where(bridge, HIGHEST_DECK_M, HIGHEST_BANK_M)) | (lowest < -HIGHEST_BANK_M)
    if source.z is None:
        if len(ordinary) and np.median(ordinary) > AGREES_M:
            absurd = ~nowhere
        message = 'Z does not fit the terrain and is not used; say what it is with z = "height" or "altitude"'
        record.add("warning", ways.layer.name, message, lines["id"][absurd].unique())
        record.add(
            "default", ways.layer.name, "Z fits the terrain, and is taken as altitude", lines["id"][~absurd].unique()
        )
    elif absurd.any():
        other = "altitude" if source.z == "height" else "height"
        first = np.flatnonzero(absurd)[0]
        side = "above" if highest[first] > -lowest[first] else "below"
        cause = f'z = "{source.z}" puts it {apart[first]:,.0f} m {side} the ground'
        remedy = f'Set z = "{other}" or "ignore" under [inputs.{ways.layer.name}], or mark it as a bridge or a tunnel.'
        raise InputError(
            Problem(file_label(source), cause, remedy, ways.layer.noun, tuple(lines["id"][absurd].unique()))
        )
    clear = highest > (ON_THE_GROUND_M if source.z == "height" else CLEAR_M)
    raised = (clear | bridge) if source.z else (clear & bridge & ~absurd)
    return raised, ~absurd


def _decks(lines: gpd.GeoDataFrame, on_deck: Mask, ways: Ways, dataset: Dataset, record: Record) -> NDArray:
    """Decks for bridges without a usable Z: straight from abutment to abutment, however many lines lie between."""
    bridges = lines[on_deck]
    steps = Steps.along(bridges.geometry.to_numpy())
    x, y, _ = steps.xyz.T
    ground = pd.Series(ground_altitude(dataset, x, y)).groupby(steps.vertex_line).ffill().bfill().fillna(0).to_numpy()

    all_nodes = end_nodes(lines.geometry.to_numpy())
    used, nodes = np.unique(all_nodes[on_deck], return_inverse=True)
    nodes = nodes.reshape(-1, 2)
    length_m = steps.vertex_along_m[steps.last_vertex]
    spans = coo_array((1 / length_m, tuple(nodes.T)), shape=(len(used),) * 2)
    under = np.zeros(len(used))
    under[nodes] = ground[np.column_stack([steps.first_vertex, steps.last_vertex])]
    is_abutment = (np.bincount(nodes.ravel()) == 1) | np.isin(used, all_nodes[~on_deck])
    # Between abutments a node lies on the line through its neighbours. The weak pull only settles closed rings.
    pull = np.where(is_abutment, 1e9, 1e-12)
    node_altitude = spsolve((laplacian(spans + spans.T) + diags_array(pull)).tocsc(), pull * under)
    start, end = node_altitude[nodes][steps.vertex_line].T
    chord = start + (end - start) * steps.vertex_along_m / length_m[steps.vertex_line]

    structure = connected_components(spans, directed=False)[1][nodes[:, 0]]
    clearance = pd.Series(chord - ground).groupby(structure[steps.vertex_line]).max().to_numpy()[structure]
    given = bridges["bridge_height"].to_numpy()
    assumed = np.isnan(given) & (clearance < CLEAR_M)
    lift = np.fmax(np.where(assumed, ways.bridge_height_m, given) - clearance, 0)
    message = f"the bridge gives no height: its deck is {ways.bridge_height_m:g} m above the ground"
    record.add("default", ways.layer.name, message, bridges["id"][assumed].unique())
    message = "the bridge gives no height: its deck runs straight between the ground at its ends"
    record.add("default", ways.layer.name, message, bridges["id"][np.isnan(given) & ~assumed].unique())
    deck = np.maximum(chord + lift[steps.vertex_line], ground).round(6)
    return shapely.linestrings(x, y, deck, indices=steps.vertex_line)
