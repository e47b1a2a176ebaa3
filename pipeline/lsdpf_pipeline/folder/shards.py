"""A shard's two files, and which shards of a folder are whole.

A shard holds a range of positions in the run's order of pairs. Its files in `fronts/` and `stats/` have
one name, which gives the range, a revision and both files' checksums. It counts only where both exist.
"""

import re
import zlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from lsdpf_pipeline.files.storage import Location

KINDS = ("fronts", "stats")
_NAME = re.compile(
    r"(?P<start>\d{12,})-(?P<end>\d{12,})-r(?P<revision>\d+)-(?P<fronts>[0-9a-f]{8})(?P<stats>[0-9a-f]{8})\.parquet"
)
_CHECKING_THREADS = 8


class Shard(NamedTuple):
    """The pairs at the positions from `start` to just before `end`, as one version of their two files."""

    start: int
    end: int
    revision: int  # Rises when some of its pairs are solved again.
    checksums: tuple[int, ...]  # The CRC-32 of its fronts, and that of its stats.

    @property
    def name(self) -> str:
        """Return the name that both of its files have."""
        fronts_checksum, stats_checksum = self.checksums
        return f"{self.start:012}-{self.end:012}-r{self.revision}-{fronts_checksum:08x}{stats_checksum:08x}.parquet"

    def files(self, folder: Location) -> list[Location]:
        """Return its file of fronts and its file of stats in a run's folder."""
        return [folder / kind / self.name for kind in KINDS]


def listed(folder: Location, kind: str) -> dict[Shard, int]:
    """Return the shards that have a file of this kind, "fronts" or "stats", in a run's folder, each with its size."""
    sizes = {}
    for name, size in (folder / kind).sizes().items():
        match = _NAME.fullmatch(name)
        if match:
            checksums = (int(match["fronts"], 16), int(match["stats"], 16))
            shard = Shard(int(match["start"]), int(match["end"]), int(match["revision"]), checksums)
            sizes[shard] = size or 0
    return sizes


def whole_shards(folder: Location, check_up_to: float) -> list[Shard]:
    """Return the shards that have both their files, in order and without overlap; of two revisions, the later.

    If all files together have no more bytes than `check_up_to`, they are read, and damaged shards are left out.
    """
    stats_sizes = listed(folder, "stats")
    fronts_sizes = listed(folder, "fronts")
    with_both_files = stats_sizes.keys() & fronts_sizes.keys()
    candidates = sorted(with_both_files, key=lambda shard: (shard.start, -shard.revision))
    if sum(stats_sizes.values()) + sum(fronts_sizes.values()) <= check_up_to:
        candidates = _sound_shards(folder, candidates)

    whole: list[Shard] = []
    for shard in candidates:
        if not whole or shard.start >= whole[-1].end:
            whole.append(shard)
    return whole


def gaps(shards: Iterable[Shard], count: int) -> list[tuple[int, int]]:
    """Return the ranges (start, end) of a run's `count` pairs that none of the shards, given in order, holds."""
    ranges = []
    position = 0
    for shard in shards:
        if position < shard.start:
            ranges.append((position, shard.start))
        position = shard.end
    if position < count:
        ranges.append((position, count))
    return ranges


def _sound_shards(folder: Location, shards: list[Shard]) -> list[Shard]:
    """Return those of the shards whose files match their checksums, reading several at a time."""
    with ThreadPoolExecutor(_CHECKING_THREADS) as pool:
        try:
            verdicts = list(pool.map(lambda shard: _is_sound(folder, shard), shards))
        finally:
            pool.shutdown(cancel_futures=True)  # After an error or an interrupt, the rest are not read.
    return [shard for shard, is_sound in zip(shards, verdicts, strict=True) if is_sound]


def _is_sound(folder: Location, shard: Shard) -> bool:
    """Tell whether both of a shard's files are there, and have the checksums that their name gives."""
    for file, expected in zip(shard.files(folder), shard.checksums, strict=True):
        checksum = 0
        try:
            for chunk in file.chunks():
                checksum = zlib.crc32(chunk, checksum)
        except FileNotFoundError:
            return False
        if checksum != expected:
            return False
    return True
