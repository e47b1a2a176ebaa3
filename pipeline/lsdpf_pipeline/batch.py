"""A run from start to end: read, check, index, plan, solve, write."""

import errno
import math
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np

from lsdpf_pipeline.errors import InputError, RunStopped, counted, first_line
from lsdpf_pipeline.files.storage import Location, locate, reading
from lsdpf_pipeline.folder.lock import locked
from lsdpf_pipeline.folder.manifest import now
from lsdpf_pipeline.folder.run_folder import RunFolder, check_usable, choose, promote
from lsdpf_pipeline.folder.shards import Shard
from lsdpf_pipeline.messages import approximation, log
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.request import Request, read_request
from lsdpf_pipeline.schemas import STATUSES
from lsdpf_pipeline.solving.demand import Listed, Matrix
from lsdpf_pipeline.workers.ray_session import check_address, cluster_at

Retries = list[tuple[Shard, np.ndarray]]  # Shards, each with the pair_ids in it that are to be solved again.
CheckLock = Callable[[], None]  # Raises if the run has lost its hold on the folder.


def solve_batch(options: Options) -> None:
    """Carry out a run, or resume it. All input is read and checked before anything is written."""
    began = time.monotonic()
    options.check_for_run()
    root = locate(options.out)
    with reading(root):
        check_usable(root)
    check_address(options.address, options.workers)
    request = read_request(root, options, began)

    with ExitStack() as stack:
        stack.enter_context(cluster_at(options.address))
        try:
            root.make_folder()
            check_lock = stack.enter_context(locked(root))
        except OSError as error:
            message = f"{root}: cannot be written: {first_line(error)}"
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise RunStopped(message) from None
            raise InputError(message) from None
        try:
            _work_in(root, request, check_lock)
        except OSError as error:
            raise RunStopped(f"{root}: cannot be written: {first_line(error)}") from None


def _work_in(root: Location, request: Request, check_lock: CheckLock) -> None:
    """Bring the locked folder to a complete run of the request, going on from the run that is there if it fits."""
    options = request.options
    wanted = request.describe()
    place, earlier = choose(root, wanted, options.overwrite, options.retry)
    about = earlier or wanted
    folder = RunFolder(place, about)
    retries: Retries = []
    if earlier is not None and (options.retry or earlier.retrying or _limits_rose(earlier.options, options)):
        retries = list(folder.unsolved())
    _arrange_demand(request, folder)

    if about.complete and not (folder.gaps() or retries or folder.has_leftovers() or folder.lacks(request.tables)):
        log.info("%s is already complete.", root)
    else:
        about.inputs = wanted.inputs
        about.options = wanted.options
        about.versions = wanted.versions
        about.retrying = bool(retries)
        _complete(request, folder, retries, check_lock, is_resumed=earlier is not None)
    if place != root:  # The run was made beside the one that it overwrites.
        promote(root)

    # With a budget, it takes the graph to tell pairs that are far apart from those that have no route at all.
    without_route = about.statuses.get("unreachable", 0) + about.statuses.get("beyond_budget", 0)
    if without_route > about.pairs / 2:
        request.arcs.suggest_two_way()
    if about.unsolved:
        advice = "Run it again with --retry, and if need be a higher --time-limit or --memory-limit."
        log.warning("%s could not be solved. %s", counted(about.unsolved, "pair"), advice)


def _arrange_demand(request: Request, folder: RunFolder) -> None:
    """Give the pairs the order, and their carried columns the types, that the folder's shards have."""
    demand = request.demand
    demand.group_by(folder.about.grouped_by)
    if isinstance(demand, Listed):
        stored_schema = folder.stats_schema()
        if stored_schema is not None:
            demand.keep_to(stored_schema)


def _complete(
    request: Request, folder: RunFolder, retries: Retries, check_lock: CheckLock, *, is_resumed: bool
) -> None:
    """Write whatever the folder lacks. If that is stopped, leave it tidy and marked as incomplete."""
    folder.begin(request.tables)
    try:
        if folder.gaps() or retries:
            _solve(request, folder, retries, check_lock, is_resumed=is_resumed)
        _finish(folder)
    except BaseException:
        with suppress(OSError, RunStopped):
            check_lock()
            folder.tmp.remove()
            folder.about.complete = False
            folder.save()
        raise


def _solve(request: Request, folder: RunFolder, retries: Retries, check_lock: CheckLock, *, is_resumed: bool) -> None:
    """Plan and solve the pairs that have no shard yet, and those to retry."""
    from lsdpf_pipeline.solving.execution import prepared, solve_all
    from lsdpf_pipeline.solving.job import Job
    from lsdpf_pipeline.solving.preparing import Preparation
    from lsdpf_pipeline.solving.schedule import Schedule

    arcs = request.arcs
    network = request.network
    demand = request.demand
    options = request.options
    if not (options.costs or arcs.about.get("costs")):
        log.info("cost1 is '%s' and cost2 is '%s'; --costs chooses others.", *arcs.cost_names[:2])
    if options.epsilon:
        log.info("%s", approximation(options.epsilon))
    schedule = Schedule(demand, folder.gaps(), retries, options.shard_size)
    if schedule.left < demand.count:
        log.info("Resuming: %s of %s left.", f"{schedule.left:,}", counted(demand.count, "pair"))

    preparation = Preparation(network, demand, options, share=schedule.left / demand.count)
    arc_count = len(network.tail)
    with prepared(preparation, options.workers, options.address, arc_count, is_resumed=is_resumed) as (ready, crew):
        folder.about.plan = ready.description
        folder.about.preparation_seconds += time.monotonic() - request.began
        folder.save()
        layout = None
        if isinstance(demand, Matrix) and ready.plan.descent is not None:
            layout = demand.layout
        links = None if options.routes == "none" else demand.links  # Only routes need them.
        rides = replace(network.rides, links=links)
        job = Job(ready.plan, options, arcs.scales, rides, demand.side, request.schemas, layout)
        solve_all(job, schedule, folder, crew, check_lock)


def _finish(folder: RunFolder) -> None:
    """Check that the shards hold every pair, mark the run as complete, and say how it went."""
    about = folder.about
    statuses = folder.statuses()
    if sum(statuses.values()) != about.pairs or folder.gaps():
        raise RunStopped(f"{folder.folder} was changed while the run was under way")
    folder.tmp.remove()
    about.retrying = False
    about.was_complete = False
    about.complete = True
    about.statuses = statuses
    about.finished = now()
    folder.save()
    counts = ", ".join(f"{statuses[status]:,} {status}" for status in STATUSES if status in statuses)
    log.info(
        "Done: %s. Preparing took %.1f s and solving %.1f s.", counts, about.preparation_seconds, about.solve_seconds
    )


def _limits_rose(old: Options, new: Options) -> bool:
    """Tell whether a pair may now have more time or more memory than it had before."""
    if (new.time_limit or math.inf) > (old.time_limit or math.inf):
        return True
    if old.memory_limit is None or new.memory_limit is None:  # The default depends on the machine.
        return old.memory_limit != new.memory_limit
    return new.memory_limit > old.memory_limit
