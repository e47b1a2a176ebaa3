"""Graphs in the format of the 9th DIMACS Implementation Challenge."""

import re
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv as pacsv

from lsdpf.costs import BadCosts, to_whole
from lsdpf.limits import MAX_ARCS, MAX_NODES
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.decoding import for_arrow, to_utf8
from lsdpf_pipeline.files.storage import PathLike, locate, output_file, reading
from lsdpf_pipeline.importers.graph_file import GRAPH_SUFFIXES, write_graph
from lsdpf_pipeline.messages import closing_log, log

_LINE_START = rb"(?:^|[\r\n])[ \t]*"
_LINE_END = rb"[ \t]*(?=[\r\n]|$)"
_HEADER_BYTES_SEARCHED = 1 << 20
_UNITS_PER_DEGREE = 1e6


class _Kind(NamedTuple):
    """A kind of DIMACS file."""

    letter: str  # It starts each line of data.
    header_pattern: bytes
    header_form: str  # As messages show it.


# Its lines of data are `a SOURCE TARGET COST`.
_ARCS = _Kind("a", rb"p\s+\w+\s+(?P<nodes>\d{1,30})\s+(?P<arcs>\d{1,30})", "p sp NODES ARCS")
# Its lines of data are `v NODE X Y`.
_COORDINATES = _Kind("v", rb"p\s+aux\s+sp\s+co\s+(?P<nodes>\d{1,30})", "p aux sp co NODES")


class _Header(NamedTuple):
    """What a file's `p` line promises."""

    nodes: int
    data_lines: int


@dataclass(frozen=True)
class _File:
    """A DIMACS file that has been parsed. Its content is kept to find the line of a fault."""

    name: str
    content: bytes
    kind: _Kind
    node_count: int | None  # As its header says, if it has one.
    values: np.ndarray  # A row of three numbers for each line of data.

    @property
    def ends(self) -> np.ndarray:
        """In a file of arcs, a row of the source and the target for each."""
        return self.values[:, :2]

    @property
    def costs(self) -> np.ndarray:
        """In a file of arcs, the cost of each."""
        _, _, costs = self.values.T
        return costs

    def fault(self, rows: np.ndarray, cause: str) -> InputError:
        """Return an error that names the line of the first of these rows of `values`, and counts the others."""
        letter = self.kind.letter.encode()
        numbered_lines = enumerate(self.content.splitlines(), start=1)
        data_line_numbers = (number for number, line in numbered_lines if line.lstrip().startswith(letter))
        first_number = next(islice(data_line_numbers, int(rows[0]), None))
        place = f"line {first_number}"
        if len(rows) > 1:
            place += f" (and {counted(len(rows) - 1, 'more line')})"
        return InputError(f"{self.name}: {place}: {cause}")

    def check(self, bad: np.ndarray, cause: str) -> None:
        """Refuse the file if the mask `bad` has any row of `values`."""
        if bad.any():
            raise self.fault(np.flatnonzero(bad), cause)

    def check_nodes(self, nodes: np.ndarray, fallback_count: int | None) -> None:
        """Refuse a node that is negative or beyond the header's count. Nodes are numbered from 1 or from 0.

        `nodes` has a row for each line of data, and `fallback_count` serves a file with no header.
        """
        self.check(nodes.min(axis=1) < 0, "a node is negative")
        count = fallback_count if self.node_count is None else self.node_count
        if count is not None:
            least = min(1, int(nodes.min()))
            most = least + count - 1
            self.check(nodes.max(axis=1) > most, f"a node is not from {least} to {most:,}")

    def check_costs(self) -> None:
        """Refuse a file of arcs whose costs the solver cannot take."""
        try:
            to_whole(self.costs)
        except BadCosts as error:
            if error.rows is None:
                raise InputError(f"{self.name}: {error.cause}") from None
            raise self.fault(error.rows, f"the cost is {error.cause}") from None

    def size_in_words(self) -> str:
        """Say how many arcs a file of arcs has, and how many nodes if its header tells."""
        arcs = counted(len(self.values), "arc")
        if self.node_count:
            return f"{self.name} has {self.node_count:,} nodes and {arcs}"
        return f"{self.name} has {arcs}"


def import_dimacs(distance: PathLike, time: PathLike, coords: PathLike | None, out: PathLike) -> None:
    """Write a graph file from two DIMACS files with the same arcs, one for each cost. `coords` gives it lines."""
    file = output_file(out, GRAPH_SUFFIXES, (distance, time, coords))
    distances = _read(distance, _ARCS)
    times = _read(time, _ARCS)
    _check_same_arcs(distances, times)
    distances.check_costs()
    times.check_costs()
    source, target = distances.ends.T
    table = pa.table({"source": source, "target": target, "distance": distances.costs, "time": times.costs})
    lines = None
    if coords is not None:
        lines = _straight_lines(_read(coords, _COORDINATES), distances)
    write_graph(file, table, lines, ["distance", "time"])
    node_count = distances.node_count or len(np.unique(distances.ends))
    closing_log.info("Wrote %s: %s and %s.", file, counted(node_count, "node"), counted(len(table), "arc"))


def _check_same_arcs(first: _File, second: _File) -> None:
    """Refuse two files unless they list the same arcs in the same order, between valid nodes."""
    if len(first.values) != len(second.values) or _node_counts_differ(first, second):
        sizes = f"{first.size_in_words()}, and {second.size_in_words()}"
        raise InputError(f"the two files do not describe the same arcs: {sizes}")
    first.check_nodes(first.ends, fallback_count=second.node_count)
    second.check((first.ends != second.ends).any(axis=1), f"not the same arc as in {first.name}")


def _node_counts_differ(first: _File, second: _File) -> bool:
    """Tell whether both files have a header that counts nodes, and the two disagree."""
    if not first.node_count or not second.node_count:
        return False
    return first.node_count != second.node_count


def _straight_lines(coords: _File, arcs: _File) -> np.ndarray:
    """Return a straight line in degrees for each arc. `coords` must place each of their nodes, and none twice."""
    import shapely

    if _node_counts_differ(coords, arcs):
        raise InputError(f"{coords.name} has {coords.node_count:,} nodes, and {arcs.name} has {arcs.node_count:,}")
    listed_nodes, positions = np.hsplit(coords.values, [1])
    coords.check_nodes(listed_nodes, fallback_count=arcs.node_count)
    nodes, row_of_node, node_of_row, listings = np.unique(
        listed_nodes.ravel(), return_index=True, return_inverse=True, return_counts=True
    )
    coords.check(listings[node_of_row] > 1, "the node is listed twice")
    xy = positions / _UNITS_PER_DEGREE
    coords.check((np.abs(xy) > (180, 90)).any(axis=1), "not a longitude and a latitude in millionths of a degree")

    end_indices = np.minimum(nodes.searchsorted(arcs.ends), len(nodes) - 1)  # In `nodes`.
    lacks_a_node = (nodes[end_indices] != arcs.ends).any(axis=1)
    arcs.check(lacks_a_node, f"a node is not in {coords.name}, whose nodes are from {nodes[0]:,} to {nodes[-1]:,}")
    return shapely.linestrings(xy[row_of_node[end_indices]])


def _read(path: PathLike, kind: _Kind) -> _File:
    """Parse a DIMACS file. Nothing is sized by the header: it is only compared with what the file holds."""
    file = locate(path)
    name = str(file)
    with reading(file):
        content = to_utf8(file.read(), name, "latin-1")
    header = _parse_header(content, kind, name)
    values = _parse_fast(content, kind.letter)
    if values is None:
        values = _parse_slowly(content, kind.letter, name)
    if header is None:
        log.info("%s has no line '%s', so nothing shows whether it is complete.", file, kind.header_form)
        return _File(name, content, kind, node_count=None, values=values)
    if len(values) != header.data_lines or len(values) == 0:
        hint = " Is it cut short?" if len(values) < header.data_lines else ""
        promise = f"its header promises {header.data_lines:,} '{kind.letter}' lines"
        raise InputError(f"{name}: {promise} and it has {len(values):,}.{hint}")
    return _File(name, content, kind, node_count=header.nodes, values=values)


def _parse_header(content: bytes, kind: _Kind, name: str) -> _Header | None:
    """Return what the `p` line promises, or None without one. Refuse a file of another kind, or one too large."""
    header = re.search(_LINE_START + kind.header_pattern + _LINE_END, content[:_HEADER_BYTES_SEARCHED])
    if header is None:
        if re.search(_LINE_START + rb"p\s", content):
            raise InputError(f"{name}: not a DIMACS file of this kind: its 'p' line is not '{kind.header_form}'")
        if not re.search(_LINE_START + kind.letter.encode() + rb"\s", content):
            raise InputError(f"{name}: not a DIMACS file of this kind: no line starts with '{kind.letter}'")
        return None
    nodes = int(header["nodes"])
    if nodes > MAX_NODES:
        raise InputError(f"{name}: its header promises {nodes:,} nodes; the limit is {MAX_NODES:,}")
    if kind is _COORDINATES:
        return _Header(nodes, data_lines=nodes)
    arcs = int(header["arcs"])
    if arcs > MAX_ARCS:
        raise InputError(f"{name}: its header promises {arcs:,} arcs; the limit is {MAX_ARCS:,}")
    return _Header(nodes, data_lines=arcs)


def _parse_fast(content: bytes, letter: str) -> np.ndarray | None:
    """Return the three numbers of each line that starts with `letter`, by Arrow's reader.

    That needs single spaces and no comments among the data. Any other file gives None.
    """
    prefix = f"{letter} ".encode()
    start = 0 if content.startswith(prefix) else content.find(b"\n" + prefix)
    if start < 0:
        return None
    for line in content[:start].splitlines():
        words = line.split()
        if words and words[0] not in (b"c", b"p"):  # Only comments and the header may be skipped.
            return None
    types = {"letter": pa.string(), "first": pa.int64(), "second": pa.int64(), "third": pa.int64()}
    try:
        table = pacsv.read_csv(
            for_arrow(memoryview(content)[start:]),
            pacsv.ReadOptions(column_names=list(types)),
            pacsv.ParseOptions(delimiter=" ", quote_char=False),
            pacsv.ConvertOptions(column_types=types, null_values=[]),
        )
    except pa.ArrowInvalid:
        return None
    if table["letter"].unique().to_pylist() != [letter]:
        return None
    return np.column_stack([table["first"], table["second"], table["third"]])


def _parse_slowly(content: bytes, letter: str, name: str) -> np.ndarray:
    """Return the three numbers of each line that starts with `letter`, however the file is spaced.

    Any other line must be empty, a comment (`c`) or the header (`p`).
    """
    number_pattern = rb"\s+([+-]?\d{1,18})"
    data_line = re.compile(letter.encode() + 3 * number_pattern)
    values: list[int] = []
    for number, raw_line in enumerate(content.splitlines(), start=1):
        line = raw_line.strip()
        match = data_line.fullmatch(line)
        if match:
            values.extend(map(int, match.groups()))
        elif line and not line.startswith((b"c", b"p")):
            raise InputError(f"{name}: line {number} is not '{letter}' and three whole numbers: {line.decode()[:60]!r}")
    return np.array(values, np.int64).reshape(-1, 3)
