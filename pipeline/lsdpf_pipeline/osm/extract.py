"""Reading the ways that a cyclist may use or must cross, with their nodes, from an OpenStreetMap file."""

from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import osmium

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.osm.access import blocks
from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.relations import Relation, member_ways, read_relations
from lsdpf_pipeline.osm.roads import UNCONTROLLED, Control, read_control
from lsdpf_pipeline.osm.source import Source, tag_pairs
from lsdpf_pipeline.osm.stress import PATHS
from lsdpf_pipeline.osm.tags import Way, read_way
from lsdpf_pipeline.osm.versions import Versions

NodeTags = dict[int, dict[str, str]]  # By node id.

MISSING = 2**31 - 1  # The coordinate of a node that the file does not hold.
_CROSSING_KEYS = ("crossing", "crossing:signals", "crossing:island", "crossing:continuous")
_NODE_KEYS = ("barrier", "highway", "traffic_calming", *_CROSSING_KEYS)
_LABELS = {"name", "alt_name", "old_name", "short_name", "ref", "loc_ref", "wikidata", "wikipedia", "source", "note"}


@dataclass
class Extract:
    """The ways that a cyclist may use or must cross.

    The *points* of all ways stand one after another: a node once for each time that a way passes it.
    """

    nodes: np.ndarray  # By point, the id of its node.
    xy: np.ndarray  # By point, its longitude and latitude in units of 10^-7 degrees.
    way: np.ndarray  # By point, its way's index in the next two.
    way_ids: np.ndarray
    ways: list[Way]
    dropped: Counter[str]  # How many ways are not ridden, by reason.
    barriers: set[int] = field(default_factory=set)  # The ids of the nodes that stop a bicycle.
    controls: dict[int, Control] = field(default_factory=dict)  # By node id, where the tags say anything.
    lacks_nodes: bool = False  # The ways carry their own coordinates, and no node is there to carry tags.
    left_hand: bool = False  # Traffic keeps to the left.
    restrictions: list[Relation] = field(default_factory=list)
    member_nodes: dict[int, list[int]] = field(default_factory=dict)  # By id, the nodes of each way that those name.

    def ridden_ways(self) -> np.ndarray:
        """Return, by way, whether a bicycle may use it in some direction."""
        return np.array([not way.left_out for way in self.ways])

    def ferry_ways(self) -> np.ndarray:
        """Return, by way, whether it is a ferry."""
        return np.array([way.kind == "ferry" for way in self.ways])

    def signal_nodes(self) -> list[int]:
        """Return the ids of the nodes that have traffic signals."""
        return [node for node, control in self.controls.items() if control.signals]


class _Points:
    """The points of the ways that have been read so far, with the row of each one's way."""

    def __init__(self) -> None:
        self.nodes = array("q")
        self.xy = array("i")
        self.rows = array("q")

    def add(self, way_nodes: Any, row: int) -> None:
        for index in range(len(way_nodes)):  # Faster than osmium's iterator.
            node = way_nodes[index]
            location = node.location
            self.nodes.append(node.ref)
            self.xy.extend((location.x, location.y))
            self.rows.append(row)


def read_extract(source: Source, profile: Profile, left_hand: bool, keeps_closed_roads: bool = False) -> Extract:
    """Read the streets of an OpenStreetMap file, with their coordinates, barriers, signals and turn restrictions.

    A quiet road that is closed to bicycles is left out, unless it `keeps_closed_roads` for local data to judge anew.
    Nodes, ways and relations are read in passes of their own, so their order in the file does not matter.

    Osmium's index locates the nodes of an ordinary PBF file without a call to Python for each. It knows nothing of
    versions or of editors' negative ids, and it wipes the coordinates on ways, so other files do without it.
    """
    restrictions = read_relations(source)
    ways = osmium.FileProcessor(source.file, osmium.osm.WAY)
    node_tags: NodeTags = {}
    if source.is_snapshot:
        index, node_tags = _index_nodes(source)
        ways = ways.with_filter(index)
    extract, has_repeats = _read_ways(ways, source.deleted["way"], restrictions, profile, left_hand, keeps_closed_roads)
    index_sufficed = source.is_snapshot and not has_repeats and not (extract.nodes < 0).any()
    if not index_sufficed:
        node_tags = _read_nodes(source, extract)

    _refuse_nodes_without_ids(source.location, extract)
    for node, tags in node_tags.items():
        if blocks(tags, profile):
            extract.barriers.add(node)
        control = read_control(tags)
        if control != UNCONTROLLED:
            extract.controls[node] = control
    return extract


def _index_nodes(source: Source) -> tuple[osmium.NodeLocationsForWays, NodeTags]:
    """Read all nodes. Return a filter that locates the nodes of ways, and the tags of nodes with any of _NODE_KEYS."""
    index = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    index.ignore_errors()
    nodes = osmium.FileProcessor(source.file, osmium.osm.NODE).with_filter(index)
    tagged_nodes = nodes.with_filter(osmium.filter.KeyFilter(*_NODE_KEYS))
    node_tags = {node.id: dict(tag_pairs(node)) for node in tagged_nodes}
    return index, node_tags


def _refuse_nodes_without_ids(file: Location, extract: Extract) -> None:
    """Raise InputError if a way has two points in a row with the id 0, as when the file gives only coordinates."""
    both_unnamed = (extract.nodes[1:] == 0) & (extract.nodes[:-1] == 0) & (np.diff(extract.way) == 0)
    if both_unnamed.any():
        first_point = both_unnamed.argmax()
        way_id = extract.way_ids[extract.way[first_point]]
        raise InputError(
            f"{file}, way {way_id}: its nodes have no ids, so its junctions "
            "cannot be found. Ask Overpass for `out geom`, without `tags` or `ids`"
        )


def _read_ways(
    entities: Iterable[Any],
    deleted: set[int],
    restrictions: list[Relation],
    profile: Profile,
    left_hand: bool,
    keeps_closed_roads: bool,
) -> tuple[Extract, bool]:
    """Return an extract of the ways that are ridden or are stressful to cross, and whether any way was repeated.

    Only a way's newest version counts, and that may be no street at all. So every version of every way gets a row.
    """

    @lru_cache(1 << 14)  # Most ways differ from many others only in their labels.
    def meaning(tags: tuple[tuple[str, str], ...]) -> Way:
        return read_way(dict(tags), profile, left_hand)

    versions = Versions()
    streets: dict[int, Way] = {}  # By row.
    reasons_left_out: dict[int, str] = {}  # By row.
    member_ids = member_ways(restrictions)
    member_nodes: dict[int, list[int]] = {}  # By row.
    points = _Points()
    for entity in entities:
        row = versions.add(entity)
        if not entity.visible or entity.id in deleted:
            continue
        if entity.id in member_ids and len(entity.nodes) > 0:
            member_nodes[row] = [node.ref for node in entity.nodes]
        tags = entity.tags
        is_street = "highway" in tags or tags.get("route") == "ferry"
        if not is_street:
            continue
        way = meaning(tuple(tag for tag in tag_pairs(entity) if tag.k not in _LABELS))
        if way.left_out:
            reasons_left_out[row] = way.left_out
        if not way.left_out or way.road.stressful or (keeps_closed_roads and _is_road(way, profile)):
            streets[row] = way._replace(name=tags.get("name"))
            points.add(entity.nodes, row)

    is_newest = versions.newest()
    kept_rows = np.array([row for row in streets if is_newest[row]], np.int64)
    is_kept_point = is_newest[np.array(points.rows)]
    extract = Extract(
        nodes=np.array(points.nodes)[is_kept_point],
        xy=np.array(points.xy).reshape(-1, 2)[is_kept_point],
        way=np.searchsorted(kept_rows, np.array(points.rows)[is_kept_point]),
        way_ids=np.array(versions.ids)[kept_rows],
        ways=[streets[row] for row in kept_rows.tolist()],
        dropped=Counter(reason for row, reason in reasons_left_out.items() if is_newest[row]),
        left_hand=left_hand,
        restrictions=restrictions,
        member_nodes={versions.ids[row]: nodes for row, nodes in member_nodes.items() if is_newest[row]},
    )
    return extract, not is_newest.all()


def _is_road(way: Way, profile: Profile) -> bool:
    return way.kind in profile["highway"] and way.kind not in PATHS and way.tags.get("area") != "yes"


def _read_nodes(source: Source, extract: Extract) -> NodeTags:
    """Move each point of the extract to where its node's newest version is, and return the tags of those versions.

    A point whose node is not in the file keeps the coordinates that it has.
    """
    wanted_ids = set(extract.nodes.tolist())
    versions = Versions()
    xy_by_row = array("i")
    tags_by_row = {}
    nodes: Iterable[Any] = osmium.FileProcessor(source.file, osmium.osm.NODE)
    for node in nodes:
        if node.id not in wanted_ids:
            continue
        row = versions.add(node)
        if not node.visible or node.id in source.deleted["node"]:
            xy_by_row.extend((MISSING, MISSING))
            continue
        location = node.location
        xy_by_row.extend((location.x, location.y))
        if len(node.tags):
            tags_by_row[row] = dict(tag_pairs(node))

    is_newest = versions.newest()
    ids = np.array(versions.ids)
    newest_rows = np.flatnonzero(is_newest)[np.argsort(ids[is_newest])]  # In order of id.
    has_node = np.isin(extract.nodes, ids)
    row_of_point = newest_rows[np.searchsorted(ids[newest_rows], extract.nodes[has_node])]
    extract.xy[has_node] = np.array(xy_by_row).reshape(-1, 2)[row_of_point]
    extract.lacks_nodes = not has_node.any()
    return {versions.ids[row]: tags for row, tags in tags_by_row.items() if is_newest[row]}
