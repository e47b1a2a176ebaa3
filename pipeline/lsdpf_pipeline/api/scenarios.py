"""`scenario`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from lsdpf_pipeline.api.calling import Crs, Names, public
from lsdpf_pipeline.config import make_graph_file, make_reading
from lsdpf_pipeline.errors import InputError, nearest
from lsdpf_pipeline.files.storage import PathLike, output_file
from lsdpf_pipeline.in_memory import Source, as_source
from lsdpf_pipeline.settings import Reading

if TYPE_CHECKING:
    from lsdpf_pipeline.inputs.arcs import Arcs
    from lsdpf_pipeline.scenarios.projects import Project


@public
def scenario(
    graph: Source,
    changes: Source | None = None,
    *,
    out: PathLike,
    projects: str | Sequence[str] | None = None,
    default_action: str | None = None,
    skip_unmatched: bool = False,
    costs: Names | None = None,
    decimals: int | Sequence[int] | None = None,
    two_way: bool | None = None,
    direction: str | None = None,
    zones: Source | Sequence[int] | None = None,
    nodes: Source | None = None,
    turns: Source | None = None,
    graph_columns: Names | None = None,
    crs: Crs | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> pa.Table:
    """Write a graph with some projects built. Returns each `project` with the `arcs` and the `km` that it matched.

    Args:
        changes: A file or table of changes. Default: the projects that `propose` gives, of which `projects` names some.
        out: The .parquet file to write.
        projects: The names of those to build. Default: those that a column `selected` marks, or with none all.
        default_action: The action of the rows that have none, as in "track".
        skip_unmatched: Leave out the rows that match no street, and say which.
    """
    graph_file = make_graph_file(
        graph,
        costs=costs,
        decimals=decimals,
        two_way=two_way,
        direction=direction,
        zones=zones,
        nodes=nodes,
        turns=turns,
        graph_columns=graph_columns,
        reading=make_reading(crs=crs, encoding=encoding, decimal_mark=decimal_mark),
    )
    from lsdpf_pipeline.importers.graph_file import GRAPH_SUFFIXES
    from lsdpf_pipeline.inputs.graph import read_graph
    from lsdpf_pipeline.scenarios.changes import ChangeFile
    from lsdpf_pipeline.scenarios.proposing import nameable
    from lsdpf_pipeline.scenarios.writing import write_scenario

    changes = as_source(changes, "changes")
    if changes is None and projects is None:
        raise InputError("give --changes, or name proposed projects with --project")
    file = output_file(out, GRAPH_SUFFIXES, (graph_file.path, changes, graph_file.nodes, graph_file.turns))
    arcs = read_graph(graph_file)
    if changes is None:
        _refuse_without_file(default_action, skip_unmatched)
        chosen = nameable(arcs)
    else:
        plan = ChangeFile(changes, arcs, graph_file.reading, graph_file.end_columns, default_action)
        if projects is None:
            chosen = plan.selected(skip_unmatched)
        else:
            chosen = plan.projects(skip_unmatched, wanted=_as_names(projects))
    if projects is not None:
        chosen = named(chosen, projects, changes)
    # The links have been checked with the whole file, and may end on others that are not chosen.
    write_scenario(
        arcs, chosen, file, graph_file.direction, has_given_zones=bool(graph_file.zones), has_whole_plan=False
    )
    return _matched(chosen)


def projects_of(
    changes: PathLike | None,
    arcs: "Arcs",
    reading: Reading,
    *,
    default_action: str | None = None,
    skip_unmatched: bool = False,
) -> list["Project"]:
    """Return the projects in a file of changes, or with none those that are proposed for the graph."""
    from lsdpf_pipeline.scenarios.changes import read_changes
    from lsdpf_pipeline.scenarios.proposing import propose

    if changes is None:
        _refuse_without_file(default_action, skip_unmatched)
        return propose(arcs)
    return read_changes(changes, arcs, reading, default_action=default_action, skip_unmatched=skip_unmatched)


def _refuse_without_file(default_action: str | None, skip_unmatched: bool) -> None:
    if default_action is not None or skip_unmatched:
        raise InputError("--default-action and --skip-unmatched are for a file of changes; give --changes")


def _as_names(names: str | Sequence[str]) -> list[str]:
    if isinstance(names, str):
        return [names]
    return list(map(str, names))


def named(projects: list["Project"], names: str | Sequence[str], changes: PathLike | None) -> list["Project"]:
    """Return the projects with these names, in that order and each once. An unknown name is refused."""
    from lsdpf_pipeline.scenarios.project_names import as_printed

    known = {project.name: project for project in projects}
    by_print = {as_printed(project.name): project for project in projects}
    chosen = {}
    for name in _as_names(names):
        project = known.get(name) or by_print.get(as_printed(name))
        if project is None:
            raise InputError(f"{changes or 'the proposal'} has no project {name!r}. {nearest(name, known)}")
        chosen[project.name] = project
    return list(chosen.values())


def _matched(projects: list["Project"]) -> pa.Table:
    """Return a row for each project, with the number of arcs that it matched and its length."""
    rows = []
    for project in projects:
        arcs = {arc for change in project.changes for arc in change.arcs.tolist()}
        km = None if project.km is None else round(project.km, 3)
        rows.append({"project": project.name, "arcs": len(arcs), "km": km})
    schema = pa.schema({"project": pa.string(), "arcs": pa.int64(), "km": pa.float64()})
    return pa.Table.from_pylist(rows, schema)
