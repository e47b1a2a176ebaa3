"""Files that the real OSMnx, GeoPandas and DuckDB write give networkx's shortest lengths."""

import random

import duckdb
import networkx as nx
import osmnx as ox
import pytest

from helpers import cli, rows, run, write

SIDE = 7


@pytest.fixture(scope="module")
def streets(tmp_path_factory):
    """A grid of bent streets, a third of them one-way in either direction, with shuffled ids."""
    rng, body, ways = random.Random(5), [], []
    ids = rng.sample(range(1, 10_000), 4 * SIDE**2)

    def node(x, y):
        body.append(f'<node id="{ids[-1]}" lon="{8 + x / 700:.7f}" lat="{49 + y / 1000:.7f}"/>')
        return ids.pop()

    grid = {(x, y): node(x, y) for x in range(SIDE) for y in range(SIDE)}
    for (x, y), start in grid.items():
        for to in {(x + 1, y), (x, y + 1)} & grid.keys():
            bend = node((x + to[0]) / 2 + rng.uniform(-0.2, 0.2), (y + to[1]) / 2 + rng.uniform(-0.2, 0.2))
            one_way = rng.choice(["yes", "-1", *["no"] * 4])
            tags = f'<tag k="highway" v="residential"/><tag k="oneway" v="{one_way}"/>'
            ways.append(
                f'<way id="{len(ways) + 1}"><nd ref="{start}"/><nd ref="{bend}"/><nd ref="{grid[to]}"/>{tags}</way>'
            )
    file = write(tmp_path_factory.mktemp("osmnx") / "town.osm", f'<osm version="0.6">{"".join(body + ways)}</osm>')
    graph = ox.truncate.largest_component(ox.graph_from_xml(file), strongly=True)
    return ox.add_edge_travel_times(ox.add_edge_speeds(graph, fallback=20))


def edges(graph):
    return ox.graph_to_gdfs(graph, nodes=False)[["oneway", "length", "travel_time", "geometry"]]


def by_duckdb(graph):
    """One row for each street, as pgRouting keeps them."""
    table = ox.graph_to_gdfs(ox.convert.to_undirected(graph), nodes=False)[["from", "to", "oneway", "length"]]
    duckdb.from_df(table.reset_index(drop=True)).project(
        """"from" AS source, "to" AS target, length, length / 5 AS travel_time,
           CASE WHEN oneway THEN -1 ELSE length / 5 END AS reverse_travel_time"""
    ).write_csv("g.csv")
    ox.graph_to_gdfs(graph, edges=False)[["x", "y"]].to_csv("nodes.csv")
    return {"graph": "g.csv", "nodes": "nodes.csv"}


WRITERS = {
    "default.gpkg": ox.save_graph_geopackage,
    "directed.gpkg": lambda graph, name: ox.save_graph_geopackage(graph, name, directed=True),
    "projected.gpkg": lambda graph, name: ox.save_graph_geopackage(ox.project_graph(graph), name),
    "g.graphml": ox.save_graphml,
    "undirected.graphml": lambda graph, name: ox.save_graphml(ox.convert.to_undirected(graph), name),
    "g.parquet": lambda graph, name: edges(graph).to_parquet(name),
    "g.feather": lambda graph, name: edges(graph).to_feather(name),
    "g.geojson": lambda graph, name: edges(graph).to_file(name),
    "g.csv": lambda graph, name: edges(graph).to_csv(name),
    "duckdb": lambda graph, _: by_duckdb(graph),
}


@pytest.mark.parametrize("name", WRITERS)
def test_places_at_the_junctions_are_as_far_apart_as_networkx_says(streets, name):
    files = WRITERS[name](streets, name) or {"graph": name}
    ids, lon, lat = zip(*((node, own["x"], own["y"]) for node, own in streets.nodes(data=True)), strict=True)
    places = write("places.parquet", {"id": ids, "lon": lon, "lat": lat})
    result = run(**files, origins=places, costs="length,travel_time", routes="picks")
    assert rows(result.sql("SELECT id, node::BIGINT FROM origins")) == list(zip(ids, ids, strict=True))
    found = {
        (a, b): metres
        for a, b, metres in rows(result.sql("SELECT source, target, min(cost1) FROM fronts GROUP BY ALL"))
    }
    lengths = nx.all_pairs_dijkstra_path_length(streets, weight="length")
    assert found == pytest.approx({(a, b): metres for a, row in lengths for b, metres in row.items()}, abs=0.01)


def test_so_are_they_in_the_graph_itself(streets):
    nodes = ox.graph_to_gdfs(streets, edges=False)
    for graph in (streets, ox.project_graph(streets), ox.convert.to_undirected(streets)):
        found = run(graph, origins=nodes, costs="length,travel_time").sql(
            "SELECT source, target, min(cost1) FROM fronts GROUP BY ALL"
        )
        assert all(
            metres == pytest.approx(nx.shortest_path_length(streets, a, b, "length"), abs=0.01)
            for a, b, metres in rows(found)[::9]
        )
        assert len(found) == len(streets) ** 2


def test_each_file_has_its_layer_and_the_run_remembers_it(streets):
    ox.save_graph_geopackage(streets, "city.gpkg")
    edges(streets)[:3].to_file("city.gpkg", layer="plans")
    job = {"costs": "length,travel_time", "id_column": "osmid", "routes": "picks"}
    assert len(run("city.gpkg:edges", origins="city.gpkg:nodes", **job).stats()) == len(streets) ** 2
    cli("export", "flows", "results", "--out", "f.gpkg")
    assert len(run("city.gpkg", origins="city.gpkg", layer="edges", **job).stats()) == len(streets) ** 2
