"""The oracle for new links: the same town, imported with the links' lines drawn in as cycleways."""

from itertools import combinations, pairwise

import shapely
from change_files import wkt

import lsdpf_pipeline as lp
from helpers import fronts, run, write
from osm_files import STEP, imported

_FIRST_NEW_NODE = 1000


def with_paths(ways, at, lines):
    """The ways with a cycleway for each line, which has a node in common with all that it meets; and their nodes."""
    at = dict(at)
    ways = list(ways)
    first_path = len(ways)
    for line in lines:
        ways.append(([_node_at(xy, at) for xy in line], "highway=cycleway"))
    shapes = [shapely.LineString([at[node] for node in nodes]) for nodes, _ in ways]
    meetings = [set() for _ in ways]
    for one, other in combinations(range(len(ways)), 2):
        if other >= first_path and "bridge" not in ways[one][1]:
            points = [tuple(xy) for xy in shapely.get_coordinates(shapes[one] & shapes[other])]
            points += [tip for tip in _tips(shapes[other]) if shapes[one].distance(shapely.Point(tip)) < 0.001]
            points += [tip for tip in _tips(shapes[one]) if shapes[other].distance(shapely.Point(tip)) < 0.001]
            for xy in points:
                meetings[one].add(_node_at(xy, at))
                meetings[other].add(_node_at(xy, at))
    return [(_through(nodes, more, at), tags) for (nodes, tags), more in zip(ways, meetings, strict=True)], at


def _tips(shape):
    return [shape.coords[0], shape.coords[-1]]


def _node_at(xy, at):
    """The node at a point, which is added to `at` if there is none."""
    for node, position in at.items():
        if shapely.Point(position).distance(shapely.Point(xy)) < 0.01:
            return node
    node = _FIRST_NEW_NODE + len(at)
    at[node] = xy
    return node


def _through(nodes, more, at):
    """A way's nodes, with those of `more` put in where they lie."""
    passed = [nodes[0]]
    for start, finish in pairwise(nodes):
        step = shapely.LineString([at[start], at[finish]])
        between = [node for node in more - {start, finish} if step.distance(shapely.Point(at[node])) < 0.01]
        passed += sorted(between, key=lambda node: step.project(shapely.Point(at[node])))
        passed.append(finish)
    return passed


def import_mapped(ways, at, lines, **options):
    """Import the town with the lines as cycleways."""
    all_ways, all_at = with_paths(ways, at, lines)
    imported(all_ways, at=all_at, **options)
    return "g.parquet"


def link_rows(*lines):
    """The text of a file of changes, with a project for each line: "link 0", "link 1" and so on."""
    rows = [f"link {number},new,{wkt(*line)}" for number, line in enumerate(lines)]
    return "\n".join(["project,action,wkt", *rows])


def build(changes, graph="g.parquet", out="built.parquet", **options):
    lp.scenario(graph, write("changes.csv", changes), out=out, **options)
    return out


def write_places(points):
    """Write places at these metres east and north. The i-th has i + 1 jobs."""
    table = {"id": range(len(points)), "jobs": range(1, len(points) + 1)}
    table["lon"] = [east * STEP / 100 for east, _ in points]
    table["lat"] = [north * STEP / 100 for _, north in points]
    return write("places.parquet", table)


def fronts_between(graph, points, costs="distance,high_stress_distance", **options):
    """The front from each point to each, by their two places in the list."""
    by_id = fronts(run(graph, origins=write_places(points), costs=costs, **options))
    return {divmod(pair, len(points)): front for pair, front in by_id.items()}


def trip(graph, start, finish, costs="distance,high_stress_distance", **options):
    """The front from one point to another."""
    return fronts_between(graph, [start, finish], costs, **options).get((0, 1))


def assert_alike(ours, theirs, within):
    """Each point of each front has one in the other that is as good, but for what rounding can do to each cost."""
    assert ours.keys() == theirs.keys()
    for pair in ours:
        for front, other in ((ours[pair], theirs[pair]), (theirs[pair], ours[pair])):
            for first, second in front:
                is_matched = any(a <= first + within[0] and b <= second + within[1] for a, b in other)
                assert is_matched, (pair, ours[pair], theirs[pair])
