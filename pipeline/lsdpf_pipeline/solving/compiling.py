"""Compile the kernels that a run needs beforehand, so that no worker and no time limit pays for it."""

import math
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numba.core import event

from lsdpf.compiled.cache import is_missing
from lsdpf.containers.scratch import Scratch
from lsdpf.costs import Scale
from lsdpf.first_phase.trees import Budget
from lsdpf.graph.network import Prepared
from lsdpf.hierarchy import rounds
from lsdpf.hierarchy.contraction import contract
from lsdpf.planning import warming
from lsdpf.planning.plan import Plan
from lsdpf.solvers import AnySolver, Descent
from lsdpf.two_costs.convex_search import convex_search
from lsdpf.two_costs.pulling import pull
from lsdpf.what_if.effects import asked_of
from lsdpf.what_if.problem import problem_of
from lsdpf.what_if.search import effects_from
from lsdpf.what_if.solver import WhatIf
from lsdpf_pipeline import machine
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.solving.job import solver_on


class _Notice(event.Listener):
    """Speaks up when Numba first starts to compile."""

    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            log.info("Compiling the solver, which takes up to half a minute. Later runs reuse the result.")
            self.said = True

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Tell the user, once, if a kernel has to be compiled within this block."""
    with event.install_listener("numba:compile", _Notice()):
        yield


def warm_up(options: Options, plan: Plan) -> None:
    """Compile or load the kernels that a run with these options and this plan calls."""

    def new_solver(graph: Prepared, descent: Descent | None) -> AnySolver:
        scales = tuple(Scale() for _ in range(graph.cost_count))
        return solver_on(graph, descent, options, scales, Scratch())

    if options.time_limit:
        # A sweep that passes the time limit gives way to pairs, whose own limit must not go on compiling.
        plan = plan._replace(has_single_pairs=True)
    warming.warm_up(plan, new_solver)


def warm_up_contraction(cost_count: int = 2) -> None:
    contract(warming.grid(cost_count))


def _as_if_contracted() -> Prepared:
    return replace(warming.grid(), core_size=0)


def _warm_up_sweep() -> None:
    warm_up(Options(), Plan(_as_if_contracted(), sweep_from=1, has_single_pairs=False))


def _warm_up_pair() -> None:
    warm_up(Options(), Plan(_as_if_contracted(), sweep_from=math.inf))


def _warm_up_ranking() -> None:
    one_arc = np.array([[0, 1, 1, 1]])
    problem = problem_of(one_arc, deltas=[], least_node_count=2)
    WhatIf(problem, asked_of([Budget()], cost_count=2, is_graded=False), Scratch()).effects(0)


class _Part(NamedTuple):
    """A part of the solver that another process can compile."""

    kernel: object  # If the cache lacks this one, the part is missing.
    warm_up: Callable[[], None]


_PARTS = {
    "contraction": _Part(rounds.search, warm_up_contraction),
    "sweep": _Part(pull, _warm_up_sweep),
    "pair": _Part(convex_search, _warm_up_pair),
    "ranking": _Part(effects_from, _warm_up_ranking),
}


@contextmanager
def compiling_ahead(parts: list[str]) -> Iterator[None]:
    """Have other processes compile these parts on the spare cores while the block runs, as Numba uses one thread."""
    missing = [part for part in parts if is_missing(_PARTS[part].kernel)]
    process_count = min(machine.cpu_count() - 1, len(missing))
    if not sys.executable:  # Python is embedded in another program.
        process_count = 0
    processes = []
    try:
        with suppress(OSError):
            for first in range(process_count):
                processes.append(_start_compiling(missing[first::process_count]))
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _start_compiling(parts: list[str]) -> subprocess.Popen:
    """Run this module in a silent process that imports from where this one does."""
    command = [sys.executable, "-P", "-m", __name__, *parts]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        _PARTS[name].warm_up()
