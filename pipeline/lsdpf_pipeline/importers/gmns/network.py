"""`import gmns`: a graph with a row for each direction of each link, and with the movements as its turns."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.files.storage import PathLike, output_file
from lsdpf_pipeline.importers.gmns import unfollowed
from lsdpf_pipeline.importers.gmns.costs import TIME, LinkCosts, default_costs, read_costs
from lsdpf_pipeline.importers.gmns.links import LinkArcs, Links, read_links
from lsdpf_pipeline.importers.gmns.movements import Movements, read_movements, turn_rules
from lsdpf_pipeline.importers.gmns.package import Package, find_column, need_column, open_package
from lsdpf_pipeline.importers.gmns.shapes import draw_links
from lsdpf_pipeline.importers.gmns.units import read_config
from lsdpf_pipeline.importers.gmns.uses import ALLOWED_USES, Use, open_links, read_use, warn_of_mixed_uses
from lsdpf_pipeline.importers.graph_file import GRAPH_SUFFIXES, with_users_columns, write_graph
from lsdpf_pipeline.inputs.direction import reverse_columns
from lsdpf_pipeline.inputs.graph import FOLLOWED
from lsdpf_pipeline.inputs.ids import match, read_ids
from lsdpf_pipeline.inputs.turns.cells import BANNED, Rule, turn_columns
from lsdpf_pipeline.inputs.zones import centroid_rows
from lsdpf_pipeline.messages import closing_log, log
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES, geometry_column

# The columns of links for which the graph has its own.
_REPLACED = ("from_node_id", "to_node_id", "directed", "dir_flag", "length", "toll", *GEOMETRY_NAMES)
# The standard's longer names, which are written in full where a Shapefile has cut them short.
_LONG_NAMES = ("geometry_id", "parent_link_id", "facility_type", "bike_facility", "ped_facility", "jurisdiction")


def import_gmns(folder: PathLike, out: PathLike, use_name: str | None, reading: Reading) -> None:
    """Write the graph of a GMNS network: for one use if `use_name` is given, and else with every link."""
    package = open_package(folder, reading)
    file = output_file(out, GRAPH_SUFFIXES, inputs=tuple(package.paths.values()))
    config = read_config(package.read_optional("config"))
    links = read_links(package.read("link"))
    movements = None
    if (movement_table := package.read_optional("movement")) is not None:
        movements = read_movements(movement_table, links)

    use = None
    is_open = np.ones(len(links), bool)
    if use_name is not None:
        use = read_use(package, links, use_name)
        is_open = open_links(package, links, use)
    arcs = links.arcs(is_open)
    lines = draw_links(package, links, config)
    costs = read_costs(links, is_open, lines, config)
    rules = _rules(movements, use, links, arcs, costs)
    _warn_of_the_rest(package, links, is_open, arcs, movements, use)

    notes: dict[str, Any] = {"units": costs.units, "decimals": costs.decimals}
    if use is not None:
        notes[FOLLOWED] = [ALLOWED_USES]
    if zones := _zones(package, links, arcs):
        notes["zones"] = zones
    cost_names = default_costs(links.table, costs, is_open, use.name if use else None)
    table = _arc_table(links, arcs, costs, rules)
    write_graph(file, table, _arc_lines(lines, arcs), cost_names, **notes)
    closing_log.info(
        "Wrote %s: %s, %s, %s and %s.",
        file,
        counted(len(np.union1d(arcs.tail, arcs.head)), "node"),
        counted(len(arcs.link), "arc"),
        counted(sum(BANNED in rule.values for rule in rules), "banned turn"),
        counted(len(zones), "zone"),
    )


def _rules(movements: Movements | None, use: Use | None, links: Links, arcs: LinkArcs, costs: LinkCosts) -> list[Rule]:
    """Return the graph's turns. Penalties are left out, with a warning, where it has no times to add them to."""
    if movements is None:
        return []
    is_admitted = np.ones(len(movements.table), bool)
    if use is not None:
        is_admitted = use.admitted_by(movements.table)
    rules = turn_rules(movements, is_admitted, links, arcs)
    bans = [rule for rule in rules if BANNED in rule.values]
    if len(bans) < len(rules) and TIME not in costs.columns:
        log.warning("%s: 'penalty' is not followed, as the links have no 'free_speed'.", movements.table.file)
        return bans
    return rules


def _warn_of_the_rest(
    package: Package, links: Links, is_open: np.ndarray, arcs: LinkArcs, movements: Movements | None, use: Use | None
) -> None:
    """Warn of all that bears on a route and is not in the graph."""
    unfollowed.warn_of_times_of_day(package)
    unfollowed.warn_of_segment_costs(package)
    if use is not None:
        unfollowed.warn_of_lanes(package, links, is_open, movements, use)
        unfollowed.warn_of_counter_flow(links, arcs, use)
        return
    others = (package.read_optional(name) for name in ("movement", "segment", "lane"))
    warn_of_mixed_uses([links.table, *(table for table in others if table is not None)])


def _zones(package: Package, links: Links, arcs: LinkArcs) -> list[Any]:
    """Return the ids of the graph's nodes that the table of nodes marks as centroids."""
    nodes = package.read_optional("node")
    if nodes is None:
        return []
    is_centroid = centroid_rows(nodes)
    if is_centroid is None:
        return []
    (ids,) = read_ids(nodes, need_column(nodes, "node_id"))
    centroids = match(ids, links.node_ids)[is_centroid]
    zones = np.intersect1d(centroids, np.r_[arcs.tail, arcs.head])
    return list(links.node_ids.take(zones).to_pylist())


def _arc_table(links: Links, arcs: LinkArcs, costs: LinkCosts, rules: list[Rule]) -> pa.Table:
    """Return a row for each arc: its ends, its costs, its turns, and its link's other columns."""
    columns = {"source": links.node_ids.take(arcs.tail), "target": links.node_ids.take(arcs.head)}
    for name, values in costs.columns.items():
        columns[name] = pa.array(values[arcs.link], from_pandas=True)
        if not costs.decimals.get(name):
            columns[name] = _whole_if_all_are(columns[name])
    columns["directed"] = pa.array(np.ones(len(arcs.link), bool))
    columns |= turn_columns(len(arcs.link), rules)
    return pa.table(with_users_columns(columns, _link_columns(links, arcs), links.table))


def _whole_if_all_are(values: pa.Array) -> pa.Array:
    """Return floats as integers if that loses nothing, so that results in whole metres have no decimals."""
    try:
        return values.cast(pa.int64())
    except pa.ArrowInvalid:
        return values


def _link_columns(links: Links, arcs: LinkArcs) -> dict[str, pa.ChunkedArray]:
    """Return the links' other columns by arc. A way back has the opposite grade, and `time_ba` for `time_ab`."""
    table = links.table
    replaced = [find_column(table, name) for name in _REPLACED]
    forwards = {
        name: column.take(arcs.link) for name, column in table.others(*replaced, geometry_column(table)).items()
    }
    backwards = {}
    for name, reverse_name in reverse_columns(table).items():
        if name in forwards and reverse_name in forwards:
            backwards[name] = forwards[reverse_name]
            backwards[reverse_name] = forwards[name]
    grade = table.find("grade")
    if grade is not None:
        backwards[grade] = _opposite_grades(forwards[grade])

    full_names = {find_column(table, name): name for name in (*_LONG_NAMES, ALLOWED_USES)}
    columns = {}
    for name, column in forwards.items():
        if name in backwards and arcs.is_backward.any():
            column = _by_direction(column, backwards[name], arcs.is_backward)
        columns[full_names.get(name, name)] = column
    return columns


def _opposite_grades(grades: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return grades negated. If they are text, as `3%` makes them, the way back has none."""
    if _is_number(grades.type):
        return pc.subtract(0, grades)
    return pa.chunked_array([pa.nulls(len(grades), pa.string())])


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def _by_direction(forwards: pa.ChunkedArray, backwards: pa.ChunkedArray, is_backward: np.ndarray) -> pa.ChunkedArray:
    """Return each arc's value in the column of its direction. Unless both are numbers, it is text."""
    if not (_is_number(forwards.type) and _is_number(backwards.type)):
        forwards = forwards.cast(pa.string())
        backwards = backwards.cast(pa.string())
    return pc.if_else(is_backward, backwards, forwards)


def _arc_lines(link_lines: np.ndarray | None, arcs: LinkArcs) -> np.ndarray | None:
    """Return each arc's line, from its tail to its head."""
    if link_lines is None:
        return None
    lines = link_lines[arcs.link]
    lines[arcs.is_backward] = shapely.reverse(lines[arcs.is_backward])
    return lines
