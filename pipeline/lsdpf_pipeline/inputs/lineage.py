"""A scenario's graph: how it derives from its base, how its file says so, and how that file must be read.

The *base* is the graph to which the first of a chain of scenarios was applied. A scenario's graph has these parts.

- *Streets* are the base's arcs. The column `base_row` gives the row of each in the base, and is empty for all other
  rows. Places join only streets, so they join both graphs at the same spots.
- *Closed rows* are the streets that were closed. They are in the file's notes and never among its rows. Reading
  appends them to the table, where places may lie on them, but they give no arcs.
- *Links* are the arcs that projects added. A link that a later one joins midway gives way to its parts.
- *Joints* are new nodes: in the middle of streets, where links meet these, and where links meet only each other. The
  notes list them. They are no nodes of the base, so nothing that was said of the base's nodes applies to them: a
  joint is never a zone, and no file of nodes places it, whatever its id.
- *Pieces* lead along a street to and from its joints, and are marked in the column `to_joint`. The street's own arcs
  stay. A piece has a share of each column that adds up along a route, and the street's value in the others. Pieces
  follow from their street, so no change applies to them, and each further scenario lays them anew. Only the
  turns at joints are their own.

Each row is one arc, and the notes name the columns of its ends. The options that gave the base its directions have
done their work, and are not followed again.

A data frame has no notes. The columns then still tell streets, links and pieces apart, and `mending.py` finds the
joints.
"""

import base64
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.files.decoding import for_arrow
from lsdpf_pipeline.inputs.direction import Directions, read_directions
from lsdpf_pipeline.inputs.ids import match
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table

BASE_ROW = "base_row"
TO_JOINT = "to_joint"
DIRECTED = "directed"
NOTES = "scenario"  # The key of a scenario's notes among those of the graph.
# Among those, each only if there are any: the ids of the joints that are on no street; those of the two ends of each
# link that no other joins midway; and whether some turns are at joints.
LINK_JOINTS = "link_joints"
UNCUT_LINKS = "uncut_links"
TURNS_AT_JOINTS = "turns_at_joints"
NEW = -1  # The base row of a link or a piece.


class Joints(NamedTuple):
    """Some joints, with an entry for each in every array."""

    node: np.ndarray
    row: np.ndarray  # Of the street that it lies on.
    xy: np.ndarray  # Its longitude and latitude.


NO_JOINTS = Joints(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 2)))


class Lineage(NamedTuple):
    """What each row and node of a scenario's graph is. The rows are those of its table with the closed rows."""

    base_rows: np.ndarray  # By row: its row in the base, or NEW.
    file_rows: int  # How many rows the file has. Those after them are the closed ones.
    is_piece: np.ndarray  # By row.
    joint_nodes: np.ndarray  # All the nodes that are joints.
    joints: Joints  # Those of them whose street and position are known.

    @staticmethod
    def of_base(row_count: int) -> "Lineage":
        """Return the lineage of a graph that no scenario has changed."""
        return Lineage(np.arange(row_count), row_count, np.zeros(row_count, bool), NO_JOINTS.node, NO_JOINTS)

    def with_joints(self, more: Joints, of_links: np.ndarray = NO_JOINTS.node) -> "Lineage":
        """Return this lineage with further joints on streets, and with further nodes that are joints `of_links`."""
        joints = Joints(
            node=np.concatenate([self.joints.node, more.node]),
            row=np.concatenate([self.joints.row, more.row]),
            xy=np.concatenate([self.joints.xy, more.xy]),
        )
        return self._replace(joint_nodes=np.union1d(self.joint_nodes, np.r_[more.node, of_links]), joints=joints)

    def base_nodes(self, node_count: int) -> np.ndarray:
        """Return the nodes that are no joints, in rising order."""
        return np.delete(np.arange(node_count), self.joint_nodes)

    def rows_in_file(self, table: Table) -> pa.Table:
        """Return the rows that a copy of the graph holds beside its notes."""
        return table.arrow.slice(0, self.file_rows)

    def closed_rows(self, table: Table) -> pa.Table:
        return table.arrow.slice(self.file_rows)

    def directions(self, table: Table, ends: np.ndarray) -> Directions:
        """Return the directions in which each row is open. `ends` are the rows' sources and targets.

        Only the column `directed` is heeded, which is true unless a user has edited the graph.
        """
        column = table.find(DIRECTED)
        names = [column] if column else []
        only_directed = replace(table, arrow=table.arrow.select(names))
        directions = read_directions(only_directed, ends, costs=[], direction="auto", two_way=False, streets=False)
        directions.forward[self.file_rows :] = False
        directions.backward[self.file_rows :] = False
        return directions


def additive_columns(about: dict[str, Any]) -> list[str]:
    """Return the columns that, by a graph's notes, add up along a route, so that a piece takes a share of them.

    They are those with a cost of approach, and those that an earlier scenario shared out: it notes their decimals.
    """
    names = list(about.get("approach", ()))
    if NOTES in about:
        names += about.get("decimals", ())
    return names


def noted_ends(table: Table, about: dict[str, Any]) -> tuple[str, str] | None:
    """Return the columns in which a scenario wrote its arcs' ends, if it noted them and the table still has them."""
    names = about.get(NOTES, {}).get("ends")
    if names is None or not set(names) <= set(table.arrow.column_names):
        return None
    source, target = names
    return source, target


def with_closed_rows(table: Table, about: dict[str, Any]) -> Table:
    """Return a graph's table with the closed rows of its notes, if any, at the end."""
    packed = about.get(NOTES, {}).get("closed")
    if packed is None:
        return table
    try:
        closed = _unpacked(packed, table.arrow.schema)
    except (ValueError, TypeError, pa.ArrowException):
        raise table.error("its notes of closed rows do not fit its columns; write the scenario again") from None
    rows = table.arrow
    while _ends_with(rows, closed):  # As does the copy in a run folder of release 0.2.0.
        rows = rows.slice(0, len(rows) - len(closed))
    return replace(table, arrow=pa.concat_tables([rows, closed]))


def _ends_with(rows: pa.Table, last: pa.Table) -> bool:
    """Return whether `rows` has some rows and then those of `last`, which has the same schema."""
    if not 0 < len(last) < len(rows):
        return False
    tail = rows.slice(len(rows) - len(last))
    for ours, theirs in zip(tail.columns, last.columns, strict=True):
        if pa.types.is_floating(ours.type):
            is_same = np.array_equal(ours.to_numpy(), theirs.to_numpy(), equal_nan=True)
        else:
            is_same = ours.equals(theirs)
        if not is_same:
            return False
    return True


def read_lineage(table: Table, about: dict[str, Any], ids: pa.Array, ends: np.ndarray) -> Lineage | None:
    """Return the lineage of a scenario's graph, or None for any other graph.

    `table` has the closed rows, and `ends` are its rows' sources and targets as positions among `ids`.
    """
    notes = about.get(NOTES)
    if notes is None and not {BASE_ROW, TO_JOINT, DIRECTED} <= set(table.arrow.column_names):
        return None
    base_rows = np.nan_to_num(table.floats(table.need(BASE_ROW)), nan=NEW).astype(np.int64)
    is_piece = _marked_as_pieces(table)
    if notes is None:
        log.warning(
            "%s is a scenario's graph without its notes, so its zones and the streets that it closed are not known. "
            "Its file has them, as does an Arrow table that is read from it.",
            table.file,
        )
        joint_nodes = np.setdiff1d(ends[:, is_piece], ends[:, base_rows != NEW])
        return Lineage(base_rows, len(table), is_piece, joint_nodes, NO_JOINTS)
    joint_nodes, joints = _noted_joints(notes["joints"], ids, base_rows)
    if notes.get(LINK_JOINTS):
        of_links = match(pa.array(notes[LINK_JOINTS]), ids)
        joint_nodes = np.union1d(joint_nodes, of_links[of_links >= 0])
    return Lineage(base_rows, len(table) - notes["closed_rows"], is_piece, joint_nodes, joints)


def _marked_as_pieces(table: Table) -> np.ndarray:
    """Return, by row, whether `to_joint` is true, be it as a boolean, a number or text."""
    column = table.find(TO_JOINT)
    if column is None:
        return np.zeros(len(table), bool)
    words = pc.utf8_lower(table.arrow[column].cast(pa.string()))
    return np.asarray(pc.is_in(words, pa.array(["true", "1"])).to_numpy())


def _noted_joints(noted: list[list[Any]], ids: pa.Array, base_rows: np.ndarray) -> tuple[np.ndarray, Joints]:
    """Return the noted joints that are nodes of the graph, and those of them whose street is in it too."""
    if not noted:
        return NO_JOINTS.node, NO_JOINTS
    joint_ids, streets, longitudes, latitudes = zip(*noted, strict=True)
    nodes = match(pa.array(joint_ids), ids)
    is_node = nodes >= 0

    # Each joint takes the first row that has its street's base row.
    order = np.argsort(base_rows, kind="stable")
    positions = base_rows[order].searchsorted(streets)
    rows = order[np.minimum(positions, len(order) - 1)]
    is_known = is_node & (base_rows[rows] == streets)
    xy = np.column_stack([longitudes, latitudes])
    return nodes[is_node], Joints(nodes[is_known], rows[is_known], xy[is_known])


def scenario_notes(
    lineage: Lineage, ids: pa.Array, end_names: Sequence[str], closed: pa.Table, projects: list[dict[str, Any]]
) -> dict[str, Any]:
    """Return what a scenario's file notes under NOTES.

    `ids` has the id of each node, the joints among them. `closed` and `projects` include those of earlier scenarios.
    """
    joint_ids = ids.take(lineage.joints.node).to_pylist()
    streets = lineage.base_rows[lineage.joints.row].tolist()
    longitudes, latitudes = lineage.joints.xy.T.tolist()
    notes: dict[str, Any] = {
        "projects": projects,
        "ends": list(end_names),
        "joints": list(zip(joint_ids, streets, longitudes, latitudes, strict=True)),
        "closed_rows": len(closed),
    }
    of_links = np.setdiff1d(lineage.joint_nodes, lineage.joints.node)
    if len(of_links):
        notes[LINK_JOINTS] = ids.take(of_links).to_pylist()
    if len(closed):
        return notes | {"closed": _packed(closed)}
    return notes


def _packed(rows: pa.Table) -> str:
    """Return rows as text: a compressed Arrow stream in Base64."""
    sink = pa.BufferOutputStream()
    compressed = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_stream(sink, rows.schema.remove_metadata(), options=compressed) as stream:
        stream.write_table(rows)
    return base64.b64encode(sink.getvalue()).decode()


def _unpacked(text: str, schema: pa.Schema) -> pa.Table:
    """Return the rows that `_packed` made this text of, in the given schema. Columns that they lack are empty."""
    rows = pa.ipc.open_stream(for_arrow(base64.b64decode(text))).read_all()
    columns = []
    for field in schema:
        if field.name in rows.column_names:
            columns.append(rows[field.name].cast(field.type))
        else:
            columns.append(pa.nulls(len(rows), field.type))
    return pa.table(columns, schema)
