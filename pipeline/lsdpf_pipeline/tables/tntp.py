"""The text files of Transportation Networks for Research (TNTP): tags, then trips or rows of numbers."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import pyarrow as pa

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.decoding import to_utf8
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
_TAG = re.compile(r"<(?P<name>.*?)>(?P<value>[^~]*)")
_ORIGIN = re.compile(r"(?i)origin\s*(?P<node>\d{1,18})(?!\d)\s*:?")
_TRIPS = re.compile(rf"(?P<node>\d{{1,18}})\s*:\s*(?P<trips>{_NUMBER})\s*(?:;[\s;]*|$|(?<=\s))")
_TOTAL_TOLERANCE = 1e-4  # Totals are often printed with six digits.


@dataclass
class Tntp:
    """A TNTP file, with its lines sorted into tags, a heading and data."""

    file: Location
    sha256: str
    tags: dict[str, str]  # By their names in capitals.
    heading: str  # The last comment before the data, or a first line of words.
    lines: list[str]  # Those with data, without their comments.
    line_numbers: list[int]  # Of each of `lines` in the file, counted from 1.

    def error(self, number: int, cause: str) -> InputError:
        """Return an error about the file's line of this number, for the caller to raise."""
        return InputError(f"{self.file}: line {number}: {cause}")

    def count(self, tag: str) -> int | None:
        """Return the whole number that a tag states, or None if the file lacks the tag."""
        if tag not in self.tags:
            return None
        stated = self.tags[tag]
        if not re.fullmatch(r"\d{1,18}", stated):
            raise InputError(f"{self.file}: <{tag}> is not a whole number: {stated!r:.40}")
        return int(stated)

    @property
    def holds_trips(self) -> bool:
        """Whether the file states a total of trips, or its data begins with `Origin N`."""
        return "TOTAL OD FLOW" in self.tags or _ORIGIN.match(self.lines[0]) is not None

    @property
    def holds_links(self) -> bool:
        """Whether the file has a tag or a column that only a network has."""
        has_tag = "NUMBER OF LINKS" in self.tags or "FIRST THRU NODE" in self.tags
        return has_tag or "init_node" in self.names or "capacity" in self.names

    @property
    def names(self) -> list[str]:
        """The column names in the heading, in lower case and without units: `Length (ft)` is `length`."""
        heading = re.sub(r"\(.*?\)|;", "", self.heading).strip().lower()
        names = heading.split("\t") if "\t" in heading else heading.split()
        return ["_".join(name.split()) for name in names if name.strip()]

    def rows(self) -> list[list[str]]:
        """Split the lines into cells, as many in each as in the first. A cell may be empty only between tabs."""
        lines = [line.rstrip("; \t") for line in self.lines]
        width = len(lines[0].split())
        rows = []
        for number, line in zip(self.line_numbers, lines, strict=True):
            cells = line.split()
            if len(cells) != width:
                between_tabs = [cell.strip() for cell in line.split("\t")]
                if len(between_tabs) != width or any(" " in cell for cell in between_tabs):
                    cause = f"it has {counted(len(cells), 'value')}, and line {self.line_numbers[0]} has {width}"
                    raise self.error(number, cause)
                cells = between_tabs
            rows.append(cells)
        return rows

    def table(self, rows: list[list[str]], names: list[str]) -> Table:
        """Return the file's `rows` as a table of text under these names. Columns beyond the names are numbered."""
        columns = []
        for cells in zip(*rows, strict=True):
            columns.append(pa.array([cell or None for cell in cells], pa.string()))
        numbered = [f"column_{i + 1}" for i in range(len(names), len(columns))]
        arrow = pa.table(columns, names[: len(columns)] + numbered)
        line_of = self.line_numbers.__getitem__
        return Table(self.file, arrow, self.sha256, delimiter="\t", line_of=line_of, decimal_mark=".")


def parse_tntp(content: bytes, file: Location, sha256: str) -> Tntp:
    """Sort a file's lines into `<TAG> value`, comments that begin with `~`, and data. Refuse one without data."""
    text = Tntp(file, sha256, tags={}, heading="", lines=[], line_numbers=[])
    for number, raw_line in enumerate(to_utf8(content, str(file), "latin-1").splitlines(), start=1):
        line = raw_line.decode().strip()
        tag = _TAG.match(line)
        if tag:
            name = " ".join(tag["name"].upper().split())
            text.tags[name] = tag["value"].strip("; \t")
        elif line.startswith("~"):
            if not text.lines:
                text.heading = line.lstrip("~")
        elif not text.lines and line[:1].isalpha() and not _ORIGIN.match(line):
            text.heading = line
        elif line.strip(";"):
            data, _, _ = line.partition("~")
            text.lines.append(data.rstrip())
            text.line_numbers.append(number)
    if not text.lines:
        raise InputError(f"{file}: it has no line of TNTP data")
    return text


def read_tntp(content: bytes, file: Location, sha256: str) -> Table:
    """Read a TNTP file as a table. A network is refused, since it needs an import.

    Trips come as `source`, `target` and `trips`; nodes as `node`, `x` and `y`; other rows under their own heading.
    """
    text = parse_tntp(content, file, sha256)
    if text.holds_trips:
        return _read_trips(text)
    if text.holds_links:
        raise InputError(f"{file} is a TNTP network, not a table; `lsdpf-batch import tntp` makes a graph of it")
    rows = text.rows()
    names = text.names
    width = len(rows[0])
    holds_nodes = width == 3 and (len(names) != 3 or names[0].startswith("n"))
    if holds_nodes:
        return text.table(rows, ["node", *_axis_names(names[1:])])
    if len(names) != width:
        raise text.error(text.line_numbers[0], "it is neither 'Origin N' nor a node with its x and y")
    return text.table(rows, names)


def _axis_names(given: list[str]) -> list[str]:
    """Return the names for a node's two coordinates, from those that the heading gives them. The default is x, y."""
    initials = "".join(name[0] for name in given)
    if initials == "yx":
        return ["y", "x"]
    if initials == "ll":  # Longitude and latitude, in either order.
        return given
    return ["x", "y"]


def _read_trips(text: Tntp) -> Table:
    """Return a row of `source`, `target` and `trips` for each pair that has any trips."""
    sources = []
    targets = []
    amounts = []
    line_numbers = []
    for number, origin, entry in _trip_entries(text):
        amount = float(entry["trips"])
        if not 0 <= amount < math.inf:
            raise text.error(number, f"the trips from {origin} to {entry['node']} are {entry['trips']}")
        if amount > 0:
            sources.append(origin)
            targets.append(int(entry["node"]))
            amounts.append(amount)
            line_numbers.append(number)
    if not amounts:
        raise InputError(f"{text.file}: no pair has any trips")
    _check_total(text, math.fsum(amounts))
    arrow = pa.table({"source": sources, "target": targets, "trips": amounts})
    return Table(text.file, arrow, text.sha256, line_of=line_numbers.__getitem__)


def _trip_entries(text: Tntp) -> Iterator[tuple[int, int, re.Match[str]]]:
    """Yield each `DESTINATION : TRIPS;` as its line's number, the last `Origin N` before it, and its match."""
    origin = None
    for number, line in zip(text.line_numbers, text.lines, strict=True):
        position = 0
        new_origin = _ORIGIN.match(line)
        if new_origin:
            origin = int(new_origin["node"])
            position = new_origin.end()
        while position < len(line):
            entry = _TRIPS.match(line, position)
            if entry is None or origin is None:
                form = "Origin N" if origin is None else "DESTINATION : TRIPS;"
                raise text.error(number, f"'{form}' is expected at {line[position : position + 30]!r}")
            yield number, origin, entry
            position = entry.end()


def _check_total(text: Tntp, total: float) -> None:
    """Warn if the `total` of the trips differs from the one that the file states by more than its rounding."""
    stated = text.tags.get("TOTAL OD FLOW", "")
    if not re.fullmatch(_NUMBER, stated):
        return
    exponent = int(Decimal(stated).as_tuple().exponent)
    last_digit = 10.0 ** min(0, exponent)  # What the last digit is worth: 0.01 in 12.34.
    if not math.isclose(total, float(stated), rel_tol=_TOTAL_TOLERANCE, abs_tol=last_digit / 2):
        hint = " Is it cut short?" if total < float(stated) else ""
        log.warning("%s: its trips add up to %.10g, but <TOTAL OD FLOW> is %s.%s", text.file, total, stated, hint)
