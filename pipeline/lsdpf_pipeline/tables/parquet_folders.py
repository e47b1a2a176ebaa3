"""A folder of Parquet files, which are the parts of one table."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from lsdpf_pipeline.errors import InputError, first_line
from lsdpf_pipeline.files.signatures import PARQUET_START
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.tables.parquet import read_parquet
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.tidying import with_range_index

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# The notes of a graph that bear on its routes. Others, such as where it came from, may differ between parts.
_BINDING_NOTES = ("format_version", "costs", "decimals", "units", "two_way", "zones", "scenario", "profile", "approach")


def read_parquet_folder(folder: Location) -> Table:
    """Read a folder's Parquet files as one table, in the order of their names.

    Folders named `key=value` inside it become columns.
    """
    digest = hashlib.sha256()
    parts: list[Table] = []
    for name in _visible_files(folder):
        file = folder / name
        content = file.read()
        if not content.startswith(PARQUET_START) and file.suffix != ".parquet":
            continue
        arrow = _with_partition_columns(read_parquet(content, file), name)
        part = Table(file, arrow, sha256="", metadata=arrow.schema.metadata or {})
        part.arrow = with_range_index(arrow, part)  # Each part has a range of its own.
        digest.update(name.encode() + content)
        if parts and set(part.arrow.column_names) != set(parts[0].arrow.column_names):
            raise InputError(f"{file}: its columns differ from those of the other files in {folder}")
        parts.append(part)
    if not parts:
        raise InputError(f"{folder}: the folder holds no Parquet file")
    first, *others = [part for part in parts if len(part) > 0] or parts[:1]
    for other in others:
        _check_notes(first, other)
    try:
        arrow = pa.concat_tables([part.arrow for part in parts], promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"{folder}: its files disagree on a column's type: {first_line(error)}") from None
    return Table(folder, arrow, digest.hexdigest(), metadata=first.metadata)


def _visible_files(folder: Location) -> Iterator[str]:
    """Yield the sorted relative paths of the files at any depth, but none through a name that starts with . or _."""
    for path, size in folder.sizes(recursive=True).items():
        is_file = size is not None
        is_hidden = any(name.startswith((".", "_")) for name in path.split("/"))
        if is_file and not is_hidden:
            yield path


def _with_partition_columns(part: pa.Table, path: str) -> pa.Table:
    """Add a constant column of text for each folder named `key=value` in a file's path, unless the file has it."""
    *folders, _ = path.split("/")
    for folder in folders:
        key, equals_sign, value = folder.partition("=")
        if equals_sign and key not in part.column_names:
            cell = None if value == _NULL_PARTITION else unquote(value)
            part = part.append_column(key, pa.repeat(pa.scalar(cell, pa.string()), len(part)))
    return part


def _check_notes(first: Table, other: Table) -> None:
    """Refuse two parts whose metadata would have the same cells read in different ways."""
    first_notes = _binding_notes(first)
    other_notes = _binding_notes(other)
    for subject in first_notes | other_notes:
        ours = first_notes.get(subject)
        theirs = other_notes.get(subject)
        if ours == theirs:
            continue
        if subject == "coordinate system":
            ours = _system(ours)
            theirs = _system(theirs)
        if ours != theirs:
            raise other.error(
                f"its {subject} is {_shown(theirs)}, but that of {first.file} is {_shown(ours)}. "
                "The files of a folder are one table, and must agree."
            )


def _binding_notes(part: Table) -> dict[str, Any]:
    """Return what a part's metadata says of how to read its cells, by the words that a message has for each."""
    notes = {}
    try:
        geo = json.loads(part.metadata.get(b"geo", b"{}"))
        if "primary_column" in geo:
            declaration = geo.get("columns", {}).get(geo["primary_column"], {})
            notes["coordinate system"] = declaration.get("crs", "OGC:CRS84")
            notes["column of geometry"] = geo["primary_column"]
            notes["encoding of geometry"] = declaration.get("encoding", "WKB").upper()
        about = json.loads(part.metadata.get(b"lsdpf", b"{}"))
        for key in _BINDING_NOTES:
            notes[f"note '{key}'"] = about.get(key)
    except (ValueError, TypeError, AttributeError):
        raise part.error("its metadata is damaged") from None
    return notes


def _system(crs: Any) -> Any:
    """Return one name for all the spellings of a coordinate system, or `crs` itself if it is not known."""
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        return crs
    if system.equals("EPSG:4326", ignore_axis_order=True):  # GeoParquet always has x first.
        return "EPSG:4326"
    authority = system.to_authority()
    if authority:
        return ":".join(authority)
    return system.to_wkt()


def _shown(note: Any) -> str:
    if note is None:
        return "not stated"
    return f"{note!s:.80}"
