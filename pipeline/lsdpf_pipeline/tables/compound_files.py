"""Microsoft's compound file, the container of .xls: a small file system of sectors, chained by a table."""

import struct

import numpy as np

_HEADER_BYTES = 512
_ENTRY_BYTES = 128
_SMALL_SECTOR_BYTES = 64
_FIRST_MARK = 0xFFFFFFFA  # From here on, a number is no sector but a mark, such as the end of a chain.


def read_stream(content: bytes, names: tuple[str, ...]) -> bytes:
    """Return the stream with the first of these names, in lower case, that the file has.

    A damaged file raises LookupError, ValueError or struct.error.
    """
    size_exponent, directory_start, small_below, small_table_start, index_start = struct.unpack_from(
        "<30xH16xI4xII4xI", content
    )
    size = 1 << size_exponent
    sectors = content[size:]
    table = _sector_table(content[76:_HEADER_BYTES], index_start, sectors, size)

    directory = _chain(sectors, size, table, directory_start)
    entries = [directory[start : start + _ENTRY_BYTES] for start in range(0, len(directory), _ENTRY_BYTES)]
    by_name = {_name(entry): entry for entry in reversed(entries)}
    present = [by_name[name] for name in names if name in by_name]
    start, length = _extent(present[0])
    if length >= small_below:
        return _chain(sectors, size, table, start)[:length]

    # Small streams have smaller sectors and a table of their own, inside the stream of the first entry.
    small_start, _ = _extent(entries[0])
    small_sectors = _chain(sectors, size, table, small_start)
    small_table = _numbers(_chain(sectors, size, table, small_table_start))
    return _chain(small_sectors, _SMALL_SECTOR_BYTES, small_table, start)[:length]


def _sector_table(first_index: bytes, index_start: int, sectors: bytes, size: int) -> list[int]:
    """Return the table that gives each sector's successor.

    An index lists the sectors that hold the table. It begins in the header, and each later piece ends in the next's
    number.
    """
    index = _numbers(first_index)
    for _ in range(len(sectors) // size):  # More steps would be a circle.
        if index_start >= _FIRST_MARK:
            break
        *listed, index_start = _numbers(_sector(sectors, size, index_start))
        index += listed
    return _numbers(b"".join(_sector(sectors, size, number) for number in index if number < _FIRST_MARK))


def _chain(sectors: bytes, size: int, table: list[int], number: int) -> bytes:
    """Return the sector with this number, joined with all its successors."""
    pieces: list[bytes] = []
    while number < _FIRST_MARK:
        if len(pieces) > len(table):
            raise ValueError("its sectors form a circle")
        pieces.append(_sector(sectors, size, number))
        number = table[number]
    return b"".join(pieces)


def _sector(sectors: bytes, size: int, number: int) -> bytes:
    return sectors[number * size : (number + 1) * size]


def _numbers(content: bytes) -> list[int]:
    return np.frombuffer(content, "<u4").tolist()


def _name(entry: bytes) -> str:
    name, _, _ = entry[:64].decode("utf-16-le", errors="replace").partition("\0")
    return name.lower()


def _extent(entry: bytes) -> tuple[int, int]:
    """Return the first sector and the length of the stream that an entry of the directory describes."""
    return struct.unpack_from("<116xII", entry)
