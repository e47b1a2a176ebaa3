"""The made-up city as an OpenStreetMap extract: tagged streets, signals, and things to ride to."""

import tempfile
from pathlib import Path

import numpy as np
import osmium
import shapely
from osmium.osm.mutable import Node, Way

from lsdpf_pipeline.files.storage import Location, writing
from lsdpf_pipeline.importers.demo_city import AVENUE_SPACING, BLOCK_METRES, METRES_PER_DEGREE, City

Tags = dict[str, str]

_EASTWARD_AVENUES = ("Harbour", "Mill", "Bridge", "Market", "Station", "College", "Orchard")
_NORTHWARD_AVENUES = ("Ash", "Birch", "Cedar", "Elm", "Hazel", "Maple", "Oak")
_SIGNALS_SHARE = 0.25  # Of the junctions on avenues.
# How many there are of each thing, and its tags.
_THINGS = (
    (45, {"amenity": "school"}),
    (20, {"amenity": "doctors"}),
    (60, {"shop": "supermarket"}),
    (25, {"leisure": "park"}),
    (120, {"highway": "bus_stop"}),
    (5000, {"building": "yes"}),
)


class _Map:
    """The nodes and the ways so far. Each kind is numbered from 1."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.ways: list[Way] = []

    def add_node(self, xy: np.ndarray, tags: Tags) -> int:
        """Add a node at a position in metres, and return its id."""
        node_id = len(self.nodes) + 1
        lon, lat = xy / METRES_PER_DEGREE
        self.nodes.append(Node(id=node_id, location=(lon, lat), tags=tags))
        return node_id

    def add_way(self, nodes: list[int], tags: Tags) -> None:
        self.ways.append(Way(id=len(self.ways) + 1, nodes=nodes, tags=tags))

    def as_pbf(self) -> bytes:
        """Return the content of an .osm.pbf file. Osmium writes only to a file with a name."""
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "city.osm.pbf"
            with osmium.SimpleWriter(str(file)) as writer:
                for node in self.nodes:
                    writer.add_node(node)
                for way in self.ways:
                    writer.add_way(way)
            return file.read_bytes()


def write_extract(city: City, out: Location) -> None:
    """Write the city as an .osm.pbf file, for `import osm` and `places`."""
    random = np.random.default_rng(0)
    city_map = _Map()
    _add_streets(city_map, city, random)
    _add_things(city_map, city, random)
    content = city_map.as_pbf()
    with writing(out) as file:
        file.write(content)


def _add_streets(city_map: _Map, city: City, random: np.random.Generator) -> None:
    """Add a node for each junction, and a way for each street, with a node at its bend."""
    streets = city.streets
    on_avenues = set(streets.start[streets.is_avenue])
    node_of_junction = []
    for junction, xy in enumerate(city.junctions.xy):
        tags = {}
        if junction in on_avenues and random.random() < _SIGNALS_SHARE:
            tags = {"highway": "traffic_signals"}
        node_of_junction.append(city_map.add_node(xy, tags))

    bends = shapely.get_coordinates(shapely.get_point(streets.lines, 1))
    for street, bend_xy in enumerate(bends):
        start = node_of_junction[streets.start[street]]
        bend = city_map.add_node(bend_xy, tags={})
        end = node_of_junction[streets.end[street]]
        city_map.add_way([start, bend, end], _street_tags(city, street))


def _street_tags(city: City, street: int) -> Tags:
    """Return the kind and the name of a street."""
    streets = city.streets
    junctions = city.junctions
    row = junctions.row[streets.start[street]]
    column = junctions.column[streets.start[street]]
    end_row = junctions.row[streets.end[street]]
    if streets.is_bank[street]:
        return {"highway": "cycleway", "name": "River Path"}
    if streets.is_grid_avenue[street]:
        if end_row == row:
            return {"highway": "secondary", "name": f"{_EASTWARD_AVENUES[row // AVENUE_SPACING]} Road"}
        return {"highway": "secondary", "name": f"{_NORTHWARD_AVENUES[column // AVENUE_SPACING]} Avenue"}
    if streets.is_avenue[street]:
        if end_row > row:
            return {"highway": "primary", "name": "Broadway"}
        return {"highway": "primary", "name": "Kingsway"}
    if end_row == row:
        return {"highway": "residential", "name": f"Street {row + 1}"}
    return {"highway": "residential", "name": f"Lane {column + 1}"}


def _add_things(city_map: _Map, city: City, random: np.random.Generator) -> None:
    """Add schools, shops and the like as nodes beside junctions, more of them near the centre."""
    junctions = city.junctions
    density = np.exp(-3 * junctions.from_centre())
    for count, tags in _THINGS:
        chosen = random.choice(len(density), count, p=density / density.sum())
        shifts = BLOCK_METRES * random.uniform(-0.3, 0.3, (count, 2))
        for xy in junctions.xy[chosen] + shifts:
            city_map.add_node(xy, tags)
