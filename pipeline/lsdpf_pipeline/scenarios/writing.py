"""`scenario`: a graph with some projects built, as a file with one row for each arc.

The rows are the arcs that stay open, then the links, and then the pieces. `inputs/lineage.py` describes the file.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from lsdpf.costs import BadCosts, Scale, to_whole
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.importers.graph_file import write_graph
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.drawing import end_coordinates
from lsdpf_pipeline.inputs.lineage import (
    BASE_ROW,
    DIRECTED,
    NEW,
    NOTES,
    TO_JOINT,
    TURNS_AT_JOINTS,
    UNCUT_LINKS,
    additive_columns,
    scenario_notes,
)
from lsdpf_pipeline.inputs.network import network_of
from lsdpf_pipeline.inputs.snapping import Snapper
from lsdpf_pipeline.inputs.turn_list import Turns
from lsdpf_pipeline.inputs.turns.cells import CROSSED, FILES_NOTE, KEY, RULES
from lsdpf_pipeline.messages import closing_log, log
from lsdpf_pipeline.osm.street_columns import with_assumed
from lsdpf_pipeline.results.route_lines import pieces as parts_of_rows
from lsdpf_pipeline.scenarios.applying import Base, Variant
from lsdpf_pipeline.scenarios.columns import arc_rows, measures, texts
from lsdpf_pipeline.scenarios.links.courses import ROAD_SIDE, SIDE_WORDS
from lsdpf_pipeline.scenarios.links.values import LinkArc
from lsdpf_pipeline.scenarios.pieces import Piece
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.scenarios.turn_rows import has_turns_at_joints, staying_turns, with_turns
from lsdpf_pipeline.scenarios.upgrades import OWN_MEASURES
from lsdpf_pipeline.settings import Snapping
from lsdpf_pipeline.tables.geometry import geometry_column, with_geometry

_NOTES_OF_THE_BASE_ALONE = ("format_version", "costs", "two_way")
_PROJECT_LINE_DECIMALS = 6


class _Rows(NamedTuple):
    """Rows of the file, and their lines."""

    table: pa.Table
    lines: np.ndarray | None  # None if the graph has no lines in degrees.

    def where(self, is_chosen: np.ndarray) -> "_Rows":
        if self.lines is None:
            return _Rows(self.table.filter(is_chosen), None)
        return _Rows(self.table.filter(is_chosen), self.lines[is_chosen])

    def followed_by(self, others: "_Rows") -> "_Rows":
        table = _stacked([self.table, others.table])
        if self.lines is None or others.lines is None:
            return _Rows(table, None)
        return _Rows(table, np.concatenate([self.lines, others.lines]))

    def as_one_table(self) -> pa.Table:
        if self.lines is None:
            return self.table
        return with_geometry(self.table, self.lines)


def write_scenario(
    arcs: Arcs,
    projects: Sequence[Project],
    out: Location,
    direction: str,
    has_given_zones: bool,
    has_whole_plan: bool = True,
) -> None:
    """Build the projects on a graph, and write the result to `out`.

    `direction` is the `--direction` by which the graph was read. With `has_given_zones`, its zones are not those
    that it notes, and are noted in their place. Unless it `has_whole_plan`, the projects were chosen from more, and a
    link that leads nowhere is built with a warning: it may wait for one of the others.
    """
    if arcs.drawing.exists and not arcs.drawing.in_degrees:
        log.warning("%s is not in degrees, so %s gets no lines. --crs names its system.", arcs.table.file, out)
    if arcs.turns_file is not None:
        network_of(arcs)  # It refuses the turns that a run would.
    base = Base(
        arcs, projects, Snapper(arcs, Snapping()), _additive_scales(arcs, projects), has_whole_plan=has_whole_plan
    )
    variant = base.variant(projects)
    if len(variant.arcs.tail) + len(variant.new) == len(arcs.zones):
        raise InputError(f"the changes close every arc of {arcs.table.file}")

    ids = _ids_with_joints(arcs, variant)
    old = _old_rows(base, variant, direction)
    is_gone = ~variant.is_open[: len(old.table)]
    rows = old.followed_by(_new_rows(base, variant, old.table, ids))
    turns = staying_turns(variant)
    rows = rows._replace(table=with_turns(rows.table, variant, turns))
    rows = rows.where(np.r_[~is_gone, np.ones(len(variant.new), bool)])

    about = _inherited_notes(arcs, base.scales)
    if has_given_zones:
        about["zones"] = arcs.ids.take(arcs.zones).to_pylist() or None
    assert variant.arcs.lineage
    closed = _closed_rows(arcs, old, is_gone)
    about[NOTES] = scenario_notes(variant.arcs.lineage, ids, arcs.end_names, closed, _all_projects(arcs, projects))
    about[NOTES] |= _notes_of_links(arcs, variant, ids, turns)
    write_graph(out, with_assumed(rows.table), rows.lines, list(arcs.cost_names), **about)
    closing_log.info(
        "Wrote %s: %s changed, %s closed and %s new.",
        out,
        counted(len(np.setdiff1d(variant.edit.arcs, base.old_pieces)), "arc"),
        f"{len(variant.edit.closed):,}",
        f"{len(variant.new):,}",
    )


def _additive_scales(arcs: Arcs, projects: Sequence[Project]) -> dict[str, Scale]:
    """Return the scale of each column that pieces take a share of: the costs, and those that a later run may take.

    The latter are the columns that the notes know to add up, and those that the projects give values.
    """
    changes = [change for project in projects for change in project.changes]
    given = [name for change in changes for name in change.values]
    if "profile" in arcs.about:  # Of the importer's own columns, those that add up have a cost of approach.
        given = [name for name in given if name not in OWN_MEASURES]

    columns = measures(arcs)
    noted_decimals = arcs.about.get("decimals", {})
    scales = dict(zip(arcs.cost_names, arcs.scales, strict=True))
    for name in dict.fromkeys([*additive_columns(arcs.about), *given]):
        if name in scales or name not in columns:
            continue
        values = columns[name]
        is_empty = np.isnan(values)
        if is_empty.any():  # The new values may fill those cells, so they count towards the decimals.
            new_values = [change.values[name] for change in changes if name in change.values]
            values = np.r_[values[~is_empty], new_values]
        if arcs.turns is not None:
            values = np.r_[values, np.abs(arcs.turns.value(name))]
        with suppress(BadCosts):  # Then no run can take it as a cost.
            _, scales[name] = to_whole(values, noted_decimals.get(name))
    return scales


def _ids_with_joints(arcs: Arcs, variant: Variant) -> pa.Array:
    """Return the id of each node as a variant numbers them: the graph's nodes, the zones again, and new joints.

    A new joint that the variant does not use has none.
    """
    assert variant.arcs.lineage
    is_used = np.isin(np.arange(arcs.node_count, variant.arcs.node_count), variant.arcs.lineage.joint_nodes)
    joint_count = int(is_used.sum())
    if pa.types.is_integer(arcs.ids.type):
        ids = arcs.ids.cast(pa.int64())
        first = pc.max(ids).as_py() + 1
        joint_ids = pa.array(range(first, first + joint_count), pa.int64())
    else:
        ids = arcs.ids
        stem = "joint-"
        while pc.any(pc.starts_with(ids, stem)).as_py():
            stem = f"new-{stem}"
        joint_ids = pa.array([f"{stem}{i}" for i in range(joint_count)], ids.type)
    return pa.concat_arrays([ids, ids.take(arcs.zones), joint_ids.take(pa.array(is_used.cumsum() - 1, mask=~is_used))])


def _old_rows(base: Base, variant: Variant, direction: str) -> _Rows:
    """Return a row for each arc of the base, open or not, in the arc's direction and with its edited values."""
    arcs = base.arcs
    rows = arc_rows(arcs)
    is_backward = np.arange(len(rows)) >= arcs.forward_count
    source_name, target_name = arcs.end_names
    columns = {
        source_name: arcs.ids.take(np.where(is_backward, arcs.target[rows], arcs.source[rows])),
        target_name: arcs.ids.take(np.where(is_backward, arcs.source[rows], arcs.target[rows])),
    }
    for name, column in arcs.table.others(*arcs.end_names, *_spent_columns(arcs, direction)).items():
        columns[name] = column.take(rows)
    for name in base.columns:
        if name in base.scales or name in arcs.backward_columns or name in variant.edit.columns:
            columns[name] = pa.array(_edited_values(base, variant, name), from_pandas=True)
    if variant.edit.crossed:
        cells = columns[CROSSED].to_pylist()
        for arc, cell in variant.edit.crossed.items():
            cells[arc] = cell or None
        columns[CROSSED] = pa.array(cells, pa.string())

    base_rows = base.lineage.base_rows[rows].astype(np.int64)
    columns[BASE_ROW] = pa.array(base_rows, mask=base_rows == NEW)
    columns[TO_JOINT] = np.zeros(len(rows), bool)
    columns[_directed_name(arcs)] = np.ones(len(rows), bool)
    if arcs.drawing.shapes is None:
        return _Rows(pa.table(columns), None)
    lines = arcs.drawing.shapes[rows]
    lines[is_backward] = shapely.reverse(lines[is_backward])
    return _Rows(pa.table(columns), lines)


def _notes_of_links(arcs: Arcs, variant: Variant, ids: pa.Array, turns: Turns | None) -> dict[str, Any]:
    """Return the notes of the links that are never cut, and of turns at joints, if there are any."""
    notes: dict[str, Any] = {}
    uncut = list(arcs.about.get(NOTES, {}).get(UNCUT_LINKS, ()))
    uncut += [ids.take(list(ends)).to_pylist() for ends in variant.uncut]
    if uncut:
        notes[UNCUT_LINKS] = uncut
    if has_turns_at_joints(variant, turns):
        notes[TURNS_AT_JOINTS] = True
    return notes


def _spent_columns(arcs: Arcs, direction: str) -> list[str]:
    """Return the base's columns that a scenario leaves out, as they hold its rows' lines, directions or turns.

    `direction` is as the flag. A cost is never among them.
    """
    table = arcs.table
    names = [
        geometry_column(table),
        table.find("dir_flag"),
        table.find(KEY),
        table.find(RULES),
        *arcs.backward_columns.values(),
    ]
    names += end_coordinates(table) or ()
    if direction not in ("auto", "rows") and arcs.lineage is None:
        names.append(table.find(direction))
    if table.find_all([("u", "v", "from", "to")]):
        names += [table.find("from"), table.find("to")]
    return [name for name in names if name is not None and name not in arcs.cost_names]


def _directed_name(arcs: Arcs) -> str:
    """Return the name of the column `directed`, as the base spells it if it has one."""
    return arcs.table.find(DIRECTED) or DIRECTED


def _edited_values(base: Base, variant: Variant, name: str) -> np.ndarray:
    """Return a measure by arc of the base, after the edit. New values of a column that adds up are rounded."""
    edit = variant.edit
    values = base.columns[name]
    if name not in edit.columns:
        return values
    edited = edit.columns[name]
    if name in base.scales:
        is_empty = np.isnan(edited)
        edited = base.scales[name].to_user(variant.costs[name][edit.arcs])
        if is_empty.any():
            edited = np.where(is_empty, np.nan, edited)
    values = values.astype(np.result_type(values, edited), copy=True)
    values[edit.arcs] = edited
    return values


def _new_rows(base: Base, variant: Variant, old: pa.Table, ids: pa.Array) -> _Rows:
    """Return the rows of the links and the pieces. `old` has a row for each arc of the base, and `ids` each node's id.

    A link has only its own values. A piece has those of the arc that it is cut from, but for its shares.
    """
    arcs = base.arcs
    new = variant.new
    parents = [arc.parent if isinstance(arc, Piece) else None for arc in new]
    inherited = old.take(pa.array(parents, pa.int64()))
    columns = {name: inherited[name] for name in inherited.column_names}
    for name in inherited.column_names:
        if new and name in base.columns:
            columns[name] = _new_measure(base, variant, name, inherited[name])

    source_name, target_name = arcs.end_names
    columns[source_name] = ids.take(np.array([arc.tail for arc in new], np.int64))
    columns[target_name] = ids.take(np.array([arc.head for arc in new], np.int64))
    columns[BASE_ROW] = pa.nulls(len(new), pa.int64())
    columns[TO_JOINT] = np.array([isinstance(arc, Piece) and not arc.is_link for arc in new], bool)
    columns[_directed_name(arcs)] = np.ones(len(new), bool)
    if "profile" in arcs.about:
        columns["highway"] = columns["highway"].fill_null("cycleway")
        if CROSSED in columns:
            columns[CROSSED] = _new_crossed_ways(variant, inherited[CROSSED])
        if any(link.side for link in variant.links):
            of_pieces = texts(arcs.table, ROAD_SIDE)[arc_rows(arcs)[[piece.parent for piece in variant.pieces]]]
            sides = [SIDE_WORDS.get(link.side) for link in variant.links] + [side or None for side in of_pieces]
            columns[ROAD_SIDE] = pa.array(sides, pa.string())
    return _Rows(pa.table(columns), _new_lines(arcs, variant))


def _new_crossed_ways(variant: Variant, inherited: pa.ChunkedArray) -> pa.Array:
    """Return the ways that the links and then the pieces cross. `inherited` has nulls and then their parents' ways."""
    cells = [link.crossed_ways for link in variant.links]
    for piece, of_parent in zip(variant.pieces, inherited.to_pylist()[len(cells) :], strict=True):
        cells.append(of_parent if piece.is_last else None)
    return pa.array(cells, pa.string())


def _new_measure(base: Base, variant: Variant, name: str, inherited: pa.ChunkedArray) -> pa.Array:
    """Return a measure of the links and then the pieces. `inherited` has nulls and then their streets' values."""
    values = [_link_value(base, link, name) for link in variant.links]
    of_streets = inherited.to_pylist()[len(variant.links) :]
    for piece, of_street in zip(variant.pieces, of_streets, strict=True):
        values.append(_piece_value(base, piece, name, of_street))
    return _as_column(values, was_whole=pa.types.is_integer(inherited.type))


def _link_value(base: Base, link: LinkArc, name: str) -> float | None:
    """Return what a link has in the column of a measure: None unless it was given a value."""
    if name in link.costs:
        return _in_own_unit(link.costs[name], base.scales[name])
    return link.values.get(name)


def _piece_value(base: Base, piece: Piece, name: str, of_street: float | None) -> float | None:
    """Return what a piece has in the column of a measure, in which its street has `of_street`."""
    if name in piece.costs and of_street is not None:
        return _in_own_unit(piece.costs[name], base.scales[name])
    is_paid_at_end = name in base.arcs.about.get("at_end", {}).values()
    if is_paid_at_end and not piece.is_last:
        return 0
    return of_street


def _in_own_unit(whole: int, scale: Scale) -> float:
    value: float = scale.to_user(np.array(whole)).item()
    return value


def _as_column(values: list[float | None], was_whole: bool) -> pa.Array:
    """Return numbers as a column. One that was whole stays int64 if they allow it, and any other is float64."""
    has_fractions = any(value % 1 for value in values if value is not None)
    if was_whole and not has_fractions:
        return pa.array([None if value is None else int(value) for value in values], pa.int64())
    return pa.array([None if value is None else float(value) for value in values], pa.float64())


def _new_lines(arcs: Arcs, variant: Variant) -> np.ndarray | None:
    """Return the lines of the links and then the pieces, or None if the graph has no lines in degrees."""
    if not arcs.drawing.in_degrees:
        return None
    rows = arc_rows(arcs)
    lines = [link.line for link in variant.links]
    for piece in variant.pieces:
        (line,) = parts_of_rows(arcs, rows[[piece.parent]], np.array([piece.part])).to_shapes()
        lines.append(line)
    return np.array(lines, object)


def _closed_rows(arcs: Arcs, old: _Rows, is_gone: np.ndarray) -> pa.Table:
    """Return the streets that are closed, by earlier scenarios or by this one. Links and pieces leave no trace.

    `old` has a row for each arc of the base, and `is_gone` marks those that the file will not have.
    """
    is_street = old.table[BASE_ROW].is_valid().to_numpy()
    closed = old.where(is_gone & is_street).as_one_table()
    if arcs.lineage is None:
        return _stacked([closed, _loops_at_lone_nodes(arcs, old.table)])
    earlier = arcs.lineage.closed_rows(arcs.table)
    if len(earlier) == 0:
        return closed
    return _stacked([earlier, closed])


def _loops_at_lone_nodes(arcs: Arcs, old: pa.Table) -> pa.Table:
    """Return a loop at each node that has no arc in the base. Noted as closed, it lets a place there keep its node.

    The loops have no base row. Their other cells are never used, and are those of the first row of `old`.
    """
    rows = arc_rows(arcs)
    lone = np.setdiff1d(np.arange(len(arcs.ids)), np.r_[arcs.source[rows], arcs.target[rows]])
    loops = old.take(np.zeros(len(lone), np.int64))
    columns = {name: loops[name] for name in loops.column_names}
    for name in arcs.end_names:
        columns[name] = arcs.ids.take(lone)
    columns[BASE_ROW] = pa.nulls(len(lone), pa.int64())
    return pa.table(columns)


def _stacked(tables: list[pa.Table]) -> pa.Table:
    """Return the rows of some tables in turn. A column widens to fit them all, and is empty where a table lacks it."""
    return pa.concat_tables(tables, promote_options="permissive")


def _inherited_notes(arcs: Arcs, scales: dict[str, Scale]) -> dict[str, Any]:
    """Return the base's notes that still hold, with the decimals of each column that pieces take a share of."""
    about = {name: noted for name, noted in arcs.about.items() if name not in _NOTES_OF_THE_BASE_ALONE}
    about["decimals"] = about.get("decimals", {}) | {name: scale.decimals for name, scale in scales.items()}
    if arcs.turns is None:
        about.pop(FILES_NOTE, None)
    elif arcs.turns_file is not None:
        about[FILES_NOTE] = sorted({*about.get(FILES_NOTE, ()), arcs.turns_file.sha256})
    return about


def _all_projects(arcs: Arcs, projects: Sequence[Project]) -> list[dict[str, Any]]:
    """Return the name, length and line of each project of earlier scenarios, and then of these."""
    built = list(arcs.about.get(NOTES, {}).get("projects", ()))
    for project in projects:
        line = shapely.to_wkt(project.line, _PROJECT_LINE_DECIMALS)  # None for no line.
        built.append({"name": project.name, "km": project.km, "line": line})
    return built
