"""Warnings of what a network says about who may go and at what price, and a graph of fixed costs does not follow."""

from collections import defaultdict

import numpy as np

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.importers.gmns.links import LinkArcs, Links, optional_floats, primary_key
from lsdpf_pipeline.importers.gmns.movements import Movements
from lsdpf_pipeline.importers.gmns.package import Package, find_column, need_column
from lsdpf_pipeline.importers.gmns.uses import Use, uses_by_row
from lsdpf_pipeline.inputs.ids import match, read_ids
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.inputs.pairing import arc_keys
from lsdpf_pipeline.messages import log

_BY_TIME_OF_DAY = ("link_tod", "segment_tod", "lane_tod", "segment_lane_tod", "movement_tod")
_Lanes = dict[int, list[tuple[float, bool]]]  # By link, each lane's number and whether it admits the use.


def warn_of_times_of_day(package: Package) -> None:
    """Warn of each table that changes the network at some hours."""
    for name in _BY_TIME_OF_DAY:
        table = package.read_optional(name)
        if table is not None:
            log.warning(
                "%s is not followed, as a graph has no time of day. To route at those hours, copy its values to the "
                "table '%s'.",
                table.file,
                name.removesuffix("_tod"),
            )


def warn_of_segment_costs(package: Package) -> None:
    """Warn of segments with a speed or a toll of their own."""
    segments = package.read_optional("segment")
    if segments is None:
        return
    for column in ("free_speed", "toll"):
        name = find_column(segments, column)
        if name is not None and segments.holds_numbers(name):
            log.warning("%s: '%s' is not followed. Give the value for the whole link.", segments.file, name)


def warn_of_counter_flow(links: Links, arcs: LinkArcs, use: Use) -> None:
    """Warn if a graph for bicycles has no way back along a link with a counter-flow lane."""
    name = find_column(links.table, "bike_facility")
    if name is None or use.name not in ("bike", "bicycle"):
        return
    has_lane = links.table.matches(name, r"(?i)(counter|contra).?flow")[arcs.link]
    has_way_back = np.isin(arc_keys(arcs.head, arcs.tail), arc_keys(arcs.tail, arcs.head))
    rows = arcs.link[has_lane & ~has_way_back]
    if len(rows):
        fault = links.table.fault(name, "a counter-flow lane with no link the other way", rows)
        log.warning("%s. To ride those lanes, add a link for bicycles in their direction.", fault)


def warn_of_lanes(package: Package, links: Links, is_open: np.ndarray, movements: Movements | None, use: Use) -> None:
    """Warn of links and movements that name no uses of their own, and have only lanes that are closed to this one."""
    lanes = _read_lanes(package, links, use)
    if not lanes:
        return
    link_uses = uses_by_row(links.table)
    closed_links = []
    for link, its_lanes in lanes.items():
        if is_open[link] and not link_uses[link] and not any(admits for _, admits in its_lanes):
            closed_links.append(link)
    if closed_links:
        _warn_of_closed_lanes(package, use, "link", len(closed_links), links.table.place(min(closed_links)))
    if movements is not None:
        rows = _movements_from_closed_lanes(movements, lanes, is_open)
        if rows:
            _warn_of_closed_lanes(package, use, "movement", len(rows), movements.table.place(rows[0]))


def _read_lanes(package: Package, links: Links, use: Use) -> _Lanes:
    """Return the lanes of each link, with those that its segments add. It is empty if every lane admits the use."""
    table = package.read_optional("lane")
    if table is None or use.admitted_by(table).all():
        return {}
    tables = [(table, links.named_in(table, "link_id"))]
    segments = package.read_optional("segment")
    added = package.read_optional("segment_lane")
    if segments is not None and added is not None:
        (segment_ids,) = read_ids(added, need_column(added, "segment_id"))
        segment = match(segment_ids, primary_key(segments, "segment_id"))
        link = np.where(segment == UNKNOWN, UNKNOWN, links.named_in(segments, "link_id")[segment])
        tables.append((added, link))

    lanes: _Lanes = defaultdict(list)
    for table, link_of_row in tables:
        numbers = optional_floats(table, "lane_num")
        for link, number, admits in zip(link_of_row.tolist(), numbers, use.admitted_by(table), strict=True):
            if link != UNKNOWN:
                lanes[link].append((number, admits))
    return dict(lanes)


def _movements_from_closed_lanes(movements: Movements, lanes: _Lanes, is_open: np.ndarray) -> list[int]:
    """Return a row for each turn whose movements all name no uses, and all begin in lanes that are closed."""
    table = movements.table
    first_lanes = optional_floats(table, "start_ib_lane")
    last_lanes = np.fmax(optional_floats(table, "end_ib_lane"), first_lanes)
    own_uses = uses_by_row(table)
    is_in_graph = movements.is_sound & is_open[movements.inbound] & is_open[movements.outbound]

    closed_turns: dict[tuple[int, int], int] = {}
    other_turns = set()
    for row in np.flatnonzero(is_in_graph).tolist():
        turn = (movements.inbound[row], movements.outbound[row])
        link_lanes = lanes.get(movements.inbound[row], [])
        admissions = [admits for number, admits in link_lanes if first_lanes[row] <= number <= last_lanes[row]]
        if admissions and not any(admissions) and not own_uses[row]:
            closed_turns.setdefault(turn, row)
        else:
            other_turns.add(turn)
    return [row for turn, row in closed_turns.items() if turn not in other_turns]


def _warn_of_closed_lanes(package: Package, use: Use, table_name: str, count: int, first_place: str) -> None:
    log.warning(
        "%s is not followed, but has no lane open to '%s' for %s, the first at %s of %s. To close them, fill in "
        "'allowed_uses' there.",
        package.paths["lane"],
        use.name,
        counted(count, table_name),
        first_place,
        package.paths[table_name],
    )
