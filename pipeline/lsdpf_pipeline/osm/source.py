"""Opening an OpenStreetMap file, and what its XML says that osmium passes over."""

import bz2
import gzip
import html
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any, NamedTuple

import osmium

from lsdpf_pipeline.errors import InputError, first_line
from lsdpf_pipeline.files.storage import Location, reading

_COMPRESSIONS = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2"}
_OPENERS: dict[str, Callable[..., Any]] = {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}
_CHUNK = 1 << 22  # The bytes of XML that are searched at once,
_OVERLAP = 1 << 12  # with so many of those before them, so that a match across the boundary is found.
_MOST_FEATURES = 8  # Of a PBF header's optional features, so many are looked at.
_KINDS = ("node", "way", "relation")
_REMARK = re.compile(rb"<remark>(?P<words>[^<]*)<")
_FAILURE = re.compile(rb"error|timed out|out of memory", re.IGNORECASE)
_DELETED = re.compile(rb"""<(node|way|relation)(?=[^<>]*\saction=["']delete["'])[^<>]*\sid=["'](-?\d+)["']""")


class Source(NamedTuple):
    """An OpenStreetMap file that osmium can read."""

    location: Location  # For messages.
    file: osmium.io.File
    is_snapshot: bool  # Its header promises one version of each object, and coordinates on the nodes alone.
    deleted: dict[str, set[int]]  # The ids of each of the _KINDS that an editor has marked for deletion.


@contextmanager
def opened(file: Location) -> Iterator[Source]:
    """Open an OpenStreetMap file for the length of a `with` block. A fault met there is reported as the file's."""
    with reading(file):
        file_format = _format_of(file)
        with _local_path(file) as path:
            try:
                osmium_file = osmium.io.File(path, file_format)
                if file_format == "pbf":
                    yield Source(file, osmium_file, _is_snapshot(osmium_file), deleted={kind: set() for kind in _KINDS})
                else:
                    with _OPENERS[file_format](path, "rb") as stream:
                        deleted = _scan_xml(file, stream)
                    yield Source(file, osmium_file, is_snapshot=False, deleted=deleted)
            except InputError:  # It is a ValueError too, but has its message already.
                raise
            except (RuntimeError, ValueError, EOFError, zlib.error, osmium.InvalidLocationError) as error:
                raise InputError(f"{file}: not an OpenStreetMap file, or cut short: {first_line(error)}") from None


def tag_pairs(entity: Any) -> Iterator[Any]:
    """Return the tags of one of osmium's objects, each a key `k` with its value `v`.

    They are counted off, as osmium ends them with a C++ exception, which takes longer than all the tags before it.
    """
    return islice(entity.tags, len(entity.tags))


def _format_of(file: Location) -> str:
    """Return osmium's name for a file's format, told from its first bytes. Refuse an empty file, and JSON."""
    start = next(file.chunks(), b"")
    if not start:
        raise InputError(f"{file}: the file is empty")
    if start.lstrip().startswith(b"{"):
        raise InputError(f"{file}: it is JSON, not OpenStreetMap XML or PBF. Ask Overpass for [out:xml]")
    if b"OSMHeader" in start[:32]:
        return "pbf"
    return _COMPRESSIONS.get(start[:2], "osm")


@contextmanager
def _local_path(file: Location) -> Iterator[str]:
    """Yield a path on this machine that holds the file. One in S3 is copied here for the length of the block."""
    if file.is_local:
        yield file.path
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with open(f"{folder}/extract", "wb") as copy:  # Closed first, or Windows would not open it again.
            copy.writelines(file.chunks())
        yield copy.name


def _is_snapshot(pbf_file: osmium.io.File) -> bool:
    """Tell whether the header promises one version of each object, and coordinates on the nodes alone."""
    with osmium.io.Reader(pbf_file, osmium.osm.NOTHING) as reader:
        header = reader.header()
    features = [header.get(f"pbf_optional_feature_{n}") for n in range(_MOST_FEATURES)]
    return not header.has_multiple_object_versions and "LocationsOnWays" not in features


def _scan_xml(file: Location, stream: IO[bytes]) -> dict[str, set[int]]:
    """Return the ids of each of the _KINDS that the XML marks for deletion. Refuse a download that failed."""
    deleted: dict[str, set[int]] = {kind: set() for kind in _KINDS}
    text = b""
    lines_before = 0  # The lines that end before `text` begins.
    while chunk := stream.read(_CHUNK):
        lines_before += text[:-_OVERLAP].count(b"\n")
        text = text[-_OVERLAP:] + chunk
        _refuse_failed_download(file, text, lines_before)
        if b"action=" in text:
            for kind, object_id in _DELETED.findall(text):
                deleted[kind.decode()].add(int(object_id))
    return deleted


def _refuse_failed_download(file: Location, text: bytes, lines_before: int) -> None:
    """Raise InputError if this stretch of a file's XML, which follows so many lines, has a remark of failure.

    Overpass ends a failed download with a remark, in XML that is otherwise sound.
    """
    for remark in _REMARK.finditer(text):
        if _FAILURE.search(remark["words"]):
            line = lines_before + text.count(b"\n", 0, remark.start()) + 1
            words = html.unescape(remark["words"].decode(errors="replace")).split()
            quotation = " ".join(words)
            raise InputError(
                f'{file}, line {line}: the download is incomplete, as Overpass says: "{quotation}" '
                "Download it again, with a smaller area or a higher [timeout:] or [maxsize:]"
            )
