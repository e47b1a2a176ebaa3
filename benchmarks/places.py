"""`places` beside `import osm` of the same extract, as whole commands."""

from pathlib import Path

import numpy as np
import osmium

from harness import MB, Bench, main, show, show_ratio

ROUNDS = 5
BUILDINGS = 500_000
FIRST_ID = 10**11  # Above those of the extract.
HOUSE_CORNERS = np.array([(0, 0), (12, 0), (12, 4), (6, 4), (6, 8), (0, 8)]) * 1e-5  # Degrees.
HOUSE_TAGS = {"building": "house", "building:levels": "2", "addr:street": "Via Roma", "addr:housenumber": "1"}


def milan(bench: Bench) -> None:
    _beside_import(bench, "Milan", bench.data / "osm/milan.osm.pbf", most=2)


def helsinki(bench: Bench) -> None:
    _beside_import(bench, "Helsinki", bench.data / "osm/helsinki.osm.pbf")


def built_up(bench: Bench) -> None:
    _beside_import(bench, f"Milan with {BUILDINGS:,} more buildings", built_up_milan(bench), rounds=3)


def _beside_import(bench: Bench, name: str, extract: Path, rounds: int = ROUNDS, most: float | None = None) -> None:
    """Run the two commands in turn, and show how their times compare."""
    places, imports = [], []
    for _ in range(rounds):
        places.append(bench.command("places", extract, "--out", bench.work / "cells.gpkg"))
        imports.append(bench.command("import", "osm", extract, "--out", bench.work / "osm.parquet"))
    show_ratio(name, [each.seconds for each in places], [each.seconds for each in imports], "s", most=most)
    show("  the peak of places", places[-1].peak / MB, "MB")


def built_up_milan(bench: Bench) -> Path:
    """Return Milan's extract, which has few buildings, with rows of houses added."""
    file = bench.work / "built-up.osm.pbf"
    if file.exists():
        return file
    extract = bench.data / "osm/milan.osm.pbf"
    row, column = np.divmod(np.arange(BUILDINGS), 700)
    houses = np.column_stack([9.1 + 0.00025 * column, 45.41 + 0.00016 * row])
    corners = (houses[:, None] + HOUSE_CORNERS).reshape(-1, 2)
    node_ids = FIRST_ID + np.arange(len(corners))
    with osmium.SimpleWriter(file) as writer:
        osmium.apply(osmium.io.Reader(extract, osmium.osm.NODE), writer)
        for node_id, position in zip(node_ids.tolist(), corners.tolist(), strict=True):
            writer.add_node(osmium.osm.mutable.Node(id=node_id, location=tuple(position)))
        osmium.apply(osmium.io.Reader(extract, osmium.osm.WAY), writer)
        for nodes in node_ids.reshape(BUILDINGS, -1).tolist():
            writer.add_way(osmium.osm.mutable.Way(id=nodes[0], nodes=[*nodes, nodes[0]], tags=HOUSE_TAGS))
        osmium.apply(osmium.io.Reader(extract, osmium.osm.RELATION), writer)
    return file


if __name__ == "__main__":
    main(__doc__, milan, helsinki, built_up)
