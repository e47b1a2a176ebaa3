"""A run folder, opened for reading."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import pyarrow as pa

from lsdpf.costs import Scale
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.parquet_file import ParquetFile
from lsdpf_pipeline.files.read_ahead import read_ahead
from lsdpf_pipeline.files.storage import Location, PathLike, locate, reading, split_layer
from lsdpf_pipeline.folder.drafts import omitted
from lsdpf_pipeline.folder.manifest import differences, read_manifest
from lsdpf_pipeline.folder.run_folder import KEPT, NEXT, TABLES, current
from lsdpf_pipeline.folder.shards import KINDS, Shard, listed, whole_shards
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.quantities import CostUnits
from lsdpf_pipeline.schemas import UNSOLVED
from lsdpf_pipeline.settings import NO_TURNS

if TYPE_CHECKING:
    from lsdpf_pipeline.inputs.arcs import Arcs
    from lsdpf_pipeline.results.database import Connection

CHECKED_BYTES = 1 << 30  # A larger run is checked only where all of it is read anyway.
_PART_BYTES = 16 << 20  # Of fronts, after which a part takes no more shards.
_RESERVED_NAMES = (*KINDS, NEXT, "schema", "tmp", *TABLES)  # In a run folder.


class Stored:
    """A run folder's manifest, shards and places, and a database over them. It is what is behind a `Run`.

    `root` is the folder that the user named, and `folder` the one that holds its latest result.
    """

    def __init__(self, path: PathLike) -> None:
        """Read the manifest. The shards are listed when they are first needed."""
        self.root = locate(path)
        with reading(self.root):
            if not self.root.is_folder():
                raise InputError(f"{self.root}: no such folder")
            self.folder, manifest = current(self.root)
        if manifest is None:
            raise InputError(f"{self.root} is not a run folder: it has no manifest.json of lsdpf-batch")
        self.manifest = manifest
        self.options = manifest.options
        self.scales = [Scale(cost.decimals, cost.lossless) for cost in manifest.costs]
        self.cost_columns = [f"cost{i}" for i in range(1, len(self.scales) + 1)]
        self.cost_units = CostUnits([cost.name for cost in manifest.costs], [cost.unit for cost in manifest.costs])
        self.has_places = "origins" in manifest.inputs
        self._check_up_to = float(CHECKED_BYTES)
        self._shards: list[Shard] | None = None

    @property
    def shards(self) -> list[Shard]:
        """The whole shards, in order, as they were when first listed."""
        if self._shards is None:
            with reading(self.root):
                self._shards = whole_shards(self.folder, self._check_up_to)
        return self._shards

    def verified(self) -> "Stored":
        """Have every shard's checksums verified before it is used, however large the run is, and return this run."""
        if self._check_up_to < math.inf:
            self._check_up_to = math.inf
            self._shards = None
        return self

    def require_unchanged(self) -> None:
        """Refuse a run that was removed, replaced or changed since it was opened.

        A run may go on after it was opened, but it must be the same one, with the shards that were seen.
        """
        with reading(self.root):
            folder, manifest = current(self.root)
            if manifest is None:
                change = "was removed"
            elif folder != self.folder or manifest.started != self.manifest.started:
                change = "was replaced by another run"
            elif differences(self.manifest, manifest) or self._has_lost_shards():
                change = "has changed"
            else:
                return
        raise InputError(f"{self.root} {change} since it was opened; open it again with Run({str(self.root)!r})")

    def _has_lost_shards(self) -> bool:
        """Tell whether a shard that was listed earlier is gone."""
        if not self._shards:
            return False
        present = listed(self.folder, "stats")
        return any(shard not in present for shard in self._shards)

    @property
    def done(self) -> int:
        """How many pairs the whole shards cover."""
        return sum(shard.end - shard.start for shard in self.shards)

    @property
    def complete(self) -> bool:
        return self.manifest.complete and self.done == self.manifest.pairs

    @property
    def unsolved(self) -> int:
        """How many pairs are marked `limit` or `failed`."""
        if self.manifest.complete:
            return self.manifest.unsolved
        with self.connected() as connection:
            (count,) = connection.sql(f"SELECT count(*) FROM stats WHERE status IN {UNSOLVED}").fetchall()[0]
        return int(count)

    def omitted(self) -> Counter[str]:
        """Count, by status, the pairs that `--stats reached` left without a row."""
        total: Counter[str] = Counter()
        if self.options.stats != "reached":
            return total
        files = [self.folder / "stats" / shard.name for shard in self.shards]
        with reading(self.root):
            for stats in read_ahead(ParquetFile, files):
                total += omitted(stats)
        return total

    @property
    def being_replaced(self) -> bool:
        """Whether an unfinished run in the same folder will take this one's place."""
        return self.folder == self.root and read_manifest(self.root / NEXT) is not None

    def shortfall(self) -> str | None:
        """Say why the run does not hold all of its pairs; or None if it does."""
        if self.complete:
            return None
        state = "has damaged or missing shards" if self.manifest.complete else "is unfinished"
        return f"{self.root} {state}: it holds {self.done:,} of {counted(self.manifest.pairs, 'pair')}"

    def warn_if_partial(self) -> None:
        """Warn if some pairs have no answer."""
        reason = self._why_partial()
        if not reason:
            return
        if self.complete:
            log.warning("%s.", reason)
        else:
            log.warning("%s. The command that started it completes it.", reason)

    def require_places(self) -> None:
        if not self.has_places:
            raise InputError(f"{self.root} is a run of pairs; accessibility needs one made with --origins")

    def require_whole(self, allowed: bool) -> None:
        """Refuse a run in which some pairs have no answer, or only warn if that is `allowed`.

        It is for results that would else be too low without a word.
        """
        reason = self._why_partial()
        if not reason:
            return
        if not allowed:
            raise InputError(f"{reason}. Complete the run, or use --allow-unfinished.")
        log.warning("%s, so this result is partial.", reason)

    def _why_partial(self) -> str | None:
        """Say why some pairs have no answer; or None if all have one."""
        if self.complete and self.unsolved:
            return f"{self.root} has no front for {counted(self.unsolved, 'pair')} marked limit or failed"
        return self.shortfall()

    @contextmanager
    def connected(self) -> Iterator["Connection"]:
        """Open a database with the views `fronts` and `stats`, and for a run of places `origins` and `destinations`."""
        from lsdpf_pipeline.results.database import create_view, database

        with database(self.root) as connection:
            for kind in KINDS:
                files = [self.folder / kind / shard.name for shard in self.shards]
                if not files:
                    files = [self._required_file(f"schema/{kind}.parquet")]  # It has the columns and no rows.
                create_view(connection, kind, files)
            if self.has_places:
                for name in ("origins", "destinations"):
                    create_view(connection, name, [self._required_file(f"{name}.parquet")])
            yield connection

    def parts(self, connection: "Connection", most_bytes: float = math.inf) -> Iterator[None]:
        """Point the views `fronts_part` and `stats_part` at a few shards after another, and yield at each such part.

        A pair is in one shard, so work by pair needs no more memory for a larger run. Of a run with
        more than `most_bytes`, shards are sampled evenly.
        """
        from lsdpf_pipeline.results.database import create_view

        sizes = listed(self.folder, "fronts")
        stride = max(1, math.ceil(sum(sizes.values()) / most_bytes))
        shards = self.shards[::stride]
        part = []
        part_bytes = 0
        for shard in shards:
            part.append(shard.name)
            part_bytes += sizes.get(shard, 0)
            if part_bytes > _PART_BYTES or shard is shards[-1]:
                for kind in KINDS:
                    create_view(connection, f"{kind}_part", [self.folder / kind / name for name in part])
                yield
                part = []
                part_bytes = 0

    def places(self, name: str) -> pa.Table:
        """Read the run's "origins" or "destinations"."""
        from lsdpf_pipeline.tables.parquet import read_parquet

        file = self._required_file(f"{name}.parquet")
        return read_parquet(file.read(), file)

    def graph(self, path: PathLike | None, to_solve: bool = False) -> "Arcs":
        """Read the graph that the run was solved on: from `path`, or where it was, or beside the run folder.

        A file with other content is refused. The graph has its zones and turns only if it is read `to_solve`.
        """
        from lsdpf_pipeline.inputs.graph import read_graph

        graph_path = self._find_input("graph", path)
        nodes_path = None
        if "nodes" in self.manifest.inputs:
            nodes_path = self._find_input("nodes")
        direction = self.options.direction
        if not to_solve and not self.manifest.directions_sha256:
            direction = "rows"  # Where its rows are all that is needed, nothing is refused that the run accepted.
        file = replace(
            self.options.graph_file,
            path=graph_path,
            costs=tuple(cost.name for cost in self.manifest.costs),
            decimals=tuple(cost.decimals for cost in self.manifest.costs),
            nodes=nodes_path,
            direction=direction,
            zones=self._zones() if to_solve else "none",
            turns=self._turns() if to_solve else NO_TURNS,
        )
        arcs = read_graph(file)
        self._require_same_graph(arcs, to_solve)
        return arcs

    def _require_same_graph(self, arcs: "Arcs", to_solve: bool) -> None:
        """Refuse a graph whose files are not the run's; and if it is `to_solve`, one with other one-ways or zones."""
        if self._is_another_file("graph", arcs.table.sha256):
            raise InputError(
                f"{arcs.table.file} is not the file that {self.root} was solved on; name that with --graph, "
                "or solve the new one with run --overwrite"
            )
        for name, table in (("nodes", arcs.nodes_file), ("turns", arcs.turns_file)):
            if table is not None and self._is_another_file(name, table.sha256):
                raise InputError(f"{table.file} is not the file that {self.root} was solved on")
        if to_solve and arcs.directions_hash != self.manifest.directions_sha256:
            raise InputError(
                f"the costs, one-ways or zones of {arcs.table.file} are not as {self.root} had them; solve it again"
            )

    def _is_another_file(self, name: str, sha256: str) -> bool:
        """Tell whether a file with this hash is not the run's input `name`. The run's own copy is not checked."""
        return not self._has_copy(name) and sha256 != self.manifest.inputs[name].sha256

    def _zones(self) -> str | None:
        """Return the run's option `zones`, or the path of its copy of them if they were given in memory."""
        zones = self.options.zones
        if zones and zones.startswith("<"):
            return self._required_file(KEPT.format("zones")).absolute
        return zones

    def _turns(self) -> str | None:
        """Return the run's option `turns`: where its file of turns is now, if it had one."""
        if "turns" in self.manifest.inputs:
            return self._find_input("turns")
        return self.options.turns

    def _has_copy(self, name: str) -> bool:
        """Tell whether an input was given in memory, which a path in angle brackets marks, and the run has a copy."""
        return self.manifest.inputs[name].path.startswith("<") and (self.folder / KEPT.format(name)).is_file()

    def _find_input(self, name: str, path: PathLike | None = None) -> str:
        """Return where the input "graph", "nodes" or "turns" is, with the layer that was read of it.

        The run's own copy comes first, then `path`, then where the file was, and then the same name beside the run.
        """
        if self._has_copy(name):
            return (self.folder / KEPT.format(name)).absolute
        recorded = self.manifest.inputs[name]
        parent_folder, _, _ = self.root.absolute.rpartition("/")
        _, _, file_name = recorded.path.rpartition("/")
        beside_run = f"{parent_folder}/{file_name}"
        if path:
            file, _ = split_layer(path)
        elif _exists(recorded.path):
            file = recorded.path
        elif _exists(beside_run):
            file = beside_run
        else:
            advice = "name it with --graph" if name == "graph" else "put it back, or beside the run folder"
            raise InputError(f"the {name} file of {self.root} is no longer at {recorded.path}; {advice}")
        if recorded.layer:
            return f"{file}:{recorded.layer}"
        return str(file)

    def check_output(self, out: Location) -> None:
        """Refuse to write over a part of the run, or over one of its inputs."""
        prefix = self.root.path + "/"
        if out.path.startswith(prefix):
            top_name, _, _ = out.path.removeprefix(prefix).partition("/")
            if top_name in _RESERVED_NAMES:
                raise InputError(f"{out} would be a part of the run; write to another file")
        if any(out.absolute == given.path for given in self.manifest.inputs.values()):
            raise InputError(f"{out} is an input of the run; write to another file")

    def _required_file(self, name: str) -> Location:
        """Return a file of the run's folder, which must exist."""
        file = self.folder / name
        if not file.is_file():
            raise InputError(f"{file} is missing. The command that started the run restores it.")
        return file


def _exists(path: str) -> bool:
    """Tell whether a file or folder is there. One that cannot be reached is not."""
    try:
        location = locate(path)
        return location.is_file() or location.is_folder()
    except (InputError, OSError):
        return False
