"""The options of a run, each declared once for the command line, config files, Python and the manifest."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from lsdpf.limits import MAX_COSTS, MAX_EPSILON
from lsdpf_pipeline.checks import Check, crs, encoding, number, one_of, several, size, switch, text
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.quantities import CostUnits, Quantity, number_of, quantity
from lsdpf_pipeline.settings import GraphFile, Reading, Snapping
from lsdpf_pipeline.units import METRE, SECOND

_MAX_ALPHAS = 33


class Option(NamedTuple):
    """What is declared of one option, apart from its name and its default value."""

    check: Check
    metavar: str  # What stands for the value in the help.
    help: str
    default: str  # In words, for the help; empty if that shows none.
    group: str  # Its heading in the help.
    binding: bool  # Whether it changes the results, so that a run resumes only with the same value.


class Group(NamedTuple):
    """A heading in the help, and whether the options under it are binding unless they say otherwise."""

    title: str
    binding: bool

    def option(
        self,
        check: Check,
        metavar: str,
        help: str,
        *,
        default: Any = None,
        unset: str = "",
        binding: bool | None = None,
    ) -> Any:
        """Declare an option of this group, as a dataclass field that has its `Option` in its metadata.

        `default` is as a user would write it. Where there is none, `unset` tells the help what happens.
        """
        if binding is None:
            binding = self.binding
        default_in_words = unset
        if default is not None:
            if not unset and check is not switch:
                default_in_words = str(default)
            default = check(default)
        declared = Option(check, metavar, help, default_in_words, self.title, binding)
        return field(default=default, metadata={"option": declared})


_files = Group("Files", binding=False)  # The manifest binds their content.
_fronts = Group("What to keep", binding=True)
_reading = Group("Reading the files", binding=True)
_places = Group("Places", binding=True)
_running = Group("Running", binding=False)
_search = Group("The search", binding=False)
# These leave the fronts alone, but whoever sets them is after the statistics.
_paper = Group("The paper's own LSDPF", binding=True)


def _zones(value: Any) -> str:
    """Return --zones as text. A config file or a program may give one number or several, which get commas between."""
    if isinstance(value, int):
        return str(value)
    if isinstance(value, list | tuple | range) and value:
        return ",".join(str(zone) for zone in value)
    return text(value)


def _limit_flag(cost: int, limit: Quantity) -> str:
    """Return the flag that puts this limit on the cost at a position."""
    return f"--max-cost{cost + 1} {limit}"


_two_names = several(text, 2, 2, "A,B")
_decimals = several(number(0, 22, whole=True), 1, MAX_COSTS, "2 or 2,4")
_weights = several(number(0, 1), 1, _MAX_ALPHAS, "0,0.5,1")
_algorithms = one_of("auto", "lsdpf", "sweep", "bounded", "blset", "pulse")


@dataclass(frozen=True)
class Options:
    """The checked options of a run. Each field is also a flag, a key of config files and a keyword in Python."""

    graph: str = _files.option(text, "FILE", "A table of arcs, each with its two ends and its costs.")
    nodes: str | None = _files.option(text, "FILE", "The nodes' coordinates, where the graph has none.")
    turns: str | None = _files.option(
        text, "FILE|none", "Bans and costs of turns, besides the graph's own; none ignores those."
    )
    pairs: str | None = _files.option(text, "FILE", "A table of sources and targets, as nodes or coordinates.")
    origins: str | None = _files.option(text, "FILE", "Places, to solve with every destination.")
    destinations: str | None = _files.option(text, "FILE", "Places.", unset="the origins")
    out: str = _files.option(text, "FOLDER", "The run folder.", default="results")
    overwrite: bool = _files.option(switch, "", "Replace the run in --out once this one is complete.", default=False)

    routes: str = _fronts.option(
        one_of("none", "picks", "all"), "none|picks|all", "Which points get a route.", default="none"
    )
    # One that is given with a unit is a `Quantity`, until `for_costs` has made a plain number of it.
    max_cost1: float | None = _fronts.option(
        quantity(), "X", "Keep only routes with at most this cost1: in its own unit, or as 5km or 20min."
    )
    max_cost2: float | None = _fronts.option(quantity(), "Y", "Keep only routes with at most this cost2.")
    max_cost3: float | None = _fronts.option(quantity(), "Z", "Likewise for cost3.")
    max_cost4: float | None = _fronts.option(quantity(), "Z", "Likewise for cost4.")
    max_cost5: float | None = _fronts.option(quantity(), "Z", "Likewise for cost5.")
    max_detour: float | None = _fronts.option(
        number(1), "RATIO", "Keep only routes within this ratio to the least cost1."
    )
    epsilon: float = _fronts.option(
        number(0, MAX_EPSILON),
        "E",
        "Keep only enough points to be within this share of every one, such as 0.05.",
        default=0,
    )
    stats: str = _fronts.option(
        one_of("all", "reached"),
        "all|reached",
        "A row in stats for every pair, or none for those out of reach.",
        default="all",
    )

    # Where one of these is not binding, the manifest binds what was found.
    costs: tuple[str, ...] | None = _reading.option(
        several(text, 2, MAX_COSTS, "A,B"),
        "A,B[,C]",
        "The columns that are cost1, cost2 and up to three more, such as time,insecurity,climb.",
        unset="as the graph notes",
        binding=False,
    )
    decimals: tuple[int, ...] | None = _reading.option(
        _decimals, "N[,M]", "Decimals to keep of decimal costs.", binding=False
    )
    two_way: bool = _reading.option(switch, "", "Each row of the graph can be travelled both ways.", default=False)
    direction: str = _reading.option(
        text, "auto|rows|COLUMN", "Follow the usual one-way columns, ignore them, or follow this one.", default="auto"
    )
    zones: str | None = _reading.option(
        _zones, "1-38|FILE|none", "Nodes that routes never pass through.", unset="as the graph notes", binding=False
    )
    graph_columns: tuple[str, str] | None = _reading.option(_two_names, "A,B", "The graph's source and target columns.")
    pair_columns: tuple[str, str] | None = _reading.option(_two_names, "A,B", "The pairs' source and target columns.")
    crs: str | None = _reading.option(crs, "EPSG:N", "Coordinate system of files that declare none.")
    layer: str | None = _reading.option(text, "NAME", "The layer of a GeoPackage.")
    encoding: str | None = _reading.option(encoding, "NAME", "Code page of text files that are not Unicode.")
    decimal_mark: str | None = _reading.option(
        one_of(".", ","), ".|,", "The decimal mark, where a text file leaves it open."
    )

    id_column: str | None = _places.option(text, "NAME", "The places' id column.")
    node_column: str | None = _places.option(text, "NAME", "The places' node column.")
    xy_columns: tuple[str, str] | None = _places.option(_two_names, "LON,LAT", "The places' coordinate columns.")
    max_snap: float = _places.option(
        number_of(METRE),
        "METRES",
        "How far a place may be from the network, such as 0.5km.",
        default=Snapping.max_metres,
    )
    # Of these two, the manifest binds what was used.
    snap: str | None = _places.option(
        one_of("street", "node"),
        "street|node",
        "Coordinates join the nearest point of a street, or jump to the nearest node.",
        unset="street; a resumed run keeps its rule",
        binding=False,
    )
    approach_costs: tuple[float, ...] | None = _places.option(
        several(number(0), 2, MAX_COSTS, "1,0"),
        "A,B",
        "What a metre between a place and its street adds to each cost.",
        unset="as the graph notes",
        binding=False,
    )

    workers: int | None = _running.option(
        number(0, whole=True),
        "N",
        "The most that solve at once; 0 for this process alone, and no Ray.",
        unset="up to one for each CPU",
    )
    address: str | None = _running.option(text, "HOST:PORT", "Join this Ray cluster.")
    time_limit: float | None = _running.option(
        number_of(SECOND, strict=True), "SECONDS", "For each pair, such as 2min."
    )
    memory_limit: int | None = _running.option(
        size(500 * 10**6), "SIZE", "For each worker, such as 2GB.", unset="a share of the machine's"
    )
    retry: bool = _running.option(switch, "", "Solve the pairs marked limit or failed again.", default=False)
    shard_size: int = _running.option(number(1, 10**6, whole=True), "N", "The most pairs in a shard.", default=250_000)

    algorithm: str = _search.option(_algorithms, "NAME", "auto, lsdpf, sweep, bounded, blset or pulse.", default="auto")
    contract: str = _search.option(
        one_of("auto", "on", "off"), "auto|on|off", "Contract the graph first.", default="auto"
    )
    tree_cache: int = _search.option(size(0), "SIZE", "Cached trees in each worker.", default="64MB")

    strategy: int | None = _paper.option(one_of(1, 2, 3), "1|2|3", "The order of labels.")
    alphas: tuple[float, ...] | None = _paper.option(_weights, "0,0.5,1", "The trees of the first phase.")
    seed_alphas: tuple[float, ...] | None = _paper.option(
        _weights, "0.25,0.75", "One-to-one searches that seed the front."
    )
    beta: float | None = _paper.option(number(0, 1), "B", "The weight of cost1 in strategy 3.", unset="0.5")

    @property
    def reading(self) -> Reading:
        """The options that say how to read any file."""
        return Reading(
            encoding=self.encoding,
            decimal_mark=self.decimal_mark,
            crs=self.crs,
            layer=self.layer,
            id_column=self.id_column,
            graph=self.graph,
        )

    @property
    def graph_file(self) -> GraphFile:
        """The options that say where the graph is, and how its rows become arcs."""
        return GraphFile(
            path=self.graph,
            reading=self.reading,
            nodes=self.nodes,
            end_columns=self.graph_columns,
            costs=self.costs,
            decimals=self.decimals,
            two_way=self.two_way,
            direction=self.direction,
            zones=self.zones,
            turns=self.turns,
        )

    @property
    def snapping(self) -> Snapping:
        """The options that say how coordinates join the graph."""
        return Snapping(self.max_snap, to_nodes=self.snap == "node", approach_costs=self.approach_costs)

    @property
    def max_costs(self) -> tuple[float | None, ...]:
        """The limits on cost1 to cost5, with None for a cost that has none."""
        return self.max_cost1, self.max_cost2, self.max_cost3, self.max_cost4, self.max_cost5

    @property
    def budgeted(self) -> bool:
        """Whether any cost has a limit. --max-detour does not count, as it leaves each pair its shortest route."""
        return any(limit is not None for limit in self.max_costs)

    @property
    def paper_algorithm(self) -> str | None:
        """Which of the paper's own searches was asked for, if any."""
        if self.algorithm in ("blset", "pulse"):
            return self.algorithm
        if self._paper_flags():
            return "lsdpf"
        return None

    def _paper_flags(self) -> list[str]:
        """Return the flags that were given of those that only the paper's own LSDPF takes."""
        names = ("strategy", "alphas", "seed_alphas", "beta")
        return [flag(name) for name in names if getattr(self, name) is not None]

    def check_snapping(self) -> None:
        """Refuse costs for the way to a street, where places jump to nodes."""
        if self.snap == "node" and self.approach_costs and any(self.approach_costs):
            raise InputError("--approach-costs goes with --snap street")

    def for_costs(self, costs: CostUnits) -> "Options":
        """Check the options against a graph's costs, and return them with each limit in the unit of its cost."""
        self._check_against(costs.names)
        limits: dict[str, Any] = {}
        for cost, limit in enumerate(self.max_costs):
            if limit is not None:
                name = f"max_cost{cost + 1}"
                limits[name] = costs.plain(limit, cost, flag(name), limiting=_limit_flag)
        return replace(self, **limits)

    def _check_against(self, costs: Sequence[str]) -> None:
        """Refuse options that do not suit the number of the graph's costs, which have these names."""
        known_costs = f"the costs are {', '.join(costs)}"
        for i, limit in enumerate(self.max_costs, 1):
            if limit is not None and i > len(costs):
                raise InputError(f"--max-cost{i} needs a cost{i}, but {known_costs}; name more with --costs")
        if self.approach_costs and len(self.approach_costs) != len(costs):
            raise InputError(f"--approach-costs has {len(self.approach_costs)} values, but {known_costs}")
        if self.paper_algorithm and (len(costs) > 2 or self.epsilon):
            raise InputError("the paper's own searches take two costs and no --epsilon")

    def check_for_run(self) -> None:
        """Refuse a run that lacks a graph or anything to solve, or whose options contradict each other."""
        self.check_snapping()
        if self.graph is None:
            raise InputError("--graph is missing")
        if (self.pairs is None) == (self.origins is None):
            raise InputError("give either --pairs or --origins")
        if self.destinations and not self.origins:
            raise InputError("--destinations goes with --origins")
        self._check_paper_options()

    def _check_paper_options(self) -> None:
        """Refuse settings of the paper's own searches that are incomplete, or that contradict other options."""
        if self.alphas and not (0 in self.alphas and 1 in self.alphas):
            raise InputError("--alphas must include 0 and 1")
        if self.beta is not None and self.strategy != 3:
            raise InputError("--beta goes with --strategy 3")
        paper_flags = self._paper_flags()
        if paper_flags and self.algorithm not in ("auto", "lsdpf"):
            raise InputError(f"{' and '.join(paper_flags)} cannot go with --algorithm {self.algorithm}")
        if self.paper_algorithm and self.contract == "on":
            raise InputError("the paper's searches run on the plain graph, so they cannot go with --contract on")


OPTIONS: dict[str, Option] = {declared.name: declared.metadata["option"] for declared in fields(Options)}
BINDING = [name for name, option in OPTIONS.items() if option.binding]


def flag(name: str) -> str:
    """Return the flag of an option, such as --max-cost1 for max_cost1."""
    return "--" + name.replace("_", "-")
