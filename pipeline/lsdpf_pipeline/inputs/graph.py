"""The graph file: checked, numbered and scaled to whole costs."""

import json
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf.limits import MAX_ARCS, MAX_NODES
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs, arrival_at
from lsdpf_pipeline.inputs.cost_columns import CostColumn, decimals_for_turns, whole_costs
from lsdpf_pipeline.inputs.default_costs import noted_costs, only_two_costs
from lsdpf_pipeline.inputs.direction import Directions, describe, read_directions, reverse_columns
from lsdpf_pipeline.inputs.drawing import Drawing, end_coordinates
from lsdpf_pipeline.inputs.ids import END_NAMES, TOTALS, end_columns, match, number_nodes, read_ids, warn_of_twins
from lsdpf_pipeline.inputs.lineage import BASE_ROW, NOTES, Lineage, noted_ends, read_lineage, with_closed_rows
from lsdpf_pipeline.inputs.markers import NO_ROW
from lsdpf_pipeline.inputs.mending import mended
from lsdpf_pipeline.inputs.nodes import read_nodes, refuse_schematic
from lsdpf_pipeline.inputs.one_way import ONE_WAY_NAMES
from lsdpf_pipeline.inputs.restrictions import Topic, warn_of_columns, warn_of_companions
from lsdpf_pipeline.inputs.turn_list import Turns
from lsdpf_pipeline.inputs.turns.cells import KEY
from lsdpf_pipeline.inputs.turns.naming import ArcEnds
from lsdpf_pipeline.inputs.turns.reading import read_turns
from lsdpf_pipeline.inputs.zones import read_zones
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import NO_TURNS, GraphFile
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import geometry_column
from lsdpf_pipeline.tables.table import Table, pandas_index

METADATA_KEY = b"lsdpf"
FOLLOWED = "followed"  # Among the notes: the restricting columns that an importer has applied already.
# The highest that is read. Version 2 may note `zones`, `two_way`, `decimals` and `scenario`. Version 3 may have turns,
# and a profile that rates stress by traffic. Version 4 may have turns at joints, and joints of links alone.
GRAPH_FORMAT_VERSION = 4


class RowEnds(NamedTuple):
    """A graph file's table, and the two nodes of each of its rows."""

    table: Table
    end_names: tuple[str, ...]  # The columns of the sources and the targets.
    ids: pa.Array  # Sorted. A node is a position among these.
    source: np.ndarray
    target: np.ndarray


class _Rows(NamedTuple):
    """A graph's rows, before they become arcs."""

    table: Table
    about: dict[str, Any]  # The file's notes.
    end_names: tuple[str, ...]
    ids: pa.Array
    ends: np.ndarray  # The rows' sources, and their targets.
    is_turned: bool  # Whether some rows run from their end columns' second node to the first.
    lineage: Lineage | None


def read_ends(file: GraphFile) -> RowEnds:
    """Read a graph file, find the columns of its ends, and number its nodes."""
    return _row_ends(file, _read_graph_table(file))


def _read_graph_table(file: GraphFile) -> Table:
    cost_names = file.costs or ()
    possible_ends = file.end_columns or sum(END_NAMES, ())
    return read_table(file.path, [*possible_ends, *cost_names], file.reading, holds="arcs", costs=cost_names)


def _row_ends(file: GraphFile, table: Table) -> RowEnds:
    """Find the columns of a graph's ends, and number its nodes. A scenario's graph gets its closed rows back."""
    about = _read_notes(table)
    table = with_closed_rows(table, about)
    end_names = end_columns(table, file.end_columns or noted_ends(table, about))
    if end_names is None:
        advice = "Name the arcs' ends with --graph-columns A,B."
        if geometry_column(table):
            advice += " Lines without node ids go through `import lines`."
        raise table.missing("pair 'source' and 'target'", advice)
    ids, source, target = number_nodes(*read_ids(table, *end_names))
    return RowEnds(table, end_names, ids, source, target)


def read_graph(file: GraphFile) -> Arcs:
    """Read a graph file, and turn each open direction of each row into an arc with whole costs."""
    rows = _read_rows(file)
    cost_names = _cost_names(file, rows)
    directions = _directions(file, rows, cost_names)
    zones = _zones(file, rows)
    forward, backward = np.flatnonzero(directions.forward), np.flatnonzero(directions.backward)
    _check_size(rows, len(forward) + len(backward), len(zones))
    turns, turns_file = read_turns(file, _arc_ends(rows, forward, backward), cost_names, rows.about)

    costs = []
    scales = []
    for name, decimals in zip(cost_names, _decimals(file, rows.about, cost_names, turns), strict=True):
        backward_name = directions.reverse_costs.get(name, name)
        column = CostColumn(rows.table, name, forward, backward_name, backward)
        whole, scale = whole_costs(column, decimals, turns, turns_file)
        costs.append(whole)
        scales.append(scale)
    nodes_file, positions = _node_positions(file, rows)

    source, target = rows.ends
    arc_rows = np.r_[forward, backward, np.full(len(zones), NO_ROW)].astype(np.int32)
    is_one_arc_a_row = len(arc_rows) == len(forward) == len(rows.table)
    arcs = Arcs(
        table=rows.table,
        end_names=rows.end_names,
        backward_columns=reverse_columns(rows.table) if _columns_give_directions(file, rows) else {},
        ids=rows.ids,
        source=source,
        target=target,
        tail=np.r_[source[forward], target[backward], zones],
        head=arrival_at(np.r_[target[forward], source[backward], zones], zones, len(rows.ids)),
        costs=tuple(np.r_[whole, np.zeros(len(zones), np.int64)] for whole in costs),
        cost_names=tuple(cost_names),
        scales=tuple(scales),
        rows=None if is_one_arc_a_row else arc_rows,
        forward_count=len(forward),
        zones=zones,
        is_plainly_read=_is_plainly_read(file, rows, directions, zones),
        about=rows.about,
        drawing=Drawing(rows.table, rows.ids, rows.ends, positions, file.reading.crs),
        nodes_file=nodes_file,
        turns=turns,
        turns_file=turns_file,
        ignores_turns=file.turns == NO_TURNS,
        lineage=rows.lineage,
    )
    return mended(arcs)


def _read_rows(file: GraphFile) -> _Rows:
    """Read a graph file's rows with their ends in the street's own order, its notes, and any lineage."""
    table = _read_graph_table(file)
    about = _read_notes(table)
    _warn_of_restrictions(file, table, about)
    table, end_names, ids, source, target = _row_ends(file, table)
    warn_of_twins(table, ids)
    _warn_of_totals(table)
    ends = np.stack([source, target])
    lineage = read_lineage(table, about, ids, ends)
    are_ends_settled = file.end_columns or noted_ends(table, about) or file.direction == "rows"
    if not are_ends_settled:
        drawn = _ends_as_drawn(table, ids, ends)
        if drawn is not None:
            return _Rows(table, about, end_names, ids, drawn, is_turned=True, lineage=lineage)
    return _Rows(table, about, end_names, ids, ends, is_turned=False, lineage=lineage)


def _warn_of_restrictions(file: GraphFile, table: Table, about: dict[str, Any]) -> None:
    """Warn of what restricts a graph and is not followed. That comes first, as it may explain an error."""
    settled = []
    if file.turns:
        settled.append(Topic.TURNS)
    if file.direction == "rows" or NOTES in about:
        settled.append(Topic.DIRECTION)
    if not about:  # What lies beside a graph that we wrote is not part of it.
        warn_of_companions(table, settled)

    streets = None
    if BASE_ROW in table.arrow.column_names:  # A scenario's new links are empty in the columns of its base.
        streets = np.flatnonzero(table.arrow[table.need(BASE_ROW)].is_valid())
    followed = [*about.get(FOLLOWED, ()), *(file.costs or about.get("costs") or ())]
    warn_of_columns(table, followed, settled, streets)


def _warn_of_totals(table: Table) -> None:
    """Warn if the last row begins as a spreadsheet's row of totals does. Its summed ids would make an arc."""
    first_column = table.arrow.column(0)
    if not pa.types.is_string(first_column.type):
        return
    first_cell = first_column[-1].as_py() or ""
    if re.fullmatch(TOTALS, first_cell):
        place = table.place(len(table) - 1)
        log.warning(
            "%s: %s is read as an arc. If it holds totals, as %r says, delete it.", table.file, place, first_cell
        )


def _arc_ends(rows: _Rows, forward: np.ndarray, backward: np.ndarray) -> ArcEnds:
    """Return the row and the two nodes of each arc, from the rows that are open forwards and backwards."""
    source, target = rows.ends
    file_rows = rows.lineage.file_rows if rows.lineage else len(rows.table)
    return ArcEnds(
        table=rows.table,
        ids=rows.ids,
        row=np.r_[forward, backward],
        source=np.r_[source[forward], target[backward]],
        target=np.r_[target[forward], source[backward]],
        forward_count=len(forward),
        lineage=rows.lineage,
        closed_ends=rows.ends[:, file_rows:],
    )


def _read_notes(table: Table) -> dict[str, Any]:
    """Return what `import` or `scenario` noted in a table's metadata. Other graphs have no notes."""
    try:
        about = dict(json.loads(table.metadata.get(METADATA_KEY, b"{}")))
    except (ValueError, TypeError):
        raise table.error("its metadata is damaged") from None
    if about.get("format_version", 1) > GRAPH_FORMAT_VERSION:
        raise table.error("a newer lsdpf-batch wrote it; upgrade to read it")
    return about


def _ends_as_drawn(table: Table, ids: pa.Array, ends: np.ndarray) -> np.ndarray | None:
    """Return the rows' ends by the columns `from` and `to`, if these hold the same nodes in another order.

    In OSMnx's undirected tables `u` and `v` are in any order, and `from` and `to` give the street's own. The same
    goes for `source` and `target` in a list of edges that networkx made of such a graph.
    """
    names = table.find_all([("u", "v", "from", "to")])
    if names is None and table.find(*ONE_WAY_NAMES):
        names = table.find_all([("source", "target", "from", "to")])
    if names is None or any(table.arrow[name].null_count for name in names):
        return None
    _, _, from_name, to_name = names
    drawn = np.stack([match(table.arrow[from_name], ids), match(table.arrow[to_name], ids)])
    has_other_nodes = (np.sort(drawn, axis=0) != np.sort(ends, axis=0)).any()
    if has_other_nodes or (drawn == ends).all():
        return None
    log.info("%s: its rows run from '%s' to '%s', as OSMnx writes them.", table.file, from_name, to_name)
    return drawn


def _columns_give_directions(file: GraphFile, rows: _Rows) -> bool:
    """Return whether columns such as `oneway` and `reverse_cost` are followed."""
    return file.direction != "rows" and rows.lineage is None


def _cost_names(file: GraphFile, rows: _Rows) -> list[str]:
    """Return the cost columns: those that the user names, or else the noted ones, or else the only two possible."""
    wanted = file.costs or noted_costs(rows.table, rows.about)
    if not wanted:
        wanted = only_two_costs(rows.table, _columns_with_other_meanings(file, rows))
    names = [rows.table.need(name) for name in wanted]
    if file.decimals and len(file.decimals) not in (1, len(names)):
        raise InputError(f"--decimals has {len(file.decimals)} values, but the costs are {', '.join(names)}")
    return names


def _columns_with_other_meanings(file: GraphFile, rows: _Rows) -> list[str | None]:
    """Return the columns that hold ids, positions or directions. None stands for one that the table lacks."""
    table = rows.table
    names = [*rows.end_names, table.find("directed"), table.find(KEY), *pandas_index(table)]
    names += end_coordinates(table) or ()
    if [end.lower() for end in rows.end_names] == ["u", "v"]:
        names += [table.find(name) for name in ("key", "from", "to")]
    if _columns_give_directions(file, rows):
        names += reverse_columns(table).values()
        names += [table.find(name) for name in (*ONE_WAY_NAMES, file.direction, "dir_flag", "direction")]
    if rows.lineage:
        names.append(BASE_ROW)
    return names


def _directions(file: GraphFile, rows: _Rows, cost_names: list[str]) -> Directions:
    """Return the directions in which each row is open, and log how they came about where a user may not expect it."""
    table = rows.table
    if rows.lineage:
        if file.two_way or file.direction not in ("auto", "rows"):
            log.info(
                "%s is a scenario's graph: each row is one arc, whatever --two-way and --direction say.", table.file
            )
        return rows.lineage.directions(table, rows.ends)
    is_noted_two_way = bool(rows.about.get("two_way"))
    directions = read_directions(table, rows.ends, cost_names, file.direction, file.two_way, is_noted_two_way)
    if directions.how and not _all_run_forwards(directions):
        log.info("%s", describe(table, directions))
    return directions


def _all_run_forwards(directions: Directions) -> bool:
    """Return whether every row is open from its source to its target, and none the other way."""
    return bool(directions.forward.all() and not directions.backward.any())


def _is_plainly_read(file: GraphFile, rows: _Rows, directions: Directions, zones: np.ndarray) -> bool:
    """Return whether only `--two-way` and a `directed` column shaped the arcs, as in release 0.1."""
    if len(zones) or rows.is_turned or file.direction == "rows":
        return False
    if not directions.how:
        return True
    return not file.two_way and _all_run_forwards(directions)


def _zones(file: GraphFile, rows: _Rows) -> np.ndarray:
    """Return the zones that the user names, or else those that the graph notes. No joint is among them."""
    given = file.zones or rows.about.get("zones")
    reading = replace(file.reading, graph=file.path)
    if rows.lineage is None:
        return read_zones(rows.table, rows.ids, given, reading)
    base_nodes = rows.lineage.base_nodes(len(rows.ids))
    among_base_nodes = read_zones(rows.table, rows.ids.take(base_nodes), given, reading)
    return base_nodes[among_base_nodes].astype(np.int32)


def _check_size(rows: _Rows, open_count: int, zone_count: int) -> None:
    """Refuse a graph that is too large or has no arcs. Each zone takes one more node and one more arc."""
    arc_count = open_count + zone_count
    if arc_count > MAX_ARCS:
        raise rows.table.error(f"it has {arc_count:,} arcs; the limit is {MAX_ARCS:,}")
    node_count = len(rows.ids) + zone_count
    if node_count > MAX_NODES:
        raise rows.table.error(f"it has {node_count:,} nodes; the limit is {MAX_NODES:,}")
    if open_count == 0:
        raise rows.table.error("every row is closed in both directions")


def _decimals(file: GraphFile, about: dict[str, Any], cost_names: list[str], turns: Turns | None) -> list[int | None]:
    """Return the decimals of each cost: the user's, or else the noted ones, or None to go by its values."""
    if not file.decimals:
        noted = about.get("decimals", {})
        return [decimals_for_turns(noted.get(name), turns, name) for name in cost_names]
    if len(file.decimals) == 1:
        return [file.decimals[0] for _ in cost_names]
    return list(file.decimals)


def _node_positions(file: GraphFile, rows: _Rows) -> tuple[Table | None, np.ndarray | None]:
    """Return the table of `--nodes`, if any, and the position that it gives each node. A joint's is NaN."""
    if not file.nodes:
        return None, None
    reading = replace(file.reading, graph=file.path)
    if rows.lineage is None:
        nodes_file, positions = read_nodes(file.nodes, rows.ids, reading)
    else:
        base_nodes = rows.lineage.base_nodes(len(rows.ids))
        nodes_file, base_positions = read_nodes(file.nodes, rows.ids.take(base_nodes), reading)
        positions = np.full((len(rows.ids), 2), np.nan)
        positions[base_nodes] = base_positions
    refuse_schematic(nodes_file, positions, rows.table, rows.ends, file.reading.crs)
    return nodes_file, positions
