"""A run from start to end: read, check, index, plan, solve, write."""

import errno
import math
import platform
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import InputError, RunStopped, counted, first_line
from lsdpf_pipeline.files.storage import Location, locate, reading
from lsdpf_pipeline.folder.lock import locked
from lsdpf_pipeline.folder.manifest import Cost, Input, Manifest, differences, now
from lsdpf_pipeline.folder.run_folder import RunFolder, check_usable, choose, promote, resumable
from lsdpf_pipeline.folder.shards import Shard
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.inputs.rides import Rides
from lsdpf_pipeline.messages import approximation, log
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.run_tables import run_tables
from lsdpf_pipeline.schemas import STATUSES, fronts_schema, stats_schema
from lsdpf_pipeline.solving.demand import Demand, Listed, Matrix, read_demand
from lsdpf_pipeline.workers.ray_session import check_address, ray_session
from lsdpf_pipeline.version import __version__


@dataclass(frozen=True)
class _Request:
    """What a command asks for, read and checked."""

    arcs: Arcs
    demand: Demand
    options: Options
    began: float

    @cached_property
    def schemas(self) -> list[pa.Schema]:
        """Of fronts and of stats."""
        columns, decimals = self.demand.take(0, 1).table.schema, [scale.decimals for scale in self.arcs.scales]
        return [
            fronts_schema(columns, decimals, self.options.routes != "none", self.demand.links is not None),
            stats_schema(columns),
        ]

    @property
    def tables(self) -> dict[str, pa.Table]:
        """The folder's files other than shards."""
        return run_tables(self.arcs, self.demand, self.options, self.schemas)

    def describe(self) -> Manifest:
        arcs, demand = self.arcs, self.demand
        costs = zip(arcs.cost_names, arcs.units, arcs.scales, strict=True)
        tables = {"graph": arcs.table, "nodes": arcs.nodes_file}
        return Manifest(
            pairs=demand.count,
            inputs={
                name: Input(own.file.absolute, own.sha256, own.layer) for name, own in tables.items() if own is not None
            }
            | {name: Input(given.file, given.sha256, given.layer) for name, given in demand.files.items()},
            costs=[Cost(name, unit, 10**scale.decimals, scale.decimals, scale.lossless) for name, unit, scale in costs],
            credit=arcs.about.get("credit"),
            options=self.options,
            snap="node" if demand.links is None else "street",
            approach_costs=None if demand.approach_costs is None else list(demand.approach_costs),
            grouped_by=demand.best_side(self.options),
            directions_sha256=arcs.directions_hash,
            nodes_sha256=demand.nodes_sha256,
            versions={"lsdpf-batch": __version__, "python": platform.python_version()}
            | {name: version(name) for name in ("numba", "numpy", "pyarrow", "ray")},
        )


def solve_batch(settings: Options) -> None:
    began = time.monotonic()
    settings.check_for_run()
    root = locate(settings.out)
    with reading(root):
        check_usable(root)
    if settings.address:
        check_address(settings.address)
    request = _read(root, settings, began)
    with ExitStack() as stack:
        if settings.address:
            stack.enter_context(ray_session(settings.address, 0, 0))
        try:
            root.make_folder()
            check_lock = stack.enter_context(locked(root))
        except OSError as error:
            kind = RunStopped if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
            raise kind(f"{root}: cannot be written: {first_line(error)}") from None
        try:
            _work_in(root, request, check_lock)
        except OSError as error:
            raise RunStopped(f"{root}: cannot be written: {first_line(error)}") from None


def _read(root: Location, options: Options, began: float) -> _Request:
    """Without `--snap`, a run that snapped to nodes goes on that way, as those of release 0.1 all did."""
    arcs = read_graph(options.graph_file)
    options.check_against(arcs.cost_names)
    with reading(root):
        runs = resumable(root, options.overwrite, options.retry) if options.snap is None else []
    runs = [run for run in runs if run.snap == "node" and run.inputs["graph"].sha256 == arcs.table.sha256]
    if runs and not any(options.approach_costs or ()):
        with suppress(*[InputError] * options.overwrite):
            request = _Request(arcs, read_demand(arcs, replace(options, snap="node")), options, began)
            if not (options.overwrite and all(differences(run, request.describe()) for run in runs)):
                if request.demand.snapped:
                    log.info(
                        "%s keeps to --snap node, with which it was begun; --overwrite --snap street starts anew.", root
                    )
                return request
    return _Request(arcs, read_demand(arcs, options), options, began)


def _work_in(root: Location, request: _Request, check_lock: Callable[[], None]) -> None:
    options, wanted = request.options, request.describe()
    place, found = choose(root, wanted, options.overwrite, options.retry)
    about = found or wanted
    folder = RunFolder(place, about)
    retry = found is not None and (options.retry or found.retrying or _limits_rose(found.options, options))
    retries = list(folder.unsolved()) if retry else []
    request.demand.group_by(about.grouped_by)
    if isinstance(request.demand, Listed) and (stored := folder.stats_schema()) is not None:
        request.demand.keep_to(stored)

    if about.complete and not (folder.gaps() or retries or folder.has_leftovers() or folder.lacks(request.tables)):
        log.info("%s is already complete.", root)
    else:
        about.inputs, about.options, about.versions = wanted.inputs, wanted.options, wanted.versions
        about.retrying = bool(retries)
        folder.begin(request.tables)
        try:
            if folder.gaps() or retries:
                _solve(request, folder, retries, check_lock)
            _finish(folder)
        except BaseException:
            with suppress(OSError, RunStopped):
                check_lock()
                folder.tmp.remove()
                about.complete = False
                folder.save()
            raise
    if place != root:
        promote(root)
    # With a budget, it takes the graph to tell pairs that are far apart from those that have no route at all.
    if 2 * sum(about.statuses.get(status, 0) for status in ("unreachable", "beyond_budget")) > about.pairs:
        request.arcs.suggest_two_way()
    if about.unsolved:
        advice = "Run it again with --retry, and if need be a higher --time-limit or --memory-limit."
        log.warning("%s could not be solved. %s", counted(about.unsolved, "pair"), advice)


def _solve(
    request: _Request, folder: RunFolder, retries: list[tuple[Shard, np.ndarray]], check_lock: Callable[[], None]
) -> None:
    from lsdpf_pipeline.solving.execution import prepared, solve_all
    from lsdpf_pipeline.solving.job import Job
    from lsdpf_pipeline.solving.planner import Planner
    from lsdpf_pipeline.solving.schedule import Schedule

    arcs, demand, options = request.arcs, request.demand, request.options
    if not (options.costs or arcs.about.get("costs")):
        log.info("cost1 is '%s' and cost2 is '%s'; --costs chooses others.", *arcs.cost_names[:2])
    if options.epsilon:
        log.info("%s", approximation(options.epsilon))
    schedule = Schedule(demand, folder.gaps(), retries, options.shard_size)
    if schedule.left < demand.count:
        log.info("Resuming: %s of %s left.", f"{schedule.left:,}", counted(demand.count, "pair"))
    planner = Planner(arcs, demand, options, schedule.left / demand.count)
    with prepared(planner, options, len(arcs.tail)) as workers:
        folder.about.plan = planner.describe()
        folder.about.preparation_seconds += time.monotonic() - request.began
        folder.save()
        layout = demand.layout if isinstance(demand, Matrix) and planner.plan.descent is not None else None
        rides = Rides(arcs.forward_count, arcs.rows, demand.links if options.routes != "none" else None)
        job = Job(planner.plan, options, arcs.scales, rides, demand.side, request.schemas, layout)
        solve_all(job, schedule, folder, workers, check_lock)


def _finish(folder: RunFolder) -> None:
    statuses, about = folder.statuses(), folder.about
    if sum(statuses.values()) != about.pairs or folder.gaps():
        raise RunStopped(f"{folder.folder} was changed while the run was under way")
    folder.tmp.remove()
    about.retrying = about.was_complete = False
    about.complete, about.statuses, about.finished = True, statuses, now()
    folder.save()
    counts = ", ".join(f"{statuses[status]:,} {status}" for status in STATUSES if status in statuses)
    log.info(
        "Done: %s. Preparing took %.1f s and solving %.1f s.", counts, about.preparation_seconds, about.solve_seconds
    )


def _limits_rose(old: Options, new: Options) -> bool:
    more_time = (new.time_limit or math.inf) > (old.time_limit or math.inf)
    if old.memory_limit is None or new.memory_limit is None:  # The default depends on the machine.
        return more_time or old.memory_limit != new.memory_limit
    return more_time or new.memory_limit > old.memory_limit
