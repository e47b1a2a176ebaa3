"""What release 0.1.0 (commit cdd6c0b) offers, for test_release.py. It was read off the release: never edit it."""

# A number stands for the positional argument at that place.
COMMANDS = {
    "lsdpf-batch": "--version",
    "lsdpf-batch demo": "--out --workers",
    "lsdpf-batch pairs": "--graph --count --out --seed --graph-columns --encoding",
    "lsdpf-batch run": """
        --graph --pairs --origins --destinations --out --config --overwrite --no-overwrite --routes --max-cost1
        --max-cost2 --max-detour --workers --address --time-limit --memory-limit --retry --no-retry --costs --decimals
        --two-way --no-two-way --graph-columns --pair-columns --id-column --node-column --xy-columns --crs --layer
        --max-snap --encoding --decimal-mark --algorithm --contract --strategy --beta --alphas --seed-alphas
        --tree-cache --shard-size
    """,
    "lsdpf-batch route": """
        --graph --from --to --map --max-cost1 --max-cost2 --max-detour --max-snap --costs --decimals --two-way
        --no-two-way --graph-columns --encoding --decimal-mark --crs
    """,
    "lsdpf-batch summary": "1 --json",
    "lsdpf-batch query": "1 2 --out",
    "lsdpf-batch access": """
        1 --opportunities --budget --out --decay --half-cost --width --max-detour --nearest --population --geometry
        --allow-unfinished
    """,
    "lsdpf-batch report": "1 --out --opportunities --population --graph",
    "lsdpf-batch import": "",
    "lsdpf-batch import dimacs": "1 2 --out --coords",
    "lsdpf-batch import osm": "1 --out --profile --left-hand",
    "lsdpf-batch export": "",
    "lsdpf-batch export routes": "1 --out --pick --where --graph --allow-unfinished",
    "lsdpf-batch export flows": "1 --out --pick --trips --where --graph --allow-unfinished",
}

# Each key of a config file, with values that it takes. They are keywords of `lsdpf_pipeline.run` too.
OPTIONS = {
    "graph": ["g.csv"],
    "pairs": ["p.csv"],
    "origins": ["o.csv"],
    "destinations": ["d.csv"],
    "out": ["results"],
    "costs": ["a,b", ["a", "b"]],
    "decimals": [2, "2,4", [2, 4]],
    "two_way": [True, False],
    "graph_columns": ["a,b", ["a", "b"]],
    "pair_columns": ["a,b", ["a", "b"]],
    "id_column": ["a"],
    "node_column": ["a"],
    "xy_columns": ["a,b", ["a", "b"]],
    "crs": ["EPSG:3857"],
    "layer": ["a"],
    "encoding": ["cp1250"],
    "decimal_mark": [".", ","],
    "max_snap": [0, 2.5],
    "routes": ["none", "picks", "all"],
    "max_cost1": [0, 2.5],
    "max_cost2": [0, 2.5],
    "max_detour": [1, 1.25],
    "algorithm": ["auto", "lsdpf", "sweep", "blset", "pulse"],
    "contract": ["auto", "on", "off"],
    "strategy": [1, 2, 3],
    "alphas": ["0,0.5,1", [0, 0.5, 1]],
    "seed_alphas": [0.5, [0.25, 0.75]],
    "beta": [0.5],
    "workers": [0, 2],
    "address": ["127.0.0.1:6379"],
    "time_limit": [0.5],
    "memory_limit": ["2GB", "2GiB", 10**9],
    "tree_cache": [0, "64MB"],
    "shard_size": [1, 10**6],
    "overwrite": [True, False],
    "retry": [True, False],
}

# The keys of the cycling profile by section, apart from those that are lists of words.
PROFILE_NUMBERS = {
    "": "walking",
    "highway": """
        corridor platform construction elevator bus_guideway raceway motorway_link trunk_link primary_link
        secondary_link tertiary_link cycleway path track footway pedestrian bridleway living_street service
        residential unclassified road busway tertiary secondary primary trunk motorway steps
    """,
    "provision": "track lane shared cycle_street contraflow",
    "speed": "fast_above_kmh fast calm_up_to_kmh calm",
    "stress": "slow_kmh",
}
PROFILE_LISTS = {"access": "need_permission blocking_barriers"}

NAMES = {
    "lsdpf": "Front Graph solve",
    "lsdpf_pipeline": "InputError Run RunStopped __version__ run",
}
# The parameters that may be given by position, in order; and those that are given by name.
PARAMETERS = {
    "lsdpf.Front": ("cost1 cost2 routes", ""),
    "lsdpf.Graph.from_arrays": ("source target cost1 cost2", ""),
    "lsdpf.solve": ("graph source target", "routes max_cost1 max_cost2 max_detour"),
    "lsdpf_pipeline.run": ("graph pairs", "config"),
    "lsdpf_pipeline.Run": ("path", ""),
    "lsdpf_pipeline.Run.sql": ("self query", ""),
    "lsdpf_pipeline.Run.fronts": ("self", ""),
    "lsdpf_pipeline.Run.stats": ("self", ""),
    "lsdpf_pipeline.Run.summary": ("self", ""),
}

# The files are those that the fixture `written` of test_release.py makes.
COLUMNS = {
    "osm.parquet": """
        source:int64 target:int64 distance:int64 insecurity:int64 lts:int64 high_stress_distance:int64 way_id:int64
        name:string highway:string geometry:binary
    """,
    "dimacs.parquet": "source:int64 target:int64 distance:int64 time:int64 geometry:binary",
    "pairs.parquet": "source:int64 target:int64",
    "places/fronts": """
        pair_id:int64 source:string target:string cost1:int64 cost2:int64 route:list<int32> compromise:bool
    """,
    "places/stats": """
        pair_id:int64 source:string target:string status:string front_size:int64 algorithm:string
        labels_explored:int64 first_phase_ms:double second_phase_ms:double tree_cache_hit:bool worker:string
        contracted:bool grouped_by:string
    """,
    "places/origins.parquet": """
        id:string node:int64 snap_distance:double lon:double lat:double jobs:int64 geometry:binary
    """,
    "places/destinations.parquet": """
        id:string node:int64 snap_distance:double lon:double lat:double jobs:int64 geometry:binary
    """,
    "trips/fronts": "pair_id:int64 source:int64 target:int64 cost1:int64 cost2:int64",
    "trips/stats": """
        pair_id:int64 source:int64 target:int64 status:string front_size:int64 algorithm:string labels_explored:int64
        first_phase_ms:double second_phase_ms:double tree_cache_hit:bool worker:string contracted:bool
        grouped_by:string source_node:int64 source_snap_distance:double target_node:int64 target_snap_distance:double
        source_lon:double source_lat:double target_lon:double target_lat:double trips:int64
    """,
    "decimal/fronts": "pair_id:int64 source:int64 target:int64 cost1:double cost2:double",
    "access.parquet": """
        id:string opportunity:string budget1:double budget2:double accessibility:double nearest_cost1:double
        geometry:binary
    """,
    "routes.parquet": """
        pair_id:int64 source:string target:string cost1:int64 cost2:int64 least_cost1:bool least_cost2:bool
        compromise:bool geometry:binary
    """,
    "flows.parquet": """
        arc:int64 flow:double source:int64 target:int64 distance:int64 insecurity:int64 lts:int64
        high_stress_distance:int64 way_id:int64 name:string highway:string geometry:binary
    """,
}

MANIFEST_KEYS = """
    format format_version complete pairs inputs.graph.path inputs.graph.sha256 inputs.origins.path
    inputs.origins.sha256 costs.name costs.unit costs.scale costs.decimals costs.lossless credit options.graph
    options.pairs options.origins options.destinations options.out options.costs options.decimals options.two_way
    options.graph_columns options.pair_columns options.id_column options.node_column options.xy_columns options.crs
    options.layer options.encoding options.decimal_mark options.max_snap options.routes options.max_cost1
    options.max_cost2 options.max_detour options.algorithm options.contract options.strategy options.alphas
    options.seed_alphas options.beta options.workers options.address options.time_limit options.memory_limit
    options.tree_cache options.shard_size options.overwrite options.retry grouped_by nodes_sha256 versions.lsdpf-batch
    versions.python versions.numba versions.numpy versions.pyarrow versions.ray started preparation_seconds
    solve_seconds plan statuses.ok finished
"""
SUMMARY_KEYS = """
    complete being_replaced pairs pairs_done statuses.ok statuses.unreachable statuses.unknown_node
    statuses.off_network statuses.beyond_budget statuses.limit statuses.failed costs plan preparation_seconds
    solve_seconds front_size.total front_size.mean front_size.min front_size.median front_size.max
    per_pair.first_phase_ms per_pair.second_phase_ms per_pair.labels_explored per_pair.tree_cache_hit_rate
    algorithms.algorithm algorithms.pairs algorithms.first_phase_seconds algorithms.second_phase_seconds
    workers.worker workers.pairs workers.seconds trade_off.detour_percent trade_off.median_saving
    trade_off.mean_saving trade_off.pairs
"""
