"""From the bytes of a text file, however it was saved, to UTF-8."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Callable

import pyarrow as pa

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.messages import log

_BYTE_ORDER_MARKS = (  # UTF-32 first, as its little-endian mark begins with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_DOS_END_OF_FILE = b"\x1a"
_ASCII = bytes(range(128))
_SNIFFED_BYTES = 200  # So many tell whether a file is UTF-16.
_QUOTED_BYTES = 12  # On each side of a character that may have been misread.


def for_arrow(content: bytes | memoryview | pa.Buffer) -> pa.BufferReader:
    """Return a file for Arrow's readers, with the content in memory of Arrow's own.

    Its threads may let go of their input after the reader has returned. If Python owns that memory, and is exiting
    by then, the process aborts. So none of those readers is ever given `bytes` or a file of Python's.
    A buffer must be one that Arrow allocated, as `Location.read_buffer` does. Anything else is copied.
    """
    if isinstance(content, pa.Buffer):
        return pa.BufferReader(content)
    copy = pa.allocate_buffer(len(content))
    pa.FixedSizeBufferWriter(copy).write(content)
    return pa.BufferReader(copy)


def _unzstd(content: bytes) -> bytes:
    return pa.input_stream(pa.py_buffer(content), compression="zstd").read()


_COMPRESSIONS: tuple[tuple[bytes, str, Callable[[bytes], bytes]], ...] = (
    (rb"\x1f\x8b", "gzip", gzip.decompress),
    (rb"BZh[1-9](1AY&SY|\x17rE8P)", "bzip2", bz2.decompress),
    (rb"\xfd7zXZ\0", "xz", lzma.decompress),
    (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", "zstd", _unzstd),
)


def unzipped(content: bytes, name: str) -> bytes:
    """Return the content decompressed, or as it is if its first bytes show no compression. `name` is for messages."""
    for signature, kind, decompress in _COMPRESSIONS:
        if re.match(signature, content):
            try:
                return decompress(content)
            except (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError):
                raise InputError(f"{name}: the {kind} file is cut short or damaged") from None
    return content


def to_utf8(content: bytes, name: str, encoding: str | None = None) -> bytes:
    """Return the text of a file, which may be compressed, as UTF-8 with no byte order mark. `name` is for messages.

    `encoding` applies to a file that is not Unicode, so one run may mix both kinds.
    """
    content = unzipped(content, name)
    if content.startswith((_ZIP_SIGNATURE, _OLD_OFFICE_SIGNATURE)):
        raise InputError(f"{name}: this is a workbook or a zip archive, where plain text is needed")

    detected = _marked_encoding(content) or _unmarked_utf16(content)
    is_utf16_or_utf32 = detected not in (None, "utf-8")
    if not is_utf16_or_utf32 and b"\0" in content:
        line = _line_at(content, content.index(b"\0"))
        raise InputError(f"{name}: line {line} is not text: it holds a zero byte")
    if is_utf16_or_utf32 or not _is_utf8(content):
        content = _recoded(content, name, detected, encoding)

    while content.startswith(codecs.BOM_UTF8):
        content = content.removeprefix(codecs.BOM_UTF8)
    return content.removesuffix(_DOS_END_OF_FILE)


def _recoded(content: bytes, name: str, detected: str | None, given: str | None) -> bytes:
    """Convert text to UTF-8 from the encoding `detected` in it, or else the one `given` by the user.

    With neither, take it for Windows-1252 and warn of that guess. `name` is the file's, for messages.
    """
    encoding = detected or given
    try:
        utf8 = content.decode(encoding or "cp1252").encode()
    except UnicodeDecodeError as error:
        line = _line_at(content, error.start)
        expected = encoding or "UTF-8 or Windows-1252"
        advice = "the file is damaged" if detected else "name its code page with --encoding"
        raise InputError(f"{name}: line {line} is not {expected} text; {advice}") from None

    if not encoding:
        first_non_ascii = len(content) - len(content.lstrip(_ASCII))
        excerpt = utf8[max(0, first_non_ascii - _QUOTED_BYTES) : first_non_ascii + _QUOTED_BYTES]
        log.warning(
            "%s is not UTF-8, so it is read as Windows-1252. Line %d then has %r; if wrong, use --encoding.",
            name,
            _line_at(content, first_non_ascii),
            excerpt.decode(errors="ignore"),
        )
    return utf8


def _marked_encoding(content: bytes) -> str | None:
    """Return the encoding that the content's byte order mark names, or None if it has none."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    return None


def _unmarked_utf16(content: bytes) -> str | None:
    """Return the kind of UTF-16 that the content begins with, or None. In Latin text, every other byte is zero."""
    even_bytes = content[0:_SNIFFED_BYTES:2]
    odd_bytes = content[1:_SNIFFED_BYTES:2]
    if _is_mostly_zeros(odd_bytes) and 0 not in even_bytes:
        return "utf-16-le"
    if _is_mostly_zeros(even_bytes) and 0 not in odd_bytes:
        return "utf-16-be"
    return None


def _is_mostly_zeros(content: bytes) -> bool:
    return content.count(0) > len(content) / 2


def _is_utf8(content: bytes) -> bool:
    """Tell whether the content is valid UTF-8, without making a Python string of it."""
    if content.isascii():
        return True
    try:
        pa.array([content], pa.large_binary()).cast(pa.large_string())
    except pa.ArrowInvalid:
        return False
    return True


def _line_at(content: bytes, position: int) -> int:
    """Return the number, from 1, of the line that holds the byte at `position`."""
    return content.count(b"\n", 0, position) + 1
