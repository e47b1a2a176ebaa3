"""`scenario`: a graph with some projects built, as a file with one row for each arc."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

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
from lsdpf_pipeline.inputs.lineage import BASE_ROW, NEW, TO_JOINT, additive_columns, scenario_notes
from lsdpf_pipeline.inputs.snapping import Snapper
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.results.route_lines import pieces
from lsdpf_pipeline.scenarios.applying import Base, NewArc, Variant
from lsdpf_pipeline.scenarios.columns import arc_rows, measures
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.scenarios.upgrades import OWN_MEASURES
from lsdpf_pipeline.settings import GraphFile, Snapping
from lsdpf_pipeline.tables.geometry import geometry_column, with_geometry


def write_scenario(arcs: Arcs, projects: Sequence[Project], graph_file: GraphFile, out: Location) -> None:
    if arcs.drawing.exists and not arcs.drawing.in_degrees:
        log.warning("%s is not in degrees, so %s gets no lines. --crs names its system.", arcs.table.file, out)
    base = Base(arcs, projects, Snapper(arcs, Snapping()), _scales(arcs, projects))
    variant = base.variant(projects)
    if len(variant.arcs.tail) + len(variant.new) == len(arcs.zones):
        raise InputError(f"the changes close every arc of {arcs.table.file}")
    ids, rows = _with_joints(arcs, variant), _Rows(base, graph_file)
    old, old_lines = rows.of_arcs(variant)
    new, new_lines = rows.of_new(variant.new, old, ids)
    is_closed = np.isin(np.arange(len(old)), np.r_[variant.edit.closed, base.old_pieces])

    table = pa.concat_tables([old.filter(~is_closed), new], promote_options="permissive")
    lines = None if old_lines is None else np.r_[old_lines[~is_closed], new_lines]
    is_kept = is_closed & old[BASE_ROW].is_valid().to_numpy()
    closed = old.filter(is_kept) if old_lines is None else with_geometry(old.filter(is_kept), old_lines[is_kept])
    if arcs.lineage is None:
        closed = pa.concat_tables([closed, rows.of_lone_nodes(old)], promote_options="permissive")
    about = {name: noted for name, noted in arcs.about.items() if name not in ("format_version", "costs", "two_way")}
    about["decimals"] = about.get("decimals", {}) | {name: own.decimals for name, own in base.scales.items()}
    if graph_file.zones:
        about["zones"] = arcs.ids.take(arcs.zones).to_pylist() or None
    about["scenario"] = _notes(arcs, projects, variant, ids, closed)
    write_graph(out, table, lines, list(arcs.cost_names), **about)
    counts = len(variant.edit.arcs), len(variant.edit.closed), len(variant.new)
    log.info(
        "Wrote %s: %s changed, %s closed and %s new.", out, counted(counts[0], "arc"), *(f"{n:,}" for n in counts[1:])
    )


def _scales(arcs: Arcs, projects: Sequence[Project]) -> dict[str, Scale]:
    """The costs, and other columns that a later run may take as costs."""
    scales, columns = dict(zip(arcs.cost_names, arcs.scales, strict=True)), measures(arcs)
    given = [name for project in projects for change in project.changes for name in change.values]
    if "profile" in arcs.about:  # Of the importer's own columns, those that add up have a cost of approach.
        given = [name for name in given if name not in OWN_MEASURES]
    for name in (*additive_columns(arcs.about), *given):
        if name in columns and name not in scales:
            values = columns[name]
            if (is_empty := np.isnan(values)).any():
                new = [change.values[name] for each in projects for change in each.changes if name in change.values]
                values = np.r_[values[~is_empty], new]
            with suppress(BadCosts):
                scales[name] = to_whole(values, arcs.about.get("decimals", {}).get(name))[1]
    return scales


def _with_joints(arcs: Arcs, variant: Variant) -> pa.Array:
    """The id of each node as the variant numbers them."""
    count = variant.arcs.spare_nodes
    if pa.types.is_integer(arcs.ids.type):
        first = pc.max(arcs.ids).as_py() + 1
        own, joints = arcs.ids.cast(pa.int64()), pa.array(range(first, first + count), pa.int64())
    else:
        stem = "joint-"
        while pc.any(pc.starts_with(arcs.ids, stem)).as_py():
            stem = f"new-{stem}"
        own, joints = arcs.ids, pa.array([f"{stem}{i}" for i in range(count)], arcs.ids.type)
    return pa.concat_arrays([own, own.take(arcs.zones), joints])


def _numbers(values: list[Any], was_whole: bool) -> pa.Array:
    """A column of whole numbers stays one if it can."""
    if was_whole and not any(value and value % 1 for value in values):
        return pa.array([None if value is None else int(value) for value in values], pa.int64())
    return pa.array([None if value is None else float(value) for value in values], pa.float64())


class _Rows:
    def __init__(self, base: Base, graph_file: GraphFile) -> None:
        self._base, self._arcs, self._rows = base, base.arcs, arc_rows(base.arcs)
        self._ends = base.arcs.end_names
        self._direction = "rows" if base.arcs.lineage else graph_file.direction
        self._directed = base.arcs.table.find("directed") or "directed"

    def of_arcs(self, variant: Variant) -> tuple[pa.Table, np.ndarray | None]:
        """A row and a line for each arc of the base. Columns that could be read as directions are settled or go."""
        arcs, rows, table = self._arcs, self._rows, self._arcs.table
        backwards = np.arange(len(rows)) >= arcs.forward_count
        reverse = arcs.backward_columns
        gone = [geometry_column(table), *reverse.values(), *(end_coordinates(table) or ()), table.find(self._direction)]
        gone += [table.find("dir_flag"), *(table.find_all([("u", "v", "from", "to")]) or ())[2:]]
        others = table.others(*self._ends, *(name for name in gone if name not in arcs.cost_names))
        ends = np.where(backwards, [arcs.target[rows], arcs.source[rows]], [arcs.source[rows], arcs.target[rows]])
        columns = dict(zip(self._ends, map(arcs.ids.take, ends), strict=True))
        columns |= {name: column.take(rows) for name, column in others.items()}
        for name in {*self._base.scales, *reverse, *variant.edit.columns} & self._base.columns.keys():
            values = self._base.columns[name].copy()
            if name in variant.edit.columns:
                scale, edited = self._base.scales.get(name), variant.edit.columns[name]
                if scale is not None:
                    is_empty, edited = np.isnan(edited), scale.to_user(variant.costs[name][variant.edit.arcs])
                    edited = np.where(is_empty, np.nan, edited) if is_empty.any() else edited
                values = values.astype(np.result_type(values, edited))
                values[variant.edit.arcs] = edited
            columns[name] = pa.array(values, from_pandas=True)
        base_rows = rows if arcs.lineage is None else arcs.lineage.base_rows[rows]
        columns[BASE_ROW] = pa.array(base_rows.astype(np.int64), mask=base_rows == NEW)
        columns |= {TO_JOINT: np.zeros(len(rows), bool), self._directed: np.ones(len(rows), bool)}
        shapes = arcs.drawing.shapes
        lines = None if shapes is None else np.where(backwards, shapely.reverse(shapes[rows]), shapes[rows])
        return pa.table(columns), lines

    def of_new(self, new: list[NewArc], old: pa.Table, ids: pa.Array) -> tuple[pa.Table, np.ndarray]:
        """A piece has the other columns of its street, and a link only what was given."""
        parents = pa.array([None if arc.change else arc.parent for arc in new], pa.int64())
        table, at_end = old.take(parents), self._arcs.about.get("at_end", {}).values()
        columns: dict[str, Any] = dict(zip(table.column_names, table.columns, strict=True))
        for name in self._base.columns.keys() & columns.keys():
            scale, values = self._base.scales.get(name), columns[name].to_pylist()
            for i, arc in enumerate(new):
                if scale and name in arc.costs and (arc.change or values[i] is not None):
                    values[i] = scale.to_user(np.array(arc.costs[name])).item()
                elif arc.change:
                    values[i] = arc.change.values.get(name)
                elif name in at_end and arc.part[1] != (not arc.backwards):
                    values[i] = 0
            columns[name] = _numbers(values, pa.types.is_integer(columns[name].type)) if values else columns[name]
        ends = np.array([(arc.tail, arc.head) for arc in new], np.int64).reshape(-1, 2).T
        columns |= dict(zip(self._ends, map(ids.take, ends), strict=True))
        columns |= {
            BASE_ROW: pa.nulls(len(new), pa.int64()),
            TO_JOINT: np.array([arc.change is None for arc in new], bool),
            self._directed: np.ones(len(new), bool),
        }
        if "profile" in self._arcs.about:
            columns["highway"] = columns["highway"].fill_null("cycleway")
        lines = np.empty(len(new), object)
        lines[:] = [self._line(arc) for arc in new] if self._arcs.drawing.in_degrees else None
        return pa.table(columns), lines

    def of_lone_nodes(self, old: pa.Table) -> pa.Table:
        """A loop, to be noted as closed, at each node whose rows are all closed. So a place there keeps its node."""
        arcs = self._arcs
        lone = np.setdiff1d(np.arange(len(arcs.ids)), np.r_[arcs.source[self._rows], arcs.target[self._rows]])
        loops = old.take(np.zeros(len(lone), np.int64))
        columns = dict(zip(loops.column_names, loops.columns, strict=True))
        return pa.table(
            columns | dict.fromkeys(self._ends, arcs.ids.take(lone)) | {BASE_ROW: pa.nulls(len(lone), pa.int64())}
        )

    def _line(self, arc: NewArc) -> Any:
        if arc.change is None:
            return pieces(self._arcs, self._rows[[arc.parent]], np.array([arc.part])).to_shapes()[0]
        assert arc.change.link
        line, ends = arc.change.link.line, self._base.tied[id(arc.change.link)].xy
        if ends is not None:
            line = shapely.remove_repeated_points(
                shapely.linestrings(np.r_[ends[:1], shapely.get_coordinates(line), ends[1:]])
            )
        return shapely.reverse(line) if arc.backwards else line


def _notes(
    arcs: Arcs, projects: Sequence[Project], variant: Variant, ids: pa.Array, closed: pa.Table
) -> dict[str, Any]:
    """Those of an earlier scenario carry over."""
    earlier, lineage = arcs.about.get("scenario", {}), variant.arcs.lineage
    assert lineage
    if arcs.lineage and arcs.lineage.file_rows < len(arcs.table):
        closed = pa.concat_tables([arcs.lineage.closed_rows(arcs.table), closed], promote_options="permissive")
    built = [
        {"name": each.name, "km": each.km, "line": each.line and shapely.to_wkt(each.line, 6)} for each in projects
    ]
    return scenario_notes(lineage, ids, arcs.end_names, closed, [*earlier.get("projects", ()), *built])
