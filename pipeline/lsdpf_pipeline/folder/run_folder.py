"""The driver's side of a run folder. Every step leaves it in a state that can be read and resumed.

A run that is to replace another is built in `next/`, and moves up only once it is complete.
"""

import math
import threading
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.parquet_file import ParquetFile
from lsdpf_pipeline.files.read_ahead import read_ahead
from lsdpf_pipeline.files.storage import PARTIAL, Location
from lsdpf_pipeline.folder import lock, manifest
from lsdpf_pipeline.folder.drafts import Draft, drafting, omitted
from lsdpf_pipeline.folder.manifest import Manifest, differences, read_manifest, write_manifest
from lsdpf_pipeline.folder.shards import KINDS, Shard, gaps, listed, whole_shards
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.schemas import UNSOLVED

NEXT = "next"
KEPT = "_{}.parquet"  # A copy of an input that was given in memory.
TABLES = (
    "schema/fronts.parquet",
    "schema/stats.parquet",
    "origins.parquet",
    "destinations.parquet",
    KEPT.format("graph"),
    KEPT.format("nodes"),
    KEPT.format("zones"),
    KEPT.format("turns"),
)
_IGNORED_NAMES = (lock.NAME, "lost+found", ".DS_Store")  # A folder with only these counts as empty.
_NAMES_SHOWN = 3


def check_usable(root: Location) -> None:
    """Refuse a place that holds anything but a run of ours."""
    if root.is_file():
        raise InputError(f"{root} is a file; --out names a folder")
    names = [name for name in root.sizes() if name not in _IGNORED_NAMES and not name.endswith(PARTIAL)]
    if names and read_manifest(root) is None:
        examples = ", ".join(names[:_NAMES_SHOWN])
        raise InputError(f"{root} holds something else ({examples}) and is not a run; choose another --out")
    next_folder = root / NEXT
    if next_folder.is_file() or (read_manifest(next_folder) is None and _holds_files(next_folder)):
        raise InputError(f"{next_folder} holds something else, and a run needs that name; move it away")


def _holds_files(folder: Location) -> bool:
    """Tell whether there is a file anywhere under a folder, other than one that was left half written."""
    for name, size in folder.sizes(recursive=True).items():
        is_file = size is not None
        if is_file and not name.endswith(PARTIAL):
            return True
    return False


def current(root: Location) -> tuple[Location, Manifest | None]:
    """Return the folder in which readers find the latest result, and its manifest: `next/` once that is complete."""
    pending = read_manifest(root / NEXT)
    if pending and pending.complete:
        return root / NEXT, pending
    return root, read_manifest(root)


def choose(root: Location, wanted: Manifest, overwrite: bool, retry: bool) -> tuple[Location, Manifest | None]:
    """Return the folder in which to work on the `wanted` run, and the manifest there to continue, or None to begin.

    A different run in `next/` is promoted if it is complete, and is removed if that folder is needed. Raise
    InputError if `root` holds a different run and `overwrite` is not set.
    """
    check_usable(root)
    old = read_manifest(root)
    pending = read_manifest(root / NEXT)
    if pending and not differences(pending, wanted):
        return root / NEXT, pending
    if pending and pending.complete:
        promote(root)
        old = pending
        pending = None
    if old is None:
        return root, None

    changes = differences(old, wanted)
    if not changes and _continues(old, overwrite, retry):
        return root, old
    if not overwrite:
        advice = "Use --overwrite to replace it, or another --out."
        raise InputError(f"{root} holds a different run: {'; '.join(changes)}. {advice}")
    if pending:
        _remove_run(root / NEXT)
    return root / NEXT, None


def resumable(root: Location, overwrite: bool, retry: bool) -> list[Manifest]:
    """Return the runs that `choose` would continue if they were the one that is wanted, that in `next/` first."""
    old = read_manifest(root)
    pending = read_manifest(root / NEXT)
    runs = []
    if pending:
        runs.append(pending)
    if old and _continues(old, overwrite, retry):
        runs.append(old)
    return runs


def _continues(old: Manifest, overwrite: bool, retry: bool) -> bool:
    """Tell whether to continue a run that is the one wanted. Only `overwrite` without `retry` redoes a finished one."""
    if retry or not overwrite:
        return True
    has_finished = old.complete or old.was_complete
    return not has_finished


def promote(root: Location) -> None:
    """Replace the run in `root` by the complete one in `next/`, which readers use until this is done."""
    source = root / NEXT
    new = read_manifest(source)
    assert new is not None
    write_manifest(root, replace(new, complete=False))
    _remove_results(root)
    _link_results(source, root)
    write_manifest(root, new)
    write_manifest(source, replace(new, complete=False, nodes_sha256="promoted"))  # Matches no run any more.
    _remove_run(source)


def _link_results(source: Location, destination: Location) -> None:
    """Give the tables and the shards of one run's folder a second name in another, so that it survives a power cut."""
    names = list(TABLES)
    for shard in whole_shards(source, check_up_to=-1):  # No checksums are read.
        names += [f"{kind}/{shard.name}" for kind in KINDS]

    subfolders = [destination / name for name in ("schema", *KINDS)]
    for subfolder in subfolders:
        subfolder.make_folder()
    for name in names:
        if (source / name).is_file():
            (source / name).link(destination / name)
    for subfolder in subfolders:
        subfolder.sync()


def _remove_results(folder: Location) -> None:
    """Remove a run's shards, its tables and its `tmp/`. Only files of ours go: users keep their own beside them."""
    for kind in reversed(KINDS):
        for shard in listed(folder, kind):
            (folder / kind / shard.name).remove()
    for name in (*TABLES, "tmp"):
        (folder / name).remove()


def _remove_run(folder: Location) -> None:
    """Remove a run's results and its manifest, and then its folder if no other file is in it."""
    _remove_results(folder)
    (folder / manifest.NAME).remove()
    if not _holds_files(folder):
        folder.remove()


class _Stats(NamedTuple):
    shard: Shard
    rows: pa.Table
    omitted: Counter[str]  # The pairs that have no row, by status.


class RunFolder:
    """The folder of a run that is being solved. The caller holds the lock. Threads may commit side by side."""

    def __init__(self, folder: Location, about: Manifest) -> None:
        self.folder = folder
        self.about = about
        self.tmp = folder / "tmp"
        # The shards that are whole and sound, by the position of their first pair.
        self.shards = {shard.start: shard for shard in whole_shards(folder, check_up_to=math.inf)}
        self._merging = threading.Lock()

    def gaps(self) -> list[tuple[int, int]]:
        """Return the ranges (start, end) of the run's pairs that no shard holds."""
        return gaps(sorted(self.shards.values()), self.about.pairs)

    def has_leftovers(self) -> bool:
        """Tell whether the shards' files in the folder are other than exactly those of the whole shards."""
        whole = set(self.shards.values())
        return any(listed(self.folder, kind).keys() != whole for kind in KINDS)

    def lacks(self, tables: dict[str, pa.Table]) -> bool:
        """Tell whether the file of any of these tables, given by its name, is missing, damaged or of another shape."""
        for name, table in tables.items():
            try:
                stored_shape = ParquetFile(self.folder / name).read().shape
            except (OSError, pa.ArrowException):
                return True
            if stored_shape != table.shape:
                return True
        return False

    def begin(self, tables: dict[str, pa.Table]) -> None:
        """Mark the run as unfinished, clear away what is not whole, and write the tables under their names."""
        self.tmp.remove()
        self.folder.make_folder()
        if self.about.complete:
            self.about.was_complete = True
        self.about.complete = False
        self.save()

        self._remove_leftovers()
        for name in ("tmp", "schema", *KINDS):
            (self.folder / name).make_folder()
        for name, table in tables.items():
            with (self.folder / name).replacing() as file:
                pq.write_table(table, file)

    def _remove_leftovers(self) -> None:
        """Remove half-written files, and those of shards that are not whole. Warn of any that must be solved again."""
        whole = set(self.shards.values())
        leftovers = {kind: listed(self.folder, kind).keys() - whole for kind in KINDS}
        damaged = [shard for shard in leftovers["stats"] if shard.start not in self.shards]
        if damaged:
            log.warning("%s found damaged or incomplete, and will be solved again.", counted(len(damaged), "shard"))
        for kind in reversed(KINDS):
            for shard in leftovers[kind]:
                (self.folder / kind / shard.name).remove()
        for name in self.folder.sizes():
            if name.startswith(".") and name.endswith(PARTIAL):
                (self.folder / name).remove()

    def save(self) -> None:
        """Write the manifest."""
        write_manifest(self.folder, self.about)

    def commit(self, start: int, end: int, draft: Draft, pair_ids: np.ndarray | None) -> None:
        """Make a draft the shard of this range; or, with `pair_ids`, replace those in the shard that is there."""
        if draft.contents:  # Its writer could not reach `tmp/`.
            for file, content in zip(draft.files(self.tmp), draft.contents, strict=True):
                with file.creating() as stream:
                    stream.write(content)
        if pair_ids is None:
            self._publish(Shard(start, end, revision=0, checksums=draft.checksums), draft)
            return

        with self._merging:
            old = self.shards[start]
            merged = self._merged(old, draft, pair_ids)
            self._publish(Shard(start, end, old.revision + 1, merged.checksums), merged)
            for file in reversed(old.files(self.folder)):
                file.remove()
            for file in draft.files(self.tmp):
                file.remove()

    def _publish(self, shard: Shard, draft: Draft) -> None:
        """Rename a draft's files to those of a shard, which then is part of the run."""
        for draft_file, shard_file in zip(draft.files(self.tmp), shard.files(self.folder), strict=True):
            draft_file.move(shard_file)
        for kind in KINDS:
            (self.folder / kind).sync()
        self.shards[shard.start] = shard

    def _merged(self, old: Shard, redone: Draft, pair_ids: np.ndarray) -> Draft:
        """Return a new draft that joins the shard `old` to `redone`, in which its pairs `pair_ids` were solved again.

        It has the fronts of both. Of the old stats, the rows of those pairs are dropped.
        """
        old_fronts, old_stats = [ParquetFile(file) for file in old.files(self.folder)]
        new_fronts, new_stats = [ParquetFile(file) for file in redone.files(self.tmp)]
        old_rows = old_stats.read()
        new_rows = new_stats.read()
        is_redone = pc.is_in(old_rows["pair_id"], pa.array(pair_ids))
        with drafting(self.tmp, [old_fronts.schema, old_rows.schema]) as (merged, fronts, stats):
            for file in (old_fronts, new_fronts):
                for group in range(file.metadata.num_row_groups):
                    fronts.add(file.read(groups=[group]))
            stats.add(old_rows.filter(pc.invert(is_redone)))
            stats.add(new_rows)
            stats.note_omitted(omitted(old_stats) + omitted(new_stats))
        return merged

    def stats_schema(self) -> pa.Schema | None:
        """Return the schema of the stats in the shards that are there, or None if there is no shard."""
        if not self.shards:
            return None
        first_shard = min(self.shards.values())
        _, stats_file = first_shard.files(self.folder)
        return ParquetFile(stats_file).schema

    def statuses(self) -> dict[str, int]:
        """Count the pairs in all shards by status, with those that have no row."""
        total: Counter[str] = Counter()
        for stats in self._all_stats(["status"]):
            for row in stats.rows["status"].value_counts().to_pylist():
                total[row["values"]] += row["counts"]
            total += stats.omitted
        return dict(total)

    def unsolved(self) -> Iterator[tuple[Shard, np.ndarray]]:
        """Yield each shard that has pairs marked `limit` or `failed`, with their pair_ids."""
        for stats in self._all_stats(["pair_id", "status"]):
            is_unsolved = pc.is_in(stats.rows["status"], pa.array(UNSOLVED))
            pair_ids = stats.rows["pair_id"].filter(is_unsolved)
            if len(pair_ids):
                yield stats.shard, pair_ids.to_numpy()

    def _all_stats(self, columns: list[str]) -> Iterator[_Stats]:
        """Yield these columns of the stats of each shard, in order."""

        def read(shard: Shard) -> _Stats:
            _, stats_file = shard.files(self.folder)
            parquet = ParquetFile(stats_file)
            return _Stats(shard, parquet.read(columns, as_dictionary=["status"]), omitted(parquet))

        return read_ahead(read, sorted(self.shards.values()))
