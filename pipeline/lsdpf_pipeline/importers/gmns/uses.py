"""Who may go: `allowed_uses`, and the groups of uses that it may name."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.importers.gmns.links import Links, warn_of_unknown
from lsdpf_pipeline.importers.gmns.package import Package, find_column, need_column
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.words import plain_words

ALLOWED_USES = "allowed_uses"
_EVERY_USE = "all"
# The groups of the standard's examples, most of which name them without a table of their own.
_USUAL_GROUPS = {"auto": ["car", "truck", "bus"], "car": ["sov", "hov2", "hov3+"]}
_USUAL_USES = ("walk", "bike", "bus", "truck", "car", "auto")
_MISSING = ("", "nan", "na", "n/a", "null")
_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Use:
    """The use for which a graph is made. It may be a group."""

    name: str
    groups: dict[str, list[str]]

    def admitted_by(self, table: Table) -> np.ndarray:
        """Mark the rows whose `allowed_uses` admit all of this use. An empty cell admits every use."""
        return self._shares(table) == 1

    def partly_admitted_by(self, table: Table) -> np.ndarray:
        """Mark the rows that admit some members of this group, but not all."""
        shares = self._shares(table)
        return np.asarray((shares > 0) & (shares < 1))

    def _shares(self, table: Table) -> np.ndarray:
        """Return, by row, the share of this use's members that it admits."""
        members = self._members((self.name,))
        cells = uses_by_row(table)
        share_of = {}
        for names in set(cells):
            if self._is_open_to_all(names):
                share_of[names] = 1.0
            else:
                share_of[names] = len(members & self._members(names)) / len(members)
        return np.array([share_of[names] for names in cells])

    def _is_open_to_all(self, names: tuple[str, ...]) -> bool:
        return not names or (_EVERY_USE in names and _EVERY_USE not in self.groups)

    def _members(self, names: tuple[str, ...]) -> set[str]:
        """Return the single uses among some names and, at any depth, in their groups."""
        members = set()
        seen = set(names)
        waiting = list(names)
        while waiting:
            name = waiting.pop()
            inner = self.groups.get(name, [name])
            if name in inner:
                members.add(name)
            waiting += [each for each in inner if each not in seen]
            seen.update(inner)
        return members or seen  # Groups that only name each other stand for themselves.


def uses_by_row(table: Table) -> list[tuple[str, ...]]:
    """Return the names in each row's `allowed_uses`, in their plain form. A table without that column has none."""
    column = find_column(table, ALLOWED_USES)
    if column is None:
        return [()] * len(table)
    return _names_by_row(table, column)


def _names_by_row(table: Table, column: str) -> list[tuple[str, ...]]:
    """Return the names that each cell of a column lists. Each distinct cell is taken apart once."""
    texts = [_as_text(cell) for cell in table.arrow[column].to_pylist()]
    names_of = {}
    for text in set(texts):
        names = (plain_words(name) for name in re.split(r"[,;|]", text))
        names_of[text] = tuple(name for name in names if name not in _MISSING)
    return [names_of[text] for text in texts]


def _as_text(cell: Any) -> str:
    """Return a cell as text. A list, as Parquet may hold, has commas between its items."""
    if cell is None:
        return ""
    if isinstance(cell, list):
        return ",".join(map(_as_text, cell))
    return str(cell)


def read_use(package: Package, links: Links, given: str) -> Use:
    """Return the use that the user names. Refuse a name that neither the network nor the standard's examples have."""
    own_groups: dict[str, list[str]] = {}
    group_table = package.read_optional("use_group")
    if group_table is not None:
        own_groups = _read_groups(group_table)

    own_names = {name for names in uses_by_row(links.table) for name in names}
    definitions = package.read_optional("use_definition")
    if definitions is not None:
        own_names.update(name for names in _names_by_row(definitions, definitions.need("use")) for name in names)
    own_names.update(own_groups, *own_groups.values())
    groups = _USUAL_GROUPS | own_groups

    name = plain_words(given)
    if name not in own_names.union(_USUAL_USES, *groups.values()):
        listed = ", ".join(sorted(own_names or _USUAL_USES)[:_NAMES_SHOWN])
        raise InputError(f"--use {given}: {links.table.file} has no such use. Choose among: {listed}.")
    return Use(name, groups)


def _read_groups(table: Table) -> dict[str, list[str]]:
    """Return the members of each group in the table `use_group`."""
    group_names = _names_by_row(table, need_column(table, "use_group"))
    members = _names_by_row(table, need_column(table, "uses"))
    groups: dict[str, list[str]] = {}
    for names, inner in zip(group_names, members, strict=True):
        for name in names:
            groups.setdefault(name, []).extend(inner)
    return groups


def open_links(package: Package, links: Links, use: Use) -> np.ndarray:
    """Mark the links that admit a use along their whole length, and tell the user of the others."""
    table = links.table
    is_open = use.admitted_by(table)
    if not is_open.any():
        raise table.error(f"no link is open to '{use.name}'. They allow: {_counted_uses(table, ~is_open)}.")
    if not is_open.all():
        log.info(
            "%s: %s closed to '%s', and left out. They allow: %s.",
            table.file,
            counted(int((~is_open).sum()), "link"),
            use.name,
            _counted_uses(table, ~is_open),
        )
    names_uses = np.array([bool(names) for names in uses_by_row(table)])
    if not is_open.all() and not is_open[names_uses].any():
        log.warning(
            "%s: no link names '%s', so only those with no 'allowed_uses' are kept. Is it spelt as the file has it?",
            table.file,
            use.name,
        )
    is_partly_open = use.partly_admitted_by(table)
    if is_partly_open.any():
        fault = table.fault(need_column(table, ALLOWED_USES), f"only a part of the group '{use.name}'", is_partly_open)
        log.warning("%s. Those links are left out; to have them, give --use one of the group's members.", fault)

    segments = package.read_optional("segment")
    if segments is not None:
        is_open &= ~_closed_by_segments(segments, links, use)
        if not is_open.any():
            raise segments.error(f"it closes every link to '{use.name}'")
    return is_open


def _closed_by_segments(segments: Table, links: Links, use: Use) -> np.ndarray:
    """Mark the links of which some stretch does not admit a use."""
    is_closed = np.zeros(len(links), bool)
    closes = ~use.admitted_by(segments)
    if not closes.any():
        return is_closed
    link = links.named_in(segments, "link_id")
    warn_of_unknown(segments, "link_id", link, links.table, "Those segments are left out.")
    is_closed[link[closes & (link != UNKNOWN)]] = True
    log.info("%s closes a part of %s to '%s'.", segments.file, counted(int(is_closed.sum()), "link"), use.name)
    return is_closed


def warn_of_mixed_uses(tables: list[Table]) -> None:
    """Warn of the first of these tables that is not open to all, in a graph that is made for no use."""
    for table in tables:
        is_restricted = np.array([bool(names) and _EVERY_USE not in names for names in uses_by_row(table)])
        if is_restricted.any():
            log.warning(
                "%s: '%s' is not followed, so a route may mix what is for: %s. Choose who travels with --use NAME.",
                table.file,
                need_column(table, ALLOWED_USES),
                _counted_uses(table, is_restricted),
            )
            return


def _counted_uses(table: Table, is_chosen: np.ndarray) -> str:
    """List the uses that some rows name, each with the number of those rows, as in `auto (12), walk (3)`."""
    counts: Counter[str] = Counter()
    for names, chosen in zip(uses_by_row(table), is_chosen, strict=True):
        if chosen:
            counts.update(names)
    return ", ".join(f"{name} ({count:,})" for name, count in counts.most_common(_NAMES_SHOWN))
