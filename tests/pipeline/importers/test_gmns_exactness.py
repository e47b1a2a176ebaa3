"""`import gmns` and a run give the fronts that an independent search finds in the CSV files."""

import csv
import random
from pathlib import Path

import pyarrow as pa
import pytest

import gmns_oracle
import lsdpf_pipeline as lp
from helpers import run, write

NODES = range(1, 13)
USES = ["", "", "", "ALL", "motor", "slow", "bike", "walk; car", "bus, bike"]
GROUPS = 'use_group,uses\nall,"motor, slow"\nmotor,"car, bus"\nslow,"walk, bike"\n'


def write_rows(name, rows):
    with Path("net", name).open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def random_links(rng):
    """With loops, parallel links, ties and lengths of 0."""
    links = []
    for number in range(45):
        links.append(
            {
                "link_id": f"L{number}",
                "from_node_id": rng.choice(NODES),
                "to_node_id": rng.choice(NODES),
                "directed": rng.choice(["true", "1", "FALSE"]),
                "length": rng.choice([0, 0.1, 0.25, 0.5, 1]),
                "free_speed": rng.choice([10, 20, 30, 60]),
                "allowed_uses": rng.choice(USES),
            }
        )
    return links


def links_at(links, node, end):
    """The ids of the links that have a node at this end, or at any if they are undirected."""
    found = []
    for link in links:
        is_two_way_there = link["directed"] == "FALSE" and node in (link["from_node_id"], link["to_node_id"])
        if link[end] == node or is_two_way_there:
            found.append(link["link_id"])
    return found


def random_movements(rng, links):
    """At some nodes. A turn is listed not at all, once, or for two lanes with their own uses and penalties."""
    movements = []
    for node in rng.sample(NODES, 8):
        for inbound in links_at(links, node, "to_node_id"):
            is_left_out = rng.random() < 0.2
            for outbound in links_at(links, node, "from_node_id"):
                for _ in range(0 if is_left_out else rng.choice([0, 1, 1, 2])):
                    turn = {"node_id": node, "ib_link_id": inbound, "ob_link_id": outbound}
                    movements.append(turn | {"penalty": rng.choice(["", 0, 7.5, 40]), "allowed_uses": rng.choice(USES)})
    return movements


@pytest.mark.parametrize("seed", range(12))
def test_fronts_are_those_of_a_search_on_the_files(seed):
    rng = random.Random(seed)
    write("net/config.csv", "dataset_name,long_length,speed\nrandom,km,kph\n")
    write("net/use_group.csv", GROUPS)
    links = random_links(rng)
    write_rows("link.csv", links)
    write_rows("movement.csv", random_movements(rng, links))
    write_rows("segment.csv", [{"link_id": f"L{number}", "allowed_uses": rng.choice(USES)} for number in range(6)])
    kinds = ["centroid", *["intersection"] * 7]
    nodes = [{"node_id": node, "x_coord": 1e5, "y_coord": 1e5, "node_type": rng.choice(kinds)} for node in NODES]
    write_rows("node.csv", nodes)

    use = ("bike", "car", "walk")[seed % 3]
    network = gmns_oracle.Network(gmns_oracle.read_tables("net"), use, lambda length, speed: 3600 * length / speed)
    graph = lp.import_gmns("net", "g.parquet", use=use)
    result = run(graph, origins=pa.table({"node": NODES}), costs=["length", "free_flow_time"])
    found = gmns_oracle.solved_fronts(result)
    assert len(found) >= 10
    for source, fronts in found.items():
        assert fronts == network.fronts_from(source)
