"""What release 0.2.0 (commit c0abf44) offers, for test_release.py. It was read off the release: never edit it."""

# 1:RUN is the first positional argument, which the help calls RUN. A flag takes one value unless it is marked as a
# switch or as repeatable, and any default that it has of its own follows =.
COMMANDS = {
    "lsdpf-batch": "--version:switch",
    "lsdpf-batch demo": "--out=demo --workers",
    "lsdpf-batch pairs": "--count --out --seed=0 --graph --graph-columns --encoding",
    "lsdpf-batch run": """
        --config --graph --nodes --pairs --origins --destinations --out --overwrite:switch --no-overwrite:switch
        --routes --max-cost1 --max-cost2 --max-cost3 --max-cost4 --max-cost5 --max-detour --epsilon --stats --costs
        --decimals --two-way:switch --no-two-way:switch --direction --zones --graph-columns --pair-columns --crs --layer
        --encoding --decimal-mark --id-column --node-column --xy-columns --max-snap --snap --approach-costs --workers
        --address --time-limit --memory-limit --retry:switch --no-retry:switch --shard-size --algorithm --contract
        --tree-cache --strategy --alphas --seed-alphas --beta
    """,
    "lsdpf-batch route": """
        --from --to --map --graph --nodes --max-cost1 --max-cost2 --max-cost3 --max-cost4 --max-cost5 --max-detour
        --epsilon --costs --decimals --two-way:switch --no-two-way:switch --direction --zones --graph-columns --crs
        --layer --encoding --decimal-mark --max-snap --snap --approach-costs --time-limit --memory-limit
    """,
    "lsdpf-batch summary": "1:RUN --json:switch",
    "lsdpf-batch query": "1:RUN 2:SQL --out",
    "lsdpf-batch access": """
        1:RUN --opportunities:repeatable --budget:repeatable --out --decay=step --half-cost --width --max-detour
        --nearest --competition --population --by --geometry:switch --allow-unfinished:switch --places --layer
        --encoding --decimal-mark --id-column
    """,
    "lsdpf-batch report": """
        1:RUN --out=report.html --opportunities:repeatable --population --graph --places --layer --encoding
        --decimal-mark --id-column
    """,
    "lsdpf-batch scenario": """
        --out --changes --project:repeatable --graph --nodes --costs --decimals --two-way:switch --no-two-way:switch
        --direction --zones --graph-columns --crs --encoding --decimal-mark
    """,
    "lsdpf-batch compare": """
        1:RUN_A 2:RUN_B --opportunities:repeatable --budget:repeatable --out --map --decay=step --half-cost --width
        --max-detour --competition --population --by --geometry:switch --allow-unfinished:switch --places --graph
        --layer --encoding --decimal-mark --id-column
    """,
    "lsdpf-batch rank": """
        1:RUN --opportunities:repeatable --budget:repeatable --out --changes --population --select-km --map --decay=step
        --half-cost --width --max-detour --places --graph --crs --layer --encoding --decimal-mark --id-column --workers
        --address
    """,
    "lsdpf-batch import": "",
    "lsdpf-batch import osm": "1:CITY.osm.pbf --out --profile --left-hand:switch --elevation",
    "lsdpf-batch import lines": "1:STREETS --out --tolerance --share --crs --layer --encoding --decimal-mark",
    "lsdpf-batch import tntp": "1:NET.tntp --out --nodes --crs",
    "lsdpf-batch import dimacs": "1:DIST.gr 2:TIME.gr --out --coords",
    "lsdpf-batch export": "",
    "lsdpf-batch export routes": "1:RUN --out --pick --where --graph --allow-unfinished:switch",
    "lsdpf-batch export flows": "1:RUN --out --pick=compromise --trips --where --graph --allow-unfinished:switch",
}

# What each command cannot do without. Nothing else may become required.
REQUIRED = {
    "lsdpf-batch pairs": "--count --out --graph",
    "lsdpf-batch route": "--from --to --graph",
    "lsdpf-batch summary": "1",
    "lsdpf-batch query": "1 2",
    "lsdpf-batch access": "1 --opportunities --budget --out",
    "lsdpf-batch report": "1",
    "lsdpf-batch scenario": "--out --graph",
    "lsdpf-batch compare": "1 2 --opportunities --budget --out",
    "lsdpf-batch rank": "1 --opportunities --budget --out",
    "lsdpf-batch import osm": "1 --out",
    "lsdpf-batch import lines": "1 --out",
    "lsdpf-batch import tntp": "1 --out",
    "lsdpf-batch import dimacs": "1 2 --out",
    "lsdpf-batch export routes": "1 --out",
    "lsdpf-batch export flows": "1 --out",
}

# The words that flags of `run` take.
CHOICES = {
    "--routes": "none picks all",
    "--stats": "all reached",
    "--decimal-mark": ". ,",
    "--snap": "street node",
    "--algorithm": "auto lsdpf sweep bounded blset pulse",
    "--contract": "auto on off",
    "--strategy": "1 2 3",
    "--direction": "auto rows",
    "--zones": "none",
    "--address": "auto",
}

# Each decay, each kind of output file, and each kind of pick. These commands must succeed among the files of the
# fixture `written`.
OTHER_CHOICES = [
    "access places --opportunities jobs --budget 500 --decay step --out choice.csv",
    "access places --opportunities jobs --budget 500 --decay linear --out choice.geoparquet",
    "access places --opportunities jobs --budget 500 --decay exponential --out choice.geojson",
    "access places --opportunities jobs --budget 500 --decay logistic --out choice.gpkg",
    "export routes three --pick cost1 --out choice.parquet",
    "export routes three --pick cost3 --out choice.csv",
    "export routes three --pick c --out choice.csv",
    "export routes three --pick compromise --out choice.csv",
]

# Each key of a config file, with values that it takes. They are keywords of `lsdpf_pipeline.run` too.
OPTIONS = {
    "graph": ["g.csv"],
    "nodes": ["n.csv"],
    "pairs": ["p.csv"],
    "origins": ["o.csv"],
    "destinations": ["d.csv"],
    "out": ["results"],
    "overwrite": [True, False],
    "routes": ["none", "picks", "all"],
    "max_cost1": [0, 2.5],
    "max_cost2": [0, 2.5],
    "max_cost3": [0, 2.5],
    "max_cost4": [0, 2.5],
    "max_cost5": [0, 2.5],
    "max_detour": [1, 1.25],
    "epsilon": [0, 0.05],
    "stats": ["all", "reached"],
    "costs": ["a,b", ["a", "b"], "a,b,c,d,e"],
    "decimals": [2, "2,4", [2, 4], [0, 1, 2, 3, 4]],
    "two_way": [True, False],
    "direction": ["auto", "rows", "oneway"],
    "zones": ["1-38,40", "z.csv", "none", 7, [1, 2]],
    "graph_columns": ["a,b", ["a", "b"]],
    "pair_columns": ["a,b", ["a", "b"]],
    "crs": ["EPSG:3857", 3857],
    "layer": ["a"],
    "encoding": ["cp1250"],
    "decimal_mark": [".", ","],
    "id_column": ["a"],
    "node_column": ["a"],
    "xy_columns": ["a,b", ["a", "b"]],
    "max_snap": [0, 2.5],
    "snap": ["street", "node"],
    "approach_costs": ["1,0", [1, 0, 0, 0, 2.5]],
    "workers": [0, 2],
    "address": ["127.0.0.1:6379", "auto"],
    "time_limit": [0.5],
    "memory_limit": ["2GB", "2GiB", 1000000000],
    "retry": [True, False],
    "shard_size": [1, 1000000],
    "algorithm": ["auto", "lsdpf", "sweep", "bounded", "blset", "pulse"],
    "contract": ["auto", "on", "off"],
    "tree_cache": [0, "64MB"],
    "strategy": [1, 2, 3],
    "alphas": ["0,0.5,1", [0, 0.5, 1]],
    "seed_alphas": [0.5, [0.25, 0.75]],
    "beta": [0.5],
}

# The options that have a value where none is given, as the manifest holds them.
OPTION_DEFAULTS = {
    "out": "results",
    "overwrite": False,
    "routes": "none",
    "epsilon": 0,
    "stats": "all",
    "two_way": False,
    "direction": "auto",
    "max_snap": 500,
    "retry": False,
    "shard_size": 250000,
    "algorithm": "auto",
    "contract": "auto",
    "tree_cache": 64000000,
}

# The keys of the cycling profile by section: those that are numbers, and those that are lists of words.
PROFILE_NUMBERS = {
    "": "walking approach car_free",
    "highway": """
        corridor platform construction elevator bus_guideway raceway motorway_link trunk_link primary_link
        secondary_link tertiary_link cycleway path track footway pedestrian bridleway living_street service residential
        unclassified road busway tertiary secondary primary trunk motorway steps ferry
    """,
    "provision": "track lane shared cycle_street contraflow",
    "speed": "fast_above_kmh fast calm_up_to_kmh calm",
    "stress": "slow_kmh",
    "crossing": "metres one_way island signals_within_m track_within_m",
    "time": "riding_kmh walking_kmh signal_s signals_apart_m ferry_wait_s",
    "kmh": """
        corridor platform construction elevator bus_guideway raceway motorway_link trunk_link primary_link
        secondary_link tertiary_link cycleway path track footway pedestrian bridleway living_street service residential
        unclassified road busway tertiary secondary primary trunk motorway steps ferry
    """,
    "surface": """
        asphalt concrete paved paving_stones wood metal compacted fine_gravel sett unpaved gravel ground dirt earth
        cobblestone unhewn_cobblestone pebblestone grass_paver grass woodchips rock mud sand
    """,
    "slope": "down_10 down_5 up_5 up_10 up_15 walking_up_10",
    "elevation": "smooth_m noise_m",
}

PROFILE_LISTS = {
    "access": "need_permission walked blocking_barriers",
}

NAMES = {
    "lsdpf": "Front Graph solve solve_many",
    "lsdpf_pipeline": """
        InputError Run RunStopped __version__ compare demo import_dimacs import_lines import_osm import_tntp pairs rank
        route run scenario
    """,
}

# The parameters in order, with their defaults. Those after * are given only by name. A Graph comes from `from_arrays`.
SIGNATURES = {
    "lsdpf.Front": "cost1 cost2 routes=None * cost3=None cost4=None cost5=None",
    "lsdpf.Front.to_table": "self",
    "lsdpf.Front.plot": "self axes=None",
    "lsdpf.Graph.from_arrays": "source target cost1 cost2 cost3=None cost4=None cost5=None * decimals=None",
    "lsdpf.solve": """
        graph source target * routes=False max_cost1=None max_cost2=None max_cost3=None max_cost4=None max_cost5=None
        max_detour=None epsilon=None
    """,
    "lsdpf.solve_many": """
        graph sources targets * routes=False max_cost1=None max_cost2=None max_cost3=None max_cost4=None max_cost5=None
        max_detour=None epsilon=None
    """,
    "lsdpf_pipeline.Run": "path",
    "lsdpf_pipeline.Run.sql": "self query * out=None",
    "lsdpf_pipeline.Run.fronts": "self",
    "lsdpf_pipeline.Run.stats": "self",
    "lsdpf_pipeline.Run.summary": "self",
    "lsdpf_pipeline.Run.access": """
        self opportunities budgets * decay='step' half_cost=None width=None max_detour=None nearest=None
        competition=None geometry=False means=False population=None by=None places=None out=None allow_unfinished=False
        id_column=None layer=None encoding=None decimal_mark=None
    """,
    "lsdpf_pipeline.Run.routes": "self pick=None * where=None graph=None out=None allow_unfinished=False",
    "lsdpf_pipeline.Run.flows": """
        self pick='compromise' * trips=None where=None graph=None out=None allow_unfinished=False
    """,
    "lsdpf_pipeline.Run.report": """
        self out=None * opportunities=None population=None places=None graph=None id_column=None layer=None
        encoding=None decimal_mark=None
    """,
    "lsdpf_pipeline.compare": """
        run_a run_b opportunities budgets * decay='step' half_cost=None width=None max_detour=None competition=None
        geometry=False means=False population=None by=None places=None out=None map=False graph=None
        allow_unfinished=False id_column=None layer=None encoding=None decimal_mark=None
    """,
    "lsdpf_pipeline.demo": "out='demo' * workers=None",
    "lsdpf_pipeline.import_dimacs": "distance time out * coords=None",
    "lsdpf_pipeline.import_lines": """
        streets out * tolerance=None share=None crs=None layer=None encoding=None decimal_mark=None
    """,
    "lsdpf_pipeline.import_osm": "extract out * profile=None left_hand=False elevation=None",
    "lsdpf_pipeline.import_tntp": "network out * nodes=None crs=None",
    "lsdpf_pipeline.pairs": "graph count * seed=0 out=None graph_columns=None encoding=None",
    "lsdpf_pipeline.rank": """
        run opportunities budgets * changes=None population=None select_km=None decay='step' half_cost=None width=None
        max_detour=None places=None out=None map=False graph=None workers=None address=None id_column=None layer=None
        crs=None encoding=None decimal_mark=None
    """,
    "lsdpf_pipeline.route": """
        graph source target * map=False max_cost1=None max_cost2=None max_cost3=None max_cost4=None max_cost5=None
        max_detour=None epsilon=None costs=None decimals=None two_way=None direction=None zones=None nodes=None
        graph_columns=None crs=None layer=None encoding=None decimal_mark=None max_snap=None snap=None
        approach_costs=None time_limit=None memory_limit=None
    """,
    "lsdpf_pipeline.run": """
        graph=None pairs=None * origins=None destinations=None nodes=None out=None config=None overwrite=None
        routes=None max_cost1=None max_cost2=None max_cost3=None max_cost4=None max_cost5=None max_detour=None
        epsilon=None stats=None costs=None decimals=None two_way=None direction=None zones=None graph_columns=None
        pair_columns=None crs=None layer=None encoding=None decimal_mark=None id_column=None node_column=None
        xy_columns=None max_snap=None snap=None approach_costs=None workers=None address=None time_limit=None
        memory_limit=None retry=None shard_size=None algorithm=None contract=None tree_cache=None strategy=None
        alphas=None seed_alphas=None beta=None
    """,
    "lsdpf_pipeline.scenario": """
        graph changes=None * out projects=None costs=None decimals=None two_way=None direction=None zones=None
        nodes=None graph_columns=None crs=None encoding=None decimal_mark=None
    """,
}

# These two lists name things that the fixture `returned` holds.
ATTRIBUTES = {
    "Graph": "from_arrays",
    "Front": "__iter__ __len__ cost1 cost2 cost3 cost4 cost5 nodes plot routes to_table",
    "Run": "_repr_html_ _repr_pretty_ access complete flows fronts manifest report routes sql stats summary unsolved",
    "Run.report": "_repr_html_ html",
}

RETURNED_COLUMNS = {
    "Front.to_table": "cost1:int64 cost2:int64 cost3:int64 route:list<int64> nodes:list<int64>",
    "Run.fronts": """
        pair_id:int64 source:string target:string cost1:int64 cost2:int64 route:list<int32> compromise:bool
        first_part:list<double> last_part:list<double>
    """,
    "Run.stats": """
        pair_id:int64 source:string target:string status:string front_size:int64 algorithm:string labels_explored:int64
        first_phase_ms:double second_phase_ms:double tree_cache_hit:bool worker:string contracted:bool grouped_by:string
    """,
    "Run.access": """
        id:string opportunity:string budget1:double budget2:double accessibility:double nearest_cost1:double
        geometry:binary
    """,
    "Run.access, means": """
        opportunity:string budget1:double budget2:double group:string origins:int64 people:double weighted_mean:double
        gini:double
    """,
    "Run.routes": """
        pair_id:int64 source:string target:string cost1:int64 cost2:int64 least_cost1:bool least_cost2:bool
        compromise:bool geometry:binary
    """,
    "Run.flows": """
        arc:int64 flow:double from_share:double to_share:double source:int64 target:int64 distance:int64
        insecurity:int64 lts:int64 high_stress_distance:int64 way_id:int64 name:string highway:string
        crossing_insecurity:int64 crossing_distance:int64 tunnel:bool bridge:bool time:int64 level_kmh:double
        waiting_time:int64 provision:int64 speed_limit:double traffic_lanes:int64 street_flags:int64 crossed_ways:string
        geometry:binary
    """,
    "compare": """
        id:string opportunity:string budget1:double budget2:double before:double after:double change:double
        geometry:binary
    """,
    "compare, means": """
        opportunity:string budget1:double budget2:double group:string origins:int64 people:double before:double
        after:double change:double origins_gaining:int64 origins_losing:int64 people_gaining:double people_losing:double
        gini_before:double gini_after:double
    """,
    "pairs": "source:int64 target:int64",
    "rank": "project:string gain:double km:double gain_per_km:double selected:int64 added_gain:double geometry:binary",
    "route": "distance:int64 insecurity:int64 pick:string",
    "scenario": "project:string arcs:int64 km:double",
}

# The files are those that the fixture `written` makes. A CSV file holds what a command printed.
COLUMNS = {
    "osm.parquet": """
        source:int64 target:int64 distance:int64 insecurity:int64 lts:int64 high_stress_distance:int64 way_id:int64
        name:string highway:string crossing_insecurity:int64 crossing_distance:int64 tunnel:bool bridge:bool time:int64
        level_kmh:double waiting_time:int64 provision:int64 speed_limit:double traffic_lanes:int64 street_flags:int64
        crossed_ways:string geometry:binary
    """,
    "dimacs.parquet": "source:int64 target:int64 distance:int64 time:int64 geometry:binary",
    "pairs.parquet": "source:int64 target:int64",
    "places/fronts": """
        pair_id:int64 source:string target:string cost1:int64 cost2:int64 route:list<int32> compromise:bool
        first_part:list<double> last_part:list<double>
    """,
    "places/stats": """
        pair_id:int64 source:string target:string status:string front_size:int64 algorithm:string labels_explored:int64
        first_phase_ms:double second_phase_ms:double tree_cache_hit:bool worker:string contracted:bool grouped_by:string
    """,
    "places/origins.parquet": """
        id:string node:int64 snap_distance:double snap_arc:int64 snap_share:double snap_lon:double snap_lat:double
        lon:double lat:double jobs:int64 geometry:binary
    """,
    "places/destinations.parquet": """
        id:string node:int64 snap_distance:double snap_arc:int64 snap_share:double snap_lon:double snap_lat:double
        lon:double lat:double jobs:int64 geometry:binary
    """,
    "trips/fronts": "pair_id:int64 source:int64 target:int64 cost1:int64 cost2:int64",
    "trips/stats": """
        pair_id:int64 source:int64 target:int64 status:string front_size:int64 algorithm:string labels_explored:int64
        first_phase_ms:double second_phase_ms:double tree_cache_hit:bool worker:string contracted:bool grouped_by:string
        source_node:int64 source_snap_distance:double source_snap_arc:int64 source_snap_share:double
        source_snap_lon:double source_snap_lat:double source_place_lon:double source_place_lat:double target_node:int64
        target_snap_distance:double target_snap_arc:int64 target_snap_share:double target_snap_lon:double
        target_snap_lat:double target_place_lon:double target_place_lat:double source_lon:double source_lat:double
        target_lon:double target_lat:double trips:int64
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
        arc:int64 flow:double from_share:double to_share:double source:int64 target:int64 distance:int64
        insecurity:int64 lts:int64 high_stress_distance:int64 way_id:int64 name:string highway:string
        crossing_insecurity:int64 crossing_distance:int64 tunnel:bool bridge:bool time:int64 level_kmh:double
        waiting_time:int64 provision:int64 speed_limit:double traffic_lanes:int64 street_flags:int64 crossed_ways:string
        geometry:binary
    """,
    "hills.parquet": """
        source:int64 target:int64 distance:int64 insecurity:int64 lts:int64 high_stress_distance:int64 way_id:int64
        name:string highway:string crossing_insecurity:int64 crossing_distance:int64 tunnel:bool bridge:bool time:int64
        level_kmh:double waiting_time:int64 climb:int64 slope_factor:double provision:int64 speed_limit:double
        traffic_lanes:int64 street_flags:int64 crossed_ways:string geometry:binary
    """,
    "tntp.parquet": """
        source:int64 target:int64 capacity:int64 length:int64 free_flow_time:double b:double power:int64 speed:int64
        toll:int64 link_type:int64 geometry:binary
    """,
    "tntp-in-feet.parquet": """
        source:int64 target:int64 capacity:int64 length:int64 free_flow_time:double b:double power:int64 speed:int64
        toll:int64 link_type:int64 source_x:double source_y:double target_x:double target_y:double
    """,
    "lines.parquet": "source:int64 target:int64 length:double minutes:int64 geometry:binary",
    "named-lines.parquet": """
        source:int64 target:int64 measured_length:double source_given:int64 target_given:int64 length:int64
        geometry:binary
    """,
    "scenario.parquet": """
        source:int64 target:int64 distance:int64 insecurity:int64 lts:int64 high_stress_distance:int64 way_id:int64
        name:string highway:string crossing_insecurity:int64 crossing_distance:int64 tunnel:bool bridge:bool time:int64
        level_kmh:double waiting_time:int64 provision:int64 speed_limit:double traffic_lanes:int64 street_flags:int64
        crossed_ways:string base_row:int64 to_joint:bool directed:bool geometry:binary
    """,
    "three/fronts": """
        pair_id:int64 source:string target:string cost1:int64 cost2:int64 cost3:int64
        route:list<int32> compromise:bool
    """,
    "three/origins.parquet": """
        id:string node:int64 snap_distance:double lon:double lat:double jobs:int64 geometry:binary
    """,
    "three-access.parquet": """
        id:string opportunity:string budget1:double budget2:double budget3:double accessibility:double
    """,
    "three-routes.parquet": """
        pair_id:int64 source:string target:string cost1:int64 cost2:int64 cost3:int64
        least_cost1:bool least_cost2:bool least_cost3:bool compromise:bool geometry:binary
    """,
    "before/origins.parquet": """
        id:string node:int64 snap_distance:double snap_arc:int64 snap_share:double snap_lon:double snap_lat:double
        lon:double lat:double jobs:int64 people:int64 district:string geometry:binary
    """,
    "compare.parquet": """
        id:string opportunity:string budget1:double budget2:double before:double after:double change:double
        geometry:binary
    """,
    "rank.parquet": """
        project:string gain:double km:double gain_per_km:double selected:int64 added_gain:double geometry:binary
    """,
    "three-access.csv": "opportunity budget1 budget2 budget3 mean",
    "groups.csv": "opportunity budget1 budget2 group origins people weighted_mean gini",
    "compare.csv": """
        opportunity budget1 budget2 group origins people before after change origins_gaining origins_losing
        people_gaining people_losing gini_before gini_after
    """,
    "rank.csv": "project gain km gain_per_km selected added_gain",
    "route.csv": "distance insecurity pick",
    "scenario.csv": "project arcs km",
}

MANIFEST_KEYS = """
    format format_version approximate complete pairs inputs.graph.path inputs.graph.sha256 inputs.graph.layer
    inputs.origins.path inputs.origins.sha256 inputs.origins.layer costs.name costs.unit costs.scale costs.decimals
    costs.lossless credit options.graph options.nodes options.pairs options.origins options.destinations options.out
    options.overwrite options.routes options.max_cost1 options.max_cost2 options.max_cost3 options.max_cost4
    options.max_cost5 options.max_detour options.epsilon options.stats options.costs options.decimals options.two_way
    options.direction options.zones options.graph_columns options.pair_columns options.crs options.layer
    options.encoding options.decimal_mark options.id_column options.node_column options.xy_columns options.max_snap
    options.snap options.approach_costs options.workers options.address options.time_limit options.memory_limit
    options.retry options.shard_size options.algorithm options.contract options.tree_cache options.strategy
    options.alphas options.seed_alphas options.beta snap approach_costs grouped_by directions_sha256 nodes_sha256
    versions.lsdpf-batch versions.python versions.numba versions.numpy versions.pyarrow versions.ray started
    preparation_seconds solve_seconds plan statuses.ok finished
"""
SUMMARY_KEYS = """
    complete being_replaced pairs pairs_done statuses.ok statuses.unreachable statuses.unknown_node statuses.off_network
    statuses.beyond_budget statuses.limit statuses.failed costs approximate epsilon plan preparation_seconds
    solve_seconds front_size.total front_size.mean front_size.min front_size.median front_size.max
    per_pair.first_phase_ms per_pair.second_phase_ms per_pair.labels_explored per_pair.tree_cache_hit_rate
    algorithms.algorithm algorithms.pairs algorithms.first_phase_seconds algorithms.second_phase_seconds workers.worker
    workers.pairs workers.seconds trade_off.detour_percent trade_off.median_saving trade_off.mean_saving trade_off.pairs
    trade_off.cost
"""

# The keys that other runs have besides those.
FURTHER_KEYS = {
    "trips/manifest.json": "inputs.pairs.path inputs.pairs.sha256 inputs.pairs.layer",
    "three/manifest.json": """
        inputs.nodes.path inputs.nodes.sha256 inputs.nodes.layer inputs.destinations.path inputs.destinations.sha256
        inputs.destinations.layer statuses.unreachable
    """,
}
