"""Networks in the format of Transportation Networks for Research (TNTP)."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import PathLike, locate, output_file, reading
from lsdpf_pipeline.importers.graph_file import GRAPH_SUFFIXES, write_graph
from lsdpf_pipeline.inputs.nodes import is_schematic, read_nodes
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.geometry import in_metres, to_degrees
from lsdpf_pipeline.tables.polylines import Polylines
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.tntp import Tntp, parse_tntp

_COSTS = ["length", "free_flow_time"]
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


def import_tntp(network: PathLike, nodes: PathLike | None, out: PathLike, crs: str | None = None) -> None:
    file, source = output_file(out, GRAPH_SUFFIXES, (network, nodes)), locate(network)
    crs = make_reading(crs=crs).crs
    with reading(source):
        text = parse_tntp(source.read(), source, "")
    links = _read_links(text)
    ids, ends = np.unique([_node_numbers(links, "source"), _node_numbers(links, "target")], return_inverse=True)
    ends = ends.reshape(2, -1).T
    _check_counts(text, len(ids))
    costs = {name: _costs(links, name) for name in _COSTS}
    columns = {"source": ids[ends[:, 0]], "target": ids[ends[:, 1]]} | links.others("source", "target") | costs
    lines = None
    if nodes is not None:
        lines, end_columns = _positions(nodes, ids, ends, links.floats("length"), crs)
        columns |= end_columns
    zones = ids[ids < (text.count("FIRST THRU NODE") or 0)]
    about = {"zones": f"{zones[0]}-{zones[-1]}"} if len(zones) and zones[-1] > 0 else {}
    write_graph(file, pa.table(columns), lines, _COSTS, **about)
    passing = f"No route passes through the zones {about['zones']}." if about else "Routes may pass through every node."
    log.info("Wrote %s: %s and %s. %s", file, counted(len(ids), "node"), counted(len(links), "arc"), passing)


def _read_links(text: Tntp) -> Table:
    if text.holds_trips:
        raise InputError(f"{text.file} holds trips, not a network; give it to `run` as --pairs")
    promised = text.count("NUMBER OF LINKS")
    if promised not in (None, len(text.lines)):
        hint = " Is it cut short?" if len(text.lines) < (promised or 0) else ""
        raise InputError(f"{text.file}: <NUMBER OF LINKS> is {promised:,} and it has {len(text.lines):,}.{hint}")
    rows = text.rows()
    if len(rows[0]) < 4:
        raise text.error(text.lines[0][0], "not a TNTP link: two nodes, capacity, length and free flow time")
    links = text.table(rows, _names(text))
    for name in _COSTS:
        links.need(name)
    return links


def _names(text: Tntp) -> list[str]:
    """By the heading, where it names the columns; else by their usual order."""
    # With only spaces between them, names of several words are known by those words.
    phrases = r"(?i)(init|term|tail|head|from|to) node|free flow time|speed limit|link type"
    heading = re.sub(phrases, lambda found: found[0].replace(" ", "_"), text.heading)
    names = [
        next((usual for usual, others in _COLUMNS.items() if re.fullmatch(others, name)), name)
        for name in replace(text, heading=heading).names
    ]
    if {"source", "target"} <= set(names):
        # A cost under a name of its own is in its usual place.
        usual = dict(enumerate(_COLUMNS))
        lacking = {i: name for i, name in usual.items() if name in _COSTS and name not in names}
        return [name if name in _COLUMNS else lacking.get(i, name) for i, name in enumerate(names)]
    return ["source", "target", *names[2:]] if set(_COSTS) <= set(names[2:]) else list(_COLUMNS)


def _node_numbers(links: Table, name: str) -> np.ndarray:
    numbers = links.floats(links.need(name))
    if (wrong := ~((numbers >= 0) & (numbers < 2**53) & (numbers == np.floor(numbers)))).any():
        raise links.fault(name, "not a node's number", wrong)
    return numbers.astype(np.int64)


def _costs(links: Table, name: str) -> pa.ChunkedArray:
    """A column that cannot be solved is no reason to refuse the others."""
    values = links.floats(name)
    if (wrong := ~np.isfinite(values) | (values < 0)).any():
        fault = links.fault(name, "empty, negative or infinite", wrong)
        log.warning("%s. `run` refuses such a cost: mend those lines, or choose others with --costs A,B.", fault)
    return links.numbers(name)


def _check_counts(text: Tntp, nodes: int) -> None:
    """Published networks count nodes that no link touches, so only too many are a sign of damage."""
    promised = text.count("NUMBER OF NODES")
    if promised is not None and nodes > promised:
        log.warning("%s: <NUMBER OF NODES> is %s, but its links join %s.", text.file, f"{promised:,}", f"{nodes:,}")
    if "FIRST THRU NODE" not in text.tags:
        log.warning("%s has no <FIRST THRU NODE>. If it has zones, name them to `run` with --zones.", text.file)


def _positions(
    path: PathLike, ids: np.ndarray, ends: np.ndarray, lengths: np.ndarray, crs: str | None
) -> tuple[np.ndarray | None, dict[str, np.ndarray]]:
    """The links' lines if they can be had in degrees, or else columns with their ends in the file's own units."""
    table, given = read_nodes(path, pa.array(ids), Reading())
    xy = to_degrees(given, table, crs)
    if in_metres(xy):
        log.warning(
            "%s is not in degrees, so the graph has no geometry. To snap and draw, name its system with --crs.",
            table.file,
        )
        names = ("source_x", "source_y", "target_x", "target_y")
        return None, dict(zip(names, given[ends].reshape(-1, 4).T, strict=True))
    if is_schematic(table, given, ends, lengths, crs):
        log.warning(
            "%s looks schematic: as degrees, its coordinates fit the links' lengths in no usual unit. They are not "
            "used; if they are degrees, say so with --crs EPSG:4326.",
            table.file,
        )
        return None, {}
    return Polylines.of_sizes(np.full(len(ends), 2), xy[ends.ravel()]).to_shapes(), {}
