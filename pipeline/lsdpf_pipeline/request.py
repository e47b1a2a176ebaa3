"""What a run asks for: its graph and its pairs, read and checked."""

import platform
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version

import pyarrow as pa

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import Location, reading
from lsdpf_pipeline.folder.manifest import Cost, Input, Manifest, differences
from lsdpf_pipeline.folder.run_folder import resumable
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.inputs.network import Network, network_of
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.run_tables import run_tables
from lsdpf_pipeline.schemas import fronts_schema, stats_schema
from lsdpf_pipeline.solving.demand import Demand, read_demand
from lsdpf_pipeline.version import __version__


@dataclass(frozen=True)
class Request:
    """A run's inputs, and what follows from them for its folder."""

    arcs: Arcs
    network: Network
    demand: Demand
    options: Options
    began: float  # When the command did, by `time.monotonic`.

    @cached_property
    def schemas(self) -> list[pa.Schema]:
        """The schemas of fronts and of stats."""
        pair_columns = self.demand.take(0, 1).table.schema
        decimals = [scale.decimals for scale in self.arcs.scales]
        with_routes = self.options.routes != "none"
        on_streets = self.demand.links is not None
        return [fronts_schema(pair_columns, decimals, with_routes, on_streets), stats_schema(pair_columns)]

    @property
    def tables(self) -> dict[str, pa.Table]:
        """The folder's files other than shards."""
        return run_tables(self.arcs, self.demand, self.options, self.schemas)

    def describe(self) -> Manifest:
        """Return the manifest that a new run of this request begins with."""
        arcs = self.arcs
        demand = self.demand
        costs = []
        for name, unit, scale in zip(arcs.cost_names, arcs.units, arcs.scales, strict=True):
            costs.append(Cost(name, unit, 10**scale.decimals, scale.decimals, scale.lossless))
        versions = {"lsdpf-batch": __version__, "python": platform.python_version()}
        for package in ("numba", "numpy", "pyarrow", "ray"):
            versions[package] = version(package)
        return Manifest(
            pairs=demand.count,
            inputs=self._inputs(),
            costs=costs,
            credit=arcs.about.get("credit"),
            options=self.options,
            snap="node" if demand.links is None else "street",
            approach_costs=None if demand.approach_costs is None else list(demand.approach_costs),
            grouped_by=demand.best_side(self.options),
            directions_sha256=arcs.directions_hash,
            turns_sha256=self.network.turns_hash,
            nodes_sha256=demand.nodes_sha256,
            versions=versions,
        )

    def _inputs(self) -> dict[str, Input]:
        """Return the path, hash and layer of each input file, by its option's name."""
        inputs = {}
        tables = {"graph": self.arcs.table, "nodes": self.arcs.nodes_file, "turns": self.arcs.turns_file}
        for name, table in tables.items():
            if table is not None:
                inputs[name] = Input(table.file.absolute, table.sha256, table.layer)
        for name, given in self.demand.files.items():
            inputs[name] = Input(given.file, given.sha256, given.layer)
        return inputs


def read_request(root: Location, options: Options, began: float) -> Request:
    """Read and check the inputs of a run whose folder is `root`."""
    arcs = read_graph(options.graph_file)
    options = options.for_costs(arcs.cost_units)
    network = network_of(arcs)
    if options.snap is None:
        request = _snapped_to_nodes_as_before(root, arcs, network, options, began)
        if request is not None:
            return request
    return Request(arcs, network, read_demand(arcs, network, options), options, began)


def _snapped_to_nodes_as_before(
    root: Location, arcs: Arcs, network: Network, options: Options, began: float
) -> Request | None:
    """Return the request with `--snap node` if it continues a run that was begun so, as all of release 0.1 were.

    With `--overwrite`, None is also returned if the request would not fit that run, which is then replaced.
    """
    with reading(root):
        runs = resumable(root, options.overwrite, options.retry)
    runs = [run for run in runs if run.snap == "node" and run.inputs["graph"].sha256 == arcs.table.sha256]
    if not runs or any(options.approach_costs or ()):
        return None
    try:
        request = Request(arcs, network, read_demand(arcs, network, replace(options, snap="node")), options, began)
    except InputError:
        if not options.overwrite:
            raise
        return None
    if options.overwrite and all(differences(run, request.describe()) for run in runs):
        return None
    if request.demand.snapped:
        log.info("%s keeps to --snap node, with which it was begun; --overwrite --snap street starts anew.", root)
    return request
