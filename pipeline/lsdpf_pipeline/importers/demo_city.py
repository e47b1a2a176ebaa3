"""A made-up city in which the short ways are the busy ones.

Its side streets wind, its avenues are straight and two of them cut across the grid, and a river with
few bridges has a quiet path on each bank.

One seeded generator serves all the steps, so the order of their draws decides the city.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.files.output import write_table
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.importers.graph_file import write_graph

BLOCK_METRES = 110
METRES_PER_DEGREE = 111_195
AVENUE_SPACING = 8  # In blocks, as are the next four.
_FIRST_AVENUE = 4
_SIDE_BRIDGE_SPACING = 24
_FIRST_SIDE_BRIDGE = 8
_BANK_WIDTH = 1.2
_MISSING_SHARE = 0.08  # Of the side streets.


class Junctions(NamedTuple):
    """The junctions, numbered row by row from the south-west. `row`, `column` and `xy` are indexed by that number."""

    side: int
    row: np.ndarray
    column: np.ndarray
    xy: np.ndarray  # In metres.

    def numbers(self) -> np.ndarray:
        """Return the junctions' numbers as a square, by row and column."""
        return np.arange(self.side * self.side).reshape(self.side, self.side)

    def from_centre(self) -> np.ndarray:
        """Return how far each junction is from the city's centre, as a share of the city's width."""
        return np.hypot(self.row / self.side - 0.58, self.column / self.side - 0.5)


class Streets(NamedTuple):
    """The streets, each from one junction to a neighbour. All arrays are indexed by street."""

    start: np.ndarray
    end: np.ndarray
    lines: np.ndarray  # Shapely's, in metres.
    distance: np.ndarray
    insecurity: np.ndarray
    is_avenue: np.ndarray
    is_grid_avenue: np.ndarray  # Whether it is part of an avenue other than the two diagonals.
    is_bank: np.ndarray  # Whether it is part of a path along the river.


class City(NamedTuple):
    """The city as it was made up."""

    junctions: Junctions
    streets: Streets


def write_city(graph: Location, places: Location, side: int = 60, projects: Location | None = None) -> City:
    """Write a graph of `side` × `side` junctions at 0° N 0° E, and a place at every third one each way.

    If a file for `projects` is given, each of those makes a half of one avenue as safe as the river's paths.
    """
    random = np.random.default_rng(0)
    grid = _make_grid(side, random)
    streets = _make_streets(grid, random)
    arcs = _arcs_table(streets)
    lines = shapely.transform(streets.lines, lambda points: points / METRES_PER_DEGREE)
    arc_lines = np.r_[lines, shapely.reverse(lines)]
    write_graph(graph, arcs, arc_lines, ["distance", "insecurity"], units={"distance": "m"}, is_whole=True)
    if projects is not None:
        write_table(projects, _projects_table(grid, streets, arcs))
    write_table(places, _places_table(grid, random))
    return City(grid, streets)


def _make_grid(side: int, random: np.random.Generator) -> Junctions:
    """Lay out a square of junctions, each moved at random by up to a quarter of a block each way."""
    row, column = np.indices((side, side)).reshape(2, -1)
    shift = random.uniform(-0.25, 0.25, (side * side, 2))
    xy = BLOCK_METRES * (np.column_stack([column, row]) + shift)
    return Junctions(side, row, column, xy)


def _neighbours(grid: Junctions) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and the ends of all possible streets: eastwards, northwards and along the two diagonals."""
    numbers = grid.numbers()
    rising = numbers.diagonal()
    falling = numbers[::-1].diagonal()
    start = np.r_[numbers[:, :-1].flat, numbers[:-1].flat, rising[:-1], falling[:-1]]
    end = np.r_[numbers[:, 1:].flat, numbers[1:].flat, rising[1:], falling[1:]]
    return start, end


def _make_streets(grid: Junctions, random: np.random.Generator) -> Streets:
    """Choose which neighbours a street joins, draw it, and give it its costs.

    A metre is the most insecure on an avenue, and the least on the river's banks.
    """
    start, end = _neighbours(grid)
    count = len(start)
    row, column = grid.row, grid.column
    runs_east = row[start] == row[end]
    is_diagonal = ~runs_east & (column[start] != column[end])
    grid_line = np.where(runs_east, row[start], column[start])
    is_avenue = is_diagonal | (grid_line % AVENUE_SPACING == _FIRST_AVENUE)

    river_row = grid.side * (0.38 + 0.1 * np.sin(7 * column / grid.side))
    north_of_river = row - river_row  # For each junction, in blocks.
    crosses_river = (north_of_river[start] > 0) != (north_of_river[end] > 0)
    is_by_river = np.abs(north_of_river) < _BANK_WIDTH
    is_bank = ~is_avenue & is_by_river[start] & is_by_river[end]

    has_side_bridge = column[start] % _SIDE_BRIDGE_SPACING == _FIRST_SIDE_BRIDGE
    is_spared = random.random(count) > _MISSING_SHARE
    kept = is_avenue | np.where(crosses_river, has_side_bridge, is_bank | is_spared)

    bend = np.where(is_avenue, 0, random.uniform(-0.4, 0.4, count))
    lines = _bent_lines(grid.xy[start], grid.xy[end], bend)[kept]
    distance = np.rint(shapely.length(lines)).astype(np.int64)

    avenue_rate = random.uniform(5, 9, count)
    side_street_rate = random.uniform(1.3, 3, count)
    insecurity_per_metre = np.select([is_avenue, is_bank], [avenue_rate, 1], default=side_street_rate)
    insecurity = np.rint(distance * insecurity_per_metre[kept]).astype(np.int64)
    is_grid_avenue = is_avenue & ~is_diagonal
    return Streets(
        start[kept],
        end[kept],
        lines,
        distance,
        insecurity,
        is_avenue=is_avenue[kept],
        is_grid_avenue=is_grid_avenue[kept],
        is_bank=is_bank[kept],
    )


def _bent_lines(start_xy: np.ndarray, end_xy: np.ndarray, bend: np.ndarray) -> np.ndarray:
    """Return lines of three vertices, whose middle is moved to the right by `bend` times the way from end to end."""
    east, north = (end_xy - start_xy).T
    rightwards = np.column_stack([north, -east])
    middle_xy = (start_xy + end_xy) / 2 + bend[:, None] * rightwards
    return shapely.linestrings(np.stack([start_xy, middle_xy, end_xy], axis=1))


def _arcs_table(streets: Streets) -> pa.Table:
    """Return an arc for each street from its start to its end, and then one for each the other way."""
    return pa.table(
        {
            "source": np.r_[streets.start, streets.end],
            "target": np.r_[streets.end, streets.start],
            "distance": np.tile(streets.distance, 2),
            "insecurity": np.tile(streets.insecurity, 2),
        }
    )


def _projects_table(grid: Junctions, streets: Streets, arcs: pa.Table) -> pa.Table:
    """Return a change for each arc of the grid's avenues, which lowers its insecurity to its distance."""
    names = [_project_name(grid, start, end) for start, end in zip(streets.start, streets.end, strict=True)]
    changes = {
        "project": np.tile(names, 2),
        "action": ["set"] * len(arcs),
        "source": arcs["source"],
        "target": arcs["target"],
        "insecurity": arcs["distance"],
    }
    return pa.table(changes).filter(np.tile(streets.is_grid_avenue, 2))


def _project_name(grid: Junctions, start: int, end: int) -> str:
    """Name the half of an avenue that joins two junctions, as `Street 2 west` or `Avenue 1 north`."""
    row, column = grid.row[start], grid.column[start]
    middle = grid.side // 2
    if row == grid.row[end]:
        half = "east" if column >= middle else "west"
        return f"Street {row // AVENUE_SPACING + 1} {half}"
    half = "north" if row >= middle else "south"
    return f"Avenue {column // AVENUE_SPACING + 1} {half}"


def _places_table(grid: Junctions, random: np.random.Generator) -> pa.Table:
    """Return a place at every third junction each way. People, and jobs even more, gather near the centre."""
    junctions = grid.numbers()[1::3, 1::3].ravel()
    from_centre = grid.from_centre()[junctions]
    longitude, latitude = (grid.xy[junctions] / METRES_PER_DEGREE).round(6).T
    return pa.table(
        {
            "id": [f"block-{i}" for i in range(len(junctions))],
            "lon": longitude,
            "lat": latitude,
            "population": random.poisson(900 * np.exp(-2 * from_centre)),
            "jobs": random.poisson(2500 * np.exp(-7 * from_centre)),
            "schools": random.poisson(0.15, len(junctions)),
        }
    )
