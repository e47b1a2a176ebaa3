"""Today's network beneath a plan: which streets are calm or have a cycleway, and what they are called."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.osm.cycle_lanes import PROVISIONS
from lsdpf_pipeline.osm.stress import HIGH_STRESS
from lsdpf_pipeline.pages.rendering import packed
from lsdpf_pipeline.pages.street_map import NOT_DRAWN, DrawnStreets, Frame
from lsdpf_pipeline.scenarios.columns import texts
from lsdpf_pipeline.tables.table import Table

# How much a metre of each class of road counts towards showing its name first. Other roads count 1.
_PROMINENCE = {"trunk": 8, "primary": 8, "secondary": 5, "tertiary": 3}


class Kind(IntEnum):
    """How a street is drawn. If its directions differ, the later kind holds. base_map.js has the same order."""

    UNRATED = 0
    CALM = 1
    BUSY = 2
    LANE = 3
    CYCLEWAY = 4


_KIND_TITLES = {
    Kind.CYCLEWAY: "Cycleway or track",
    Kind.LANE: "Painted lane",
    Kind.CALM: "Low-stress street or path",
    Kind.BUSY: "High-stress street",
    Kind.UNRATED: "Street",
}


class BaseMap(NamedTuple):
    data: dict[str, Any]  # For `StreetMap`, base_map.js and street_names.js.
    legend: dict[str, str]  # The titles of the kinds that are on the map, by their names in lower case.


def base_map(frame: Frame, arcs: Arcs) -> BaseMap:
    """Return the graph's streets with their kinds and names, as far as its columns tell them."""
    streets = frame.streets(arcs)
    kinds = _by_line(streets, _kinds(arcs.table))
    names, name_of_line = _names(arcs.table, streets)
    data = frame.describe_with(streets.lines)
    data["kinds"] = packed(kinds, "u1")
    data["names"] = names
    data["nameOfLine"] = packed(name_of_line, "<u4")
    legend = {kind.name.lower(): title for kind, title in _KIND_TITLES.items() if kind in kinds}
    return BaseMap(data, legend)


def _kinds(table: Table) -> np.ndarray:
    """Return each row's `Kind`."""
    stress = _numbers(table, "lts")
    provision = _numbers(table, "provision")
    kinds = np.full(len(table), Kind.UNRATED)
    kinds[stress > 0] = Kind.CALM
    kinds[stress >= HIGH_STRESS] = Kind.BUSY
    kinds[provision == PROVISIONS.index("lane")] = Kind.LANE
    kinds[provision == PROVISIONS.index("track")] = Kind.CYCLEWAY
    kinds[_texts(table, "highway") == "cycleway"] = Kind.CYCLEWAY
    return kinds


def _names(table: Table, streets: DrawnStreets) -> tuple[list[str], np.ndarray]:
    """Return the streets' names, those of long main roads first, and each line's place in that list.

    A line with no name has an empty one.
    """
    row_of_line = _by_line(streets, np.arange(len(table)))
    encoded = pa.array(_texts(table, "name")[row_of_line], pa.string()).dictionary_encode()
    name_of_line = encoded.indices.to_numpy()

    road_classes = _texts(table, "highway")[row_of_line]
    weights = shapely.length(streets.lines) * [_PROMINENCE.get(road_class, 1) for road_class in road_classes]
    prominent_first = np.argsort(-np.bincount(name_of_line, weights), kind="stable")
    place_of_name = np.argsort(prominent_first)
    return encoded.dictionary.take(prominent_first).to_pylist(), place_of_name[name_of_line]


def _by_line(streets: DrawnStreets, by_row: np.ndarray) -> np.ndarray:
    """Return, for each line, the greatest of its rows' whole numbers."""
    is_drawn = streets.line_of_row != NOT_DRAWN
    greatest = np.zeros(len(streets.lines), np.int64)
    np.maximum.at(greatest, streets.line_of_row[is_drawn], by_row[is_drawn])
    return greatest


def _numbers(table: Table, name: str) -> np.ndarray:
    """Return a column's numbers, or NaN if there is no such column of numbers: a map can do without it."""
    try:
        return table.floats(table.need(name))
    except InputError:
        return np.full(len(table), np.nan)


def _texts(table: Table, name: str) -> np.ndarray:
    """Return a column as text, which is empty if there is no such column, or there are two."""
    try:
        return texts(table, name)
    except (InputError, pa.ArrowInvalid):
        return np.full(len(table), "", object)
