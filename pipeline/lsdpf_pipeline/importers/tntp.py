"""Networks in the format of Transportation Networks for Research (TNTP)."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import PathLike, locate, output_file, reading
from lsdpf_pipeline.importers.graph_file import GRAPH_SUFFIXES, write_graph
from lsdpf_pipeline.inputs.nodes import is_schematic, read_nodes
from lsdpf_pipeline.inputs.restrictions import warn_of_columns
from lsdpf_pipeline.messages import closing_log, log
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.geometry import in_metres, to_degrees
from lsdpf_pipeline.tables.polylines import Polylines
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.tntp import Tntp, parse_tntp
from lsdpf_pipeline.units import LENGTH_UNITS, TIME_UNITS, unit_named

_COSTS = ["length", "free_flow_time"]
_UNITS_OF_COST = {"length": LENGTH_UNITS, "free_flow_time": TIME_UNITS}
# The format's columns in its order, each with its other spellings.
_COLUMNS = {
    "source": "(init|tail|from|a)(_?node)?",
    "target": "(term|head|to|b)_?node|head|to",
    "capacity": "total_capacity",
    "length": "distance",
    "free_flow_time": "fftt?|ftime|free_?flow_?time",
    "b": "alpha",
    "power": "beta",
    "speed": "speed_limit|ff_speed",
    "toll": "toll",
    "link_type": "type",
}
_NAMES_OF_SEVERAL_WORDS = r"(?i)(init|term|tail|head|from|to) node|free flow time|speed limit|link type"
_LEAST_CELLS = 4  # In a link's line: its two nodes and two costs.
_EXACT_FLOATS_BELOW = 2**53


class _Drawing(NamedTuple):
    """What a file of nodes adds to the links."""

    lines: np.ndarray | None  # A straight line for each, if they can be had in degrees.
    columns: dict[str, np.ndarray]  # The coordinates of their ends in the file's own units, if those are not degrees.


def import_tntp(network: PathLike, nodes: PathLike | None, out: PathLike, crs: str | None = None) -> None:
    """Write a graph file from a TNTP network. A file of `nodes`, in the system `crs`, gives it positions.

    The nodes below <FIRST THRU NODE> become the graph's zones, through which no route passes.
    """
    file = output_file(out, GRAPH_SUFFIXES, (network, nodes))
    network_file = locate(network)
    crs = make_reading(crs=crs).crs
    with reading(network_file):
        text = parse_tntp(network_file.read(), network_file, sha256="")
    links = _read_links(text)
    warn_of_columns(links)
    sources = _node_numbers(links, "source")
    targets = _node_numbers(links, "target")
    ids, ends = np.unique([sources, targets], return_inverse=True)
    ends = ends.reshape(2, -1).T  # A row for each link: where its two nodes are in `ids`.
    _check_counts(text, len(ids))

    costs = {name: _cost_column(links, name) for name in _COSTS}
    columns = {"source": sources, "target": targets} | links.others("source", "target") | costs
    lines = None
    if nodes is not None:
        drawing = _draw_links(nodes, ids, ends, links.floats("length"), crs)
        lines = drawing.lines
        columns |= drawing.columns

    notes: dict[str, Any] = {}
    passing = "Routes may pass through every node."
    if zones := _zone_range(text, ids):
        notes["zones"] = zones
        passing = f"No route passes through the zones {zones}."
    if units := _stated_units(text):
        notes["units"] = units
    write_graph(file, pa.table(columns), lines, _COSTS, **notes)
    closing_log.info("Wrote %s: %s and %s. %s", file, counted(len(ids), "node"), counted(len(links), "arc"), passing)


def _zone_range(text: Tntp, ids: np.ndarray) -> str | None:
    """Return the sorted `ids` below <FIRST THRU NODE> as a range such as `1-24`. None if there is none above 0."""
    first_through_node = text.count("FIRST THRU NODE") or 0
    zones = ids[ids < first_through_node]
    if len(zones) == 0 or zones[-1] == 0:
        return None
    return f"{zones[0]}-{zones[-1]}"


def _read_links(text: Tntp) -> Table:
    """Return a network's links as a table of text. Refuse a file of trips, a wrong count, or a missing cost."""
    if text.holds_trips:
        raise InputError(f"{text.file} holds trips, not a network; give it to `run` as --pairs")
    promised = text.count("NUMBER OF LINKS")
    link_count = len(text.lines)
    if promised is not None and promised != link_count:
        hint = " Is it cut short?" if link_count < promised else ""
        raise InputError(f"{text.file}: <NUMBER OF LINKS> is {promised:,} and it has {link_count:,}.{hint}")
    rows = text.rows()
    if len(rows[0]) < _LEAST_CELLS:
        raise text.error(text.line_numbers[0], "not a TNTP link: two nodes, capacity, length and free flow time")
    links = text.table(rows, _column_names(text))
    for name in _COSTS:
        links.need(name)
    return links


def _column_names(text: Tntp) -> list[str]:
    """Name the links' columns by the heading, where that names their ends or their costs; else by the usual order."""
    heading = _with_names_joined(text.heading)
    names = [_usual_spelling(name) for name in replace(text, heading=heading).names]
    if "source" in names and "target" in names:
        return _with_costs_named(names)
    after_the_ends = names[2:]
    if all(cost in after_the_ends for cost in _COSTS):
        return ["source", "target", *after_the_ends]
    return list(_COLUMNS)


def _with_names_joined(heading: str) -> str:
    """Make one word of each name such as "free flow time", as a heading without tabs is split at spaces."""
    return re.sub(_NAMES_OF_SEVERAL_WORDS, lambda match: match.group().replace(" ", "_"), heading)


def _stated_units(text: Tntp) -> dict[str, str]:
    """Return, by cost, the symbol of any unit that the heading gives it, as in `Length (ft)`."""
    units = {}
    for name, stated in re.findall(r"(\w+) *\((.*?)\)", _with_names_joined(text.heading).lower()):
        cost = _usual_spelling(name)
        unit = unit_named(stated.strip(), _UNITS_OF_COST.get(cost, ()))
        if unit is not None:
            units[cost] = unit.symbol
    return units


def _usual_spelling(name: str) -> str:
    """Return the format's own name for a column, or `name` itself if it is no known spelling of one."""
    for usual, other_spellings in _COLUMNS.items():
        if re.fullmatch(other_spellings, name):
            return usual
    return name


def _with_costs_named(names: list[str]) -> list[str]:
    """Return the names with each cost that they lack in its usual place, if the name in that place is unknown."""
    renamed = list(names)
    for cost in _COSTS:
        usual_place = list(_COLUMNS).index(cost)
        if cost not in names and usual_place < len(names) and names[usual_place] not in _COLUMNS:
            renamed[usual_place] = cost
    return renamed


def _node_numbers(links: Table, name: str) -> np.ndarray:
    """Return a column as integers, and refuse any value that is not a whole number from 0."""
    numbers = links.floats(links.need(name))
    is_node = (numbers >= 0) & (numbers < _EXACT_FLOATS_BELOW) & (numbers == np.floor(numbers))
    if not is_node.all():
        raise links.fault(name, "not a node's number", ~is_node)
    return numbers.astype(np.int64)


def _cost_column(links: Table, name: str) -> pa.ChunkedArray:
    """Return a column of costs as numbers, with a warning if `run` would refuse it.

    A column that cannot be solved is no reason to refuse the others.
    """
    values = links.floats(name)
    wrong = ~np.isfinite(values) | (values < 0)
    if wrong.any():
        fault = links.fault(name, "empty, negative or infinite", wrong)
        log.warning("%s. `run` refuses such a cost: mend those lines, or choose others with --costs A,B.", fault)
    return links.numbers(name)


def _check_counts(text: Tntp, nodes: int) -> None:
    """Warn if the links join more `nodes` than the file states, or if it does not say where its zones end.

    Published networks count nodes that no link touches, so only too many are a sign of damage.
    """
    promised = text.count("NUMBER OF NODES")
    if promised is not None and nodes > promised:
        log.warning("%s: <NUMBER OF NODES> is %s, but its links join %s.", text.file, f"{promised:,}", f"{nodes:,}")
    if "FIRST THRU NODE" not in text.tags:
        log.warning("%s has no <FIRST THRU NODE>. If it has zones, name them to `run` with --zones.", text.file)


def _draw_links(path: PathLike, ids: np.ndarray, ends: np.ndarray, lengths: np.ndarray, crs: str | None) -> _Drawing:
    """Read a file of nodes, and return the links' lines, or their ends' coordinates if those are not in degrees.

    Each row of `ends` says where a link's nodes are in `ids`. Coordinates that look like degrees but do not fit
    the links' `lengths` give neither.
    """
    table, given_xy = read_nodes(path, pa.array(ids), Reading())
    xy = to_degrees(given_xy, table, crs)
    if in_metres(xy):
        log.warning(
            "%s is not in degrees, so the graph has no geometry. To snap and draw, name its system with --crs.",
            table.file,
        )
        source_x, source_y, target_x, target_y = given_xy[ends].reshape(-1, 4).T
        columns = {"source_x": source_x, "source_y": source_y, "target_x": target_x, "target_y": target_y}
        return _Drawing(lines=None, columns=columns)
    if is_schematic(table, given_xy, ends, lengths, crs):
        log.warning(
            "%s looks schematic: as degrees, its coordinates fit the links' lengths in no usual unit. They are not "
            "used; if they are degrees, say so with --crs EPSG:4326.",
            table.file,
        )
        return _Drawing(lines=None, columns={})
    lines = Polylines.of_sizes(np.full(len(ends), 2), xy[ends.ravel()])
    return _Drawing(lines.to_shapes(), columns={})
