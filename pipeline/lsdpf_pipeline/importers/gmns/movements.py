"""`movement.csv` lists the turns that are allowed. A graph lists those that are banned or cost extra."""

from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.importers.gmns.costs import TIME
from lsdpf_pipeline.importers.gmns.links import LinkArcs, Links, optional_amounts
from lsdpf_pipeline.importers.gmns.package import need_column
from lsdpf_pipeline.inputs.ids import match, read_ids
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.inputs.pairing import arc_keys, equal_pairs
from lsdpf_pipeline.inputs.turns.cells import BANNED, Rule
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table


class Movements(NamedTuple):
    """The table of movements, and by row where each leads."""

    table: Table
    node: np.ndarray
    inbound: np.ndarray  # A link.
    outbound: np.ndarray
    is_sound: np.ndarray  # Whether its inbound link leads to its node, and its outbound link leaves that.
    seconds: np.ndarray  # Its penalty.


class _Turns(NamedTuple):
    """Pairs of arcs, of which the second begins where the first ends."""

    before: np.ndarray
    after: np.ndarray


def read_movements(table: Table, links: Links) -> Movements:
    """Find each movement's node and links. Those that do not meet are named, and a table mostly of such is refused."""
    (node_ids,) = read_ids(table, need_column(table, "node_id"))
    node = match(node_ids, links.node_ids)
    inbound = links.named_in(table, "ib_link_id")
    outbound = links.named_in(table, "ob_link_id")
    arrives = (links.target[inbound] == node) | (links.is_undirected[inbound] & (links.source[inbound] == node))
    leaves = (links.source[outbound] == node) | (links.is_undirected[outbound] & (links.target[outbound] == node))
    arrives &= inbound != UNKNOWN
    leaves &= outbound != UNKNOWN

    is_sound = arrives & leaves
    faults = []
    if not arrives.all():
        faults.append(table.fault(need_column(table, "ib_link_id"), "no link to the row's node", ~arrives))
    if not leaves.all():
        faults.append(table.fault(need_column(table, "ob_link_id"), "no link from the row's node", ~leaves))
    if 2 * is_sound.sum() < len(table):
        raise faults[0]
    for fault in faults:
        log.warning("%s. Those movements are left out, so the turns that they were meant for may be banned.", fault)
    seconds = np.nan_to_num(optional_amounts(table, "penalty"))
    return Movements(table, node, inbound, outbound, is_sound, seconds)


def turn_rules(movements: Movements, is_admitted: np.ndarray, links: Links, arcs: LinkArcs) -> list[Rule]:
    """Return a ban for each turn that a node with movements does not list, and the penalties of those that it does.

    `is_admitted` marks the movements that are open to the graph's use. A turn that is listed for several lanes
    has the least of their penalties.
    """
    turns = _governed_turns(movements, links, arcs)
    turn_keys = _turn_keys(links, arcs.head[turns.before], arcs.link[turns.before], arcs.link[turns.after])
    allowed = np.flatnonzero(movements.is_sound & is_admitted)
    allowed_keys = _turn_keys(links, movements.node[allowed], movements.inbound[allowed], movements.outbound[allowed])
    turn, listed = equal_pairs(turn_keys, allowed_keys)
    seconds = np.full(len(turn_keys), np.inf)
    np.minimum.at(seconds, turn, movements.seconds[allowed[listed]])

    is_banned = np.isinf(seconds)
    _warn_of_dead_ends(movements.table, links, arcs, turns, is_banned)
    rules = []
    for before, after, penalty in zip(turns.before.tolist(), turns.after.tolist(), seconds.tolist(), strict=True):
        if penalty == np.inf:
            rules.append(Rule((before, after), {BANNED: True}))
        elif penalty > 0:
            rules.append(Rule((before, after), {TIME: penalty}))
    return rules


def _governed_turns(movements: Movements, links: Links, arcs: LinkArcs) -> _Turns:
    """Return all the turns at the nodes that have movements, but for those that the standard leaves free.

    Those lead from one undirected link, such as a footpath, to another, where no movement begins with the first.
    """
    node = movements.node[movements.is_sound]
    arriving = np.flatnonzero(np.isin(arcs.head, node))
    position, after = equal_pairs(arcs.head[arriving], arcs.tail)
    before = arriving[position]

    listed_ends = _link_ends(links, movements.inbound[movements.is_sound], node)
    has_movements = np.isin(_link_ends(links, arcs.link[before], arcs.head[before]), listed_ends)
    is_off_road = links.is_undirected[arcs.link[before]] & links.is_undirected[arcs.link[after]]
    is_governed = has_movements | ~is_off_road
    return _Turns(before[is_governed], after[is_governed])


def _link_ends(links: Links, link: np.ndarray, node: np.ndarray) -> np.ndarray:
    """Return a number for the end of each link at a node. The two ends of a loop have the same."""
    return np.asarray(2 * link + (links.target[link] == node))


def _turn_keys(links: Links, node: np.ndarray, inbound: np.ndarray, outbound: np.ndarray) -> np.ndarray:
    """Return a number that only turns at the same node and between the same links share."""
    return arc_keys(_link_ends(links, inbound, node), _link_ends(links, outbound, node))


def _warn_of_dead_ends(table: Table, links: Links, arcs: LinkArcs, turns: _Turns, is_banned: np.ndarray) -> None:
    """Warn of the arcs from which every turn is banned, though some lead on. The table may be unfinished there."""
    exit_count = np.bincount(arcs.tail, minlength=len(links.node_ids))[arcs.head]
    ban_count = np.bincount(turns.before[is_banned], minlength=len(arcs.link))
    leads_on = arcs.head[turns.after] != arcs.tail[turns.before]
    dead_ends = np.intersect1d(np.flatnonzero(ban_count == exit_count), turns.before[leads_on])
    if len(dead_ends) == 0:
        return
    first = dead_ends[0]
    log.warning(
        "%s allows no turn from %s, though their nodes have other movements. The first is at %s of %s, into node %r. "
        "Routes end there; add the movements if they should not.",
        table.file,
        counted(len(dead_ends), "link"),
        links.table.place(int(arcs.link[first])),
        links.table.file,
        links.node_ids[int(arcs.head[first])].as_py(),
    )
