"""Reading the nodes, ways and multipolygons that have certain tags, such as schools, from an OpenStreetMap file."""

from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import osmium

from lsdpf_pipeline.osm.access import Tags
from lsdpf_pipeline.osm.source import Source
from lsdpf_pipeline.osm.versions import Versions

Position = tuple[float, float]  # Longitude and latitude.
Course = bytes  # The positions along a way, as doubles. Half a million small arrays would be slow to make.

_AREA_TYPES = ("multipolygon", "boundary", "site")  # A site is several plots or buildings, as of one school.
_WKB_HEADER = 9  # The bytes of a line's WKB before its coordinates.


class Feature(NamedTuple):
    """A node, a way or a relation that is wanted."""

    id: int
    tags: Tags  # Only those with the keys that were asked for. Features with the same tags share one dictionary.
    name: str | None


@dataclass
class Features:
    """The features of a file, with the positions that it has for them. A course lacks the nodes that the file does."""

    nodes: list[Feature] = field(default_factory=list)
    positions: list[Position] = field(default_factory=list)  # By node.
    ways: list[Feature] = field(default_factory=list)
    courses: list[Course] = field(default_factory=list)  # By way.
    relations: list[Feature] = field(default_factory=list)
    members: list[list[Course]] = field(default_factory=list)  # By relation, the courses of its ways.


class Wanted:
    """Tells features from other objects, by their tags."""

    def __init__(self, keys: set[str], is_wanted: Callable[[Tags], bool]) -> None:
        """Take the test of an object's tags, and the keys that it looks at."""
        self.keys = tuple(keys)
        self._is_wanted = is_wanted
        self._judged = lru_cache(maxsize=None)(self._judge)

    def _judge(self, values: tuple[str | None, ...]) -> Tags | None:
        """Return the tags that have these values for our keys, if they are wanted."""
        tags = {key: value for key, value in zip(self.keys, values, strict=True) if value is not None}
        if self._is_wanted(tags):
            return tags
        return None

    def feature(self, entity: Any) -> Feature | None:
        """Return one of osmium's objects as a feature, or None if it is not wanted."""
        tags = self._judged(tuple(map(entity.tags.get, self.keys)))
        if tags is None:
            return None
        return Feature(entity.id, tags, entity.tags.get("name"))


class _Unplaced(NamedTuple):
    """A way whose nodes are still to be looked up."""

    nodes: list[int]
    own_positions: list[Position | None]  # Those that the way itself carries.


class _Ways(NamedTuple):
    """The ways that are features or members of one."""

    features: list[Feature]
    courses: dict[int, Course]  # By id.
    unplaced: dict[int, _Unplaced]  # By id, for the ways that have no course yet.
    has_repeats: bool  # The file has some way more than once.


def read_features(source: Source, wanted: Wanted) -> Features:
    """Read the newest version of each wanted node, way and multipolygon.

    As in `read_extract`, osmium's index locates the nodes of an ordinary PBF file, and other files do without it.
    """
    features = Features()
    relations = _read_relations(source, wanted)
    member_ids = {way for _, members in relations for way in members}

    ways = None
    if source.is_snapshot:
        ways = _read_with_index(source, wanted, member_ids, features)
    if ways is None:
        features = Features()
        entities = osmium.FileProcessor(source.file, osmium.osm.WAY)
        ways = _read_ways(entities, source.deleted["way"], wanted, member_ids, is_indexed=False)
        needed = {node for way in ways.unplaced.values() for node in way.nodes}
        nodes = osmium.FileProcessor(source.file, osmium.osm.NODE)
        positions = _read_nodes(nodes, source.deleted["node"], wanted, needed, features)
        _place(ways, positions)

    features.ways = ways.features
    features.courses = [ways.courses[way.id] for way in ways.features]
    for relation, members in relations:
        features.relations.append(relation)
        features.members.append([ways.courses[way] for way in members if way in ways.courses])
    return features


def _read_with_index(source: Source, wanted: Wanted, member_ids: set[int], features: Features) -> _Ways | None:
    """Add the nodes to `features` and return the ways, or None if the file turns out not to suit osmium's index."""
    index = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    index.ignore_errors()
    nodes = osmium.FileProcessor(source.file, osmium.osm.NODE).with_filter(index)
    tagged_nodes = nodes.with_filter(osmium.filter.KeyFilter(*wanted.keys))
    _read_nodes(tagged_nodes, set(), wanted, needed=set(), features=features)

    entities = osmium.FileProcessor(source.file, osmium.osm.WAY).with_filter(index)
    ways = _read_ways(entities, set(), wanted, member_ids, is_indexed=True)
    has_negative_ids = any(node < 0 for way in ways.unplaced.values() for node in way.nodes)
    if ways.has_repeats or has_negative_ids:
        return None
    _place(ways, positions={})
    return ways


def _read_relations(source: Source, wanted: Wanted) -> list[tuple[Feature, list[int]]]:
    """Return each wanted multipolygon, with the ids of its ways."""
    versions = Versions()
    by_row = {}
    entities: Iterable[Any] = osmium.FileProcessor(source.file, osmium.osm.RELATION)
    for entity in entities:
        row = versions.add(entity)
        if entity.tags.get("type") not in _AREA_TYPES or not entity.visible or entity.id in source.deleted["relation"]:
            continue
        feature = wanted.feature(entity)
        if feature is not None:
            members = {member.ref for member in entity.members if member.type == "w"}
            by_row[row] = (feature, sorted(members))
    return versions.newest_of(by_row)


def _read_nodes(
    entities: Iterable[Any], deleted: set[int], wanted: Wanted, needed: set[int], features: Features
) -> dict[int, Position | None]:
    """Add the wanted nodes to `features`, and return the positions of the `needed` ones: None for a deleted one."""
    versions = Versions()
    wanted_by_row = {}
    needed_by_row = {}
    for entity in entities:
        row = versions.add(entity)
        feature = wanted.feature(entity)
        if feature is None and entity.id not in needed:
            continue
        position = None
        if entity.visible and entity.id not in deleted:
            position = _position(entity.location)
        needed_by_row[row] = (entity.id, position)
        if feature is not None and position is not None:
            wanted_by_row[row] = (feature, position)

    for feature, position in versions.newest_of(wanted_by_row):
        features.nodes.append(feature)
        features.positions.append(position)
    return dict(versions.newest_of(needed_by_row))


def _read_ways(
    entities: Iterable[Any], deleted: set[int], wanted: Wanted, member_ids: set[int], is_indexed: bool
) -> _Ways:
    """Read the wanted ways and those in `member_ids`. If the file `is_indexed`, most have their courses at once."""
    factory = osmium.geom.WKBFactory()
    versions = Versions()
    features = {}  # By row.
    courses = {}
    unplaced = {}  # By row.
    for entity in entities:
        row = versions.add(entity)
        way_id = entity.id
        feature = wanted.feature(entity)
        if (feature is None and way_id not in member_ids) or not entity.visible or way_id in deleted:
            continue
        if feature is not None:
            features[row] = feature
        course = None
        if is_indexed:
            course = _whole_course(factory, entity)
        if course is None:
            unplaced[row] = (way_id, _unplaced(entity))
        else:
            courses[way_id] = course
    has_repeats = not versions.newest().all()
    return _Ways(versions.newest_of(features), courses, dict(versions.newest_of(unplaced)), has_repeats)


def _whole_course(factory: Any, way: Any) -> Course | None:
    """Return a way's course with no call to Python for each node, or None if some node has no position."""
    try:
        return bytes.fromhex(factory.create_linestring(way))[_WKB_HEADER:]
    except (osmium.InvalidLocationError, RuntimeError):
        return None


def _unplaced(way: Any) -> _Unplaced:
    way_nodes = way.nodes
    nodes = [way_nodes[index] for index in range(len(way_nodes))]  # Faster than osmium's iterator.
    return _Unplaced([node.ref for node in nodes], [_position(node.location) for node in nodes])


def _position(location: Any) -> Position | None:
    if location.valid():
        return location.lon, location.lat
    return None


def _place(ways: _Ways, positions: dict[int, Position | None]) -> None:
    """Give each unplaced way a course through those of its nodes that have a position. A closed way stays closed."""
    for way_id, way in ways.unplaced.items():
        found = [positions.get(node, own) for node, own in zip(way.nodes, way.own_positions, strict=True)]
        known = [position for position in found if position is not None]
        if known and found[0] is None and way.nodes[0] == way.nodes[-1]:
            known.append(known[0])
        ways.courses[way_id] = array("d", [degrees for position in known for degrees in position]).tobytes()
