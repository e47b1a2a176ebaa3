"""`run` and `route`."""

from collections.abc import Sequence

import pyarrow as pa

from lsdpf_pipeline.api.calling import Crs, Names, deliver_page, options_among, public
from lsdpf_pipeline.api.run import Run
from lsdpf_pipeline.config import make_options
from lsdpf_pipeline.files.storage import PathLike, output_file
from lsdpf_pipeline.in_memory import Source
from lsdpf_pipeline.messages import log

End = int | str | tuple[float, float]


@public
def run(
    graph: Source | None = None,
    pairs: Source | None = None,
    *,
    origins: Source | None = None,
    destinations: Source | None = None,
    nodes: Source | None = None,
    turns: Source | None = None,
    out: PathLike | None = None,
    config: PathLike | None = None,
    overwrite: bool | None = None,
    routes: str | None = None,
    max_cost1: float | str | None = None,
    max_cost2: float | str | None = None,
    max_cost3: float | str | None = None,
    max_cost4: float | str | None = None,
    max_cost5: float | str | None = None,
    max_detour: float | None = None,
    epsilon: float | None = None,
    stats: str | None = None,
    costs: Names | None = None,
    decimals: int | Sequence[int] | None = None,
    two_way: bool | None = None,
    direction: str | None = None,
    zones: Source | Sequence[int] | None = None,
    graph_columns: Names | None = None,
    pair_columns: Names | None = None,
    crs: Crs | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
    id_column: str | None = None,
    node_column: str | None = None,
    xy_columns: Names | None = None,
    max_snap: float | str | None = None,
    snap: str | None = None,
    approach_costs: Sequence[float] | None = None,
    workers: int | None = None,
    address: str | None = None,
    time_limit: float | str | None = None,
    memory_limit: int | str | None = None,
    retry: bool | None = None,
    shard_size: int | None = None,
    algorithm: str | None = None,
    contract: str | None = None,
    tree_cache: int | str | None = None,
    strategy: int | None = None,
    alphas: Sequence[float] | None = None,
    seed_alphas: Sequence[float] | None = None,
    beta: float | None = None,
) -> Run:
    """Solve a batch, or go on with one, and return its results.

    Wherever a file goes in, so does a pandas, GeoPandas, polars or Arrow table; a graph may also be one of
    networkx or OSMnx. Bad input raises InputError, and a fault of the disk or the cluster RunStopped.
    Pairs that hit a limit raise nothing: see `Run.unsolved`.

    Args:
        config: A TOML file of options; those given here override it.
    """
    options = make_options(config, **options_among(locals()))
    from lsdpf_pipeline.batch import solve_batch

    solve_batch(options)
    return Run(options.out)


@public
def route(
    graph: Source,
    source: End,
    target: End,
    *,
    map: PathLike | bool = False,
    max_cost1: float | str | None = None,
    max_cost2: float | str | None = None,
    max_cost3: float | str | None = None,
    max_cost4: float | str | None = None,
    max_cost5: float | str | None = None,
    max_detour: float | None = None,
    epsilon: float | None = None,
    costs: Names | None = None,
    decimals: int | Sequence[int] | None = None,
    two_way: bool | None = None,
    direction: str | None = None,
    zones: Source | Sequence[int] | None = None,
    nodes: Source | None = None,
    turns: Source | None = None,
    graph_columns: Names | None = None,
    crs: Crs | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
    max_snap: float | str | None = None,
    snap: str | None = None,
    approach_costs: Sequence[float] | None = None,
    time_limit: float | str | None = None,
    memory_limit: int | str | None = None,
) -> pa.Table:
    """Return one pair's front: a column for each cost, and `pick`, naming the least of each and the compromise.

    Args:
        source: The start: a node's id, or (longitude, latitude).
        target: The end, likewise.
        map: Also draw the front beside its routes: in this HTML file, or with True in the notebook.
    """
    options = make_options(**options_among(locals()))
    from lsdpf_pipeline.single import solve_single

    wants_map = map is not False
    page_file = None
    if not isinstance(map, bool):
        page_file = output_file(map, (".html",))
    source = _as_text(source)
    target = _as_text(target)
    single = solve_single(options, source, target, routes=wants_map)
    if len(single.front) == 0:
        if options.budgeted:
            log.warning("There is no route from %s to %s within the budgets.", source, target)
        else:
            log.warning("There is no route from %s to %s.", source, target)
    if wants_map:
        from lsdpf_pipeline.pages.route_map import route_map

        deliver_page(route_map(single), page_file)
    return single.front.rename_columns([*single.arcs.cost_names, "pick"])


def _as_text(end: End) -> str:
    """Spell one end of a route as the command line does: a node's id, or `lon,lat`."""
    if isinstance(end, tuple | list):
        return ",".join(str(float(degrees)) for degrees in end)
    return str(end)
