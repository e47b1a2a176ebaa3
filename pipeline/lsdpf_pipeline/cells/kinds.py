"""The kinds of opportunity, and the tags that make each, as the profile gives them."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from lsdpf_pipeline.errors import InputError, nearest
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.places import OWN_COLUMNS
from lsdpf_pipeline.osm.access import Tags
from lsdpf_pipeline.osm.profile import Profile

_ANY = "*"
_NOT = "not "
_CONDITION = re.compile(r'(?P<key>[^\s=!~*|]+)\s*=\s*(?P<values>[^=,;"]+)')
# What other languages allow in a value, and would match nothing here: `cafe or bar`, `caf*` and `'cafe'`.
_FOREIGN_SYNTAX = re.compile(r"\sor\s|[^|\s]\*|\*[^|\s]|^'.*'$")
# Columns that mean something else to us or to a GeoPackage.
_TAKEN_NAMES = (*OWN_COLUMNS, "population", "node_id", "fid", "geom")


class Condition(NamedTuple):
    """A key, and the values that it may have."""

    key: str
    values: frozenset[str]

    def holds(self, tags: Tags) -> bool:
        """Tell whether the tags meet it. Of a value such as `bakery;convenience`, one part is enough."""
        if self.key not in tags:
            return False
        if _ANY in self.values:
            return True
        return any(part.strip() in self.values for part in tags[self.key].split(";"))


Entry = tuple[Condition, ...]  # A thing fits it by meeting them all.


@dataclass(frozen=True)
class Kind:
    """A kind of opportunity. The two distances are those of the profile's section `counting`."""

    name: str
    wanted: list[Entry]
    unwanted: list[Entry]
    same_name_m: float
    no_name_m: float

    def includes(self, tags: Tags) -> bool:
        """Tell whether a thing with these tags is of this kind."""
        return _fits_any(tags, self.wanted) and not _fits_any(tags, self.unwanted)

    def deciding_keys(self) -> set[str]:
        """Return the keys that decide whether a thing is of this kind."""
        return {condition.key for entry in self.wanted + self.unwanted for condition in entry}

    def sorting_keys(self) -> set[str]:
        """Return the keys whose values tell one sort of this kind from another, as `amenity` does in healthcare."""
        return {first.key for first, *_ in self.wanted if _ANY not in first.values}


def _fits_any(tags: Tags, entries: list[Entry]) -> bool:
    return any(all(condition.holds(tags) for condition in entry) for entry in entries)


def read_kinds(profile: Profile, file: PathLike | None) -> list[Kind]:
    """Return the kinds in a profile, but for those with an empty list. `file` is the user's, for messages."""
    counting = profile["counting"]
    lists = profile["opportunities"]
    for section in ("same_name_m", "no_name_m"):
        for name in counting[section]:
            if name not in lists:
                raise InputError(f"{file}: '{name}' in counting.{section} is no opportunity. {nearest(name, lists)}")
    never = [_entry(text, f"{file}: counting.never") for text in counting["never"]]

    kinds: list[Kind] = []
    for name, texts in lists.items():
        if not texts:
            continue
        place = f"{file}: opportunities.{name}"
        _check_name(name, [kind.name for kind in kinds], place)
        wanted = [_entry(text, place) for text in texts if not text.startswith(_NOT)]
        unwanted = [_entry(text.removeprefix(_NOT), place) for text in texts if text.startswith(_NOT)]
        if not wanted:
            raise InputError(f"{place} says only what is not counted. It replaces our list, so add what is.")
        same_name_m = counting["same_name_m"].get(name, 0)
        no_name_m = counting["no_name_m"].get(name, 0)
        kinds.append(Kind(name, wanted, unwanted + never, same_name_m, no_name_m))
    return kinds


def _check_name(name: str, earlier_names: list[str], place: str) -> None:
    """Refuse a name that would not do for a column."""
    if not name.isidentifier():
        raise InputError(f"{place}: a column's name must be one word, of letters, digits and underscores")
    if name.lower() in [taken.lower() for taken in (*_TAKEN_NAMES, *earlier_names)]:
        raise InputError(f"{place}: another column is called '{name.lower()}'; choose another name")


def _entry(text: str, place: str) -> Entry:
    """Parse an entry of a list, such as "amenity=cafe|bar and wheelchair=yes". `place` begins a message."""
    conditions = []
    for part in re.split(r"\s+and\s+(?=[^=]+=)", text):
        found = _CONDITION.fullmatch(part.strip())
        if found is None or _FOREIGN_SYNTAX.search(found["values"]):
            raise InputError(f'{place}: "{text}" is no tag. Write it as "amenity=cafe", "amenity=cafe|bar" or "shop=*"')
        values = frozenset(value.strip() for value in found["values"].split("|"))
        conditions.append(Condition(found["key"], values))
    return tuple(conditions)
