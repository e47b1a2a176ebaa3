"""The graph file: checked, numbered and scaled to whole costs."""

import json
from dataclasses import replace
from itertools import cycle

import numpy as np
import pyarrow as pa

from lsdpf.costs import BadCosts, Scale, to_whole
from lsdpf.limits import MAX_ARCS, MAX_NODES
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import NO_ROW, Arcs, arrival_at
from lsdpf_pipeline.inputs.direction import describe, read_directions, reverse_columns
from lsdpf_pipeline.inputs.drawing import Drawing, end_coordinates
from lsdpf_pipeline.inputs.ids import END_NAMES, end_columns, match, number_nodes, read_ids, warn_of_twins
from lsdpf_pipeline.inputs.lineage import BASE_ROW, noted_ends, read_lineage, with_closed_rows
from lsdpf_pipeline.inputs.mending import mended
from lsdpf_pipeline.inputs.nodes import read_nodes, refuse_schematic
from lsdpf_pipeline.inputs.one_way import ONE_WAY_NAMES
from lsdpf_pipeline.inputs.zones import read_zones
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import GraphFile
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import geometry_column
from lsdpf_pipeline.tables.table import Table, pandas_index

METADATA_KEY = b"lsdpf"
GRAPH_FORMAT_VERSION = 2  # The highest that is read. Version 2 may note `zones`, `two_way`, `decimals` and `scenario`.


def read_ends(file: GraphFile) -> tuple[Table, tuple[str, ...], pa.Array, np.ndarray, np.ndarray]:
    """A graph file's table, the names of its end columns, its ids, and each row's two nodes."""
    expected = [*(file.end_columns or sum(END_NAMES, ())), *(file.costs or ())]
    table = read_table(file.path, expected, file.reading, holds="arcs", costs=file.costs or ())
    if table.is_graphml and file.direction == "auto" and table.find_all([("directed", "oneway")]):
        log.warning("%s: its edges are undirected, so 'oneway' is not followed; --direction oneway does.", table.file)
    table = with_closed_rows(table, _about(table))
    ends = end_columns(table, file.end_columns or noted_ends(table, _about(table)))
    if ends is None:
        lines = " Lines without node ids go through `import lines`." if geometry_column(table) else ""
        raise table.missing("pair 'source' and 'target'", f"Name the arcs' ends with --graph-columns A,B.{lines}")
    return table, ends, *number_nodes(*read_ids(table, *ends))


def read_graph(file: GraphFile) -> Arcs:
    table, end_names, ids, source, target = read_ends(file)
    reading = replace(file.reading, graph=file.path)
    warn_of_twins(table, ids)
    about, ends = _about(table), np.stack([source, target])
    lineage = read_lineage(table, about, ids, ends)
    drawn = (
        None
        if file.end_columns or noted_ends(table, about) or file.direction == "rows"
        else _as_drawn(table, ids, ends)
    )
    ends = ends if drawn is None else drawn
    numbering = (*end_names, BASE_ROW) if lineage else end_names
    direction = "rows" if lineage else file.direction
    names = list(map(table.need, file.costs or about.get("costs") or _only_numeric(table, numbering, direction)))
    if file.decimals and len(file.decimals) not in (1, len(names)):
        raise InputError(f"--decimals has {len(file.decimals)} values, but the costs are {', '.join(names)}")
    if lineage:
        directions = lineage.directions(table, ends)
        if file.two_way or file.direction not in ("auto", "rows"):
            log.info(
                "%s is a scenario's graph: each row is one arc, whatever --two-way and --direction say.", table.file
            )
    else:
        directions = read_directions(table, ends, names, file.direction, file.two_way, about.get("two_way", False))
    if directions.how and not (directions.forward.all() and not directions.backward.any()):
        log.info("%s", describe(table, directions))
    if lineage and len(lineage.joint_nodes):
        nodes = lineage.base_nodes(len(ids))
        zones = nodes[read_zones(table, ids.take(nodes), file.zones or about.get("zones"), reading)].astype(np.int32)
    else:
        zones = read_zones(table, ids, file.zones or about.get("zones"), reading)
    forward, backward = np.flatnonzero(directions.forward), np.flatnonzero(directions.backward)
    sizes = (len(forward) + len(backward) + len(zones), MAX_ARCS, "arcs"), (len(ids) + len(zones), MAX_NODES, "nodes")
    for count, most, what in sizes:
        if count > most:
            raise table.error(f"it has {count:,} {what}; the limit is {most:,}")
    if len(forward) + len(backward) == 0:
        raise table.error("every row is closed in both directions")

    decimals = file.decimals or [about.get("decimals", {}).get(name) for name in names]
    costs, scales = zip(
        *(
            _whole_costs(table, [(name, forward), (directions.reverse_costs.get(name, name), backward)], places)
            for name, places in zip(names, cycle(decimals))
        ),
        strict=True,
    )
    rows = np.r_[forward, backward, np.full(len(zones), NO_ROW)].astype(np.int32)
    nodes_file, given = None, None
    if file.nodes:
        nodes = lineage.base_nodes(len(ids)) if lineage else np.arange(len(ids))
        given = np.full((len(ids), 2), np.nan)
        nodes_file, given[nodes] = read_nodes(file.nodes, ids.take(nodes), reading)
        refuse_schematic(nodes_file, given, table, ends, file.reading.crs)
    by_columns = directions.how and (file.two_way or directions.backward.any() or not directions.forward.all())
    arcs = Arcs(
        table=table,
        end_names=end_names,
        backward_columns={} if direction == "rows" else reverse_columns(table),
        ids=ids,
        source=ends[0],
        target=ends[1],
        tail=np.r_[ends[0, forward], ends[1, backward], zones],
        head=arrival_at(np.r_[ends[1, forward], ends[0, backward], zones], zones, len(ids)),
        costs=tuple(np.r_[own, np.zeros(len(zones), np.int64)] for own in costs),
        cost_names=tuple(names),
        scales=scales,
        rows=None if len(rows) == len(forward) == len(table) else rows,
        forward_count=len(forward),
        zones=zones,
        is_plainly_read=not (by_columns or len(zones) or drawn is not None or file.direction == "rows"),
        about=about,
        drawing=Drawing(table, ids, ends, given, file.reading.crs),
        nodes_file=nodes_file,
        lineage=lineage,
    )
    return mended(arcs)


def _as_drawn(table: Table, ids: pa.Array, ends: np.ndarray) -> np.ndarray | None:
    """In OSMnx's undirected tables `u` and `v` are in any order, and `from` and `to` give the street's own."""
    names = table.find_all([("u", "v", "from", "to")])
    if names is None or any(table.arrow[name].null_count for name in names):
        return None
    drawn = np.stack([match(table.arrow[name], ids) for name in names[2:]])
    if (np.sort(drawn, axis=0) != np.sort(ends, axis=0)).any() or (drawn == ends).all():
        return None
    log.info("%s: its rows run from '%s' to '%s', as OSMnx writes them.", table.file, *names[2:])
    return drawn


def _about(table: Table) -> dict:
    try:
        about = dict(json.loads(table.metadata.get(METADATA_KEY, b"{}")))
    except (ValueError, TypeError):
        raise table.error("its metadata is damaged") from None
    if about.get("format_version", 1) > GRAPH_FORMAT_VERSION:
        raise table.error("a newer lsdpf-batch wrote it; upgrade to read it")
    return about


def _only_numeric(table: Table, ends: tuple[str, ...], direction: str) -> list[str]:
    no_costs = [*ends, table.find("directed"), *pandas_index(table), *(end_coordinates(table) or ())]
    if [end.lower() for end in ends] == ["u", "v"]:
        no_costs += map(table.find, ("key", "from", "to"))
    if direction != "rows":
        no_costs += [
            *reverse_columns(table).values(),
            *map(table.find, (*ONE_WAY_NAMES, direction, "dir_flag")),
        ]
    names = [name for name in table.arrow.column_names if name not in no_costs and table.is_numeric(table.need(name))]
    if len(names) > 2:
        raise table.error(f"choose the costs with --costs A,B. The candidates are {', '.join(names)}.")
    if len(names) < 2:
        found = f"Only '{names[0]}' holds numbers." if names else "No other column holds numbers."
        if names and (backward := reverse_columns(table).get(names[0])):
            found = f"'{names[0]}' and '{backward}' are one cost, in two directions."
        raise table.missing("pair for the two costs", f"{found} Name them with --costs A,B.")
    return names


def _whole_costs(table: Table, parts: list[tuple[str, np.ndarray]], decimals: int | None) -> tuple[np.ndarray, Scale]:
    """One cost of all arcs, from the column and the rows of each direction."""
    columns = {name: table.numbers(name).to_numpy() for name in dict(parts)}
    (name, forward), (other, backward) = parts
    try:
        whole, scale = to_whole(np.r_[columns[name][forward], columns[other][backward]], decimals)
    except BadCosts as error:
        if error.rows is None:
            raise table.error(f"column '{name}': {error.cause}") from None
        if error.rows[0] < len(forward):
            fault = table.fault(name, error.cause, forward[error.rows[error.rows < len(forward)]])
        else:
            fault = table.fault(other, error.cause, backward[error.rows - len(forward)])
        if error.cause not in ("negative", "infinite"):
            raise fault from None
        advice = f"To close an arc, leave out its row, or give it -1 in a table that also has 'reverse_{name}'."
        raise InputError(f"{fault}. {advice}") from None
    if not scale.lossless:
        log.info("'%s' is rounded to %d decimals; --decimals sets another precision.", name, scale.decimals)
    return whole, scale
