"""A run folder, opened for reading."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from lsdpf.costs import Scale
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import Location, PathLike, locate, reading, split_layer
from lsdpf_pipeline.folder.drafts import omitted
from lsdpf_pipeline.folder.manifest import differences, read_manifest
from lsdpf_pipeline.folder.run_folder import KEPT, NEXT, TABLES, current
from lsdpf_pipeline.folder.shards import KINDS, Shard, listed, whole_shards
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.schemas import UNSOLVED

if TYPE_CHECKING:
    from lsdpf_pipeline.inputs.arcs import Arcs
    from lsdpf_pipeline.results.database import Connection

CHECKED_BYTES = 1 << 30  # A larger run is checked only where all of it is read anyway.
_PART_BYTES = 16 << 20


class Stored:
    """What is behind a `Run`."""

    def __init__(self, path: PathLike) -> None:
        self.root, self._check_up_to = locate(path), float(CHECKED_BYTES)
        with reading(self.root):
            if not self.root.is_folder():
                raise InputError(f"{self.root}: no such folder")
            self.folder, manifest = current(self.root)
        if manifest is None:
            raise InputError(f"{self.root} is not a run folder: it has no manifest.json of lsdpf-batch")
        self.manifest, self.options = manifest, manifest.options
        self.scales = [Scale(cost.decimals, cost.lossless) for cost in manifest.costs]
        self.cost_columns = [f"cost{i}" for i in range(1, len(self.scales) + 1)]
        self.has_places = "origins" in manifest.inputs

    @cached_property
    def shards(self) -> list[Shard]:
        with reading(self.root):
            return whole_shards(self.folder, self._check_up_to)

    def verified(self) -> "Stored":
        """The same run with every shard's checksums verified, however large it is."""
        if self._check_up_to < math.inf:
            self._check_up_to = math.inf
            self.__dict__.pop("shards", None)
        return self

    def require_unchanged(self) -> None:
        """A run may go on after it was opened, but it must be the same one, with the shards that were seen."""
        with reading(self.root):
            folder, now = current(self.root)
            is_same = now is not None and (folder, now.started) == (self.folder, self.manifest.started)
            if now and is_same and not differences(self.manifest, now):
                seen = set(self.__dict__.get("shards", ()))
                if not seen or seen <= listed(self.folder, "stats").keys():
                    return
        change = "was removed" if now is None else "has changed" if is_same else "was replaced by another run"
        raise InputError(f"{self.root} {change} since it was opened; open it again with Run({str(self.root)!r})")

    @property
    def done(self) -> int:
        return sum(shard.end - shard.start for shard in self.shards)

    @property
    def complete(self) -> bool:
        return self.manifest.complete and self.done == self.manifest.pairs

    @property
    def unsolved(self) -> int:
        if self.manifest.complete:
            return self.manifest.unsolved
        with self.connected() as connection:
            return int(connection.sql(f"SELECT count(*) FROM stats WHERE status IN {UNSOLVED}").fetchall()[0][0])

    def omitted(self) -> Counter[str]:
        """By status, the pairs that `--stats reached` left without a row."""
        total: Counter[str] = Counter()
        with reading(self.root):
            for shard in self.shards if self.options.stats == "reached" else ():
                file = shard.files(self.folder)[1]
                total += omitted(pq.ParquetFile(file.fs.open_input_file(file.path)))
        return total

    @property
    def being_replaced(self) -> bool:
        return self.folder == self.root and read_manifest(self.root / NEXT) is not None

    def shortfall(self) -> str | None:
        """Why the results are not whole, if so."""
        if self.complete:
            return None
        state = "has damaged or missing shards" if self.manifest.complete else "is unfinished"
        return f"{self.root} {state}: it holds {self.done:,} of {counted(self.manifest.pairs, 'pair')}"

    def warn_if_partial(self) -> None:
        if lack := self._lack():
            log.warning("%s.%s", lack, "" if self.complete else " The command that started it completes it.")

    def require_places(self) -> None:
        if not self.has_places:
            raise InputError(f"{self.root} is a run of pairs; accessibility needs one made with --origins")

    def require_whole(self, allowed: bool) -> None:
        """For results that would be too low without a word."""
        lack = self._lack()
        if lack and not allowed:
            raise InputError(f"{lack}. Complete the run, or use --allow-unfinished.")
        if lack:
            log.warning("%s, so this result is partial.", lack)

    def _lack(self) -> str | None:
        """Why some pairs have no answer, if so."""
        if self.complete and self.unsolved:
            return f"{self.root} has no front for {counted(self.unsolved, 'pair')} marked limit or failed"
        return self.shortfall()

    @contextmanager
    def connected(self) -> Iterator["Connection"]:
        from lsdpf_pipeline.results.database import create_view, database

        with database(self.root) as connection:
            for kind in KINDS:
                files = [self.folder / kind / shard.name for shard in self.shards]
                create_view(connection, kind, files or [self._own(f"schema/{kind}.parquet")])
            for name in ("origins", "destinations") if self.has_places else ():
                create_view(connection, name, [self._own(f"{name}.parquet")])
            yield connection

    def parts(self, connection: "Connection", most_bytes: float = math.inf) -> Iterator[None]:
        """Point the views `fronts_part` and `stats_part` at a few shards after another.

        A pair is in one shard, so work by pair needs no more memory for a larger run. Of a run with
        more than `most_bytes`, shards are sampled evenly.
        """
        from lsdpf_pipeline.results.database import create_view

        sizes = listed(self.folder, "fronts")
        shards = self.shards[:: max(1, math.ceil(sum(sizes.values()) / most_bytes))]
        part, size = [], 0
        for shard in shards:
            part.append(shard.name)
            size += sizes.get(shard, 0)
            if size > _PART_BYTES or shard is shards[-1]:
                for kind in KINDS:
                    create_view(connection, f"{kind}_part", [self.folder / kind / name for name in part])
                yield
                part, size = [], 0

    def places(self, name: str) -> pa.Table:
        from lsdpf_pipeline.tables.parquet import read_parquet

        file = self._own(f"{name}.parquet")
        return read_parquet(file.read(), file)

    def graph(self, path: PathLike | None, to_solve: bool = False) -> "Arcs":
        """The run's graph: from `path`, or where it was, or beside the run folder. It has zones only `to_solve`."""
        from lsdpf_pipeline.inputs.graph import read_graph

        file = replace(
            self.options.graph_file,
            path=self._find("graph", path),
            costs=tuple(cost.name for cost in self.manifest.costs),
            decimals=tuple(cost.decimals for cost in self.manifest.costs),
            nodes=self._find("nodes") if "nodes" in self.manifest.inputs else None,
            # Where its rows are all that is needed, nothing is refused now that was accepted then.
            direction=self.options.direction if self.manifest.directions_sha256 or to_solve else "rows",
            zones=self._zones() if to_solve else "none",
        )
        arcs = read_graph(file)
        for name, table in (("graph", arcs.table), ("nodes", arcs.nodes_file)):
            if table is not None and not self._keeps(name) and table.sha256 != self.manifest.inputs[name].sha256:
                advice = "; name that with --graph" * (name == "graph")
                raise InputError(f"{table.file} is not the file that {self.root} was solved on{advice}")
        if to_solve and arcs.directions_hash != self.manifest.directions_sha256:
            raise InputError(
                f"the one-ways or zones of {arcs.table.file} are not as {self.root} had them; solve it again"
            )
        return arcs

    def _zones(self) -> str | None:
        zones = self.options.zones
        return self._own(KEPT.format("zones")).absolute if zones and zones.startswith("<") else zones

    def _keeps(self, name: str) -> bool:
        return self.manifest.inputs[name].path.startswith("<") and (self.folder / KEPT.format(name)).is_file()

    def _find(self, name: str, path: PathLike | None = None) -> str:
        """An input with the layer that was read of it."""
        if self._keeps(name):
            return (self.folder / KEPT.format(name)).absolute
        recorded = self.manifest.inputs[name]
        beside = f"{self.root.absolute.rpartition('/')[0]}/{recorded.path.rpartition('/')[2]}"
        found = split_layer(path)[0] if path else next(filter(_exists, (recorded.path, beside)), None)
        if found is None:
            advice = "name it with --graph" if name == "graph" else "put it back, or beside the run folder"
            raise InputError(f"the {name} file of {self.root} is no longer at {recorded.path}; {advice}")
        return f"{found}:{recorded.layer}" if recorded.layer else str(found)

    def check_output(self, out: Location) -> None:
        inside = out.path.removeprefix(self.root.path + "/")
        if inside != out.path and inside.split("/")[0] in (
            *KINDS,
            NEXT,
            "schema",
            "tmp",
            *TABLES,
        ):
            raise InputError(f"{out} would be a part of the run; write to another file")
        if any(out.absolute == given.path for given in self.manifest.inputs.values()):
            raise InputError(f"{out} is an input of the run; write to another file")

    def _own(self, name: str) -> Location:
        if not (self.folder / name).is_file():
            raise InputError(f"{self.folder / name} is missing. The command that started the run restores it.")
        return self.folder / name


def _exists(path: str) -> bool:
    try:
        return locate(path).is_file() or locate(path).is_folder()
    except (InputError, OSError):
        return False
