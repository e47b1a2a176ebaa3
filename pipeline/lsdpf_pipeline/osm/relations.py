"""Reading the relations that restrict turns, and what their tags mean for a bicycle."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import osmium

from lsdpf_pipeline.osm.access import Tags
from lsdpf_pipeline.osm.source import Source, tag_pairs
from lsdpf_pipeline.osm.versions import Versions

_OUR_MODES = ("bicycle", "vehicle")  # The most specific first.
_OUR_TYPES = ("restriction", "restriction:bicycle", "restriction:vehicle")
_TIME_KEYS = ("day_on", "day_off", "hour_on", "hour_off", "date_on", "date_off", "time", "times")
_LIFTED = "none"
_BAN = re.compile(r"(no|only)_\w+(?<!_on_red)")
_KNOWN_WORD = re.compile(r"no_|only_|none|give_way|stop")
_CONDITIONAL_VALUE = re.compile(r"(\w+)\s*@\s*(\([^)]*\)|[^;]*)")
_LARGE_VEHICLES = re.compile(r"(weight\w*|length|width|height|axleload)\s*>|hazmat")


class Relation(NamedTuple):
    """A relation of the type `restriction`, with the ids of its members."""

    id: int
    tags: Tags
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]


class Sign(NamedTuple):
    """What a relation tells a cyclist."""

    value: str  # Such as "no_left_turn".
    is_conditional: bool  # It holds only at some times.

    @property
    def is_mandatory(self) -> bool:
        """Tell whether the relation's turn is the only one allowed, and not the one that is banned."""
        return self.value.startswith("only_")

    @property
    def turn(self) -> str:
        """Return the name of the turn, such as "left_turn"."""
        return self.value.partition("_")[2]


def read_relations(source: Source) -> list[Relation]:
    """Return the newest version of each turn restriction in a file, whomever it binds."""
    versions = Versions()
    by_row = {}
    entities: Iterable[Any] = osmium.FileProcessor(source.file, osmium.osm.RELATION)
    for entity in entities:
        row = versions.add(entity)
        is_restriction = entity.tags.get("type", "").partition(":")[0] == "restriction"
        if is_restriction and entity.visible and entity.id not in source.deleted["relation"]:
            by_row[row] = _relation(entity)
    return versions.newest_of(by_row)


def _relation(entity: Any) -> Relation:
    """Copy what matters of one of osmium's relations. A member that is named twice counts once."""
    relation = Relation(entity.id, dict(tag_pairs(entity)), from_ways=[], via_nodes=[], via_ways=[], to_ways=[])
    lists = {
        ("from", "w"): relation.from_ways,
        ("via", "n"): relation.via_nodes,
        ("via", "w"): relation.via_ways,
        ("to", "w"): relation.to_ways,
    }
    for member in entity.members:
        ids = lists.get((member.role, member.type))
        if ids is not None and member.ref not in ids:
            ids.append(member.ref)
    return relation


def member_ways(relations: Iterable[Relation]) -> set[int]:
    """Return the ids of all ways that these relations name."""
    return {way for relation in relations for way in relation.from_ways + relation.via_ways + relation.to_ways}


def is_understood(tags: Tags) -> bool:
    """Tell whether a relation says in known words what it restricts, for any mode of transport."""
    values = [_spelt_plainly(value) for key, value in tags.items() if key.partition(":")[0] == "restriction"]
    return any(_KNOWN_WORD.match(value) for value in values)


def _spelt_plainly(value: str) -> str:
    """Return the first of a tag's values, in lower case and with underscores for spaces."""
    return value.partition(";")[0].strip().lower().replace(" ", "_")


def read_sign(tags: Tags) -> Sign | None:
    """Return the ban or the order that a relation's tags give a cyclist, or None if they give neither.

    The most specific key decides. A value that bans nothing, such as `give_way`, is passed over.
    """
    has_times = any(key in tags for key in _TIME_KEYS)
    for key in _keys_for_bicycles(tags):
        value = _spelt_plainly(tags.get(key, ""))
        conditional = tags.get(f"{key}:conditional", "")
        if _BAN.fullmatch(value):
            return Sign(value, is_conditional=has_times or bool(conditional))
        for value_at_times, condition in _CONDITIONAL_VALUE.findall(conditional):
            if _BAN.fullmatch(value_at_times) and not _LARGE_VEHICLES.search(condition):
                return Sign(value_at_times, is_conditional=True)
        if value == _LIFTED:
            return None
    return None


def _keys_for_bicycles(tags: Tags) -> list[str]:
    """Return the keys under which a relation may bind a bicycle, the most specific first."""
    keys = ["restriction:bicycle"]
    excepted = {mode.strip() for mode in re.split("[;,]", tags.get("except", ""))}
    if excepted.isdisjoint(_OUR_MODES):
        keys.append("restriction:vehicle")
        if tags["type"] in _OUR_TYPES:
            keys.append("restriction")
    return keys
