"""The made-up city as the three files of a DIMACS road graph, with metres and seconds by car."""

from collections.abc import Iterable

import numpy as np

from lsdpf_pipeline.files.storage import Location, writing
from lsdpf_pipeline.importers.demo_city import METRES_PER_DEGREE, City

_SIDE_STREET_KMH = (15, 45)  # The least and the most.
_AVENUE_KMH_AT_CENTRE = 8  # Traffic jams there, so the fast way leads round it.
_AVENUE_KMH_AT_EDGE = 80


def write_dimacs(city: City, distance: Location, time: Location, coords: Location) -> None:
    """Write each street as two arcs, once with its metres and once with its seconds, and the junctions' positions."""
    metres = city.streets.distance
    seconds = np.ceil(3.6 * metres / _speeds(city)).astype(np.int64)
    _write_lines(distance, _arc_lines(city, metres))
    _write_lines(time, _arc_lines(city, seconds))
    _write_lines(coords, _node_lines(city))


def _speeds(city: City) -> np.ndarray:
    """Return each street's speed in km/h."""
    streets = city.streets
    from_centre = city.junctions.from_centre()[streets.start]
    on_avenue = np.interp(from_centre, [0, 0.5], [_AVENUE_KMH_AT_CENTRE, _AVENUE_KMH_AT_EDGE])
    on_side_street = np.random.default_rng(0).uniform(*_SIDE_STREET_KMH, len(from_centre))
    return np.where(streets.is_avenue, on_avenue, on_side_street)


def _arc_lines(city: City, costs: np.ndarray) -> Iterable[str]:
    """Yield the lines of a .gr file, given each street's cost. DIMACS numbers the nodes from 1."""
    streets = city.streets
    yield f"p sp {len(city.junctions.xy)} {2 * len(costs)}"
    for start, end, cost in zip(streets.start + 1, streets.end + 1, costs, strict=True):
        yield f"a {start} {end} {cost}"
        yield f"a {end} {start} {cost}"


def _node_lines(city: City) -> Iterable[str]:
    """Yield the lines of a .co file, whose positions are in millionths of a degree."""
    positions = np.rint(1e6 * city.junctions.xy / METRES_PER_DEGREE).astype(np.int64)
    yield f"p aux sp co {len(positions)}"
    for node, (lon, lat) in enumerate(positions, start=1):
        yield f"v {node} {lon} {lat}"


def _write_lines(out: Location, lines: Iterable[str]) -> None:
    with writing(out) as file:
        file.write("".join(f"{line}\n" for line in lines).encode())
