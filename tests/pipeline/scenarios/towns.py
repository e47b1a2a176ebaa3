"""Random grids of streets, and what a graph's arcs and turns cost."""

import osm_files

AT = {1 + 5 * y + x: (100 * x, 100 * y) for x in range(5) for y in range(5)}
KINDS = ["primary", "secondary", "tertiary", "tertiary", "unclassified", "residential", "primary_link", "cycleway"]
EXTRAS = ["oneway=yes", "lanes=4", "maxspeed=70", "maxspeed=40", "surface=sett", "cycleway=lane", "lsdpf:aadt=900"]
CROSSROADS = [([11, 13, 15], "highway=secondary, lanes=4, maxspeed=70"), ([3, 13, 23], "highway=residential")]
SIGNALS = "highway=traffic_signals"


def random_grid(rng, kinds=KINDS, extras=EXTRAS):
    """The 20 ways of a grid with the nodes of AT."""
    lines = [list(range(1 + 5 * i, 6 + 5 * i)) for i in range(5)]
    lines += [list(range(1 + i, 26, 5)) for i in range(5)]
    ways = []
    for line in lines:
        for part in (line[:3], line[2:]):
            tags = [f"highway={rng.choice(kinds)}", *rng.sample(extras, rng.randrange(3))]
            ways.append((part, ", ".join(tags)))
    return ways


def costs(table, names=("insecurity", "high_stress_distance")):
    """By the nodes that they pass, the costs of each arc, and those of each arc with each turn from it."""
    found = {}
    for arc in table.to_pylist():
        found[arc["source"], arc["target"]] = [arc[name] for name in names]
    listed = osm_files.turns(table)
    pairs = list(found)
    for source, junction in pairs:
        for target in [end for start, end in pairs if start == junction]:
            added = listed.get((source, junction, target), {})
            of_arc = zip(names, found[source, junction], strict=True)
            found[source, junction, target] = [cost + added.get(name, 0) for name, cost in of_arc]
    return found
